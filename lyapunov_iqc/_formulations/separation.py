"""A run in floats, held against every pair of its points, to find the inequalities it breaks."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._cones.large import Solution, sparse_rows
from .._cones.system import Terms
from .._exact import Floats
from .._kernel.algebra import CONSTANT, Vector
from .._kernel.classes import Inequality, Sense
from .._kernel.run import Point
from .horizon import HorizonFormulation, Posed
from .run_scales import RunScales

# A vector counts as at least this share of its natural length. Below that is the solver's error.
_FLOOR = 0.03


class FloatRun(NamedTuple):
    # One row for each symbol.
    vectors: Floats
    # Measured from the tangents at the solution.
    values: dict[int, float]

    def of(self, vectors: list[Vector]) -> Floats:
        rows: Floats = sparse_rows(vectors, len(self.vectors)) @ self.vectors
        return rows


def dual_run(posed: Posed, solution: Solution, least: float = 0.0) -> FloatRun:
    """The run that a dual point stands for, less the directions below `least` of the largest."""
    sizes, directions = np.linalg.eigh(solution.gram)
    kept = sizes > least * sizes.max(initial=0)
    factor = (directions[:, kept] * np.sqrt(sizes[kept]))[:, ::-1]
    values = dict(zip(posed.slots, (-solution.prices).tolist(), strict=False))
    return FloatRun(posed.system.recursion.rows() @ factor, {**values, CONSTANT: 1.0})


def worst_linear_run(formulation: HorizonFormulation, refinements: int = 0) -> FloatRun | None:
    """The worst of the problems on which each component multiplies by one real or complex number.

    It is scaled so that its initial quantity is 1, or the limit.
    """
    claim, scales, best = formulation.claim, formulation.scales, None
    points, random = list(formulation.run.points.values()), np.random.default_rng(0)
    count, least = len(claim.metrics), -np.inf
    for round_ in range(1 + refinements if scales.are_members and claim.initials else 0):
        runs = FloatRun(scales.samples, {})
        halves = (runs.of([p.y for p in points]) * runs.of([p.u for p in points]).conj()).real / 2
        values = dict(zip((slot for p in points for slot in p.f), halves, strict=True))
        totals = np.array(
            [
                _totals(runs, values, entry.terms)
                for entry in formulation.entries[: formulation.fact_count]
            ]
        )
        initial = -totals[count:].min(axis=0)
        ratios = totals[:count].min(axis=0) / initial
        ratios = np.where((initial > 0) & np.isfinite(ratios), ratios, -np.inf)
        if ratios[worst := int(np.argmax(ratios))] > least:
            least, centre = ratios[worst], np.arcsin(scales.places[:, worst, None] ** 0.5)
            square = float(claim.limit or 1) / initial[worst]
            column = scales.samples[:, worst] * square**0.5
            parts = [column.real, column.imag][: 1 + bool(abs(column.imag).max() > 0)]
            best = FloatRun(
                np.column_stack(parts), {k: f[worst] * square for k, f in values.items()}
            )
        if best is None or round_ == refinements:
            break
        moves = random.normal(size=scales.places.shape) * random.choice(
            [0, 1, 1, 0.1], scales.places.shape
        )
        scales = RunScales(claim, formulation.run, np.sin(centre + moves * 0.3 / 3**round_) ** 2)
    return best


def _totals(runs: FloatRun, values: dict[int, Floats], terms: Terms) -> Floats:
    """One for each column, as a run of its own."""
    left = runs.of([vector for vector, _, _ in terms.products])
    right = runs.of([vector for _, vector, _ in terms.products])
    products = np.array([float(p[2]) for p in terms.products]) @ (left * right.conj()).real
    total: Floats = sum(
        (float(w) * values[k] for k, w in terms.values.items() if k in values), products
    )
    return total


def attained(formulation: HorizonFormulation, run: FloatRun) -> float:
    """The least bound that this run allows. With a limit, it is taken to be within it."""
    own, count = (
        {*formulation.run.least, *formulation.run.largest, CONSTANT},
        len(formulation.claim.metrics),
    )
    totals = [
        _totals(run, {}, terms).sum()
        + sum(float(w) * run.values.get(k, 0) for k, w in terms.values.items() if k not in own)
        for terms in (entry.terms for entry in formulation.entries[: formulation.fact_count])
    ]
    metric, initial = float(min(totals[:count])), -float(min(totals[count:], default=0))
    if formulation.claim.limit is not None:
        return metric
    return metric / initial if initial > 0 else 0.0


def _floors(formulation: HorizonFormulation, vectors: list[Vector]) -> Floats:
    unit = formulation.value_sizes[formulation.unit_slot] ** 0.5
    floors: Floats = _FLOOR * formulation.scales.lengths(vectors) / unit
    return floors


def misses(
    formulation: HorizonFormulation, run: FloatRun
) -> Iterator[tuple[float, Inequality, Point, Point]]:
    """Each broken inequality between two points, with the share of its terms by which it is."""
    for graph in formulation.graphs:
        moves = [p.y - graph[-1].y for p in graph] + [p.u - graph[-1].u for p in graph]
        y, u = np.split(run.of(moves), 2)
        y0, u0 = run.of([graph[-1].y, graph[-1].u])
        f = np.array([sum(run.values.get(slot, 0) for slot in p.f) for p in graph]) + y @ u0
        rows = np.concatenate([y, u, y + y0, u + u0])
        gram, count = rows @ rows.T, len(graph)
        a, b = np.arange(count)[:, None], np.arange(count)[None]
        # Each of the inequality's symbols, as signed rows of the Gram matrix.
        symbols = [
            [(1, a), (-1, b)],
            [(1, a + count), (-1, b + count)],
            [(1, b + 2 * count)],
            [(1, b + 3 * count)],
        ]

        def inner(i: int, j: int, gram: Floats = gram, symbols: Any = symbols) -> Any:
            return sum(s * t * gram[k, m] for s, k in symbols[i] for t, m in symbols[j])

        floors = [np.maximum(v[a], v[b]) for v in np.split(_floors(formulation, moves), 2)]
        lengths = [abs(inner(i, i)) ** 0.5 + floors[i % 2] for i in range(4)]
        for each in formulation.inequalities(graph):
            of_value, constant = (float(each.form.values.get(k, 0)) for k in (0, CONSTANT))
            total = of_value * (f[a] - f[b]) + constant
            size = abs(of_value) * (abs(f[a] - f[b]) + floors[0] * floors[1]) + abs(constant)
            for (i, j), weight in each.form.products.items():
                total = total + float(weight) * inner(i, j)
                size = size + abs(float(weight)) * lengths[i] * lengths[j]
            short = (abs(total) if each.sense is Sense.ZERO else -total) / (size + 1e-300)
            short[:, : -1 if each.anchored else 0] = 0
            np.fill_diagonal(short, 0)
            for first, second in zip(*np.nonzero(short > 0), strict=True):
                yield float(short[first, second]), each, graph[first], graph[second]


def violation(formulation: HorizonFormulation, run: FloatRun) -> float:
    """The largest share by which anything is broken, the conditions on linear maps included."""
    worst = max((miss[0] for miss in misses(formulation, run)), default=0.0)
    matrices: dict[int, dict[tuple[int, int], tuple[float, float]]] = defaultdict(dict)
    for entry in (*formulation.linear_entries, *formulation.assumed):
        weights = np.array([float(product[2]) for product in entry.terms.products])
        sides: list[Any] = [[product[side] for product in entry.terms.products] for side in (0, 1)]
        left, right = (np.linalg.norm(run.of(v), axis=1) + _floors(formulation, v) for v in sides)
        total, size = _totals(run, {}, entry.terms).sum(), abs(weights) @ (left * right) + 1e-300
        values = [float(w) * run.values.get(k, 0) for k, w in entry.terms.values.items()]
        total, size = total + sum(values), size + sum(map(abs, values))
        if entry.matrix is None:
            worst = max(worst, (abs(total) if entry.sense is Sense.ZERO else -total) / size)
        else:
            matrices[entry.matrix[0]][entry.matrix[1:]] = total, size
    for entries in matrices.values():
        matrix = np.zeros((1 + max(map(max, entries)),) * 2)
        for (a, b), (total, _) in entries.items():
            matrix[b, a] = total / entries[a, a][1] ** 0.5 / entries[b, b][1] ** 0.5
        worst = max(worst, -np.linalg.eigvalsh(matrix)[0])
    return float(worst)


def add_worst(formulation: HorizonFormulation, run: FloatRun, tolerance: float, most: int) -> int:
    """Chooses up to `most` of the inequalities that the run breaks. Returns how many were new."""
    added = 0
    for share, inequality, a, b in sorted(misses(formulation, run), key=lambda miss: -miss[0]):
        if share < tolerance or added == most:
            break
        added += formulation.choose(inequality, a, b)
    return added
