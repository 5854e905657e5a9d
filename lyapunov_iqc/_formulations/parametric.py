"""A family's conditions as matrices, linear in unknowns and rational in the parameters.

The equalities are solved once, as identities in the parameters. Any functions at all may then be
put for the unknowns that stay free, so a solver's answer can be rounded as it is.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from .. import _exact as ex
from .._cones.system import SCALE
from .._kernel.algebra import CONSTANT, ONE, Form, Number, Vector, unit, units
from .._kernel.box import Box, FunctionField, Parameters, Polynomial, Ratio, ratio
from .._kernel.claims import IterationClaim, Proof, RunClaim
from .._kernel.errors import InputError
from .._kernel.potential import PotentialClaim
from .._kernel.region import BoxProof, RegionClaim, carried, expanded, image
from .._kernel.run import Use
from .._kernel.verifier import assemble
from .._model.parameters import at_point
from .ansatz import Ansatz
from .formulation import free_forms, settled_forms
from .potential_terms import potential_basis
from .tight_runs import tight_runs

# The weight of each product <v_i, v_j>, as a combination of the unknowns and `SCALE`.
Entries: TypeAlias = dict[tuple[int, int], Vector]


class Unknown(Vector):
    """A combination of unknowns, which the kernel takes for a number."""

    def __add__(self, other: Number) -> Unknown:
        total = Unknown(self)
        total.add(weights_of(other), ONE)
        return total

    def __mul__(self, factor: Number) -> Unknown:
        total = Unknown()
        total.add(self, factor)
        return total

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Unknown:
        return self * -ONE


def weights_of(x: Number) -> Vector:
    return Vector(x) if isinstance(x, Unknown) else Vector({SCALE: x} if x else {})


def matrices(claim: RunClaim, proof: Proof) -> dict[str, Form]:
    """All that the verifier needs semidefinite, by its names. None may have values left."""
    found = {}
    for (name, _, run, _, _), form, weights in assemble(claim, proof):
        found[name] = expanded(form, run.definitions)
        if constant := found[name].values.pop(CONSTANT, None):
            weights = {**weights, "constant": Form({(0, 0): constant})}
        found |= {f"{name}: {part}": weight for part, weight in weights.items()}
    return found


class ParametricBlock(NamedTuple):
    """One matrix, with its rows numbered from 0."""

    # By the two rows of a product, and by unknown.
    weights: dict[tuple[int, int, int], Number]
    domain: Box
    # The root of each row's diagonal entry in a typical proof.
    units: list[float]

    @classmethod
    def of(cls, entries: Entries, typical: ex.Matrix, near: Box) -> ParametricBlock:
        rows = {s: row for row, s in enumerate(sorted({s for key in entries for s in key}))}
        weights = {(rows[i], rows[j], k): w for (i, j), x in entries.items() for k, w in x.items()}
        return cls(weights, near, [math.sqrt(float(typical[s, s])) or 1.0 for s in rows])

    def cleared(self) -> tuple[dict[tuple[int, int, int], Polynomial], Polynomial]:
        tops, bottom = self.domain.cleared(self.weights.values())
        return dict(zip(self.weights, tops, strict=True)), bottom


def free_unknowns(blocks: Iterable[ParametricBlock]) -> list[int]:
    return sorted({unknown for block in blocks for *_, unknown in block.weights} - {SCALE})


class Reduced(NamedTuple):
    # The proof, with an `Unknown` wherever it depends on one of the unknowns.
    proof: Proof
    # Each unknown, in terms of those that stay free.
    solution: dict[int, Vector]
    # Without the symbols of their null vectors.
    blocks: dict[str, Entries]
    null_vectors: dict[str, dict[int, Vector]]
    # The blocks with those symbols.
    entries: dict[str, Entries]

    def where(self, equations: Iterable[Vector], near: Box, whole: Box) -> Reduced:
        """With these equations in the unknowns too."""
        solution, blocks = self.solution, dict(self.entries)
        equations = [equation.at(solution) for equation in equations]
        while True:
            solved = {index: unit(index) for index in solution} | _solved(equations, near, whole)
            solution = {index: vector.at(solved) for index, vector in solution.items()}
            for name, entries in blocks.items():
                blocks[name] = {key: new for key, x in entries.items() if (new := x.at(solved))}
            # A semidefinite matrix with a zero on its diagonal has a row of zeros.
            equations = [
                x
                for entries in blocks.values()
                for (i, j), x in entries.items()
                if x.keys() - {SCALE} and not ((i, i) in entries and (j, j) in entries)
            ]
            if not equations:
                break
        common = {name: _common_kernel(entries, near, whole) for name, entries in blocks.items()}
        kept = {
            name: {key: x for key, x in entries.items() if common[name].keys().isdisjoint(key)}
            for name, entries in blocks.items()
        }
        return Reduced(self.proof, solution, kept, {k: x for k, x in common.items() if x}, blocks)

    def value(self, x: Number, box: Parameters, free: Mapping[int, Number]) -> Number:
        """Of a number of the proof, with these functions for the free unknowns, and 0 for the
        rest."""
        field = FunctionField(box.names)
        own = carried(weights_of(x), field.take).at(
            carried({k: self.solution[k] for k in weights_of(x)}, field.take)
        )
        total = sum(
            (w * carried(free[k], field.take) for k, w in own.items() if k in free), ex.ZERO
        )
        return carried(total, box.take)

    def piece(self, box: Any, free: Mapping[int, Number]) -> BoxProof:
        number = partial(self.value, box=box, free=free)

        def form(each: Form) -> Form:
            values = Vector().add({slot: number(x) for slot, x in each.values.items()}, ONE)
            return Form() + Form({key: number(x) for key, x in each.products.items()}, values)

        forms = {name: form(each) for name, each in self.proof.forms.items()}
        # Zeros stay, since those of a matrix multiplier number its rows.
        multipliers = {
            name: {use: number(x) for use, x in weights.items()}
            for name, weights in self.proof.multipliers.items()
        }
        return BoxProof(box, Proof(forms, multipliers), self.null_vectors)


class Face(NamedTuple):
    """What all of a family's proofs have in common."""

    uses: dict[str, list[Use]]
    null_vectors: dict[str, list[Vector]]
    # Each combines multipliers of the first condition, and must be zero.
    balances: Sequence[Mapping[Use, Number]] = ()

    def with_tight_runs(self, claim: RegionClaim, near: Box) -> Face:
        try:
            there = claim.on(near)
            if not isinstance(there, IterationClaim) or there.rate == 1:
                return self
            runs = tight_runs(there, at_point(claim.family, near.sample))
        except (InputError, ZeroDivisionError):
            return self
        first = next(iter(self.uses))
        vectors = {**self.null_vectors, first: self.null_vectors.get(first, []) + runs.vectors}
        return Face(self.uses, vectors, [*self.balances, *runs.balances])


