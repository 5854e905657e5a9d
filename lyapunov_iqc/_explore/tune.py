"""Minimising a rate over a box of parameters."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .._analyses.optimum import Optimum, Trial, level_of
from .._analyses.rate_finding import RateFinding
from .._analyses.result import Result, finding_of
from .._exact import Floats
from .._interrupts import keep_on, whole_imports
from .._kernel.errors import InputError
from .._names import brief
from .._numbers import Number, positive, rational, whole
from .._progress import progress_bar
from .._proof.certificate import cases_of, claim_of
from .._proof.statement import stated_claim
from .points import STATUSES, Analysis, NotAnAnalysisError, evaluate, require_parameters

# Scores: a proved rate, then no certificate, then divergence, then no result at all.
_NO_CERTIFICATE, _DIVERGENT, _NO_RESULT = 1.0, 2.0, 1000.0
_GLOBAL_SHARE = 0.7
# Within this share of its range from an end, a parameter is on the edge.
_EDGE = 1e-3


class _BudgetSpentError(Exception):
    pass


def tune(
    analysis: Analysis,
    bounds: Mapping[str, Sequence[Number]],
    *,
    budget: int | None = None,
    seed: int = 0,
    time_limit: Number | None = None,
    progress: bool | None = None,
) -> Optimum:
    """Search a box for the parameters with the least proved rho, O(1/k) constant or bound.

    Differential evolution explores, and Nelder-Mead refines. Where nothing is proved, the
    margin and the witness lead the way. `design` is much faster, and needs a start and a family
    of methods; `tune` needs a box, and takes any function. The result is proved; that it is the
    best is not. If it lies on the edge of the box, it says so, and `on_edge` names the parameters.

    Parameters
    ----------
    analysis : callable
        Takes the parameters by name and returns a result.
    bounds : dict
        For each parameter, (low, high). A positive range of three decades or more is searched
        on a logarithmic scale.
    budget : int, optional
        The most evaluations; by default 250 times the square of the number of parameters.
    seed : int
        The same seed gives the same search.
    time_limit : number, optional
        Seconds after which the best trial so far is returned. The share of the budget that is
        kept for refining is kept of the time too.
    progress : bool, optional
        By default a bar is shown on a terminal or in a notebook.
    """
    require_parameters(analysis, bounds, "bounds")
    box = {name: _read_range(name, ends) for name, ends in bounds.items()}
    size = len(box)
    most = 250 * size**2 if budget is None else whole(budget, "budget", 1)
    random = np.random.default_rng(whole(seed, "seed", 0))
    seconds = math.inf if time_limit is None else float(positive(time_limit, "time_limit"))
    begun = time.monotonic()
    with progress_bar(progress, "trial") as bar:
        bar.total = most
        objective = _Objective(analysis, box, bar)
        try:
            objective.deadline = begun + _GLOBAL_SHARE * seconds
            _explore(objective, size, math.ceil(_GLOBAL_SHARE * most), random)
            objective.deadline = begun + seconds
            _refine(objective, size, most, random)
        except KeyboardInterrupt as interrupt:
            if objective.score < math.inf:
                keep_on(
                    interrupt,
                    "optimum",
                    objective.optimum("it was interrupted"),
                    "The best trial so far",
                )
            raise
    return objective.optimum("time ran out" * (time.monotonic() > objective.deadline))


def _read_range(name: str, ends: Sequence[Number]) -> tuple[float, float]:
    if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
        raise TypeError(f"the bounds of {name} must be a pair (low, high), got {brief(ends)}")
    low, high = (float(rational(end, f"each bound of {name}")) for end in ends)
    if low > high:
        raise InputError(f"the bounds of {name} must be (low, high) with low <= high, got {ends}")
    return low, high


def _sublinear_score(result: RateFinding) -> float:
    """All O(1/k) results have rho = 1, so the constant of the bound ranks them."""
    constants = (
        result.certificate and stated_claim(claim_of(cases_of(result.certificate)[0])).constants
    )
    if not constants:
        return 1 - 1e-9 * (result.margin or 0)
    return _squashed(float(constants[0]))


def _squashed(bound: float) -> float:
    """In order, below the scores of what is not proved, and steep enough to follow at any size."""
    return 0.5 + math.asinh(math.log(max(bound, 1e-300))) / 15


def _score(result: Result | None) -> float:
    if result is None:
        return _NO_RESULT
    finding = finding_of(result)
    if result.bound is not None:
        return _squashed(result.bound)
    if not isinstance(finding, RateFinding):
        return _NO_CERTIFICATE + math.tanh(abs(result.margin or 0))
    if result.rho is not None:
        return result.rho if result.rho < 1 else _sublinear_score(finding)
    witness = finding.known_witness
    if witness is not None and witness.rho >= 1:
        return _DIVERGENT + math.log(witness.rho)
    return _NO_CERTIFICATE + math.tanh(abs(result.margin or 0))


class _Objective:
    """A function on the unit cube, which keeps the history and the best result."""

    def __init__(self, analysis: Analysis, box: dict[str, tuple[float, float]], bar: Any) -> None:
        self._analysis, self._box, self._bar = analysis, box, bar
        self.limit, self.deadline = 0, math.inf
        self.scores: dict[tuple[float, ...], float] = {}
        self.score, self.place = math.inf, np.full(len(box), 0.5)
        self._history: list[Trial] = []
        self._best: tuple[dict[str, float], Result] | None = None
        self._first_error = ""

    def _value(self, share: float, low: float, high: float) -> float:
        logarithmic = low > 0 and high >= 1000 * low
        value = low * (high / low) ** share if logarithmic else low + share * (high - low)
        span = value if logarithmic else high - low
        # Short decimals keep the exact arithmetic quick and the answer easy to copy.
        return min(max(round(value, 8 - math.floor(math.log10(span))), low), high) if span else low

    def __call__(self, place: Floats) -> float:
        inside = np.clip(place, 0, 1)
        pairs = zip(inside.tolist(), self._box.values(), strict=True)
        key = tuple(self._value(share, *ends) for share, ends in pairs)
        if key not in self.scores:
            if len(self.scores) >= self.limit or (self.scores and time.monotonic() > self.deadline):
                raise _BudgetSpentError
            self.scores[key] = self._try(dict(zip(self._box, key, strict=True)), inside)
        return self.scores[key] + float(np.abs(place - inside).sum())

    def _try(self, params: dict[str, float], place: Floats) -> float:
        record, result = evaluate(self._analysis, params)
        self._history.append(
            Trial(
                params,
                STATUSES[record.code],
                None if result is None else level_of(result),
            )
        )
        self._bar.update()
        score = _score(result)
        if result is None:
            self._first_error = self._first_error or f"at {params}: {record.reason}"
        elif score < self.score:
            self.score, self.place, self._best = score, place, (params, result)
        return score

    def optimum(self, note: str) -> Optimum:
        if self._best is None:
            raise InputError(
                f"the analysis raised an error at every point tried, first {self._first_error}"
            )
        on_edge = tuple(
            name
            for (name, (low, high)), share in zip(self._box.items(), self.place, strict=True)
            if low < high and min(share, 1 - share) <= _EDGE
        )
        return Optimum(*self._best, tuple(self._history), on_edge, _note=note)


@contextmanager
def _own_errors() -> Iterator[None]:
    """SciPy's evolution words any TypeError of its objective as one about a map-like callable."""
    try:
        yield
    except RuntimeError as error:
        if isinstance(error.__cause__, NotAnAnalysisError):
            raise error.__cause__ from None
        raise


