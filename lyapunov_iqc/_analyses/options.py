"""The arguments that the Lyapunov analyses share: the metric, the ansatz and the tolerance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _exact as ex
from .._formulations.ansatz import POINTWISE, Ansatz
from .._kernel.algebra import unit
from .._kernel.claims import IterationClaim
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.metrics import Quantity, evaluations_beside, terms_of_objective
from .._kernel.system import System
from .._model.parameters import at_a_corner
from .._names import brief, match
from .._numbers import positive
from .._proof.cost import form_shape
from .._proof.iteration_files import named
from .float_metrics import restored


class Metric(NamedTuple):
    """The lower bounds on the Lyapunov function V and on its decrease R.

    V is at least the quadratic form `P` plus `p` times the differences f(y) - f(y*), and R
    likewise with `T` and `t`. The forms act on (x - x*, u, u*): the states, the evaluations and
    the components, in that order. `P` and `T` may also be the names of ready metrics.
    None, or 0, stands for zero. A float matrix within rounding error of a ready metric, or of a
    semidefinite matrix, is taken to be that; the certificate holds the one that is proved.
    """

    P: Any = None
    p: Any = None
    T: Any = None
    t: Any = None


MetricLike: TypeAlias = str | Metric | tuple[Any, Any, Any, Any]


def read_metric(
    system: System,
    classes: Sequence[Definition],
    metric: MetricLike,
    component: int | None,
    *,
    summed: bool,
) -> tuple[System, Quantity, Quantity]:
    """The method, with any evaluations that the metric needs besides, then P and T."""
    if isinstance(metric, str):
        metric = Metric(T=metric) if summed else Metric(P=metric)
    if not isinstance(metric, tuple | list) or len(metric) != 4:
        raise TypeError(f"metric must be a name or a Metric(P, p, T, t), got {brief(metric)}")
    given = Metric(*metric)
    names = [named(q, 1).name for q in (given.P, given.T) if isinstance(q, str)]
    if "function_value" in names:
        component = component or _only_point_with_a_value(classes)
        if len(names) == sum(not is_zero(part) for part in given):
            system = _evaluated_everywhere(
                system, classes, named(names[0], component).component - 1
            )
    number = 1 if component is None else component
    P = _quantity(given.P, given.p, "P", system, classes, number)
    T = _quantity(given.T, given.t, "T", system, classes, number)
    if not (P or T):
        raise InputError("the metric is zero, so a certificate for it would prove nothing")
    return system, P, T


def is_zero(part: object) -> bool:
    return part is None or (isinstance(part, int | float) and part == 0)


def _quantity(
    matrix: Any, values: Any, name: str, s: System, classes: Sequence[Definition], component: int
) -> Quantity:
    if isinstance(matrix, str):
        if not is_zero(values):
            raise InputError(
                f"{name} is the ready metric {matrix!r}, so {name.lower()} must be None"
            )
        return named(matrix, component)
    size, count = form_shape(s, 0)
    gram, weights = ex.zeros(size, size), ex.zeros(1, count)
    if not is_zero(matrix):
        why = f" ({s.n} states, {s.p} evaluations and {s.m} components)"
        gram = ex.read_matrix(matrix, name, size, size, why)
    if not is_zero(values):
        weights = ex.read_matrix(values, name.lower(), 1, s.p, " (one entry per evaluation)")
    form = ex.form_from(gram, weights)
    return (
        restored(form, *at_a_corner((s, tuple(classes))))
        if ex.has_floats(ex.read_array(matrix, name)) and gram
        else form
    )


def _only_point_with_a_value(classes: Sequence[Definition]) -> int:
    """The objective is sure to be finite only where its nonsmooth part is evaluated."""
    return next((n for n, member in enumerate(classes, 1) if not member.single_valued), 1)


def _evaluated_everywhere(s: System, classes: Sequence[Definition], owner: int) -> System:
    """Adds the gradients and linear maps that the objective needs at this component's point.

    No step uses them.
    """
    if owner >= len(classes) or not all(
        classes[i].is_function for i in terms_of_objective(s, classes)
    ):
        return s  # refused, with the reason, when the metric is built
    while found := evaluations_beside(s, classes, owner):
        known = {channel: unit(s.n + e) for channel, e in found.items() if classes[channel].linear}
        known[s.m] = s.inputs[s.owners.index(owner)]
        missing = [
            channel
            for channel in range(len(classes))
            if channel not in found and s.problem.points[channel].keys() <= known.keys()
        ]
        if not missing:
            break
        for channel in missing:
            if not classes[channel].single_valued:
                raise InputError(
                    f"'function_value' is taken at the point of component {owner + 1}, where the "
                    f"nonsmooth component {channel + 1} may be infinite; use 'duality_gap'"
                )
        inputs = (s.problem.points[channel].at(known) for channel in missing)
        s = replace(s, inputs=(*s.inputs, *inputs), owners=(*s.owners, *missing))
    return s


_ANSATZES = {
    "full": Ansatz(),
    "state": Ansatz(state_only=True),
    "pointwise": POINTWISE,
}


def read_ansatz(ansatz: Any, claim: IterationClaim) -> Ansatz:
    if isinstance(ansatz, Ansatz):
        return ansatz
    if isinstance(ansatz, str):
        return _ANSATZES[match(ansatz, _ANSATZES, "ansatz")]
    size, _ = form_shape(claim.system, claim.history)
    mask = ex.read_array(ansatz, "ansatz")
    if (
        mask.shape != (size, size)
        or not all(x in (0, 1) for x in mask.flat)
        or np.any(mask != mask.T)
    ):
        raise InputError(
            f"ansatz must be one of {', '.join(_ANSATZES)}, or a symmetric {size} by {size} mask "
            f"of the entries of Q that may be nonzero; got {brief(ansatz)}"
        )
    return Ansatz(mask=tuple(tuple(map(bool, line)) for line in mask))


def read_tolerance(tol: float) -> float:
    if not 1e-14 <= (exact := float(positive(tol, "tol"))) < 1:
        raise InputError(f"tol must lie between 1e-14 and 1, got {tol}")
    return exact
