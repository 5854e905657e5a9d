"""One large matrix inequality with a short memory, as a chain of small ones.

After each coordinate, the past matters only through the symbols that are still to be read. An
unknown quadratic form in those, added to one block and taken from the next, loses nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np

from .._exact import Floats
from .._solvers.blocks import Block, Dense
from .._solvers.conic import unpack

# Relative to the largest, a direction of the memory that is only a rounding error.
_RANK_TOLERANCE = 1e-11


@cache
def _symmetric_basis(size: int) -> Floats:
    return unpack(np.eye(size * (size + 1) // 2), size)


def stacked(matrices: Iterable[tuple[Floats, Sequence[int]]], width: int) -> Iterator[Block]:
    """Matrices of one size go together, each as its unknowns' entries and those unknowns."""
    groups = defaultdict(list)
    for entries, unknowns in matrices:
        groups[entries.shape[-1], len(unknowns).bit_length()].append((entries, unknowns))
    for (size, _), group in groups.items():
        most = max(len(unknowns) for _, unknowns in group)
        whole, places = (
            np.zeros((len(group), most, size, size)),
            np.zeros((len(group), most), np.intp),
        )
        for b, (entries, unknowns) in enumerate(group):
            whole[b, : len(unknowns)], places[b] = (
                entries,
                [*unknowns, *[unknowns[0]] * (most - len(unknowns))],
            )
        yield Dense(whole, places % width, width)


def schedule(system: Any) -> tuple[list[int], list[int], dict[int, list[Any]]]:
    """Each symbol's stage and last stage of use, and each stage's products."""
    weights, radii = system.recursion
    stage = [max(count - 1, 0) for count in accumulate(map(bool, radii))]
    last, products = list(stage), defaultdict(list)
    for symbol, earlier in enumerate(weights):
        for each in earlier:
            last[each] = max(last[each], stage[symbol])
    for variable, column in enumerate(system.columns):
        unknown = -1 if variable == len(system.columns) - 1 else variable
        for left, right, weight in column.terms.products:
            when = stage[max(*left, *right)]
            products[when].append((left, right, float(weight) / column.size / 2, unknown))
            for each in (*left, *right):
                last[each] = max(last[each], when)
    return stage, last, products


def memory(system: Any) -> int:
    """The most symbols that are ever waiting to be read."""
    stage, last, _ = schedule(system)
    changes = np.bincount(stage, minlength=max(last) + 1) - np.bincount(last)
    return int(changes.cumsum().max())


def chain_blocks(system: Any) -> tuple[list[Block], int]:
    """The blocks, and the number of unknowns. The chain's own come before the last one."""
    (weights, radii), (stage, last, products) = system.recursion, schedule(system)
    rows: dict[int, Floats] = {}
    count, symbol, held, matrices = len(system.columns) - 1, 0, 0, []
    for now in range(stage[-1] + 1):
        size = held + 1

        def row(vector: dict[int, Any], size: int = size) -> Floats:
            return sum((float(w) * rows[s] for s, w in vector.items()), np.zeros(size))

        while symbol < len(stage) and stage[symbol] == now:
            rows[symbol] = row(weights[symbol])
            rows[symbol][held] += radii[symbol]
            symbol += 1
        own: dict[int, Floats] = defaultdict(lambda size=size: np.zeros((size, size)))  # type: ignore[misc]
        for left, right, weight, unknown in products[now]:
            own[unknown] += np.outer(row(left) * weight, row(right))
        entries = np.array(list(own.values())).reshape(-1, size, size)
        live = [s for s in rows if last[s] > now]
        waiting = np.array([rows[s] for s in live]).reshape(-1, size)
        lengths = np.linalg.norm(waiting, axis=1, keepdims=True) + 1e-300
        _, singular, right = np.linalg.svd(waiting / lengths, full_matrices=False)
        state = right[singular > _RANK_TOLERANCE]
        before, after = _symmetric_basis(held), state.T @ _symmetric_basis(len(state)) @ state
        taken = np.zeros((len(before), size, size))
        taken[:, :held, :held] = -before
        unknowns = [*own, *range(count - len(before), count + len(after))]
        matrices.append(
            (np.concatenate([entries + entries.swapaxes(1, 2), taken, after]), unknowns)
        )
        count, held = count + len(after), len(state)
        rows.clear()
        rows.update(
            zip(live, np.hstack([waiting @ state.T, np.zeros((len(live), 1))]), strict=True)
        )
    return list(stacked(matrices, count + 1)), count + 1
