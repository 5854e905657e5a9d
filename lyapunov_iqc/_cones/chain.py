"""One large matrix inequality with a short memory, as a chain of small ones.

After any coordinate, the past matters only through the symbols that are still to be read. An
unknown quadratic form in those, added to one block and taken from the next, loses nothing.
"""

from bisect import bisect_right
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
# The least number of coordinates in a stage, as a share of the usual memory.
_STAGE_SHARE = 0.75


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


def schedule(
    system: Any, cuts: Sequence[int] | None = None
) -> tuple[list[int], list[int], dict[int, list[Any]]]:
    """Each symbol's stage and last stage of use, and each stage's products.

    A stage ends after each of the `cuts` among the coordinates; by default, after every one.
    """
    weights, radii = system.recursion
    stage = [max(count - 1, 0) for count in accumulate(map(bool, radii))]
    stage = stage if cuts is None else np.searchsorted(cuts, stage).tolist()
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


def _waiting(system: Any) -> Floats:
    """After each coordinate, how many symbols are still to be read."""
    stage, last, _ = schedule(system)
    changes = np.bincount(stage, minlength=max(last) + 1) - np.bincount(last)
    return changes.cumsum().astype(float)


def memory(system: Any) -> int:
    return int(_waiting(system).max())


def _cuts(system: Any) -> list[int]:
    """Each cut costs a form of the memory, so they are a few coordinates apart, where it is
    least."""
    waiting, cuts = _waiting(system), [-1]
    apart = max(1, round(_STAGE_SHARE * float(np.median(waiting))))
    while cuts[-1] + 2 * apart < len(waiting):
        cuts.append(cuts[-1] + apart + int(np.argmin(waiting[cuts[-1] + apart :][:apart])))
    return cuts[1:]


def chain_blocks(system: Any) -> tuple[list[Block], int]:
    """The blocks, and the number of unknowns. The chain's own come before the last one."""
    (weights, radii), (stage, last, products) = system.recursion, schedule(system, _cuts(system))
    rows: dict[int, Floats] = {}
    count, symbol, held, matrices = len(system.columns) - 1, 0, 0, []
    for now in range(stage[-1] + 1):
        own_symbols = range(symbol, bisect_right(stage, now))
        size = held + max(1, sum(bool(radii[each]) for each in own_symbols))
        rows = {each: np.append(kept, np.zeros(size - held)) for each, kept in rows.items()}

        def row(vector: dict[int, Any], size: int = size, rows: Any = rows) -> Floats:
            return sum((float(w) * rows[s] for s, w in vector.items()), np.zeros(size))

        for symbol, column in zip(
            own_symbols,
            accumulate((bool(radii[s]) for s in own_symbols), initial=held),
            strict=False,
        ):
            rows[symbol] = row(weights[symbol])
            if radii[symbol]:
                rows[symbol][column] += radii[symbol]
        symbol = own_symbols.stop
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
        rows = dict(zip(live, waiting @ state.T, strict=True))
    return list(stacked(matrices, count + 1)), count + 1
