"""A primal-dual interior-point method in NumPy, for large problems with structure.

It takes Mehrotra's steps under Nesterov and Todd's scaling, and works in the scaled coordinates
throughout, where both the slack and its dual are one diagonal matrix. Like any solver here, it
only suggests.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from .._exact import Floats
from .blocks import DENSE_ENTRIES, Block, Dense, Patches, Scalars
from .conic import Candidate, ConicProblem, SolverError, pack, unpack
from .lapack import routines

_ITERATIONS = 150
# Keeps the equilibrated Newton system regular where unknowns are dependent.
_REGULARISATION, _SPARSE_REGULARISATION = 1e-14, 1e-15
_REFINEMENTS = 2
# From here on, factorising takes most of the time.
_MANY_UNKNOWNS = 400
# Steps this short mean that floats have run out.
_STALLED = 1e-3
_FULL_ACCURACY = 1e-11
# The barrier gains this multiple of the slack's trace. Where the dual has no interior, slacks can
# grow at no cost, and would until floats fail.
_DAMPING = 0.1


class Program(NamedTuple):
    """Minimise `cost @ x`, with every block semidefinite, `equalities @ x = 0` and x[-1] = 1."""

    cost: Floats
    blocks: Sequence[Block]
    equalities: Any  # sparse


class PrimalDual(NamedTuple):
    x: Floats
    # The duals of the equalities, and of the blocks.
    prices: Floats
    duals: Callable[[], list[Floats]]
    value: float
    # What the dual point says of the least value; it is a bound as far as `dual_error` is zero.
    dual_value: float
    dual_error: float
    # Whether x itself, and not only the slack that goes with it, is well inside the cones.
    feasible: bool


class _Cone:
    """A block, with the scaling T for which its slack and its dual are both diag(spectrum)."""

    def __init__(self, block: Block, size: float) -> None:
        count, order = block.shape
        self.block, self.eye = block, np.eye(order)
        self.T, self.spectrum = np.tile(self.eye, (count, 1, 1)), np.full((count, order), size)
        self.scaled = block

    @property
    def point(self) -> Floats:
        return np.asarray(self.spectrum[:, None] * self.eye)

    def relative(self, change: Floats) -> Floats:
        root = self.spectrum**-0.5
        return np.asarray(change * root[:, None] * root[:, :, None])

    def longest_step(self, change: Floats) -> float:
        relative = self.relative(change)
        least = (relative if len(self.eye) == 1 else np.linalg.eigvalsh(relative)).min()
        return float(-1 / least) if least < 0 else np.inf

    def target(self, centre: float, slack: Floats, dual: Floats) -> Floats:
        """What the two changes must sum to, given the predictor's."""
        product = slack @ dual
        wanted = 2 * centre * self.eye - product - product.swapaxes(1, 2)
        sums = self.spectrum[:, None] + self.spectrum[:, :, None]
        return np.asarray(wanted / sums - self.point)

    def move(self, slack: Floats, dual: Floats) -> None:
        slack, dual = self.point + slack, self.point + dual
        if len(self.eye) == 1:
            self.T, self.spectrum = self.T * (dual / slack) ** 0.25, np.sqrt(slack * dual)[:, 0]
        else:
            across = np.linalg.cholesky(dual).swapaxes(1, 2)
            left, self.spectrum, _ = np.linalg.svd(across @ np.linalg.cholesky(slack))
            self.T = self.spectrum[:, :, None] ** -0.5 * left.swapaxes(1, 2) @ across @ self.T
        self.scaled = self.block.scaled(self.T)


Solve = Callable[[Floats], Floats]


def _factorised(parts: list[Any], equalities: Any) -> Solve:
    """Solves [M A'; A 0], where M sums the parts, less the row and column of the last unknown."""
    normal, *others = (part for part in parts if isinstance(part, np.ndarray))
    for part in others:
        normal += part
    for patches in (part for part in parts if isinstance(part, Patches)):
        np.add.at(normal, tuple(patches.places()), patches.entries.ravel())
    return _dense(normal[:-1, :-1], equalities, _unit_diagonal(normal.diagonal()[:-1]))


