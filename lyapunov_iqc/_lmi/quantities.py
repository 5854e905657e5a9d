"""The quantities that a certificate bounds, as forms in (x - x*, u, u*) and f(y) - f(y*)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .. import _exact as ex
from .._errors import InputError
from .._exact import Matrix
from .._model.classes import OracleClass
from .._model.system import LinearSystem
from .._names import match
from .._numbers import whole
from .form import Form


@dataclass(frozen=True)
class Named:
    """A ready quantity. `component` counts from 1 and says at whose point it is taken."""

    name: str
    component: int = 1

    @classmethod
    def read(cls, name: object, component: object) -> "Named":
        return cls(match(name, _READY, "metric"), whole(component, "component (counted from 1)", 1))


Quantity = Named | Form


class _Rows:
    """The vectors of one iteration in terms of (x - x*, u, u*)."""

    def __init__(self, s: LinearSystem) -> None:
        size = s.n + s.p + s.m
        self.state = ex.selection(range(s.n), size)
        self.gradients = ex.selection(range(s.n, s.n + s.p), size)
        self.solution_gradients = ex.selection(range(s.n + s.p, size), size)
        self.deviations = self.gradients - s.spread * self.solution_gradients
        self.points = s.C * self.state + s.D * self.deviations
        self.step = s.A * self.state + s.B * self.deviations - self.state


def _squared(vectors: Matrix, s: LinearSystem) -> Form:
    return Form(vectors.transpose() * vectors, ex.zeros(1, s.p))


def _total(evaluations: Sequence[int], s: LinearSystem) -> Matrix:
    return ex.row([int(e in evaluations) for e in range(s.p)])


def _distance(s: LinearSystem, owner: int) -> Form:
    return _squared(ex.selection([s.owners.index(owner)], s.p) * _Rows(s).points, s)


def _duality_gap(s: LinearSystem, _: int) -> Form:
    rows, evaluations = _Rows(s), s.first_evaluations
    products = rows.solution_gradients.transpose() * ex.selection(evaluations, s.p) * rows.points
    return Form(-ex.symmetric_part(products), _total(evaluations, s))


def evaluations_beside(s: LinearSystem, owner: int) -> dict[int, int]:
    """For each component that is evaluated at this component's point, that evaluation."""
    points = ex.beside(s.C, s.D).tolist()
    target = points[s.owners.index(owner)]
    return {s.owners[e]: e for e in reversed(range(s.p)) if points[e] == target}


def _function_value(s: LinearSystem, owner: int) -> Form:
    evaluations = evaluations_beside(s, owner)
    if len(evaluations) < s.m:
        raise InputError("'function_value' needs every component evaluated at one point")
    size = s.n + s.p + s.m
    return Form(ex.zeros(size, size), _total(list(evaluations.values()), s))


def _optimality_residual(s: LinearSystem, _: int) -> Form:
    return _squared(_total(s.first_evaluations, s) * _Rows(s).gradients, s)


class _Ready(NamedTuple):
    build: Callable[[LinearSystem, int], Form]
    text: str
    latex: str


# In the descriptions, @ stands for the number of the evaluation, and # for the summed subgradients.
_READY = {
    "distance": _Ready(_distance, "|y@_k - y*|^2", r"\|y^{(@)}_k - y^\star\|^2"),
    "state_distance": _Ready(
        lambda s, _: _squared(_Rows(s).state, s), "|x_k - x*|^2", r"\|x_k - x^\star\|^2"
    ),
    "function_value": _Ready(_function_value, "F(y@_k) - F*", r"F(y^{(@)}_k) - F^\star"),
    "duality_gap": _Ready(_duality_gap, "gap_k", r"\operatorname{gap}_k"),
    "fixed_point_residual": _Ready(
        lambda s, _: _squared(_Rows(s).step, s), "|x_{k+1} - x_k|^2", r"\|x_{k+1} - x_k\|^2"
    ),
    "optimality_residual": _Ready(_optimality_residual, "|#|^2", r"\|#\|^2"),
}
METRIC_NAMES = tuple(_READY)


def nothing(system: LinearSystem) -> Form:
    return Form.zero(system.n + system.p + system.m, system.p)


def ready_form(quantity: Named, system: LinearSystem) -> Form:
    if not 1 <= quantity.component <= system.m:
        raise InputError(
            f"component counts from 1 and the method has {system.m}; got {quantity.component}"
        )
    return _READY[quantity.name].build(system, quantity.component - 1)


def form_of(quantity: Quantity, system: LinearSystem, classes: Sequence[OracleClass]) -> Form:
    if isinstance(quantity, Named):
        form = ready_form(quantity, system)
    else:
        form = quantity
        if form.gram != form.gram.transpose():
            raise InputError("the matrix of the metric is not symmetric")
    require_function_values(form, system, classes, "the metric")
    return form


def require_function_values(
    form: Form, system: LinearSystem, classes: Sequence[OracleClass], what: str
) -> None:
    for index, weight in enumerate(form.values.entries()):
        owner = system.owners[index % system.p]
        if weight and not classes[owner]._is_function:
            raise InputError(
                f"{what} uses function values, but component {owner + 1} is {classes[owner]}, "
                "a class of operators; use 'distance' or 'fixed_point_residual'"
            )


def describe(quantity: Quantity, system: LinearSystem, symbol: str, *, latex: bool = False) -> str:
    """A formula for the quantity at iteration k; `symbol` names a user's own."""
    if not isinstance(quantity, Named):
        return f"{symbol}_k"
    ready = _READY[quantity.name]
    number = str(system.owners.index(quantity.component - 1) + 1)
    gradient = "u^{{({})}}_k" if latex else "u{}_k"
    summed = " + ".join(gradient.format(e + 1) for e in system.first_evaluations)
    text = (ready.latex if latex else ready.text).replace("#", summed)
    return text.replace("@", number if latex or system.p > 1 else "")


def definition(quantity: Quantity, system: LinearSystem, *, latex: bool = False) -> str | None:
    """What the symbol in a quantity's formula stands for, where that is not plain."""
    name = quantity.name if isinstance(quantity, Named) else None
    if name == "function_value":
        return "F = " + " + ".join(
            f"f_{{{i + 1}}}" if latex else f"f{i + 1}" for i in range(system.m)
        )
    if name != "duality_gap":
        return None
    firsts = [e + 1 for e in system.first_evaluations]
    own = firsts == list(range(1, system.m + 1))
    if latex:
        y = f"y^{{({'i' if own else 'e_i'})}}_k"
        term = rf"f_i({y}) - f_i(y^\star) - \langle u^\star_i, {y} - y^\star \rangle"
        formula = rf"\operatorname{{gap}}_k = \sum_i \bigl({term}\bigr)"
    else:
        y = "y[i]_k" if own else "y[e_i]_k"
        formula = f"gap_k = sum_i (f_i({y}) - f_i(y*) - <u*_i, {y} - y*>)"
    return formula if own else f"{formula}, e = ({', '.join(map(str, firsts))})"
