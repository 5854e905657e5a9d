"""The best relaxation from one semidefinite program, and the best step from a scalar search.

With d = T x - x, the square |x + lam d|^2 is quadratic in lam. It is the largest value over z
of 2 <x + z, x + lam d> - |x + z|^2, which is linear in lam: the Schur complement, written with
extra vectors z (Ryu et al., section 5; Seidman et al., (47)).
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from .. import _exact as ex
from .._cones.interior import Found, find_interior, minimise
from .._cones.system import SCALE, Contribution, Terms
from .._formulations.ansatz import INCREMENTAL, Ansatz
from .._formulations.assembly import Assembly, terms_of
from .._interrupts import whole_imports
from .._kernel.algebra import Form, Lift, Vector, units
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.system import System
from .._kernel.window import Window
from .._model.algorithm import Algorithm, algorithm_with, system_of
from .._model.check import Classes, read_problem, require_valid
from .._model.matrices import labels_of, matrices_of
from .._model.properties import slopes_of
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
    system: System,
    classes: Sequence[Definition],
    ansatz: Ansatz,
    solvers: Sequence[str],
    residual: Form | None = None,
) -> Relaxation | None:
    """The lam with the least c in |x+|^2 <= c |x|^2, for the difference x of two runs;
    or, given a residual, in c |x+|^2 + residual <= c |x|^2, for x measured from x*."""
    n = system.n
    signals = units([*range(n), *range(2 * n, 2 * n + system.p)])
    padded = System(
        (*(row.at(signals) for row in system.update), *[Vector()] * n),
        tuple(row.at(signals) for row in system.inputs),
        system.owners,
        system.problem,
    )
    window = Window(padded, classes, 1, twins=residual is None, parameters=())
    assembly = Assembly(window, ansatz, stationary=residual is not None)
    c, product = assembly.builder.variable(signed=True), assembly.builder.variable(signed=True)
    x, z = window.states[0][:n], window.states[0][n:]
    steps = [after - before for before, after in zip(x, window.states[1], strict=False)]
    crossed = [(a + b, d, ex.ONE * 2) for a, b, d in zip(x, z, steps, strict=True)]
    contributions = [Contribution(product, Terms(crossed), -1)]
    if residual is None:
        squares = [(c, x, 1), (SCALE, x, -1), (SCALE, z, 1)]
    else:
        squares, lift = [(c, z, 1)], window.lift(0)
        terms = terms_of(residual, Lift([*x, *lift.vectors[2 * n :]], lift.values))
        contributions.append(Contribution(SCALE, terms, -1))
    for variable, rows, sign in squares:
        contributions.append(Contribution(variable, Terms([(r, r, ex.ONE) for r in rows]), sign))
    assembly.require("Schur", 1, contributions)
    found = find_interior(assembly.frame(), ex.ONE, solvers)
    if not isinstance(found, Found):
        return None
    absolute = 1e-10 if residual is None else 0
    point = minimise(found, ex.ONE, c, absolute, relative=1e-9).found.variables()
    lam = float(point[product] / (ex.ONE if residual is None else point[c]))
    return Relaxation(Fraction(f"{lam:.7g}"), float(point[c])) if lam > 0 else None


def _relaxed(method: Algorithm, lam: Fraction) -> Algorithm:
    system = system_of(method)
    labels = labels_of(system)._replace(name=f"{method} relaxed by {show(lam)}")
    return algorithm_with(matrices_of(system).relaxed(to_fmpq(lam)).system(labels))


def _suggest(method: Algorithm, classes: Classes, solver: str) -> Relaxation:
    found = best_relaxation(*require_valid(method, classes), INCREMENTAL, solvers_for(solver))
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
    with whole_imports():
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
    at_end = min(math.log(step) - low, high - math.log(step)) < spacing / 1000
    params = {"gamma": step, "lam": float(best.lam)}
    return Optimum(params, result, tuple(history), ("gamma",) * at_end)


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
    _, members = read_problem(family(1.0), classes)
    slopes = [s for member in members for s in slopes_of(member) if isinstance(s, Fraction)]
    sizes = [abs(slope) for slope in slopes if slope]
    if not sizes:
        raise InputError("the classes set no scale for the step; give gamma_range=(low, high)")
    high = 100 / min(sizes)
    if min(slopes) < 0:  # a longer implicit step may be undefined
        lows = [slopes_of(member)[0] for member in members]
        high = min([high, *(Fraction(-0.999 / s) for s in lows if -math.inf < s < 0)])
    return 1 / (100 * max(sizes)), high