def _unit_diagonal(diagonal: Floats) -> Floats:
    return 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))


class _SparseSystem:
    """The same for parts that are all sparse. Where each entry goes is worked out once."""

    def __init__(self, parts: list[Patches], equalities: Any) -> None:
        self._equalities = across = scipy.sparse.coo_array(equalities)
        self._count, size = across.shape[1], sum(across.shape)
        places = [part.places() for part in parts]
        rows, columns = (
            np.concatenate(each).astype(np.int64) for each in zip(*places, strict=True)
        )
        keys = np.where(np.maximum(rows, columns) < self._count, columns * size + rows, size**2)
        below, beside = across.row.astype(np.int64) + self._count, across.col.astype(np.int64)
        others = [
            beside * size + below,
            below * size + beside,
            np.arange(size) * (size + 1),
            [size**2],
        ]
        del places, rows, columns
        known, slots = np.unique(np.concatenate([keys, *others]), return_inverse=True)
        self._slots, self._diagonal = (
            slots[: -1 - size].astype(np.int32),
            slots[-1 - size : -1].copy(),
        )
        self._columns, self._rows = (each.astype(np.int32) for each in np.divmod(known[:-1], size))
        self._starts = np.searchsorted(self._columns, np.arange(size + 1)).astype(np.int32)

    def factorised(self, parts: list[Patches]) -> Solve:
        across, count = self._equalities, self._count
        entries = np.concatenate(
            [*(part.entries.ravel() for part in parts), across.data, across.data]
        )
        data: Any = np.bincount(self._slots, entries, len(self._rows) + 1)[:-1]
        columns = _unit_diagonal(data[self._diagonal[:count]])
        rows = 1 / np.sqrt((across * across) @ columns**2 + 1e-300)
        scale = np.concatenate([columns, rows])
        data *= scale[self._rows]
        data *= scale[self._columns]
        data[self._diagonal] += _SPARSE_REGULARISATION * np.repeat([1, -1], [count, len(rows)])
        try:
            solver = scipy.sparse.linalg.splu(
                scipy.sparse.csc_array((data, self._rows, self._starts))
            )
        except RuntimeError as error:
            if "malloc" in str(error).casefold():
                raise MemoryError("in a sparse factorisation") from None
            raise np.linalg.LinAlgError(str(error)) from None
        return lambda right: scale * solver.solve(scale * right)


def _dense(normal: Floats, equalities: Any, columns: Floats) -> Solve:
    """The equalities must be independent. They are made orthonormal in the scaled unknowns, since
    two that differ only in small unknowns would otherwise look like one."""
    rows = equalities if isinstance(equalities, np.ndarray) else equalities.toarray()
    basis, triangle = np.linalg.qr((rows * columns).T)
    count = len(columns)
    normal *= columns
    normal *= columns[:, None]
    normal[range(count), range(count)] += _REGULARISATION
    inverse = (count >= _MANY_UNKNOWNS and _by_cholesky(normal, basis)) or _by_pivoting(
        normal, basis
    )

    def divided(vector: Floats, transposed: bool) -> Floats:
        quotient: Floats = (
            routines().dtrtrs(triangle, vector, trans=transposed)[0] if len(vector) else vector
        )
        return quotient

    def solve(right: Floats) -> Floats:
        scaled = np.concatenate([columns * right[:count], divided(right[count:], True)])
        found = inverse(scaled)
        return np.concatenate([columns * found[:count], divided(found[count:], False)])

    return solve


def _by_pivoting(normal: Floats, basis: Floats) -> Solve:
    count = len(normal)
    system = np.zeros((count + basis.shape[1],) * 2)
    system[:count, :count], system[:count, count:], system[count:, :count] = normal, basis, basis.T
    factors, pivots, _ = routines().dgetrf(system.T, overwrite_a=True)
    return lambda right: routines().dgetrs(factors, pivots, right)[0]


