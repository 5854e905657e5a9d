"""Any claim in floats, with the numbers that depend on the method kept apart from the rest.

Those numbers are few, so the conditions can be differentiated in the method's parameters with no
solve. The unknowns are the claim's forms and multipliers, and last the weight of its fixed forms.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import count
from typing import Any, NamedTuple, cast

import numpy as np

from .._exact import Floats
from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, Vector, unit, units
from .._kernel.claims import Conclusion, Condition, IterationClaim, RunClaim
from .._kernel.classes import Sense
from .._kernel.potential import PotentialClaim
from .._kernel.potential_claims import DecayClaim
from .._kernel.run import Constraint, Point, SymbolicRun
from .._model.properties import ignores_linear_terms, ignores_origin, is_homogeneous
from .ansatz import Ansatz, FreeForm
from .assembly import is_useful, terms_of
from .formulation import free_forms, lower_bounds, settled_forms
from .potential_terms import feature_pairs, features
from .samples import NaturalSizes, natural_sizes


def _dense(vectors: Sequence[Vector], width: int) -> Floats:
    """The number 1 has the last column, if it has any."""
    rows = np.zeros((len(vectors), width))
    for row, vector in zip(rows, vectors, strict=True):
        for symbol, weight in vector.items():
            row[symbol] = float(weight)
    return rows


def _coordinates(run: SymbolicRun) -> Floats:
    rows = np.zeros((len(run.definitions), len(run.coordinates)))
    rows[run.coordinates, range(len(run.coordinates))] = 1
    for symbol, definition in enumerate(run.definitions):
        if definition:
            rows[symbol] = np.array(list(map(float, definition.values()))) @ rows[list(definition)]
    return rows


def _points(condition: Condition) -> list[Point]:
    own = condition.run.points_in(condition.iterations)
    return [*{id(p.origin): p.origin for p in own if p.origin}.values(), *own]


def _facts(condition: Condition) -> list[Constraint]:
    unseen = set(condition.run.coordinates[condition.run.size(condition.iterations) :])
    facts = condition.run.facts.values()
    return [x for x in facts if unseen.isdisjoint(max(x.inequality.form.products, default=()))]


class Sum(NamedTuple):
    """A condition: the sum of the `unknowns` times `weights` times <left, right>, and values."""

    left: Floats
    right: Floats
    weights: Floats
    unknowns: Any
    # For each function value, and last for the number 1, the weight that each unknown gives it.
    values: Floats

    def entries(self) -> Floats:
        size = self.left.shape[1]
        parts = np.zeros((self.values.shape[1], size, size))
        products = (self.left * self.weights[:, None] / 2)[:, :, None] * self.right[:, None]
        np.add.at(parts, self.unknowns, products)
        return parts + parts.swapaxes(1, 2)

    def at(self, proof: Floats) -> tuple[Floats, Floats]:
        half = (self.left.T * (self.weights * proof[self.unknowns] / 2)) @ self.right
        return half + half.T, self.values @ proof


class _Layout:
    """What one condition is made of, apart from the method's numbers."""

    def __init__(self, owner: "FloatClaim", condition: Condition, sizes: NaturalSizes) -> None:
        run, size = condition.run, condition.run.size(condition.iterations)
        self._owner, self.slots = owner, run.values + 1
        ignored = range(run.parameters * owner.ignores_the_solution)
        kept = [i for i in range(size) if i not in ignored]
        natural = sizes.norm(condition.iterations)[:, kept]
        lengths = np.linalg.norm(natural, axis=0)
        # Columns that are orthonormal in a norm that is the same in any units.
        self._axes = np.zeros((len(run.coordinates), len(kept)))
        self._axes[kept] = np.linalg.inv(np.linalg.qr(natural / lengths, "r")) / lengths[:, None]
        self.value_sizes = np.append(sizes.values, 1.0)
        # Two combinations of the points' y and u, a weight, and an unknown.
        self._products: list[tuple[Any, ...]] = []
        self._values: list[tuple[int, int, float]] = []
        self._read_classes(condition)
        self._facts = [owner.unknown(x.inequality.sense) for x in _facts(condition)]
        if owner.has_constants:  # a positive constant may be left over
            self._values.append((CONSTANT, owner.unknown(Sense.NONNEGATIVE), -1.0))
        atoms = 2 * len(_points(condition))
        self._sides = [_dense([each[side] for each in self._products], atoms) for side in (0, 1)]
        self._weights = np.array([each[2] for each in self._products])
        self._unknowns = np.array([each[3] for each in self._products], dtype=np.intp)

    def _read_classes(self, condition: Condition) -> None:
        """With a symbol for each point's y and u, the inequalities are the same for any method."""
        run, owner, copies = condition.run, self._owner, dict[int, Point]()
        for k, point in enumerate(_points(condition)):
            origin = point.origin and copies[id(point.origin)]
            copies[id(point)] = point._replace(y=unit(2 * k), u=unit(2 * k + 1), origin=origin)
        matrices = defaultdict[tuple[int, str], dict[tuple[str, str], int]](dict)
        for each in run.constraints(list(copies.values()), owner.ansatz.uses_consequences):
            member, (use, inequality, lift) = run.classes[each.use.component - 1], each
            bounded = owner.has_constants and not is_homogeneous(inequality)
            if (bounded or is_useful(each, member, run)) and owner.ansatz.allows(member, each):
                terms, unknown = terms_of(inequality.form, lift), owner.unknown(inequality.sense)
                self._products += [(a, b, -float(w), unknown) for a, b, w in terms.products]
                self._values += [(slot, unknown, -float(w)) for slot, w in terms.values.items()]
                if inequality.sense is Sense.SEMIDEFINITE:
                    matrices[use[:2]][use[2:]] = unknown
        owner.matrices += matrices.values()

    def numbers(self, ends: Sequence[Condition], fixed: dict[str, Form]) -> Iterator[Floats]:
        """`ends` are the condition at the levels 0 and 1. `sum` reads these in the same order."""
        condition = ends[0]
        symbols = _coordinates(condition.run) @ self._axes

        def rows(vectors: Sequence[Vector]) -> Floats:
            return _dense(vectors, len(symbols)) @ symbols

        yield rows([vector for point in _points(condition) for vector in (point.y, point.u)])
        at_zero, at_one = (each.left_side(fixed) for each in ends)
        facts = (x.inequality.form.at(x.lift) * -ONE for x in _facts(condition))
        for form in (at_zero, at_one - at_zero, *facts):
            matrix = np.zeros((len(symbols),) * 2)
            for pair, weight in form.products.items():
                matrix[pair] = float(weight)
            yield symbols.T @ (matrix + matrix.T) @ symbols / 2
            yield _dense([form.values], self.slots) * self.value_sizes
        for low, high in zip(*(each.terms for each in ends), strict=True):
            if free := self._owner.free.get(low.form):
                yield rows([feature.at(low.lift.vectors) for feature in free.features])
                values = [low.lift.values[slot] for slot in free.values.values()]
                yield _dense(values, self.slots) * self.value_sizes
                yield np.array(
                    [[float(low.coefficient), float(high.coefficient - low.coefficient)]]
                )

    def sum(self, forms: Sequence[FreeForm], numbers: Iterator[Floats], level: float) -> Sum:
        """`forms` are those of the terms that are unknown."""
        points, width = next(numbers), self._owner.width
        eye, values = np.eye(points.shape[1]), np.zeros((self.slots, width))
        parts: list[Any] = [
            (*(side @ points for side in self._sides), self._weights, self._unknowns)
        ]
        for slot, unknown, weight in self._values:
            values[slot, unknown] += weight * self.value_sizes[slot]
        for unknown, weight in ((-1, 1.0), (-1, level), *((fact, 1.0) for fact in self._facts)):
            parts.append((eye, next(numbers), np.full(len(eye), weight), [unknown] * len(eye)))
            values[:, unknown] += weight * next(numbers)[0]
        for free in forms:
            features, own, weight = next(numbers), next(numbers), next(numbers)[0] @ [1, level]
            a, b = np.array(list(free.products.values()), dtype=np.intp).reshape(-1, 2).T
            parts.append((features[a], features[b], np.full(len(a), weight), list(free.products)))
            values[:, list(free.values)] += weight * own.T
        left, right, weights, unknowns = map(np.concatenate, zip(*parts, strict=True))
        return Sum(left, right, weights, unknowns.astype(np.intp), values)


