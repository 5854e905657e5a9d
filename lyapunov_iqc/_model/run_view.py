"""A finished run as a user's metric sees it, and the metrics that have names."""

from collections.abc import Callable, Sequence
from typing import Any

from .._kernel.algebra import CONSTANT, ONE, Form, Vector, squares, unit
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role
from .._names import brief, match
from .inequality import Scalar
from .oracles import TracedOracle
from .properties import is_homogeneous
from .run_tape import RunOracle, RunTape
from .step_tape import is_kernel
from .symbols import Iterate

State = tuple[Iterate, ...]


class RunView:
    """What a `metric` or an `initial` of your own is given. Write an inner product as `v @ w`.

    Attributes
    ----------
    start, end : iterate
        The first start, and the first part of the last output.
    starts, outputs : list
        All starts; and what the loop returned, as a list. For an `Algorithm`, its states.
    solution : iterate
        The problem's point. An oracle's `grad` there is its output u* at the solution.
    oracles : list
        As the loop got them. Besides their steps, they offer `value(y)`, which is f(y) - f(y*).
    points, gradients : list of lists
        For each component, where the loop queried it, and its outputs.
    """

    def __init__(
        self,
        tape: RunTape,
        oracles: Sequence[RunOracle],
        starts: Sequence[Iterate],
        history: Sequence[State],
    ) -> None:
        self._tape, self.oracles, self.starts = tape, list(oracles), list(starts)
        self.outputs: list[Any] = [state if len(state) > 1 else state[0] for state in history]
        self.start, self.end = starts[0], history[-1][0]
        self.solution = Iterate(tape, unit(len(tape.problem.channels)))
        queried = [[e for e in tape.evaluations if e[0] == Channel(c)] for c in range(len(oracles))]
        self.points = [[Iterate(tape, y) for _, y, _ in own] for own in queried]
        self.gradients = [[Iterate(tape, u) for _, _, u in own] for own in queried]

    def _outputs(
        self, point: Iterate, channels: Sequence[int]
    ) -> dict[int, tuple[Iterate, Iterate]]:
        """Each channel's point and output, with the problem taken at this point."""
        problem = self._tape.problem
        if problem.free > 1:
            raise InputError("the problem has several points, so give a metric of your own")
        point = self._tape.mean(point) if problem.is_network else point
        known, places = {len(problem.channels): point.weights}, {}

        def query(channel: int, depth: int) -> None:
            if depth > len(problem.channels):
                raise InputError("the problem is stated with a prox, so give a metric of your own")
            for earlier in problem.points[channel].keys() - known.keys():
                query(earlier, depth + 1)
            y = self._tape.iterate(problem.points[channel].at(known))
            component, role = problem.channels[channel]
            # In a network the mean is taken over the agents' own outputs, of which more is known.
            averages = role is Role.MEAN and problem.is_network
            u = TracedOracle(self._tape, component, Role.ORACLE if averages else role).grad(y)
            places[channel] = y, self._tape.mean(u) if averages else u
            known[channel] = places[channel][1].weights

        for channel in channels:
            query(channel, 0)
        return places

    def value(self, point: Iterate) -> Scalar:
        """F(point) - F*, for the objective F. In a network, at the mean of the agents' points."""
        problem = self._tape.problem
        terms = [
            i for i, x in enumerate(self.oracles) if not (x.is_linear or is_kernel(problem, i))
        ]
        own = [problem.means.get(c, c) if problem.terms is not None else c for c in terms]
        places = self._outputs(self._tape.own(point, "a point"), own)
        values = (self.oracles[c].value(places[x][0]) for c, x in zip(terms, own, strict=True))
        return sum(values, Scalar(Form()))

    def residual(self, point: Iterate) -> Scalar:
        """The squared norm of what the problem sets to zero, such as the gradient."""
        tape, count = self._tape, len(self._tape.problem.channels)
        problem = tape.problem
        unread = {*problem.mixing, *problem.means} - {s for zero in problem.zeros for s in zero}
        places = self._outputs(
            tape.own(point, "a point"), [c for c in range(count) if c not in unread]
        )
        known = {count: point.weights} | {channel: u.weights for channel, (_, u) in places.items()}
        return _squares([tape.iterate(zero.at(known)) for zero in tape.problem.zeros])


def _squares(vectors: Sequence[Iterate]) -> Scalar:
    return sum((vector @ vector for vector in vectors), Scalar(Form()))


NAMES = (
    "distance",
    "state_distance",
    "function_value",
    "duality_gap",
    "gradient_norm",
    "optimality_residual",
    "fixed_point_residual",
    "bregman_distance",
)


def named_quantity(
    name: str,
    view: RunView,
    tape: RunTape,
    state: State,
    limits: Sequence[Vector | None],
    step: Callable[[], Sequence[Iterate]],
) -> Scalar:
    """At one state, whose first part is the point. `step` gives its move in one iteration."""
    if name in ("distance", "state_distance"):
        parts = state[:1] if name == "distance" else state
        if any(limit is None for limit in limits[1 : len(parts)]) or len(limits) < len(parts):
            raise InputError("'state_distance' needs a loop that returns one part for each start")
        targets = (view.solution if limit is None else tape.iterate(limit) for limit in limits)
        return _squares([part - target for part, target in zip(parts, targets, strict=False)])
    if name == "function_value":
        return view.value(state[0])
    if name == "fixed_point_residual":
        return _squares(step())
    if name == "bregman_distance":
        kernels = [x for i, x in enumerate(view.oracles) if is_kernel(tape.problem, i)]
        if len(kernels) != 1:
            raise InputError("'bregman_distance' needs one oracle that makes a mirror_step")
        return kernels[0].divergence(view.solution, state[0])
    if name != "duality_gap":
        return view.residual(state[0])
    total = Scalar(Form())
    for channel, oracle in enumerate(view.oracles):
        if not (oracle.is_linear or is_kernel(tape.problem, channel)):
            y, origin = view.points[channel][-1], tape.iterate(tape.problem.points[channel])
            output = Iterate(tape, unit(channel))
            total += oracle.value(y) - output @ y + output @ origin
    return total


def heterogeneity(problem: Problem, classes: Sequence[Definition]) -> Form:
    """The mean square of the terms' or the agents' own outputs at the solution, as a squared
    distance. A class with a constant may bound that by itself."""
    total = Form()
    for component in problem.means:
        member = classes[component]
        if all(map(is_homogeneous, member.inequalities)) and problem.solution[component]:
            total += squares(unit(component)) * (member.high or member.low or ONE) ** -2
    return total


def read_name(name: object, what: str) -> str:
    if not isinstance(name, str):
        raise TypeError(f"{what} must be a name or a function of the run, got {brief(name)}")
    return match(name, NAMES, what)


def forms_of(returned: object, what: str) -> list[Form]:
    listed: list[Any] = list(returned) if isinstance(returned, list | tuple) else [returned]
    if not listed or not all(isinstance(each, Scalar) for each in listed):
        raise InputError(
            f"{what} must return inner products (v @ w) and function values, summed, or a list of "
            f"such sums; got {brief(returned)}"
        )
    if any(CONSTANT in each.form.values for each in listed):
        raise InputError(f"{what} cannot have a constant term; bound the start with radius=")
    return [each.form for each in listed]