def open_proof(
    claim: RunClaim, ansatz: Ansatz, uses: Mapping[str, Sequence[Use]]
) -> tuple[Proof, int]:
    """A proof with an unknown for each of its numbers, and how many there are."""
    new, forms = count().__next__, dict[str, Form]()
    if isinstance(claim, IterationClaim):
        states = units(sorted({s for part in claim.system.states for s in part}))
        fixed = settled_forms(claim, claim.conditions(claim.run({})))
        free = free_forms(claim, ansatz, fixed, states, False, new)
        first = new()
        unknowns: list[Number] = [Unknown(unit(index)) for index in range(first)]
        forms, new = (
            {name: x.form(unknowns) for name, x in free.items()} | fixed,
            count(first).__next__,
        )
    elif isinstance(claim, PotentialClaim):
        basis = potential_basis(claim, ansatz.state_only, ansatz.values)
        forms = {
            x: sum((term * Unknown(unit(new())) for term in basis), Form()) for x in claim.unknowns
        }
    multipliers = {name: {use: Unknown(unit(new())) for use in uses[name]} for name in uses}
    return Proof(forms, multipliers), new()


def reduced(
    forms: Mapping[str, Form], proof: Proof, size: int, face: Face, near: Box, whole: Box
) -> Reduced:
    """`forms` are the `matrices` of the proof, with so many unknowns and with their numbers on
    `near`, a box of one point. The result is for use on `whole`."""
    blocks, first = {}, next(iter(proof.multipliers.values()))
    balances, null_vectors = carried(
        (tuple(face.balances), {k: tuple(x) for k, x in face.null_vectors.items()}), near.take
    )
    equations = [
        weights_of(sum(first[use] * weight for use, weight in each.items() if use in first))
        for each in balances
    ]
    for name, form in forms.items():
        blocks[name] = {key: weights_of(x) for key, x in form.products.items()}
        images = (image(form, vector) for vector in null_vectors.get(name, ()))
        equations += [weights_of(x) for each in (form.values, *images) for x in each.values()]
    solution = {index: unit(index) for index in (SCALE, *range(size))}
    return Reduced(proof, solution, blocks, {}, blocks).where(equations, near, whole)


