"""The three LMIs of Seidman et al., as restrictions of the general analyses."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from .._analyses.contraction import contraction_factor
from .._analyses.fixed_rate import sublinear_rate
from .._analyses.options import read_metric
from .._analyses.relaxation import best_relaxation
from .._analyses.result import Result, Status, finding_of
from .._exact import Floats
from .._formulations.ansatz import INCREMENTAL, POINTWISE, Ansatz
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.metrics import form_of
from .._kernel.run import SOLUTION, Constraint
from .._model.check import read_problem
from .._model.classes import OracleClass
from .._model.function_classes import Convex, SmoothConvex, SmoothStronglyConvex
from .._model.reports import table
from .._numbers import Number, exactly, float_below, positive, whole
from .._proof.text import setting_lines
from .._solvers import solvers_for
from ..algorithms import douglas_rachford

Schedule: TypeAlias = Number | Sequence[Number] | Floats | None


@dataclass(frozen=True, repr=False)
class Guarantee:
    """What one of the LMIs proves, for a constant or a varying relaxation.

    `lam`, `theta` and `rho` are numbers if one relaxation was given, and arrays for a list.
    `results` holds the analysis of each entry, with its certificate.
    """

    _gamma: Fraction
    _schedule: tuple[Fraction, ...]
    _varying: bool
    _quantity: str | None
    results: tuple[Result, ...]

    @property
    def status(self) -> Status:
        """ "proved" if every iteration's inequality is."""
        statuses = {result.status for result in self.results}
        if Status.NO_CERTIFICATE in statuses:
            return Status.NO_CERTIFICATE
        proved = statuses == {Status.PROVED} and (self._quantity is None or self._thetas())
        return Status.PROVED if proved else Status.UNDECIDED

    def _shaped(self, values: Sequence[float | None]) -> float | Floats | None:
        return np.array(values, dtype=float) if self._varying else values[0]

    def _thetas(self) -> list[float]:
        constants = [result.constant for result in self.results]
        return [float_below(1 / Fraction(c)) for c in constants if c] if all(constants) else []

    @property
    def lam(self) -> float | Floats | None:
        return self._shaped(list(map(float, self._schedule)))

    @property
    def theta(self) -> float | Floats | None:
        """For (17) and (25), the largest weight proved, rounded down."""
        return self._shaped(self._thetas()) if self._quantity and self else None

    @property
    def rho(self) -> float | Floats | None:
        """For (37), the least factor on |x - x*|^2 proved; the paper's rho is its root."""
        return self._shaped([r.rho for r in self.results]) if self and not self._quantity else None

    def bound(self, iterations: int) -> Floats:
        """The multiples of |x_0 - x*|^2 proved after k = 1, ..., `iterations` iterations.

        They bound the least residual or suboptimality among the first k, or |x_k - x*|^2.
        """
        count = whole(iterations, "iterations", 1)
        if not self:
            raise InputError(f"there is no bound, as the status is {self.status!r}")
        if self._varying and count > len(self.results):
            raise InputError(f"lam covers {len(self.results)} iterations, not {count}")
        terms = np.resize(np.array(self.theta if self._quantity else self.rho, dtype=float), count)
        bounds: Any = 1 / np.cumsum(terms) if self._quantity else np.cumprod(terms)
        rounding = 4 * np.arange(1, count + 1) * np.finfo(float).eps  # never round down
        # Below the least normal float, products lose their relative accuracy and then vanish.
        return np.asarray(
            np.maximum(bounds * (1 + rounding), 2 * np.finfo(float).tiny), dtype=float
        )

    def __bool__(self) -> bool:
        return self.status is Status.PROVED

    def __repr__(self) -> str:
        if not self:
            return repr(next((r for r in self.results if not r), "undecided: no theta was proved"))
        claim = "|x_k - x*|^2 <= rho_0 ... rho_{k-1} |x_0 - x*|^2"
        if self._quantity:
            claim = (
                f"min_{{i<k}} {self._quantity} <= |x_0 - x*|^2 / (theta_0 + ... + theta_{{k-1}})"
            )
        name, values = ("theta", self.theta) if self._quantity else ("rho", self.rho)
        figure = name, str(np.asarray(values).tolist())  # an array would print them rounded
        _, classes = setting_lines(finding_of(self.results[0]).statement(), 0)
        lam = ", ".join(map(exactly, self._schedule))
        lines = [classes, ("gamma", exactly(self._gamma)), ("lam", lam), ("claim", claim), figure]
        return table("proved: a bound for Douglas-Rachford splitting", lines)


