"""The quantities that a claim bounds, as forms in (x - x*, u, u*) and f(y) - f(y*)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .algebra import ONE, Form, Vector, solve, squares, unit, units, value
from .definition import Definition
from .errors import InputError
from .problem import Role
from .system import System


@dataclass(frozen=True)
class Named:
    """A ready quantity. `component` counts from 1 and says at whose point it is taken."""

    name: str
    component: int = 1


Quantity = Named | Form


def deviations(s: System) -> list[Vector]:
    """x - x* and u - u*, which are to the rows of the system what x and u are."""
    outputs = [unit(s.n + e) - unit(s.n + s.p + channel) for e, channel in enumerate(s.owners)]
    return units(range(s.n)) + outputs


def terms_of_objective(s: System, classes: Sequence[Definition]) -> list[int]:
    return [channel for channel in range(s.problem.components) if not classes[channel].linear]


def evaluations_beside(s: System, classes: Sequence[Definition], channel: int) -> dict[int, int]:
    """For each component that is evaluated where the objective has it, that evaluation.

    The problem's point is taken to be the one at which `channel` is first evaluated.
    """
    points, found = s.problem.points, {}
    if s.problem.free != 1 or points[channel] != unit(s.m):
        return {}
    known = {s.m: s.inputs[s.owners.index(channel)]}
    for _ in range(s.m):
        for e, owner in enumerate(s.owners):
            ready = owner < s.problem.components and known.keys() >= points[owner].keys()
            if ready and owner not in found and s.inputs[e] == points[owner].at(known):
                found[owner] = e
                if classes[owner].linear:
                    known[owner] = unit(s.n + e)
    return found


def residuals(s: System) -> list[Vector]:
    """What is zero at a solution, from each channel's first evaluation."""
    problem, shift = s.problem, s.m + s.problem.free
    firsts = [s.owners.index(channel) for channel in range(s.m)]
    signals = [signal.at(units(range(shift, shift + s.n + s.p + s.m))) for signal in deviations(s)]
    equations = [unit(channel) - signals[s.n + e] for channel, e in enumerate(firsts)] + [
        problem.points[channel] - s.inputs[e].at(signals)
        for channel, e in enumerate(firsts)
        if problem.channels[channel].role is not Role.ERROR
    ]
    solved, _ = solve(equations, range(shift))
    if any(symbol < shift for zero in problem.zeros for s in zero for symbol in solved.get(s, [s])):
        raise InputError("'optimality_residual' needs an evaluation at each point of the problem")
    return [Vector({s - shift: w for s, w in z.at(solved).items()}) for z in problem.zeros]


def _distance(s: System, _: Sequence[Definition], channel: int) -> Form:
    return squares(s.inputs[s.owners.index(channel)].at(deviations(s)))


def _function_value(s: System, classes: Sequence[Definition], channel: int) -> Form:
    found, terms = evaluations_beside(s, classes, channel), terms_of_objective(s, classes)
    if not found.keys() >= set(terms):
        raise InputError("'function_value' needs every component evaluated at one point")
    return Form({}, Vector({found[term]: ONE for term in terms}))


def _duality_gap(s: System, classes: Sequence[Definition], _: int) -> Form:
    gap, signals = Form(), deviations(s)
    for channel in terms_of_objective(s, classes):
        e = s.owners.index(channel)
        gap += value(e) - unit(s.n + s.p + channel) @ s.inputs[e].at(signals)
    return gap


def _fixed_point_residual(s: System, *_: object) -> Form:
    signals = deviations(s)
    return squares(*(row.at(signals) - unit(i) for i, row in enumerate(s.update)))


READY: dict[str, Callable[[System, Sequence[Definition], int], Form]] = {
    "distance": _distance,
    "state_distance": lambda s, *_: squares(*units(range(s.n))),
    "function_value": _function_value,
    "duality_gap": _duality_gap,
    "fixed_point_residual": _fixed_point_residual,
    "optimality_residual": lambda s, *_: squares(*residuals(s)),
}


def form_of(quantity: Quantity, s: System, classes: Sequence[Definition]) -> Form:
    if isinstance(quantity, Named):
        if not 1 <= quantity.component <= len(classes):
            raise InputError(
                f"component counts from 1 and the method has {len(classes)}; "
                f"got {quantity.component}"
            )
        form = READY[quantity.name](s, classes, quantity.component - 1)
        of_map = quantity.name == "distance" and classes[quantity.component - 1].linear
        reads_maps = of_map or quantity.name == "optimality_residual"
    else:
        form, reads_maps = quantity, any(j >= s.n for _, j in quantity.products)
    if reads_maps and s.fixed_point is None and any(member.linear for member in classes):
        raise InputError(
            "the method applies a linear map elsewhere than the problem does, so the metric cannot "
            "read its points or outputs; use 'fixed_point_residual', 'duality_gap' or a distance"
        )
    require_function_values(form, s, classes, "the metric")
    return form


def require_function_values(
    form: Form, s: System, classes: Sequence[Definition], what: str
) -> None:
    for slot in form.values:
        component, role = s.problem.channels[s.owners[slot % s.p]]
        if slot < 0 or role is not Role.ORACLE or not classes[component].is_function:
            raise InputError(
                f"{what} uses function values, but component {component + 1} is in a class of "
                "operators; use 'distance' or 'fixed_point_residual'"
            )