def _by_cholesky(normal: Floats, basis: Floats) -> Solve | None:
    """Twice as quick, where it succeeds. Adding the equalities' squares changes no solution."""
    lapack, whole = routines(), basis @ basis.T
    whole += normal
    factor, failed = lapack.dpotrf(whole.T, lower=True, clean=False, overwrite_a=True)
    if failed or not basis.shape[1]:
        return None if failed else lambda right: lapack.dpotrs(factor, right, lower=True)[0]
    images, count = lapack.dpotrs(factor, basis, lower=True)[0], len(normal)
    schur = lapack.dgetrf(basis.T @ images)[:2]

    def solve(right: Floats) -> Floats:
        free = lapack.dpotrs(factor, right[:count] + basis @ right[count:], lower=True)[0]
        prices = lapack.dgetrs(*schur, basis.T @ free - right[count:])[0]
        return np.concatenate([free - images @ prices, prices])

    return solve


class _State:
    def __init__(self, program: Program, size: float) -> None:
        self.cost, rows = program.cost, scipy.sparse.csr_array(program.equalities)
        # On a small problem, SciPy takes longer to call than a dense product does.
        small = len(self.cost) ** 2 <= DENSE_ENTRIES
        self.equalities: Any
        self.across: Any
        self.equalities, self.across = (
            (rows.toarray(), rows.T.toarray()) if small else (rows, rows.T.tocsr())
        )
        self.sizes = abs(self.equalities)
        self._sparse: _SparseSystem | None = None
        self.homogeneous = self.equalities[:, :-1]
        self.cones = [_Cone(block, size) for block in program.blocks if all(block.shape)]
        self.x, self.prices = (
            np.eye(1, len(self.cost), len(self.cost) - 1)[0],
            np.zeros(self.equalities.shape[0]),
        )
        self.degree = sum(cone.spectrum.size for cone in self.cones)
        self.trace = self._adjoint([cone.point for cone in self.cones], self.prices) / size**2

    def _adjoint(self, duals: Sequence[Floats], prices: Floats) -> Floats:
        parts = (cone.scaled.adjoint(dual) for cone, dual in zip(self.cones, duals, strict=True))
        total: Floats = sum(parts, self.across @ prices)
        return total

    def iterate(self) -> PrimalDual:
        self.misses = [cone.scaled.apply(self.x) - cone.point for cone in self.cones]
        self.unpriced = self.cost - self._adjoint([c.point for c in self.cones], self.prices)
        self.unmet = self.equalities @ self.x
        misses = (
            abs(c.relative(m)).sum(axis=2).max()
            for c, m in zip(self.cones, self.misses, strict=True)
        )
        balanced = (abs(self.unmet) <= _FULL_ACCURACY * (self.sizes @ abs(self.x))).all()
        scalings = [(cone.T, cone.spectrum) for cone in self.cones]
        return PrimalDual(
            self.x,
            self.prices,
            lambda: [T.swapaxes(1, 2) * spectrum[:, None] @ T for T, spectrum in scalings],
            float(self.cost @ self.x),
            float(self.unpriced[-1]),
            float(abs(self.unpriced[:-1] @ self.x[:-1])),
            bool(balanced and max(misses) < 0.5),
        )

    def _direction(
        self, solve: Solve, targets: list[Floats], refinements: int
    ) -> tuple[Floats, Floats, list[Floats], list[Floats]]:
        x, prices, slacks = np.zeros(len(self.x)), np.zeros(len(self.prices)), self.misses
        for _ in range(1 + refinements):
            duals = [target - slack for target, slack in zip(targets, slacks, strict=True)]
            left = self._adjoint(duals, prices) - self.unpriced
            change = solve(np.concatenate([left[:-1], -self.unmet - self.equalities @ x]))
            x[:-1] += change[: len(x) - 1]
            prices -= change[len(x) - 1 :]
            slacks = [c.scaled.apply(x) + m for c, m in zip(self.cones, self.misses, strict=True)]
        return x, prices, slacks, [t - slack for t, slack in zip(targets, slacks, strict=True)]

    def _longest(self, changes: list[Floats]) -> float:
        return min(c.longest_step(change) for c, change in zip(self.cones, changes, strict=True))

    def _factorised(self, parts: list[Any]) -> Solve:
        if not all(isinstance(part, Patches) for part in parts):
            return _factorised(parts, self.homogeneous)
        self._sparse = self._sparse or _SparseSystem(parts, self.homogeneous)
        return self._sparse.factorised(parts)

    def advance(self) -> float:
        """Takes one step, and returns its length."""
        cones = self.cones
        solve = self._factorised([cone.scaled.normal() for cone in cones])
        _, _, slacks, duals = self._direction(solve, [-cone.point for cone in cones], 0)
        primal, dual = (min(1, self._longest(changes)) for changes in (slacks, duals))
        triples = list(zip(cones, slacks, duals, strict=True))
        gap = sum(np.vdot(cone.spectrum, cone.spectrum) for cone in cones)
        after = sum(np.vdot(c.point + primal * s, c.point + dual * z) for c, s, z in triples)
        # A short predictor step calls for more centring, and for keeping further from the edge.
        power, share = max(1, 3 * min(primal, dual) ** 2), 0.9 + 0.09 * min(primal, dual)
        centre = min(1, max(after, 0) / gap) ** power * gap / self.degree
        targets = [cone.target(centre, slack, change) for cone, slack, change in triples]
        self.unpriced = self.unpriced + _DAMPING * centre * self.trace
        x, prices, slacks, duals = self._direction(solve, targets, _REFINEMENTS)
        primal, dual = (min(1, share * self._longest(changes)) for changes in (slacks, duals))
        self.x, self.prices = self.x + primal * x, self.prices + dual * prices
        for cone, slack, change in zip(cones, slacks, duals, strict=True):
            cone.move(primal * slack, dual * change)
        return max(primal, dual)


