"""The arguments that the Lyapunov analyses share: the metric, the ansatz and the tolerance."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _exact as ex
from .._errors import InputError
from .._formulations.ansatz import POINTWISE, Ansatz
from .._lmi.claim import LyapunovClaim
from .._lmi.form import Form
from .._lmi.quantities import Named, Quantity, evaluations_beside, nothing
from .._model.algorithm import Algorithm
from .._model.classes import OracleClass
from .._model.system import LinearSystem
from .._names import brief, match
from .._numbers import positive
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
    method: Algorithm,
    classes: Sequence[OracleClass],
    metric: MetricLike,
    component: int | None,
    *,
    summed: bool,
) -> tuple[Algorithm, Quantity, Quantity]:
    """The method, with any evaluations that the metric needs besides, then P and T."""
    if isinstance(metric, str):
        metric = Metric(T=metric) if summed else Metric(P=metric)
    if not isinstance(metric, tuple | list) or len(metric) != 4:
        raise TypeError(f"metric must be a name or a Metric(P, p, T, t), got {brief(metric)}")
    given = Metric(*metric)
    names = [Named.read(q, 1).name for q in (given.P, given.T) if isinstance(q, str)]
    if "function_value" in names:
        component = component or _only_point_with_a_value(classes)
        if len(names) == sum(not is_zero(part) for part in given):
            method = _evaluated_everywhere(
                method, classes, Named.read(names[0], component).component - 1
            )
    number = 1 if component is None else component
    P = _quantity(given.P, given.p, "P", method._system, number)
    T = _quantity(given.T, given.t, "T", method._system, number)
    if not (P or T):
        raise InputError("the metric is zero, so a certificate for it would prove nothing")
    return method, P, T


def is_zero(part: object) -> bool:
    return part is None or (isinstance(part, int | float) and part == 0)


def _quantity(matrix: Any, values: Any, name: str, s: LinearSystem, component: int) -> Quantity:
    if isinstance(matrix, str):
        if not is_zero(values):
            raise InputError(
                f"{name} is the ready metric {matrix!r}, so {name.lower()} must be None"
            )
        return Named.read(matrix, component)
    gram, weights = nothing(s).gram, nothing(s).values
    if not is_zero(matrix):
        why = f" ({s.n} states, {s.p} evaluations and {s.m} components)"
        gram = ex.symmetric_part(ex.read_matrix(matrix, name, gram.nrows(), gram.nrows(), why))
    if not is_zero(values):
        weights = ex.read_matrix(values, name.lower(), 1, s.p, " (one entry per evaluation)")
    form = Form(gram, weights)
    return restored(form, s) if ex.has_floats(ex.read_array(matrix, name)) and gram else form


def _only_point_with_a_value(classes: Sequence[OracleClass]) -> int:
    """The objective is sure to be finite only where its nonsmooth part is evaluated."""
    return next((n for n, member in enumerate(classes, 1) if not member._single_valued), 1)


def _evaluated_everywhere(
    method: Algorithm, classes: Sequence[OracleClass], owner: int
) -> Algorithm:
    """Adds the smooth components' gradients at this component's point. No step uses them."""
    s = method._system
    if owner >= s.m:
        return method  # refused, with the reason, when the metric is built
    missing = sorted(set(range(s.m)) - set(evaluations_beside(s, owner)))
    for index in missing:
        if classes[index]._is_function and not classes[index]._single_valued:
            raise InputError(
                f"'function_value' is taken at the point of component {owner + 1}, where the "
                f"nonsmooth component {index + 1} may be infinite; use 'duality_gap'"
            )
    if not missing or not all(classes[index]._is_function for index in missing):
        return method
    rows = ex.selection([*range(s.p), *[s.owners.index(owner)] * len(missing)], s.p)
    columns = ex.selection(range(s.p), s.p + len(missing))
    larger = LinearSystem(
        s.A, s.B * columns, rows * s.C, rows * s.D * columns, (*s.owners, *missing)
    )
    return method._with_system(larger, method.name)


_ANSATZES = {
    "full": Ansatz(),
    "state": Ansatz(state_only=True),
    "pointwise": POINTWISE,
}


def read_ansatz(ansatz: Any, claim: LyapunovClaim) -> Ansatz:
    if isinstance(ansatz, Ansatz):
        return ansatz
    if isinstance(ansatz, str):
        return _ANSATZES[match(ansatz, _ANSATZES, "ansatz")]
    size, _ = claim.form_shape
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
    if not 1e-14 <= positive(tol, "tol") < 1:
        raise InputError(f"tol must lie between 1e-14 and 1, got {tol}")
    return float(tol)
