"""Finding a cycle: a quick look at each period in floats, then an exact point for the first hit.

A cycle can be averaged over its own shifts. Its Gram matrix then splits into one small block for
each frequency, and its function values are the same at every iteration.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .. import _exact as ex
from .. import _solvers
from .._cones.interior import NUMERICAL_ERRORS, UNCERTIFIED, Found, find_interior
from .._exact import Floats
from .._formulations.geometry import Scales
from .._formulations.samples import SampleSystem, needed
from .._kernel.algebra import ONE, Form, Vector, squares
from .._kernel.classes import Sense
from .._kernel.definition import Definition
from .._kernel.refutation import Cycle, in_coordinates
from .._kernel.system import System
from .._kernel.window import Window
from .._solvers.conic import Cone, ConicProblem, triangle, triangle_weights

# A run with less than this share of its size in motion is taken for a fixed point plus round-off.
_MOVING = 1e-4
# Below this share of the largest, a singular value is taken for zero.
_RANK = 1e-10


def cycles(
    system: System, classes: tuple[Definition, ...], max_period: int, solvers: Sequence[str]
) -> Iterator[Cycle]:
    """Suggestions for the kernel, the shortest first."""
    empty = Cycle(system, classes, 2, 0, Form())
    inner = empty.window().classes[: len(classes)]
    screen = _Screen(Window(system, inner, max_period, parameters=()))
    for period in range(2, max_period + 1):
        if screen.passes(period, solvers[0]):
            # A special first state may lie on no cycle, and yet lead into one.
            for lead in (0,) if system.start is None else (0, 1, 2):
                if found := _exact(empty._replace(period=period, lead=lead), solvers):
                    yield found


def _exact(cycle: Cycle, solvers: Sequence[str]) -> Cycle | None:
    window = cycle.window()
    rows = in_coordinates(window)
    gaps = [move.at(rows) for move in cycle.moves(window, cycle.period)]
    basis = ex.kernel(ex.dense(gaps, len(window.coordinates)))
    if not basis.ncols():
        return None
    system = SampleSystem(window)
    run = system.sample(len(window.iterations), basis)
    motion = run.restricted(squares(*cycle.moves(window, 1)))
    frame = system.frame(run.linear(motion), run.size(motion))
    found = find_interior(frame, ONE, solvers, UNCERTIFIED)
    if not isinstance(found, Found):
        return None
    return cycle._replace(sample=system.solution(found.variables())[0])


def _null_space(matrix: Any) -> Any:
    _, singular, right = np.linalg.svd(matrix)
    return right[int((singular > _RANK * singular.max(initial=0)).sum()) :].conj().T


def _hermitian_basis(size: int) -> Any:
    basis = np.zeros((size, size, size, size), dtype=complex)
    for a, b in np.ndindex(size, size):
        basis[a, b, a, b] = 1 if a <= b else 1j
        basis[a, b, b, a] = 1 if a <= b else -1j
    return basis.reshape(-1, size, size)


class _Screen:
    """Everything is in terms of one wave x_k = z^k x_0, u_k = z^k u_0, in natural units."""

    def __init__(self, window: Window) -> None:
        self.window, scales = window, Scales(window)
        self._symbols = ex.to_floats(scales.symbols)
        self._natural = scales.geometry(1, []).preconditioner
        self._when = {"y*": (0, -1), "w*": (0, -1)}
        for k, points in reversed(list(enumerate(window.iterations))):
            self._when |= {p.name: (k, e) for e, p in enumerate(points) if p.origin}
        self._evaluation = {
            slot: e for points in window.iterations for e, p in enumerate(points) for slot in p.f
        }
        self._value_units = scales.value_units
        self._units = np.array(list(map(float, scales.units)))
        # By symmetry, one of the two points can be in the first iteration; a matrix needs all.
        self._known = []
        for use, each, lift in needed(window, len(window.iterations)):
            times = [self._when[name][0] for name in use[2:]]
            if each.sense is Sense.SEMIDEFINITE or min(times) == 0:
                form = each.form.at(lift)
                if form:
                    self._known.append((max(times), use, each.sense, form))
        self._states = [self._rows(state) for state in window.states[:2]]
        self._answers = [self._rows([p.u for p in points]) for points in window.iterations]

    def _rows(self, vectors: Sequence[Vector]) -> Floats:
        return ex.to_floats(ex.dense(vectors, len(self._symbols))) @ self._symbols

    def _waves(self, z: complex) -> Any:
        """The value of each symbol on an orthonormal basis of the waves with this ratio."""
        later = zip(self._answers, self._answers[1:], strict=False)
        pairs = [tuple(self._states), *later]
        unit = self._units
        laws = np.concatenate([after - z * before for before, after in pairs]) * unit
        terms = np.concatenate([abs(after) + abs(before) for before, after in pairs]) @ unit
        waves = unit[:, None] * _null_space(laws / np.where(terms, terms, 1)[:, None])
        if waves.shape[1]:
            first = self._natural @ waves[: self._natural.shape[1]]
            waves = waves @ np.linalg.inv(np.linalg.qr(first, mode="r"))
        return self._symbols @ waves

    def passes(self, period: int, solver: str) -> bool:
        """If floats fail, the exact search decides."""
        try:
            return self._motion(period, solver) > _MOVING
        except NUMERICAL_ERRORS:
            return True

    def _motion(self, period: int, solver: str) -> float:
        """The greatest share of a cycle's size that can lie at frequencies other than zero."""
        grams, blocks, moving = [], [], []
        for j in range(period // 2 + 1):
            waves = self._waves(np.exp(2j * np.pi * j / period))
            if waves.shape[1]:
                basis = _hermitian_basis(waves.shape[1])
                grams.append((waves @ basis @ waves.conj().T).real)
                blocks.append(np.block([[basis.real, -basis.imag], [basis.imag, basis.real]]))
                moving += [j > 0] * len(basis)
        if not any(moving):
            return 0.0
        gram = np.concatenate(grams)
        count, width = len(gram), len(gram) + self.window.system.p
        rows, matrices = defaultdict(list), defaultdict[Any, dict[Any, Floats]](dict)
        for time, use, sense, form in self._known:
            if time < period:
                row, size = np.zeros(width), 0.0
                for (a, b), weight in form.products.items():
                    term = float(weight) * gram[:, a, b]
                    row[:count] += term
                    size += abs(term).max()
                for slot, weight in form.values.items():
                    row[count + self._evaluation[slot]] += float(weight) * self._value_units[slot]
                    size += abs(float(weight)) * self._value_units[slot]
                if sense is Sense.SEMIDEFINITE:
                    matrices[use[:2]][use[2:]] = row
                else:
                    rows[sense].append(row / (size or 1))
        stacks, first = [], 0
        for block in blocks:
            stacks.append(np.zeros((width, *block.shape[1:])))
            stacks[-1][first : first + len(block)] = block
            first += len(block)
        trace = sum(np.einsum("kii->k", stack) for stack in stacks) / 2
        for entries in matrices.values():
            names = [a for a, b in entries if a == b]
            zero = np.zeros(width)
            stack = np.array([[entries.get((a, b), zero) for a in names] for b in names]).T
            stacks.append(stack / (abs(stack).max() or 1))
        scalars = np.array([-trace, *rows[Sense.NONNEGATIVE]])
        packed = [(s[:, *triangle(s.shape[1])] * triangle_weights(s.shape[1])).T for s in stacks]
        matrix = np.concatenate([scalars, *packed])
        # Beside a row of size 1, equations that are only round-off count for nothing.
        equations = np.zeros((len(rows[Sense.ZERO]) + 1, width + 1))
        equations[0, -1] = 1
        equations[1:, :-1] = np.reshape(rows[Sense.ZERO], (-1, width))
        free = _null_space(equations)[:-1]
        cost = -(trace * np.pad(moving, (0, width - count))) @ free
        offset = np.zeros(len(matrix))
        offset[0] = 1
        cone = Cone(len(scalars), tuple(stack.shape[1] for stack in stacks))
        x, _ = _solvers.solve(ConicProblem(cost, offset, matrix @ free, cone), solver)
        return float(-cost @ x)
