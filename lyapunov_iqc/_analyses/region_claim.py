"""What is claimed of a family, from the arguments of `prove_region`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._kernel.box import Box
from .._kernel.definition import Definition
from .._kernel.errors import InputError, InvalidAlgorithmError
from .._kernel.rates import LyapunovClaim
from .._kernel.region import RELATIONS, RegionClaim
from .._kernel.system import System
from .._model.algorithm import algorithm_with
from .._model.check import read_problem, require_valid
from .._model.family import Family, called, read_family
from .._model.formulas import readable
from .._model.matrices import matrices_of
from .._model.parameters import at_point, formulas_in
from .._model.registry import public_class
from .._numbers import show, to_fraction, whole
from .._proof.workload import require_small_window
from .fixed_rate import default_metric, read_rho
from .options import MetricLike, read_metric

Point = tuple[fmpq, ...]

# How many points of the box are tried, where some one of them is needed.
SAMPLES = 128
# Points lie on a lattice of a prime order, so that they miss special values such as 0 and 1.
LATTICE = 10_007
# Floats in a family may round in another way when its parameters are numbers.
_SAME_COEFFICIENTS = 1e-9


def points_in(box: Box) -> Iterator[Point]:
    """Spread evenly, and the same every time: multiples of the roots of primes, modulo 1."""
    steps = [round(LATTICE * prime**0.5) for prime in (2, 3, 5, 7, 11, 13)]
    for k in range(1, SAMPLES + 1):
        pairs = zip(box.ranges, steps, strict=False)
        yield tuple(lo + (hi - lo) * fmpq(k * step % LATTICE, LATTICE) for (lo, hi), step in pairs)


def _where(box: Box, point: Point) -> str:
    pairs = zip(box.names, point, strict=True)
    return ", ".join(f"{name}={float(x):.4g}" for name, x in pairs)


def require_met(requirements: Sequence[tuple[Any, str]], point: Point) -> None:
    for x, how in requirements:
        if not RELATIONS[how](at_point(x, point)):
            raise InputError(f"it needs {readable(x)} {how} 0")


def read_claim(
    method: Any,
    classes: Any,
    rho: Any,
    box: Box,
    metric: MetricLike | None,
    component: int | None,
    span: tuple[int, int],
    last_iterate: bool,
) -> RegionClaim:
    """For the whole box. What is not a number, such as the default metric, is set at one point."""
    family = read_family(method, classes, rho, box)
    if not formulas_in(family.rho):
        read_rho(to_fraction(family.rho))
    point = _valid_point(family, box)
    system, members = at_point((family.system, family.classes), point)
    _require_same(method, system, members, box, point)
    summed = bool(family.rho == 1)
    if metric is None:
        rate = Fraction(summed)
        metric = default_metric(algorithm_with(system), list(map(public_class, members)), rate)
    # A metric that is given as a matrix is mended, if need be, for the method at that point.
    extended, P, T = read_metric(system, members, metric, component, summed=summed)
    stated = family.system
    if extended.p > system.p:
        stated = read_metric(stated, members, metric, component, summed=summed)[0]
    history, steps = whole(span[0], "history", 0), whole(span[1], "steps", 1)
    claim = LyapunovClaim(stated, family.classes, P, T, family.rho, history, steps, last_iterate)
    require_small_window(claim)
    sampled = at_point(claim, point)
    if not sampled.forms["P"] and not sampled.forms["T"]:
        raise InputError("the metric is zero for this method, so there is nothing to prove")
    return RegionClaim(claim, family.requirements, (box,))


def _valid_point(family: Family, box: Box) -> Point:
    reasons = []
    for point in points_in(box):
        try:
            require_met(family.requirements, point)
            system, members, rho = at_point(family[:3], point)
            if not 0 <= rho <= 1:
                raise InputError(f"rho must lie between 0 and 1, and is {show(to_fraction(rho))}")
            if system.fixed_point is None and algorithm_with(system, rounded=True).adjustment:
                reasons = [_ROUNDED]
                break
            require_valid(algorithm_with(system), list(map(public_class, members)))
        except (InputError, ZeroDivisionError) as error:
            reasons.append(
                f"the family is valid at none of {SAMPLES} points spread over the box. "
                f"At {_where(box, point)}: {error}"
            )
        else:
            return point
    raise InvalidAlgorithmError(reasons[0])


_ROUNDED = (
    "the family's coefficients miss the fixed-point conditions by a rounding error, as 1 - 0.9 "
    "and 0.9 do in floats, and that cannot be mended for a whole region at once. Write those "
    "numbers exactly, as in Fraction(9, 10)"
)


def _require_same(
    method: Any, system: System, classes: Sequence[Definition], box: Box, point: Point
) -> None:
    """A test of a parameter's type is the one branch that its symbol cannot notice."""
    values = dict(zip(box.names, map(to_fraction, point), strict=True))
    made = algorithm_with(
        read_problem(called(method, values, "family"), list(map(public_class, classes)))[0]
    )
    read = matrices_of(system)
    for name in "ABCD":
        ours, theirs = ex.to_floats(getattr(read, name)), getattr(made, name).astype(float)
        room = _SAME_COEFFICIENTS * np.abs(ours).max()
        if ours.shape != theirs.shape or np.abs(ours - theirs).max() > room:
            raise InputError(
                f"the family gives one method for symbols and another for {_where(box, point)}; "
                "it must depend on nothing but its parameters' values"
            )
