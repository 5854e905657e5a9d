"""A family's matrices in floats: at one point, or by their Bernstein coefficients on a box.

On a box, each free unknown is a polynomial of degree 1 in each parameter.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .. import _solvers
from .._cones.system import SCALE
from .._exact import Floats
from .._kernel.algebra import ONE, Number
from .._kernel.box import Box, Polynomial, ratio, to_bernstein
from .._solvers.conic import Cone, ConicProblem, SolverError
from .parametric import ParametricBlock, free_unknowns

# A margin below this is within the error of the floats; the average eigenvalue is 1.
_LEAST_MARGIN = 1e-9
# One that is negative by less than this may be zero, given the solver's accuracy.
_DOUBT = 1e-6
# Columns that are dependent to within this differ by rounding only.
_DEPENDENT = 1e-11
# The relative error in the margin at which the solver may stop.
_ACCURACY = 0.5


class PointVerdict(Enum):
    HOLDS = auto()
    FAILS = auto()
    # Floats cannot tell the margin from zero.
    THIN = auto()


class _FloatBlock(NamedTuple):
    size: int
    # By packed entry, by unknown with the scale last, and by the power of each parameter.
    numerators: Floats
    denominator: Floats
    # In each parameter, once the unknowns are polynomials.
    degrees: tuple[int, ...]


@lru_cache(maxsize=4096)
def _products(terms: int, degree: int, low: fmpq, high: fmpq) -> Floats:
    """The Bernstein coefficients of each power of t, times 1 and times (t - centre) / radius."""
    powers = ex.to_floats(to_bernstein(degree, low, high))
    raised = np.zeros((degree + 1, terms))
    raised[:, : min(terms, degree)] = powers[:, 1 : terms + 1]
    plain = powers[:, :terms]
    return np.stack([plain, (raised - float(low + high) / 2 * plain) / (float(high - low) / 2)])


class BernsteinSystem:
    """Its floats are in the coordinates t that run from -1 to 1 over the `whole` box."""

    def __init__(self, blocks: Sequence[ParametricBlock], whole: Box) -> None:
        self._whole, self._free = whole, free_unknowns(blocks)
        self._blocks = sorted(map(self._block, blocks), key=lambda block: block.size)

    def _block(self, block: ParametricBlock) -> _FloatBlock:
        pairs = zip(self._whole.ring.gens(), self._whole.ranges, strict=True)
        scaled = [((high - low) * t + low + high) / 2 for t, (low, high) in pairs]
        (tops, bottom), units = block.cleared(), block.units
        shape = np.max([top.degrees() for top in tops.values()], axis=0).astype(int) + 1

        def dense(polynomial: Polynomial, shape: Sequence[int]) -> Floats:
            array = np.zeros(shape)
            for powers, coefficient in polynomial.compose(*scaled).terms():
                array[tuple(map(int, powers))] = float(coefficient)
            return array

        columns = {unknown: column for column, unknown in enumerate([*self._free, SCALE])}
        numerators = np.zeros((len(units) * (len(units) + 1) // 2, len(columns), *shape))
        degrees = shape - 1
        for (i, j, unknown), top in tops.items():
            unit = units[i] * units[j] * (1 if i == j else math.sqrt(2))
            numerators[j * (j + 1) // 2 + i, columns[unknown]] = dense(top, shape) / unit
            degrees = np.maximum(degrees, np.array(top.degrees(), dtype=int) + (unknown != SCALE))
        denominator = dense(bottom, [int(degree) + 1 for degree in bottom.degrees()])
        return _FloatBlock(len(units), numerators, denominator, tuple(degrees.tolist()))

    def _local(self, point: Sequence[fmpq]) -> list[fmpq]:
        pairs = zip(point, self._whole.ranges, strict=True)
        return [(2 * x - low - high) / (high - low) for x, (low, high) in pairs]

    def verdict_at(self, point: Sequence[fmpq], solver: str) -> PointVerdict:
        local = list(map(float, self._local(point)))
        parts = [
            (b.size, 1, _value(b.numerators, local), _value(b.denominator, local))
            for b in self._blocks
        ]
        found = _interior(parts, len(self._free), solver)
        return found if isinstance(found, PointVerdict) else PointVerdict.HOLDS

    def solve_on(self, box: Box, solver: str) -> dict[int, Number] | PointVerdict:
        """A polynomial for each free unknown."""
        lows, highs = (self._local(ends) for ends in zip(*box.ranges, strict=True))
        centre = [float(low + high) / 2 for low, high in zip(lows, highs, strict=True)]
        count, parts = len(box.names), []
        for block in self._blocks:
            array = block.numerators
            for degree, low, high in zip(block.degrees, lows, highs, strict=True):
                array = np.tensordot(array, _products(array.shape[2], degree, low, high), (2, 2))
            # By Bernstein coefficient and entry; then by unknown and term of its polynomial.
            array = array.transpose(*range(3, 2 * count + 2, 2), 0, 1, *range(2, 2 * count + 2, 2))
            array = array.reshape(-1, (len(self._free) + 1) << count)[:, : 1 - (1 << count)]
            copies = math.prod(degree + 1 for degree in block.degrees)
            parts.append((block.size, copies, array, _value(block.denominator, centre)))
        found = _interior(parts, len(self._free) << count, solver)
        if isinstance(found, PointVerdict):
            return found
        pairs = list(zip(box.ring.gens(), box.ranges, strict=True))
        terms = [
            (
                math.prod(
                    (t - (lo + hi) / 2 for (t, (lo, hi)), k in zip(pairs, ks, strict=True) if k),
                    start=box.ring.constant(1),
                ),
                math.prod(
                    float(hi - lo) / 2 for (_, (lo, hi)), k in zip(pairs, ks, strict=True) if k
                ),
            )
            for ks in product((0, 1), repeat=count)
        ]
        weights, room = (array.reshape(-1, len(terms)).tolist() for array in found)
        polynomials = (
            sum(
                term * _short(w / size, r / size)
                for (term, size), w, r in zip(terms, *each, strict=True)
            )
            for each in zip(weights, room, strict=True)
        )
        numbers = (ratio(each, box.ring.constant(1), box) for each in polynomials)
        return {SCALE: ONE, **dict(zip(self._free, numbers, strict=True))}


def _value(array: Floats, point: Sequence[float]) -> Floats:
    for x in reversed(point):
        array = array @ x ** np.arange(array.shape[-1])
    return array


def _short(value: float, room: float) -> fmpq:
    """A decimal within `room` of the value."""
    exponent = math.floor(math.log10(room))
    return fmpq(10) ** exponent * round(value / 10.0**exponent)


def _interior(
    parts: Sequence[tuple[int, int, Floats, Floats]], count: int, solver: str
) -> tuple[Floats, Floats] | PointVerdict:
    """Weights of the columns, with the last one 1, that put each block inside its cone; and how
    far each may be moved. A part is a size, a number of blocks, their rows, and a divisor."""
    if not all(divisor for *_, divisor in parts):
        return PointVerdict.THIN
    columns = np.concatenate([np.eye(1, count + 1, count), *(a / d for _, _, a, d in parts)])
    cone = Cone(
        1 + sum(copies for size, copies, *_ in parts if size == 1),
        tuple(size for size, copies, *_ in parts if size > 1 for _ in range(copies)),
    )
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    try:
        basis, singular, right = np.linalg.svd(columns / lengths, full_matrices=False)
        rank = int(np.sum(singular > _DEPENDENT * singular[0]))
        basis, centre = basis[:, :rank], cone.identity
        # The points of one trace, among which the solver finds the deepest.
        trace = basis.T @ centre
        start = basis @ trace * (centre.sum() / (trace @ trace))
        directions = basis @ np.linalg.qr(trace[:, None], mode="complete")[0][:, 1:]
        matrix, cost = np.column_stack([directions, -centre]), -np.eye(1, rank, rank - 1)[0]
        x, _ = _solvers.solve(ConicProblem(cost, start, matrix, cone, _ACCURACY), solver)
    except (SolverError, np.linalg.LinAlgError):
        return PointVerdict.THIN
    slack = start + directions @ x[:-1]
    if not (margin := cone.depth(slack)) > _LEAST_MARGIN:
        return PointVerdict.FAILS if margin < -_DOUBT else PointVerdict.THIN
    weights = right[:rank].T @ (basis.T @ slack / singular[:rank]) / lengths
    return weights[:-1] / weights[-1], margin / weights[-1] / lengths[:-1] / max(count, 1)
