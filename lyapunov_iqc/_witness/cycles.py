"""Finding a cycle: a quick look at each period in floats, then an exact point for the first hit.

A cycle can be averaged over its own shifts. Its Gram matrix then splits into one small block for
each frequency, and its function values are the same at every iteration.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .. import _solvers
from .._cones.interior import NUMERICAL_ERRORS, UNCERTIFIED, Found, find_interior
from .._exact import Floats, Matrix
from .._formulations.geometry import Scales
from .._formulations.samples import Sample, SampleSystem, needed, window_sizes
from .._kernel.algebra import ONE, ZERO, Form, Vector, squares
from .._kernel.classes import Sense
from .._kernel.cycle import Cycle
from .._kernel.definition import Definition
from .._kernel.refutation import in_coordinates
from .._kernel.system import System
from .._kernel.window import Window
from .._solvers.conic import Cone, ConicProblem, triangle, triangle_weights

# A run with less than this share of its size in motion is taken for a fixed point plus round-off.
_MOVING = 1e-2
# A cycle in floats is rounded to about this share of its size.
_GRID = 2.0**-30
# Below this share of the largest, a singular value is taken for zero.
_RANK = 1e-10
# How many iterations a run may take from a special first state to a cycle.
_LEADS = (0, 1, 2)
# Facial reduction is in exact arithmetic, and takes seconds past this many vectors.
_MOST_FOR_FACES = 5
# With a linear map, the exact search takes many seconds past this many vectors.
_MOST_WITH_A_MAP = 20


def cycles(
    system: System,
    classes: tuple[Definition, ...],
    max_period: int,
    solvers: Sequence[str],
    seen: list[int],
) -> Iterator[Cycle]:
    """Suggestions for the kernel, the shortest first. Periods that floats allow go in `seen`."""
    empty = Cycle(system, classes, 2, 0, Form())
    inner = empty.window().classes[: len(classes)]
    screen = _Screen(Window(system, inner, max_period, parameters=()))
    for period in (k for k in range(2, max_period + 1) if screen.passes(k, solvers[0])):
        cycle = empty._replace(period=period)
        if starts_specially(system):
            # Such a state may lie on no cycle, and yet lead into one. Most runs only tend to
            # one, and ruling out an exact entry is slow, so longer periods are left untried.
            yield from filter(None, (_exact(cycle._replace(lead=k), solvers) for k in _LEADS))
            return
        rounded = []
        with suppress(*NUMERICAL_ERRORS):
            if deepest := screen.deepest(period, solvers[0]):
                seen.append(period)
                rounded.append(_rounded(cycle, *deepest))
        # Outside the block, whose exit would run at clean-up, where Python drops a Ctrl-C.
        yield from rounded
        yield from filter(None, [_exact(cycle, solvers)])


def starts_specially(system: System) -> bool:
    """Whether the first state obeys a relation that later ones need not."""
    return system.start not in (None, tuple(system.states))


def _periodic(cycle: Cycle, window: Window) -> Matrix:
    """Columns that span the runs which come back."""
    rows = in_coordinates(window)
    gaps = [move.at(rows) for move in cycle.moves(window, cycle.period)]
    return ex.kernel(ex.dense(gaps, len(window.coordinates)))


def _on_grid(numbers: Floats) -> Floats:
    return np.round(numbers / _GRID) * _GRID


def _rounded(cycle: Cycle, coordinates: Floats, values: Vector) -> Cycle:
    """A run nearby that comes back exactly. It will do if no inequality was tight."""
    basis = _periodic(cycle, cycle.window())
    # Each column sets one coordinate, the last that it has, and no other column's.
    own = coordinates[[max(column) for column in ex.sparse(basis.transpose().tolist())]]
    sizes = np.exp2(np.frexp(abs(own).max(axis=1, keepdims=True))[1])
    vectors = basis * ex.from_floats(_on_grid(own / sizes) * sizes)
    gram = ex.form_from(vectors * vectors.transpose(), ex.zeros(1, 0))
    return cycle._replace(sample=Form(gram.products, values))


def _exact(cycle: Cycle, solvers: Sequence[str]) -> Cycle | None:
    """The slower search, in the whole Gram matrix, which also meets equalities and faces."""
    window = cycle.window()
    basis = _periodic(cycle, window)
    has_map = any(member.linear for member in cycle.classes)
    if not basis.ncols() or (has_map and basis.ncols() > _MOST_WITH_A_MAP):
        return None
    system = SampleSystem()
    run = Sample(system, window, window_sizes(window), window.length, basis)
    system.constrain(run, list(window.permitted(window.length)))
    motion = run.restricted(squares(*cycle.moves(window, 1)))
    frame = system.frame(run.linear(motion), run.size(motion))
    faces = basis.ncols() <= _MOST_FOR_FACES or not cycle.lead
    # Nothing here is discounted, so the rate only says whether faces are expected.
    effort = UNCERTIFIED._replace(facial_reduction=faces)
    found = find_interior(frame, ONE if faces else ZERO, solvers, effort)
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


class _Symmetric(NamedTuple):
    """The cycles of one period and of size at most 1, and the motion as a negative cost."""

    problem: ConicProblem
    # From the problem's variables to the weights of `grams`, and then a value for each evaluation.
    free: Floats
    grams: Floats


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
        for use, each, lift in needed(window, window.permitted(window.length)):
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
        relations = np.concatenate([after - z * before for before, after in pairs]) * unit
        terms = np.concatenate([abs(after) + abs(before) for before, after in pairs]) @ unit
        waves = unit[:, None] * _null_space(relations / np.where(terms, terms, 1)[:, None])
        if waves.shape[1]:
            first = self._natural @ waves[: self._natural.shape[1]]
            waves = waves @ np.linalg.inv(np.linalg.qr(first, mode="r"))
        return self._symbols @ waves

    def passes(self, period: int, solver: str) -> bool:
        """Whether much of a cycle's size can lie at frequencies other than zero.

        If floats fail, the exact search decides.
        """
        try:
            if (cone := self._cone(period)) is None:
                return False
            x, _ = _solvers.solve(cone.problem, solver)
        except NUMERICAL_ERRORS:
            return True
        return bool(-cone.problem.cost @ x > _MOVING)

    def deepest(self, period: int, solver: str) -> tuple[Floats, Vector] | None:
        """The coordinates and the rounded values of a cycle far inside its scalar inequalities."""
        if (cone := self._cone(period)) is None:
            return None
        cost, offset, matrix, shape, *_ = cone.problem
        # The motion joins the scalars, and all but the bound on the size must pass the margin.
        rows, margin = np.vstack([-cost, matrix]), np.zeros((len(matrix) + 1, 1))
        margin[[0, *range(2, shape.scalars + 1)]] = -1
        widened = Cone(shape.scalars + 1, shape.sizes)
        problem = ConicProblem(
            np.append(0 * cost, -1), np.append(0, offset), np.hstack([rows, margin]), widened
        )
        x, _ = _solvers.solve(problem, solver)
        weights, values = np.split(cone.free @ x[:-1], [len(cone.grams)])
        size = self.window.sizes[period]
        free, units = self.window.coordinates[:size], self._units[:size]
        gram = np.tensordot(weights, cone.grams, 1)[np.ix_(free, free)] / np.outer(units, units)
        spread, axes = np.linalg.eigh(gram)
        kept = spread > _GRID * spread[-1]
        heights = {
            slot: _on_grid(values[[e]])[0] * self._value_units[slot]
            for points in self.window.iterations[:period]
            for e, point in enumerate(points)
            for slot in point.f
            if self.window.classes[point.channel].is_function
        }
        exact = {slot: fmpq(*height.as_integer_ratio()) for slot, height in heights.items()}
        return units[:, None] * axes[:, kept] * np.sqrt(spread[kept]), Vector().add(exact, ONE)

    def _cone(self, period: int) -> _Symmetric | None:
        """None if nothing can move."""
        grams, blocks, moving = [], [], []
        for j in range(period // 2 + 1):
            waves = self._waves(np.exp(2j * np.pi * j / period))
            if waves.shape[1]:
                basis = _hermitian_basis(waves.shape[1])
                grams.append((waves @ basis @ waves.conj().T).real)
                blocks.append(np.block([[basis.real, -basis.imag], [basis.imag, basis.real]]))
                moving += [j > 0] * len(basis)
        if not any(moving):
            return None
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
        return _Symmetric(ConicProblem(cost, offset, matrix @ free, cone), free, gram)