def path(program: Program, size: float = 1.0) -> Iterator[PrimalDual]:
    """The iterates, from slacks and duals that are `size` times the identity, until floats fail."""
    state = _State(program, size)
    for _ in range(_ITERATIONS):
        iterate = state.iterate()
        if not np.isfinite(iterate.value + iterate.dual_value):
            return
        yield iterate
        try:
            if not state.advance() > _STALLED:
                return
        except np.linalg.LinAlgError:
            return


def solve_dense(problem: ConicProblem) -> Candidate:
    cone, data = problem.cone, np.column_stack([problem.matrix, problem.offset])
    width = data.shape[1]
    blocks: list[Block] = [Scalars.of(data[: cone.scalars], np.ones(cone.scalars))]
    for span, size in zip(cone.spans, cone.sizes, strict=True):
        entries = np.ascontiguousarray(unpack(data[span].T, size))
        blocks.append(Dense(entries[None], np.arange(width)[None], width))
    best, least = None, np.inf
    for each in path(
        Program(np.append(problem.cost, 0), blocks, scipy.sparse.csr_array((0, width)))
    ):
        error = abs(each.value - each.dual_value) + 10 * each.dual_error
        if each.feasible and error < least:
            best, least = each, error
        if least < max(_FULL_ACCURACY, problem.accuracy * abs(each.value)):
            break
        if best is not None and error > 1e3 * least:
            break
    if best is None:
        raise SolverError("it found no point inside the cone")
    duals = best.duals()
    scalars = duals.pop(0).ravel() if cone.scalars else np.zeros(0)
    return Candidate(best.x[:-1], np.concatenate([scalars, *(pack(dual[0]) for dual in duals)]))
