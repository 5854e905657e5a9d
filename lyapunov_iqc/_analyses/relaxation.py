"""The best relaxation from one semidefinite program, and the best step from a scalar search.

With d = T x - x, the square |x + lam d|^2 is quadratic in lam. It is the largest value over z
of 2 <x + z, x + lam d> - |x + z|^2, which is linear in lam: the Schur complement, written with
extra vectors z (Ryu et al., section 5; Seidman et al., (47)).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from .. import _exact as ex
from .._cones.interior import Found, find_interior, minimise
from .._cones.system import SCALE, Contribution
from .._errors import InputError
from .._formulations.ansatz import INCREMENTAL, Ansatz
from .._formulations.lyapunov import Assembly
from .._lmi.form import Form, Lift, Terms
from .._lmi.window import Reference, Window
from .._model.algorithm import Algorithm
from .._model.check import Classes, read_classes, require_valid
from .._model.classes import OracleClass
from .._model.system import LinearSystem
from .._numbers import Number, positive, show, to_fmpq
from .._solvers import solvers_for
from .contraction import contraction_factor
from .optimum import Optimum, Trial
from .result import optional


class Relaxation(NamedTuple):
    """A suggestion only: callers prove the relaxed method's rate afresh."""

    lam: Fraction
    value: float


@optional
def best_relaxation(
    system: LinearSystem,
    classes: Sequence[OracleClass],
    ansatz: Ansatz,
    solvers: Sequence[str],
    residual: Form | None = None,
) -> Relaxation | None:
    """The lam with the least c in |x+|^2 <= c |x|^2, for the difference x of two runs;
    or, given a residual, in c |x+|^2 + residual <= c |x|^2, for x measured from x*."""
    n = system.n
    keep = ex.selection(range(n), 2 * n)
    padded = replace(
        system,
        A=keep.transpose() * system.A * keep,
        B=keep.transpose() * system.B,
        C=system.C * keep,
    )
    reference = Reference.SECOND_RUN if residual is None else Reference.SOLUTION
    window = Window(padded, classes, 1, reference, free_gradients=False, free_origin=False)
    assembly = Assembly(window, ansatz, rests=residual is not None)
    c, product = assembly.builder.variable(signed=True), assembly.builder.variable(signed=True)
    state = ex.rows_of(window.states[0])
    x, z = state[:n], state[n:]
    steps = ex.rows_of(keep * (window.states[1] - window.states[0]))
    crossed = [(a + b, d, ex.ONE * 2) for a, b, d in zip(x, z, steps, strict=True)]
    contributions = [Contribution(product, Terms(crossed, []), -1)]
    if residual is None:
        squares = [(c, x, 1), (SCALE, x, -1), (SCALE, z, 1)]
    else:
        squares, lift = [(c, z, 1)], window.lift(0)
        terms = residual.through(Lift(x + lift.vectors[2 * n :], lift.values)).by_rows()
        contributions.append(Contribution(SCALE, terms, -1))
    for variable, rows, sign in squares:
        contributions.append(
            Contribution(variable, Terms([(r, r, ex.ONE) for r in rows], []), sign)
        )
    assembly.require("Schur", 1, contributions)
    found = find_interior(assembly.frame(), ex.ONE, solvers)
    if not isinstance(found, Found):
        return None
    absolute = 1e-10 if residual is None else 0
    point = minimise(found, ex.ONE, c, absolute, relative=1e-9).found.variables()
    lam = float(point[product] / (ex.ONE if residual is None else point[c]))
    return Relaxation(Fraction(f"{lam:.7g}"), float(point[c])) if lam > 0 else None


def _relaxed(method: Algorithm, lam: Fraction) -> Algorithm:
    system = method._system.relaxed(to_fmpq(lam))
    return method._with_system(system, f"{method} relaxed by {show(lam)}")


def _suggest(method: Algorithm, classes: Classes, solver: str) -> Relaxation:
    members = require_valid(method, classes)
    found = best_relaxation(method._system, members, INCREMENTAL, solvers_for(solver))
    # If no relaxation contracts, lam tends to 0; the method itself then shows why.
    return found if found is not None and found.value < 1 - 1e-9 else Relaxation(Fraction(1), 1.0)


def optimal_relaxation(method: Algorithm, classes: Classes, *, solver: str = "auto") -> Optimum:
    """The lam for which x+ = x + lam (T x - x) has the least contraction factor.

    T is one iteration of `method`, so give a splitting method with lam = 1. The answer has
    ``params["lam"]``, and the relaxed method's proved `contraction_factor` as its `result`.
    """
    lam = _suggest(method, classes, solver).lam
    return Optimum(
        {"lam": float(lam)}, contraction_factor(_relaxed(method, lam), classes, solver=solver)
    )


def optimal_parameters(
    family: Callable[[float], Algorithm],
    classes: Classes,
    *,
    gamma_range: tuple[Number, Number] | None = None,
    solver: str = "auto",
) -> Optimum:
    """The step and the relaxation with the least contraction factor.

    Where several pairs are best, as for a plain gradient step, it returns any one of them.

    Parameters
    ----------
    family : callable
        Takes a step size and returns the unrelaxed method, such as `algorithms.davis_yin`.
    gamma_range : (low, high), optional
        Where to look for the step. By default, well beyond the reciprocals of the classes'
        constants. The range is sampled, and the best sample is refined.
    """
    import scipy.optimize

    if not callable(family):
        raise TypeError(f"family must be a function from a step size to a method, got {family!r}")
    ends = _step_range(family, classes) if gamma_range is None else _read_range(gamma_range)
    low, high = map(math.log, ends)
    tried: dict[float, Relaxation] = {}

    def value(logarithm: float) -> float:
        step = float(f"{math.exp(logarithm):.8g}")
        if step not in tried:
            tried[step] = _suggest(family(step), classes, solver)
        return tried[step].value

    spacing = (high - low) / 16
    middle = min((low + spacing * index for index in range(17)), key=value)
    bracket = max(low, middle - spacing), min(high, middle + spacing)
    scipy.optimize.minimize_scalar(value, bounds=bracket, method="bounded", options={"xatol": 1e-7})
    step, best = min(tried.items(), key=lambda item: item[1].value)
    result = contraction_factor(_relaxed(family(step), best.lam), classes, solver=solver)
    history = (
        Trial({"gamma": s, "lam": float(r.lam)}, "estimate", r.value) for s, r in tried.items()
    )
    return Optimum({"gamma": step, "lam": float(best.lam)}, result, tuple(history))


def _read_range(ends: tuple[Number, Number]) -> tuple[Fraction, Fraction]:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise TypeError(f"gamma_range must be a pair (low, high), got {ends!r}")
    low, high = (positive(end, "each end of gamma_range") for end in ends)
    if low >= high:
        raise InputError(f"gamma_range must be (low, high) with low < high, got {ends}")
    return low, high


def _step_range(
    family: Callable[[float], Algorithm], classes: Classes
) -> tuple[Fraction, Fraction]:
    members = read_classes(family(1.0), classes)
    slopes = [s for member in members for s in member._slopes if isinstance(s, Fraction)]
    sizes = [abs(slope) for slope in slopes if slope]
    if not sizes:
        raise InputError("the classes set no scale for the step; give gamma_range=(low, high)")
    high = 100 / min(sizes)
    if min(slopes) < 0:  # a longer implicit step may be undefined
        lows = [member._slopes[0] for member in members]
        high = min([high, *(Fraction(-0.999 / s) for s in lows if -math.inf < s < 0)])
    return 1 / (100 * max(sizes)), high
