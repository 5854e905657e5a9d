"""Which points to solve so that only a region's edge is solved at full resolution."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .points import INSIDE, INVALID, NO_CERTIFICATE, OUTSIDE, PENDING, PROVED
from .table import Indices, Table


def rounds(table: Table, spacing: int) -> Iterator[Indices]:
    """Yields points, which the caller solves before asking for more; then infers the rest.

    A cell is split while the solved points in it, or on its faces, disagree. Every cell is
    looked at again in every round, so an edge is followed into cells whose corners missed it.
    """
    codes = table.codes.reshape(table.shape)
    ticks = [[*range(0, max(size - 1, 1), spacing), size - 1] for size in table.shape]
    low, high = (
        np.stack(np.meshgrid(*(each[part] for each in ticks), indexing="ij"), -1).reshape(
            -1, len(ticks)
        )
        for part in (slice(-1), slice(1, None))
    )
    while True:
        corners = [
            np.where(upper, high, low) for upper in product((False, True), repeat=len(ticks))
        ]
        yield np.unique(
            np.concatenate([np.ravel_multi_index(tuple(c.T), table.shape) for c in corners])
        )
        # A cell with no point but its corners has nothing left to infer.
        roomy = (high - low > 1).any(axis=1)
        low, high = low[roomy], high[roomy]
        solved = _counts(codes != PENDING, low, high)
        inside = _counts(codes == PROVED, low, high) == solved
        outside = _counts(codes == NO_CERTIFICATE, low, high) == solved
        mixed = ~(inside | outside | (_counts(codes == INVALID, low, high) == solved))
        if not mixed.any():
            break
        halves = _split(low[mixed], high[mixed])
        low, high = (
            np.concatenate([ends[~mixed], new])
            for ends, new in zip((low, high), halves, strict=True)
        )
    for first, last, within in zip(low.tolist(), high.tolist(), inside.tolist(), strict=True):
        cell = codes[tuple(slice(a, b + 1) for a, b in zip(first, last, strict=True))]
        cell[cell == PENDING] = INSIDE if within else OUTSIDE


def _counts(flags: NDArray[np.bool_], low: Indices, high: Indices) -> Indices:
    """How many flags are set in each closed cell, from a table of running sums."""
    sums = np.pad(flags, (1, 0)).astype(np.int32)
    for axis in range(flags.ndim):
        np.cumsum(sums, axis, out=sums)
    total = np.zeros(len(low), dtype=np.intp)
    for lower in product((False, True), repeat=flags.ndim):
        total += (-1) ** sum(lower) * sums[tuple(np.where(lower, low, high + 1).T)]
    return total


def _split(low: Indices, high: Indices) -> tuple[Indices, Indices]:
    for axis in range(low.shape[1]):
        wide = high[:, axis] - low[:, axis] > 1
        second_low, second_high = low[wide], high[wide]
        second_low[:, axis] = high[wide, axis] = (low[wide, axis] + high[wide, axis]) // 2
        low, high = np.concatenate([low, second_low]), np.concatenate([high, second_high])
    return low, high
