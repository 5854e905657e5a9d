"""A semidefinite program in floats alone, for a search that proves its result afterwards."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from .. import _solvers
from .._exact import Floats
from .._interrupts import whole_imports
from .._solvers.conic import Cone, ConicProblem, Pencil, SolverError, pack
from .interior import NUMERICAL_ERRORS
from .large import followed, independent
from .tolerances import SIGN_ACCURACY

# From this many unknowns on, the package's own solver is quicker than Clarabel.
_MANY_UNKNOWNS = 250
# A point may lie this far outside the cone, or miss its equalities by this much.
_OUTSIDE = 1e-6
_RANK = 1e-11
# A rate is looked for to a share of at least the first, and up to the second times its floor.
_LEAST_RATE, _MOST_RATE = 1e-3, 1e4
_BISECTIONS, _HIGHEST_FLOOR = 40, 0.8
# How many of the solver's brackets are tried.
_CHECKS = 4


class InexactProgram(NamedTuple):
    """Minimise `cost @ x`. The last unknown is 1, and every array has an entry for each."""

    cost: Floats
    # For each semidefinite matrix, every unknown's part in it.
    blocks: list[Floats]
    # Rows that must be nonnegative, and rows that must be zero.
    scalars: Floats
    equalities: Floats

    def least(self, accuracy: float) -> Floats | None:
        """None if the solver finds no solution."""
        lengths = np.linalg.norm(self.equalities, axis=1)
        kept = lengths > _RANK * lengths.max(initial=0)
        equalities = self.equalities[kept] / lengths[kept, None]
        try:
            solve = self._by_our_own if len(self.cost) >= _MANY_UNKNOWNS else self._by_clarabel
            x = solve(equalities, accuracy)
            depths = [np.linalg.eigvalsh(np.tensordot(x, each, 1))[0] for each in self.blocks]
        except NUMERICAL_ERRORS:
            return None
        misses = [*depths, *(self.scalars @ x), *-abs(equalities @ x)]
        return x if min(misses) > -_OUTSIDE else None

    def _by_clarabel(self, equalities: Floats, accuracy: float) -> Floats:
        data = np.concatenate([equalities, self.scalars, *(pack(each).T for each in self.blocks)])
        cone = Cone(len(self.scalars), tuple(each.shape[-1] for each in self.blocks))
        # Its earlier points lie outside the cone.
        fine = min(accuracy, _OUTSIDE)
        problem = ConicProblem(
            self.cost[:-1], data[:, -1], data[:, :-1], cone, fine, len(equalities)
        )
        return np.append(_solvers.solve(problem, "clarabel").x, 1)

    def _by_our_own(self, equalities: Floats, accuracy: float) -> Floats:
        with whole_imports():
            import scipy.sparse

            from .._solvers.blocks import Block, Dense, Scalars
            from .._solvers.interior_point import Program, path

        width, rows = len(self.cost), scipy.sparse.csr_array(self.scalars)
        blocks: list[Block] = [Dense(x[None], np.arange(width)[None], width) for x in self.blocks]
        blocks.append(Scalars.of(rows, np.ones(len(self.scalars))))
        # The solver's accuracy is relative, and the cost is a change that may be zero.
        cost = np.append(self.cost[:-1], 1)
        program = Program(cost, blocks, equalities[independent(equalities[:, :-1])])
        inside, _ = followed(path(program), accuracy, lambda: None, 1.0)
        if not inside:
            raise SolverError("it found no point inside the cone")
        return min(inside, key=lambda each: each.value).x


def _null_space(rows: Floats) -> Floats:
    _, singular, right = np.linalg.svd(
        rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    )
    basis: Floats = right[np.count_nonzero(singular > _RANK) :].T
    return basis


def least_rate_in_floats(
    pencil: Pencil, floor: float, accuracy: float
) -> tuple[float, Floats] | None:
    """A rate just above the least, which may be over 1, and unknowns that are inside the cone.

    `floor` is a lower bound, and is often the least rate itself.
    """
    low, room = floor, accuracy * max(floor, _LEAST_RATE)
    if (unknowns := _deepest(pencil, low + room)) is not None:
        return low + room, unknowns
    if found := _along_the_path(pencil, floor, room):
        return found
    best, high = None, low + max(abs(1 - low), low / 100)
    for _ in range(_BISECTIONS):
        if (unknowns := _deepest(pencil, high)) is not None:
            best = high, unknowns
        elif best is None:
            low, high = high, high + 4 * (high - low)
            if high > _MOST_RATE * max(floor, 1):
                break
            continue
        else:
            low = high
        if best[0] - low <= room:
            break
        high = (low + best[0]) / 2
    return best


def _deepest(pencil: Pencil, rate: float) -> Floats | None:
    """The unknowns with the largest margin at this rate, if that is positive."""
    slacks, equalities = (each[0] + rate * each[1] for each in pencil[:2])
    free, centre = _null_space(equalities.T), pencil.cone.identity
    left, singular, right = np.linalg.svd(slacks.T @ free, full_matrices=False)
    kept = singular > _RANK * singular[0]
    basis, trace = left[:, kept], centre @ left[:, kept]
    start, directions = (
        basis @ trace * (centre.sum() / (trace @ trace)),
        basis @ _null_space(trace[None]),
    )
    cost = -np.eye(1, len(trace), len(trace) - 1)[0]
    problem = ConicProblem(
        cost, start, np.column_stack([directions, -centre]), pencil.cone, SIGN_ACCURACY
    )
    with suppress(*NUMERICAL_ERRORS):
        slack = (
            start
            + directions
            @ _solvers.solve(
                problem, _solvers.in_order(_solvers.solvers_for("auto"), pencil.cone)[0]
            ).x[:-1]
        )
        if pencil.cone.depth(slack) > 0:
            unknowns: Floats = free @ (slack @ basis / singular[kept] @ right[kept])
            return unknowns
    return None


def _along_the_path(pencil: Pencil, floor: float, room: float) -> tuple[float, Floats] | None:
    with whole_imports():
        from .._solvers.eigenvalue import PACES, brackets

    # The solver looks between a floor and about 1.
    unit = max(1, floor / _HIGHEST_FLOOR) if floor > 1 - room else 1
    scaled = Pencil(
        pencil.slacks * (both := np.reshape([1, unit], (2, 1, 1))),
        pencil.equalities * both,
        pencil.cone,
    )
    for pace in PACES:
        with suppress(*NUMERICAL_ERRORS):
            for _, high, slack, _ in islice(
                brackets(scaled, floor / unit, room / unit, pace), _CHECKS
            ):
                slacks, equalities = (each[0] + high * each[1] for each in scaled[:2])
                free = _null_space(equalities.T)
                unknowns = free @ np.linalg.lstsq(slacks.T @ free, slack, rcond=None)[0]
                if pencil.cone.depth(unknowns @ slacks) > -_RANK:
                    return high * unit, unknowns
    return None
