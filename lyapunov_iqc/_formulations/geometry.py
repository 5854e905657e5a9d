"""The natural sizes of a window's coordinates, and the runs that stand still in it."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.frame import short
from .._cones.system import Geometry, Terms
from .._cones.tolerances import FINE, NEAR_ZERO
from .._exact import Floats, Matrix
from .._kernel.algebra import ZERO, Vector, solve, unit
from .._kernel.definition import Definition
from .._kernel.run import SymbolicRun
from .._kernel.system import System
from .._kernel.window import Window
from .._model.matrices import matrices_of

# Each sweep about halves the logarithm of what is out of balance.
_BALANCING_SWEEPS = 24
# With fewer, the method's own states are good coordinates, and keep the numbers short.
MANY_STATES = 5


def natural_slope(system: System, member: Definition, evaluation: int) -> fmpq:
    """A typical size of u over y at an evaluation. It scales with the units, as they do."""
    bounded = member.low is not None and member.high is not None
    sizes: list[fmpq] = [max(abs(member.low or ZERO), abs(member.high or ZERO))] * bounded
    if (step := system.step(evaluation)) > 0:
        sizes.append(1 / step)
    if any(sizes):
        return min(filter(None, sizes))
    s = matrices_of(system)
    effect = s.B
    for _ in range(s.n):
        if largest := max(map(abs, (s.C * effect).entries())):
            return 1 / largest
        effect = s.A * effect
    return ex.ONE


def extreme_slopes(classes: Sequence[Definition]) -> list[fmpq]:
    """Those of the flattest and the steepest members, apart from zero."""
    return [slope for member in classes for slope in (member.low, member.high) if slope]


def embedding(run: SymbolicRun) -> Matrix:
    """One row for each symbol, and one column for each free one."""
    columns = {symbol: column for column, symbol in enumerate(run.coordinates)}
    rows = ex.zeros(len(run.definitions), len(columns))
    for row in range(len(run.definitions)):
        for symbol, weight in run.expand(unit(row)).items():
            rows[row, columns[symbol]] = weight
    return rows


class Motion:
    """One run in one dimension, given by the values of its free symbols."""

    def __init__(self, run: SymbolicRun, free: Vector) -> None:
        self.coordinates = [free.get(symbol, ZERO) for symbol in run.coordinates]
        self._symbols: list[fmpq] = []
        for symbol, definition in enumerate(run.definitions):
            self._symbols.append(
                free.get(symbol, ZERO) if definition is None else self.of(definition)
            )

    def of(self, vector: Vector) -> fmpq:
        total = ZERO
        for symbol, weight in vector.items():
            total += weight * self._symbols[symbol]
        return total

    def value(self, terms: Terms) -> fmpq:
        """With every function value zero."""
        total = ZERO
        for left, right, weight in terms.products:
            if first := self.of(left):
                total += weight * first * self.of(right)
        return total


def _lengths(window: Window, slopes: Sequence[fmpq]) -> list[fmpq]:
    """A typical size of each evaluation's point.

    All are in one space unless a linear map or an error leads out of it. Then the sizes are
    those that balance the gains from each evaluation to each other one.
    """
    if not (window.problem.errors or any(member.linear for member in window.classes)):
        return [ex.ONE] * len(slopes)
    s = matrices_of(window.system)
    gains, effect = abs(ex.to_floats(s.D)), s.B
    for _ in range(s.n):
        gains, effect = np.maximum(gains, abs(ex.to_floats(s.C * effect))), s.A * effect
    gains *= np.array(list(map(float, slopes))) * (1 - np.eye(s.p))
    lengths = np.ones(s.p)
    for e in list(range(s.p)) * _BALANCING_SWEEPS:
        into, out = gains[e] @ lengths, gains[:, e] @ (1 / lengths)
        if into:
            lengths[e] = np.sqrt(into / out) if out else into
    return [fmpq(2) ** round(size) for size in np.log2(lengths / lengths[0]).tolist()]


class Scales:
    """A unit for each coordinate of a window, and a norm that is the same in any units."""

    def __init__(self, window: Window) -> None:
        self.window = window
        s = window.system
        self.slopes = [natural_slope(s, window.classes[s.owners[e]], e) for e in range(s.p)]
        self.symbols = embedding(window)
        self.lengths = _lengths(window, self.slopes)
        outputs = [slope * length for slope, length in zip(self.slopes, self.lengths, strict=True)]
        self.value_units = [0.0] * window.values
        units: dict[int, fmpq] = {}
        for origin, output in zip(window.origins, outputs, strict=True):
            units |= {x: min(output, units.get(x, output)) for x in origin.u}
        for origin, length in zip(window.origins, self.lengths, strict=True):
            units |= dict.fromkeys(origin.y, length)
        for points in window.iterations:
            for point, output, length in zip(points, outputs, self.lengths, strict=True):
                units |= {x: output for x in point.u if x not in units}
                for slot in point.f:
                    self.value_units[slot] = float(output * length)
        # A noise is the size of the output that it is added to, and the variance of its square.
        units |= {symbol: outputs[e] for symbol, (e, _) in window.noises.items()}
        for slot in window.scalars:
            self.value_units[slot] = max((float(units[s]) ** 2 for s in window.noises), default=0)
        self.units = [units.get(symbol, ex.ONE) for symbol in window.coordinates]

    @cached_property
    def _preconditioner(self) -> Floats:
        """The points that the state would produce with no gradients, then each iteration's."""
        window, s = self.window, matrices_of(self.window.system)
        parts = slice(window.parameters, window.sizes[0])
        states, seen = ex.dense(window.states[0], len(window.definitions)) * self.symbols, []
        for _ in range(s.n):
            seen.append(s.C * states)
            states = s.A * states
        exact = ex.stack(seen)
        lengths = np.array(list(map(float, self.lengths)))[:, None]
        rows, own = (
            ex.to_floats(exact) / np.tile(lengths, (s.n, 1)),
            np.diag([1 / float(size) for size in self.units]),
        )
        if exact.rank() < parts.stop - parts.start:  # the metric reads more than the oracles do
            rows = np.vstack([rows, own[parts] * (np.abs(rows).max() or 1)])
        elif parts.stop - parts.start >= MANY_STATES:
            rows = np.vstack([rows, self._cost_to_reach(rows, parts.stop - parts.start)])
        places = [point.y for points in window.iterations for point in points]
        points = ex.to_floats(ex.dense(places, len(window.definitions)) * self.symbols)
        points /= np.tile(lengths, (len(window.iterations), 1))
        return np.concatenate([rows, own[: parts.start], own[parts.stop :], points])

    def _cost_to_reach(self, free_run: Floats, rank: int) -> Floats:
        """Rows for the size of the outputs that lead to a state, from the Hankel matrix.

        V may be almost anything on a mode that the oracles hardly move. Without these rows the
        solutions would run off along it, and leave no margin for the modes that matter.
        """
        s = matrices_of(self.window.system)
        effect, gains = s.B, []
        for _ in range(2 * s.n - 1):
            gains.append(ex.to_floats(s.C * effect))
            effect = s.A * effect
        slopes, lengths = (np.array(list(map(float, x))) for x in (self.slopes, self.lengths))
        natural = np.array(gains) * (slopes * lengths) / lengths[:, None]
        hankel = np.block([list(natural[k : k + s.n]) for k in range(s.n)])
        left, singular, _ = np.linalg.svd(hankel)
        # A mode that they do not move at all keeps its size.
        reached = np.flatnonzero(singular[:rank] > FINE * singular[0])
        rows: Floats = (left[:, reached] / np.maximum(singular[reached], NEAR_ZERO)).T @ free_run
        return rows

    @cached_property
    def _natural_symbols(self) -> Floats:
        lengths = np.linalg.norm(self._preconditioner, axis=0)
        inverse = np.linalg.pinv(self._preconditioner / lengths)
        natural: Floats = ex.to_floats(self.symbols) / lengths @ inverse
        return natural

    def _natural(self, vector: Vector) -> Floats:
        row: Floats = np.array(list(map(float, vector.values()))) @ self._natural_symbols[[*vector]]
        return row

    def orthonormal(self, features: Sequence[Vector]) -> list[Vector]:
        """Combinations of the state with the same span, and about orthonormal in the natural norm.

        A long memory has parts that the oracles hardly see. Products of the plain states would
        then be too nearly dependent for floats.
        """
        rows = np.array([self._natural(each.at(self.window.states[0])) for each in features])
        sizes = np.exp2(np.frexp(np.linalg.norm(rows, axis=1))[1])
        upper = np.linalg.qr((rows / sizes[:, None]).T, mode="r")
        if not abs(np.diag(upper)).min() > NEAR_ZERO:
            return list(features)
        change = short(np.linalg.inv(upper)).transpose() * ex.from_floats(np.diag(1 / sizes))
        return [row.at(features) for row in ex.sparse(change.tolist())]

    def size(self, terms: Terms) -> float:
        """How large the products are on runs of natural size, before any cancellation."""

        def length(vector: Vector) -> float:
            return float(np.linalg.norm(self._natural(vector)))

        return sum(
            abs(float(w)) * length(left) * length(right) for left, right, w in terms.products
        )

    def geometry(self, iterations: int, null_vectors: Sequence[Motion]) -> Geometry:
        window, whole = self.window, self._preconditioner
        size, later = window.sizes[iterations], len(window.iterations) - iterations
        entries = [x for run in null_vectors for x in run.coordinates[:size]]
        return Geometry(
            ex.top_left(self.symbols, self.symbols.nrows(), size),
            whole[: len(whole) - later * window.system.p, :size],
            self.units[:size],
            ex.matrix(len(null_vectors), size, entries).transpose(),
            extreme_slopes(window.classes),
        )


