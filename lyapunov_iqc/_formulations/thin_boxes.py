"""A box's Bernstein coefficients in exact numbers, for where floats find no margin either way.

That happens on a closed edge such as mu = 0, where every proof is singular, and for a rate that is
almost tight. The general search can reduce to a face and magnify what is left, at some cost.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.frame import Frame
from .._cones.interior import NUMERICAL_ERRORS, Found, find_interior
from .._cones.system import SCALE, Contribution, Geometry, SystemBuilder, Terms
from .._kernel.algebra import ONE, Number, unit
from .._kernel.box import Box, Polynomial, ratio
from .parametric import ParametricBlock, free_unknowns


def power_of_ten(size: fmpq) -> fmpq:
    """The nearest one."""
    return fmpq(10) ** round(math.log10(int(size.p)) - math.log10(int(size.q)))


def _corner_functions(box: Box) -> list[Polynomial]:
    """Each is about 1 at one corner and 0 at the others."""
    sides = (
        [each / power_of_ten(high - low) for each in (high - t, t - low)]
        for t, (low, high) in zip(box.ring.gens(), box.ranges, strict=True)
        if low < high
    )
    return [math.prod(each, start=box.ring.constant(1)) for each in product(*sides)]


def _coefficients(
    block: ParametricBlock, box: Box, terms: Mapping[int, list[tuple[int, Polynomial]]]
) -> Iterator[list[Contribution]]:
    """Each over the denominator's own coefficient, which keeps the block's typical size."""
    tops, bottom = block.cleared()
    places, polynomials = [], [bottom]
    for (i, j, unknown), top in tops.items():
        for variable, term in terms[unknown]:
            places.append((variable, i, j))
            polynomials.append(top * term)
    rows = [unit(row) for row in range(len(block.units))]
    for divisor, *weights in dict.fromkeys(map(tuple, box.bernstein(polynomials))):
        yield [
            Contribution(variable, Terms([(rows[i], rows[j], weight / divisor)]))
            for (variable, i, j), weight in zip(places, weights, strict=True)
            if weight
        ]


def solve_exactly(blocks: list[ParametricBlock], box: Box, solver: str) -> dict[int, Number] | None:
    """A polynomial of degree 1 in each parameter for each free unknown. The box may be a point."""
    builder, one = SystemBuilder([1.0]), box.ring.constant(1)
    functions = _corner_functions(box)
    terms = {k: [(builder.variable(), each) for each in functions] for k in free_unknowns(blocks)}
    try:
        for block in blocks:
            size = len(block.units)
            units = [fmpq(10) ** -round(math.log10(each)) for each in block.units]
            geometry = Geometry(ex.identity(size), np.diag(block.units), units, ex.zeros(size, 0))
            for each in filter(None, _coefficients(block, box, {**terms, SCALE: [(SCALE, one)]})):
                builder.require(each, geometry)
        # Faces are looked for first at the rate 1, and nothing here is discounted.
        found = find_interior(Frame.natural(builder.build()), ONE, [solver])
        if not isinstance(found, Found):
            return None
        values = found.variables()
    except NUMERICAL_ERRORS:
        return None
    sums = {k: sum(term * values[v] for v, term in each) for k, each in terms.items()}
    return {SCALE: ONE, **{k: ratio(each, one, box) for k, each in sums.items()}}