def _descent_and_tangents(member: Definition, each: Constraint) -> bool:
    """The sectors at y and z, and (28) to (30). Point 3 is z, as the smooth component sees it."""
    where = each.use.inequality, each.use.first, each.use.second
    return where == ("descent", "y3[0]", "y1[0]") or any(
        where in (("sector", point, SOLUTION), ("tangent", SOLUTION, point))
        for point in ("y1[0]", "y2[0]")
    )


def _guarantee(
    gamma: Number,
    lam: Schedule,
    first: OracleClass,
    metric: str | None,
    ansatz: Ansatz,
    solver: str,
) -> Guarantee:
    classes = (first, Convex())
    varying = isinstance(lam, list | tuple) or (isinstance(lam, np.ndarray) and lam.ndim > 0)
    if lam is None:
        (system, members), residual = read_problem(douglas_rachford(gamma), classes), None
        if metric is not None:
            system, _, quantity = read_metric(system, members, metric, None, summed=True)
            residual = form_of(quantity, system, members)
        best = best_relaxation(system, members, ansatz, solvers_for(solver), residual)
        if best is None:
            raise InputError(f"no best relaxation could be found for gamma={gamma}; give lam")
        lam = best.lam
    entries = list(lam) if isinstance(lam, Sequence | np.ndarray) and varying else [lam]
    schedule = tuple(positive(entry, "lam") for entry in entries)
    if not schedule:
        raise InputError("lam must not be an empty list")
    results = {}
    for weight in dict.fromkeys(schedule):
        method = douglas_rachford(gamma, weight)
        if metric is None:
            results[weight] = contraction_factor(method, classes, solver=solver)
        else:
            results[weight] = sublinear_rate(
                method, classes, metric=metric, ansatz=ansatz, solver=solver
            )
    return Guarantee(
        positive(gamma, "gamma"),
        schedule,
        varying,
        _QUANTITIES[metric],
        tuple(results[w] for w in schedule),
    )


_QUANTITIES = {
    None: None,
    "optimality_residual": "|u1_i + u2_i|^2",
    "function_value": "(F(y2_i) - F*)",
}


def nonsmooth(gamma: Number, lam: Schedule = None, *, solver: str = "auto") -> Guarantee:
    """LMI (17), for two convex functions: the largest theta, a weight on |u1 + u2|^2."""
    return _guarantee(gamma, lam, Convex(), "optimality_residual", POINTWISE, solver)


def smooth(gamma: Number, lam: Schedule = None, *, L: Number, solver: str = "auto") -> Guarantee:
    """LMI (25), with the first function L-smooth: the largest theta, a weight on F(z) - F*."""
    ansatz = Ansatz(state_only=True, values=False, allows=_descent_and_tangents)
    return _guarantee(gamma, lam, SmoothConvex(positive(L, "L")), "function_value", ansatz, solver)


def strongly_convex(
    gamma: Number, lam: Schedule = None, *, mu: Number, L: Number, solver: str = "auto"
) -> Guarantee:
    """LMI (37), with the first function in F(mu, L): the least rho. With lam=None it is (48)."""
    first = SmoothStronglyConvex(positive(mu, "mu"), positive(L, "L"))
    return _guarantee(gamma, lam, first, None, INCREMENTAL, solver)