def stationary_runs(window: Window) -> Iterator[tuple[list[Motion], list[Motion]]]:
    """Runs that stay at a fixed point other than the reference.

    These are the usual suspects: a flat problem, where only the point differs; a kink, where
    only the subgradients differ; and the reference itself at another y* or u*. The caller
    checks them against the classes. Their function values are all zero.

    Each family comes as the runs on which every linear map gives zero, and those on which
    it is applied to zero. The second kind are real only in a mixture with the first.
    """
    first, origins = window.iterations[0], window.origins
    if not window.at_solution:
        yield [Motion(window, unit(symbol)) for symbol in range(window.parameters)], []
        return
    moves = [point.y - origin.y for point, origin in zip(first, origins, strict=True)]
    changes = [point.u - origin.u for point, origin in zip(first, origins, strict=True)]
    steps = [after - before for before, after in zip(*window.states[:2], strict=True)]
    if window.sizes[0] - window.parameters < window.system.n:
        s = matrices_of(window.system)  # the part that the window leaves out need not stay
        steps = [row.at(steps) for row in ex.sparse(ex.observable_rows(s.A, s.C).tolist())]
    repeats = [
        point.u - same.u
        for points in window.iterations[1:]
        for point, same in zip(points, first, strict=True)
    ]
    stationary = [window.expand(vector) for vector in steps + repeats]
    own = [unit(symbol) for symbol in range(window.parameters)]
    members = [window.classes[point.channel] for point in first]
    linear, plain = (
        [e for e, c in enumerate(members) if c.linear == flag] for flag in (True, False)
    )
    flat = [changes[e] for e in plain] + own
    kink = [moves[e] for e in plain] + [changes[e] for e in plain if members[e].single_valued] + own

    def runs(zeros: list[Vector]) -> list[Motion]:
        solved, _ = solve([*map(window.expand, zeros), *stationary], window.coordinates[::-1])
        return [
            Motion(
                window, Vector({x: v[free] for x, v in solved.items() if free in v}) + unit(free)
            )
            for free in window.coordinates
            if free not in solved
        ]

    for family in (flat, kink):
        queried_at_zero = runs(family + [moves[e] for e in linear]) if linear else []
        yield runs(family + [changes[e] for e in linear]), queried_at_zero
    if own:
        yield runs(changes + window.states[0]), []
