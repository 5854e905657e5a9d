"""Which Lyapunov functions and which inequalities a search may use."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix
from .._lmi.claim import LyapunovClaim
from .._lmi.form import Form, Lift, Terms
from .._lmi.window import SOLUTION, Available
from .._model.classes import OracleClass

_TWO = fmpq(2)


def defining(member: OracleClass, each: Available) -> bool:
    return not any(each.inequality is derived for derived in member._derived)


def incremental(member: OracleClass, each: Available) -> bool:
    return defining(member, each) and each.inequality.incremental


def pointwise(member: OracleClass, each: Available) -> bool:
    """One constraint without function values, between a current point and the solution."""
    at_solution = each.second.name == SOLUTION and each.first.name.endswith("[0]")
    return at_solution and not each.inequality.value


@dataclass(frozen=True)
class Ansatz:
    # V reads the state and no subgradient.
    state_only: bool = False
    # V reads function values.
    values: bool = True
    # Which entries of Q, in the coordinates of the certificate, may be nonzero.
    mask: tuple[tuple[bool, ...], ...] | None = None
    allows: Callable[[OracleClass, Available], bool] = defining


INCREMENTAL = Ansatz(allows=incremental)
POINTWISE = Ansatz(state_only=True, values=False, allows=pointwise)


class FreeForm(NamedTuple):
    """A form with unknown weights on products of `features` and on function values."""

    features: Matrix
    products: dict[int, tuple[int, int]]
    values: dict[int, int]
    # What each function value brings with it: -<u*, y - y*> if V is in deviations.
    companions: dict[int, Matrix]

    def basis(self, lift: Lift) -> list[tuple[int, Terms]]:
        """Each variable's terms. The companions are left out: where they exist, u* is zero."""
        rows = ex.rows_of(self.features * lift.matrix)
        slots = ((variable, lift.values[index]) for variable, index in self.values.items())
        return [
            *((v, Terms([], [(slot, ex.ONE)])) for v, slot in slots if slot is not None),
            *(
                (variable, Terms([(rows[a], rows[b], ex.ONE if a == b else _TWO)], []))
                for variable, (a, b) in self.products.items()
            ),
        ]

    def vanishes_on(self, lift: Lift, run: Matrix) -> bool:
        seen = (self.features * (lift.matrix * run)).entries()
        return not any(seen[a] and seen[b] for a, b in self.products.values())

    def form(self, point: list[fmpq], count: int) -> Form:
        size = self.features.nrows()
        weights, values = ex.zeros(size, size), ex.zeros(1, count)
        for variable, (a, b) in self.products.items():
            weights[a, b] = weights[b, a] = point[variable]
        gram = self.features.transpose() * weights * self.features
        for variable, index in self.values.items():
            values[0, index] = point[variable]
            if self.companions:
                gram += self.companions[index] * point[variable]
        return Form(gram, values)


def free_form(
    claim: LyapunovClaim,
    ansatz: Ansatz,
    states: Matrix,
    in_deviations: bool,
    new_variable: Callable[[], int],
) -> FreeForm:
    """`states` has a row for each combination of the state that the form may read."""
    s = claim.method._system
    size, count = claim.form_shape
    state = ex.selection(range(s.n), size)
    solution = ex.selection(range(size - s.m, size), size)
    deviations = [
        ex.selection(range(s.n + k * s.p, s.n + (k + 1) * s.p), size) - s.spread * solution
        for k in range(claim.history + 1)
    ]
    if ansatz.mask is not None:
        features = ex.identity(size)
    elif ansatz.state_only:
        features = states * state
    else:
        independent = ex.selection(range(0 if in_deviations else s.m - 1), s.m) * solution
        features = ex.stack([states * state, *deviations, independent])
    products = {
        new_variable(): (a, b)
        for b in range(features.nrows())
        for a in range(b + 1)
        if ansatz.mask is None or ansatz.mask[a][b]
    }
    values = {
        new_variable(): index
        for index in range(count)
        if ansatz.values and claim.classes[s.owners[index % s.p]]._is_function
    }
    companions = {}
    if in_deviations and s.m > 1 and values:
        gradients = ex.rows_of(s.spread * solution)
        for k, deviation in enumerate(deviations):
            for e, point in enumerate(ex.rows_of(s.C * state + s.D * deviation)):
                companions[k * s.p + e] = -ex.symmetric_part(gradients[e].transpose() * point)
            state = s.A * state + s.B * deviation
    return FreeForm(features, products, values, companions)
