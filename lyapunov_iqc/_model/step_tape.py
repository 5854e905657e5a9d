"""The record of one iteration, or of a problem or a start, in terms of its arguments."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from .._kernel.algebra import CONSTANT, Number, Vector, unit, units
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role
from .._kernel.steps import SideCondition, Step, StepKind
from .matrices import require_size
from .symbols import Iterate, Tape

_NO_CHANNEL = Channel(-1)


class StepTape(Tape):
    """Signal i is argument i; signal n + e is the result of evaluation e."""

    def __init__(self, states: int) -> None:
        super().__init__()
        self.states = states
        self.channels: list[Channel] = []
        self.points: list[Vector] = []
        self._reusable: list[int] = []
        # By evaluation, the steps that no matrices describe. They have the tape's symbols.
        self.special: dict[int, Step] = {}
        # Gives the symbol for a number from an interval, once told which call that is.
        self.numbers: Callable[[Hashable, fmpq, fmpq], Any] | None = None
        self._numbers = 0
        # The sums of which a problem reads every term, and not only the mean.
        self.whole: set[int] = set()

    @property
    def size(self) -> int:
        return len(self.channels)

    @property
    def is_plain(self) -> bool:
        """Whether constant matrices describe it."""
        varies = self.conditions or self.forks or self._numbers
        return not (self.special or varies or self.has_agents)

    @property
    def only_queries(self) -> bool:
        """Whether it has no more than those and means."""
        others = [step for step in self.special.values() if step.kind is not StepKind.PART]
        return not (others or self.conditions or self.forks or self._numbers or self.blocks)

    def next_state(
        self, parts: Sequence[Vector], names: Sequence[str]
    ) -> tuple[list[Vector], tuple[Vector, ...]]:
        """As in a `Stage`."""
        return list(parts), ()

    @property
    def queried(self) -> list[Channel]:
        return [channel for channel in self.channels if channel != _NO_CHANNEL]

    def unqueried(self, step: Step) -> Iterate:
        index, vector = self.query(_NO_CHANNEL)
        self.special[index] = step
        return vector

    def assume(self, condition: SideCondition) -> None:
        if CONSTANT in condition.form.values:
            raise InputError(
                "a side condition of a step cannot have a constant term, since a rate holds at "
                "every scale; write the loop and use worst_case, or use disturbance()"
            )
        super().assume(condition)

    def point_with(self, channel: Channel, u: Iterate, *, reusable: bool = False) -> Iterate:
        index, point = self.query(channel)
        self.special[index] = Step(StepKind.LOCATE, u.weights)
        return point

    def any_number(self, low: fmpq, high: fmpq) -> Any:
        if self.has_noise:
            raise InputError(
                "call any_number before noise and random_term: it may not depend on them"
            )
        assert self.numbers is not None
        self._numbers += 1
        draws = tuple(fork.taken for fork in self.forks if fork.probabilities)
        return self.numbers((draws, self._numbers), low, high)

    def value_at(self, channel: Channel, y: Iterate) -> int | None:
        """The symbol of the last evaluation at this point."""
        for e, own in reversed(list(enumerate(self.channels))):
            point = unit(self.states + e) if e in self.special else self.points[e]
            if own == channel and point == y.weights:
                return self.states + e
        return None

    def query(self, channel: Channel) -> tuple[int, Iterate]:
        self.channels.append(channel)
        self.points.append(Vector())
        require_size(self.states, len(self.channels))
        return len(self.channels) - 1, Iterate(self, unit(self.states + len(self.channels) - 1))

    def place(self, evaluation: int, y: Iterate, step: fmpq, *, reusable: bool) -> None:
        self.points[evaluation] = y.weights
        self._reusable += [evaluation] * reusable

    def output_at(self, channel: Channel, y: Iterate) -> Iterate | None:
        for e in self._reusable:
            if self.channels[e] == channel and self.points[e] == y.weights:
                return Iterate(self, unit(self.states + e))
        for e, step in self.special.items():
            if self.channels[e] == channel and y.weights == unit(self.states + e):
                return Iterate(self, step.vector)
        return None


def problem_of(
    stated: tuple[StepTape, list[Vector]] | None,
    used: Sequence[Channel],
    oracles: Sequence[str],
    kernels: Collection[int] = (),
) -> Problem:
    """The problem that was traced, or the usual one, with a channel for each error that is
    `used`."""

    def name(channel: Channel) -> str:
        return repr(oracles[channel.component] + ".T" * (channel.role is Role.ADJOINT))

    count, given = len(oracles), stated[0].channels if stated else []
    others = {channel for channel in (*used, *given) if channel.role is not Role.ORACLE}
    channels = (
        *map(Channel, range(count)),
        *sorted(others, key=lambda p: (p.role.value, p.component)),
    )
    if stated is None:
        for channel in (channel for channel in channels if channel.role is Role.ADJOINT):
            raise InputError(
                f"the method uses {name(channel)}, so say what it solves, as in "
                "problem=lambda f, g, K, x: f.grad(x) + K.T(g.grad(K(x)))"
            )
        terms = [index for index in range(count) if index not in kernels] or range(count)
        points = [unit(len(channels))] * count + [Vector()] * len(others)
        return Problem(channels, tuple(points), (sum(units(terms), Vector()),))
    tape, zeros = stated
    for channel in channels:
        is_spare = channel.component in kernels and channel not in given
        if given.count(channel) != (channel.role is not Role.ERROR) and not is_spare:
            raise InputError(
                f"problem must call {name(channel)} at exactly one point, and with no error="
            )
    if not any(zeros):
        raise InputError("problem returns zero whatever its arguments are, so it says nothing")
    symbols = units(
        [*range(len(channels), len(channels) + tape.states), *map(channels.index, given)]
    )
    where = {channel: point.at(symbols) for channel, point in zip(given, tape.points, strict=True)}
    where = dict.fromkeys(map(Channel, kernels), unit(len(channels))) | where
    return Problem(
        channels,
        tuple(where.get(channel, Vector()) for channel in channels),
        tuple(zero.at(symbols) for zero in zeros if zero),
        tape.states,
    )


def with_errors(problem: Problem, used: Sequence[Channel]) -> Problem:
    """The problem, with a channel for each error or mean that is used and that it lacks."""
    new, count = (
        sorted(set(used) - set(problem.channels), key=lambda channel: channel.component),
        len(problem.channels),
    )
    symbols = units([*range(count), *range(count + len(new), count + len(new) + problem.free)])
    points, zeros = (tuple(v.at(symbols) for v in each) for each in (problem.points, problem.zeros))
    channels = (*problem.channels, *new)
    return replace(problem, channels=channels, points=points + (Vector(),) * len(new), zeros=zeros)


def with_rows(
    problem: Problem, sums: Collection[int], whole: Collection[int], terms: Number | None
) -> Problem:
    """The problem for the means of these components; of those in `whole`, for each member too.

    With no `terms`, it is that of a network, whose other components are mixing matrices.
    """
    wider = with_errors(problem, [Channel(component, Role.MEAN) for component in sums])
    means, points = wider.means, list(wider.points)
    others = [c for c in range(problem.components) if c not in sums and terms is None]
    if not all(is_kernel(problem, component) for component in others):
        raise InputError("problem is about the agents' functions, and cannot call the network")
    chosen = units(s if s in whole else means.get(s, s) for s in range(len(wider.solution)))
    for component, mean in means.items():
        points[mean] = points[component]
    points = [Vector() if c in others else x.at(chosen) for c, x in enumerate(points)]
    zeros = [zero.at(chosen) for zero in wider.zeros]
    zeros += [x for x in map(wider.mean, zeros) if x not in zeros]
    return replace(wider, points=tuple(points), zeros=tuple(zeros), terms=terms)


def is_kernel(problem: Problem, channel: int) -> bool:
    """Whether the problem leaves the component out, as it does the kernel of a mirror step."""
    own = problem.means.get(channel, channel)
    return not any(own in row for row in (*problem.points, *problem.zeros))
