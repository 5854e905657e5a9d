"""A design by the analysis alone, for claims whose conditions cannot be linearised."""

import math
import time
from dataclasses import replace

import numpy as np

from .._analyses.optimum import Optimum, Trial, level_of
from .._analyses.result import Question
from .._exact import Floats
from .._interrupts import keep_on, whole_imports
from .._kernel.claims import Conclusion
from .._kernel.errors import InputError
from .._kernel.potential import PotentialClaim
from .search import Search

# The most trials for each parameter; and the relative accuracy at which the search ends.
_TRIALS, _ACCURACY = 60, 1e-4
# The share of each parameter by which the first trials differ.
_FIRST_STEP = 0.2
# Rounding to fewer digits may cost this share of the level.
_LOSS = 1e-5
# One order of decay is worth more than any constant.
_ORDER = 1e3


def can_be_linearised(question: Question) -> bool:
    claim = question.claim
    if not isinstance(claim, PotentialClaim):
        return question.is_one_claim
    is_peak = claim.conclusion is Conclusion.PEAK
    return not (claim.method.variables or claim.method.continuous or is_peak)


def direct_design(search: Search) -> Optimum:
    """By the simplex method of Nelder and Mead."""
    with whole_imports():
        from scipy.optimize import minimize

    space, limits = search.space, tuple(each.limit or 0 for each in search.analysed[1:])
    seen: list[tuple[float, Optimum]] = []
    units = np.where(space.start, abs(space.start), abs(space.start).max() or 1)

    def cost(at: Floats) -> float:
        params = space.named(at := space.clipped(at))
        try:
            method = search.family(**params)
            result, *others = (each.analysis(method, each.classes) for each in search.analysed)
        except InputError:
            if not seen:
                raise
            return _ORDER**2
        found = Optimum(params, result, (), space.on_edge(at), tuple(others), limits, True)
        # Where nothing is proved, the rate on a linear problem still shows the way.
        level = level_of(result) if result else getattr(result.witness, "rho", None)
        size = math.log(level or math.ulp(0)) if level is not None else _ORDER
        seen.append((size - _ORDER * (result.order or 0) + 10 * _ORDER * (not found), found))
        if time.time() > search.deadline:
            raise TimeoutError
        return seen[-1][0]

    def best(note: str) -> Optimum:
        history = tuple(Trial(x.params, x.result.status.value, level_of(x.result)) for _, x in seen)
        least = min(size for size, _ in seen)
        chosen = [each for size, each in seen if size <= least + _LOSS][-1]
        return replace(chosen, history=history, _note=note)

    corners = space.start + _FIRST_STEP * np.vstack(
        [0 * units, np.diag(np.where(space.start < space.high, units, -units))]
    )
    options = {
        "initial_simplex": corners / units,
        "maxfev": _TRIALS * len(units),
        "xatol": _ACCURACY,
        "fatol": _ACCURACY,
    }
    try:
        found = minimize(
            lambda x: cost(space.rounded(x * units, units, 6)),
            space.start / units,
            method="Nelder-Mead",
            options=options,
        )  # type: ignore[call-overload]
        least = min(size for size, _ in seen)
        any(
            cost(space.rounded(found.x * units, units, digits)) <= least + _LOSS
            for digits in range(1, 6)
        )
    except TimeoutError:
        return best("time ran out")
    except KeyboardInterrupt as interrupt:
        if seen:
            keep_on(interrupt, "optimum", best("it was interrupted"), "The best design so far")
        raise
    return best("")