def _explore(objective: _Objective, size: int, limit: int, random: np.random.Generator) -> None:
    with whole_imports():
        import scipy.optimize

    objective.limit = limit
    members = max(6, min(12 * size, limit // 12))
    with suppress(_BudgetSpentError), _own_errors():
        scipy.optimize.differential_evolution(
            objective,
            scipy.optimize.Bounds(np.zeros(size), np.ones(size)),
            strategy="randtobest1bin",
            popsize=math.ceil(members / size),
            maxiter=limit,
            mutation=(0.5, 1),
            recombination=0.95,
            tol=0,
            atol=1e-7,
            polish=False,
            seed=random,
        )


def _refine(objective: _Objective, size: int, limit: int, random: np.random.Generator) -> None:
    """A simplex collapses on a kink, so it is restarted in new directions until that is no use."""
    with whole_imports():
        import scipy.optimize

    objective.limit, fruitless = limit, 0
    with suppress(_BudgetSpentError):
        while fruitless < 3:
            before = objective.score
            directions = np.linalg.qr(random.normal(size=(size, size)))[0] * 0.03 / 5**fruitless
            simplex = objective.place + np.vstack([np.zeros(size), directions])
            options: Any = {
                "initial_simplex": simplex,
                "xatol": 1e-7,
                "fatol": 1e-6,
                "maxfev": 150 * size,
            }
            scipy.optimize.minimize(
                objective, objective.place, method="Nelder-Mead", options=options
            )
            fruitless = 0 if objective.score < before - 1e-6 else fruitless + 1