def _common_kernel(entries: Entries, near: Box, whole: Box) -> dict[int, Vector]:
    rows: dict[tuple[int, int], Vector] = {}
    for (i, j), x in entries.items():
        for unknown, weight in x.items():
            rows.setdefault((i, unknown), Vector()).add(unit(j), weight)
            rows.setdefault((j, unknown), Vector()).add(unit(i), weight)
    symbols = {symbol for key in entries for symbol in key}
    sampled = at_point(tuple(rows.values()), near.sample)
    if ex.dense(sampled, 1 + max(symbols, default=0)).rank() == len(symbols):
        return {}
    solved = _solved(rows.values(), near, whole)
    return {
        free: Vector({s: v[free] for s, v in solved.items() if free in v}) + unit(free)
        for free in symbols - solved.keys()
    }


@lru_cache(maxsize=4096)
def _risk(pivot: Number, whole: Box) -> tuple[int, int]:
    """How likely a polynomial is to vanish on the box, where it would be a pole; and its degree."""
    if not isinstance(pivot, Ratio):
        return 0, 0
    return len(whole.signs(pivot.top)), int(pivot.top.total_degree())


def _primitive(row: Vector, near: Box) -> Vector:
    """The same equation, with polynomial weights that share no factor."""
    tops, one = near.cleared(row.values())[0], near.ring.constant(1)
    factor = reduce(lambda a, b: a.gcd(b), tops)
    return Vector({s: ratio(top / factor, one, near) for s, top in zip(row, tops, strict=True)})


def _solved(equations: Iterable[Vector], near: Box, whole: Box) -> dict[int, Vector]:
    """Like the kernel's `solve`, but with the safest pivot of all at each step, and never `SCALE`.

    An equation that cannot be met is passed over; the verifier will not.
    """

    def ranked(row: Vector) -> tuple[tuple[object, ...], int, Vector]:
        row = _primitive(row, near)
        risks = {symbol: _risk(weight, whole) for symbol, weight in row.items()}
        # The later unknowns are multipliers, which appear in fewer places than those of V.
        best = min(risks.keys() - {SCALE}, key=lambda symbol: (risks[symbol], -symbol))
        return (risks[best], max(degree for _, degree in risks.values()), len(row)), best, row

    solved: dict[int, Vector] = {}
    waiting = [ranked(row) for row in equations if row.keys() - {SCALE}]
    while waiting:
        _, unknown, row = waiting.pop(min(range(len(waiting)), key=lambda k: waiting[k][0]))
        pivot = row.pop(unknown)
        formula = row * (-1 / pivot)
        for other in (other for other in solved.values() if unknown in other):
            other.add(formula, other.pop(unknown))
        solved[unknown] = formula
        touched = [other for _, _, other in waiting if unknown in other]
        waiting = [each for each in waiting if unknown not in each[2]]
        for other in touched:
            other.add(formula, other.pop(unknown))
            waiting += [ranked(other)] if other.keys() - {SCALE} else []
    return solved