class FloatClaim:
    """Its level is the claim's rate over all of its steps, or its bound."""

    def __init__(self, claim: RunClaim, ansatz: Ansatz) -> None:
        run = claim.run({})
        self.ansatz, self._new = ansatz, count().__next__
        self.signed: list[int] = []
        self.matrices: list[dict[tuple[str, str], int]] = []
        self.has_constants = CONSTANT in claim.gain(run)[1].values
        stated = (each for member in claim.classes for each in member.inequalities)
        # Then y* = u* = 0 loses nothing.
        self.ignores_the_solution = all(
            ignores_origin(x) and (ignores_linear_terms(x) or not any(p.u for p in run.references))
            for x in stated
        )
        conditions = claim.conditions(run)
        self.free: dict[str, FreeForm] = {}
        settled = lower_bounds(claim, conditions)
        if isinstance(claim, IterationClaim):
            states = units(sorted({s for part in claim.system.states for s in part}))
            self.free = free_forms(
                claim, ansatz, settled, states, self.ignores_the_solution, self._new
            )
        if isinstance(claim, PotentialClaim):
            # A method with a linear rate rests at the solution, so u* moves none of its runs.
            is_rate = claim.conclusion is Conclusion.GEOMETRIC
            self.ignores_the_solution &= is_rate or not any(point.u for point in run.references)
            self.free = {name: self._potential(claim) for name in claim.unknowns}
        skipped = {*claim.forms, *(condition.name for condition in settled.values())}
        sizes = cache(partial(natural_sizes, claim))
        self._layouts = {
            c.name: _Layout(self, c, sizes(c.run)) for c in conditions if c.name not in skipped
        }
        self._forms = [
            [self.free[term.form] for term in c.terms if term.form in self.free]
            for c in conditions
            if c.name in self._layouts
        ]
        self.width, self._outline = self._new() + 1, _outline(conditions)
        ends = _at_both_ends(claim, run)
        # Whether the level multiplies an unknown form, so that no one solve can minimise it.
        self.is_bilinear = any(
            low.coefficient != high.coefficient and low.form in self.free
            for pair in zip(*ends, strict=True)
            for low, high in zip(*(each.terms for each in pair), strict=True)
        )

    def _potential(self, claim: PotentialClaim) -> FreeForm:
        own = [each for group in features(claim, self.ansatz.state_only) for each in group]
        pairs = (
            (own.index(a), own.index(b)) for a, b in feature_pairs(claim, self.ansatz.state_only)
        )
        values = claim.valued * self.ansatz.values
        return FreeForm(own, {self._new(): x for x in pairs}, {self._new(): x for x in values}, {})

    def unknown(self, sense: Sense) -> int:
        self.signed += [number := self._new()] * (sense is Sense.NONNEGATIVE)
        return number

    def numbers(self, claim: RunClaim) -> list[Floats] | None:
        """Of the claim about another method of the family; None if its run has another shape."""
        run = claim.run({})
        low, high = _at_both_ends(claim, run)
        if _outline(low) != self._outline:
            return None
        fixed = dict(claim.forms)
        if isinstance(claim, IterationClaim):
            fixed |= settled_forms(claim, high)
        return [
            array
            for ends in zip(low, high, strict=True)
            if ends[0].name in self._layouts
            for array in self._layouts[ends[0].name].numbers(ends, fixed)
        ]

    def sums(self, numbers: Sequence[Floats], level: float) -> list[Sum]:
        unread, pairs = iter(numbers), zip(self._layouts.values(), self._forms, strict=True)
        return [layout.sum(forms, unread, level) for layout, forms in pairs]

    def multiplier_blocks(self, scales: Floats) -> list[Floats]:
        """Each has ones on its diagonal where its unknowns are their `scales`."""
        blocks = []
        for places in self.matrices:
            sizes = {a: scales[k] ** 0.5 for (a, b), k in places.items() if a == b and scales[k]}
            row, half = dict(zip(sizes, count())), np.zeros((self.width, len(sizes), len(sizes)))
            for (a, b), unknown in places.items():
                if a in row and b in row:
                    half[unknown, row[a], row[b]] = 1 / (2 * sizes[a] * sizes[b])
            blocks += [half + half.swapaxes(1, 2)] * bool(row)
        return blocks


def _at_both_ends(claim: RunClaim, run: SymbolicRun) -> tuple[list[Condition], list[Condition]]:
    """The conditions at the levels 0 and 1."""
    low, high = (claim.at(level).conditions(run) for level in (ZERO, ONE))
    if isinstance(claim, DecayClaim):  # at 1 it is another claim, about a sum
        high = [
            c._replace(
                terms=tuple(
                    x._replace(coefficient=2 * x.coefficient - y.coefficient)
                    for x, y in zip(c.terms, zero.terms, strict=True)
                )
            )
            for c, zero in zip(claim.at(ONE / 2).conditions(cast(Any, run)), low, strict=True)
        ]
    return low, high


def _outline(conditions: Sequence[Condition]) -> list[object]:
    return [
        (len(c.run.coordinates), len(c.run.facts), [(p.name, p.channel) for p in _points(c)])
        for c in conditions
    ]
