"""One proof for a whole range of parameters, whose numbers are short formulas.

Terms are dropped for as long as a proof remains at each of a few points. That often leaves just one
proof. Otherwise the unknowns that are left become quotients of polynomials of low degree.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from itertools import count, islice, product
from typing import Any, cast

from flint import fmpq

from .._cones.polynomial import PolynomialSystem
from .._cones.system import SCALE
from .._formulations.ansatz import Ansatz
from .._formulations.on_domains import Conditions
from .._formulations.parametric import (
    Face,
    Reduced,
    Unknown,
    matrices,
    open_proof,
    reduced,
    weights_of,
)
from .._formulations.potential import evaluated, useful
from .._kernel.algebra import ONE, ZERO, Form, Number, Vector, unit
from .._kernel.box import Box, FunctionField, Parameters, Undecided, ratio
from .._kernel.claims import Proof
from .._kernel.errors import VerificationError
from .._kernel.region import BoxProof, RegionClaim, carried
from .._kernel.run import Use
from .._kernel.verifier import verify
from .._model.parameters import at_point, centre_of, moved, point_box
from .polynomials import Narrowing, NarrowingInside, simplest_values

# The shares of each range at which a proof must remain. No two parameters get the same one.
_SHARES = (fmpq(4, 7), fmpq(1, 11), fmpq(12, 13), fmpq(2, 5), fmpq(5, 17), fmpq(15, 19), fmpq(1, 3))
_POINTS = 4
# The highest degree of the polynomials: in one parameter, in two, and in more.
_DEGREES = (4, 2, 1)
# Of the polynomials' unknown coefficients; and of the matrices that they must keep semidefinite.
_MOST_UNKNOWNS, _MOST_MATRICES = 70, 700


def short_points(box: Box) -> Iterator[list[fmpq]]:
    """Points of the box, at first with short numbers."""
    for k in range(len(_SHARES)):
        shares = (_SHARES[(k + 3 * axis) % len(_SHARES)] for axis in range(len(box.names)))
        point = box.at([a + (b - a) * x for (a, b), x in zip(box.ranges, shares, strict=True)])
        yield from [point] * box.meets(point)
    yield from filter(box.meets, box.spread(100))


def system_at(
    unknowns: Reduced,
    point: Sequence[fmpq],
    equations: Sequence[Vector] = (),
    signed: Sequence[int] = (),
) -> PolynomialSystem:
    """Raises `ZeroDivisionError` at a pole."""
    conditions = Conditions()
    for entries in unknowns.blocks.values():
        conditions.add_matrix({k: x for k, x in at_point(entries, point).items() if x}, None)
    return PolynomialSystem(conditions.matrices, equations, signed)


def free_in(unknowns: Reduced) -> list[int]:
    return sorted(
        {k for entries in unknowns.blocks.values() for x in entries.values() for k in x} - {SCALE}
    )


class _Pruning:
    """Equations in the free unknowns, for as long as each of some points keeps a proof."""

    def __init__(self, unknowns: Reduced, box: Box) -> None:
        self.accepted: list[Vector] = []
        self._searches: list[tuple[Sequence[fmpq], Narrowing]] = []
        for point in islice(short_points(box), 2 * _POINTS):
            with suppress(ZeroDivisionError):
                if (
                    len(self._searches) < _POINTS
                    and (search := Narrowing(system_at(unknowns, point))).accepts()
                ):
                    self._searches.append((point, search))

    def __bool__(self) -> bool:
        return bool(self._searches)

    def _accepts(self, equations: Sequence[Vector]) -> bool:
        searches = [(point, copy.copy(search)) for point, search in self._searches]
        for point, search in searches:
            try:
                rows = at_point(tuple(equations), point)
            except ZeroDivisionError:
                return False
            # A central proof meets only those equations that all proofs do.
            met = not any(
                sum(w * search.values.get(k, ZERO) for k, w in row.items()) for row in rows
            )
            if not met and not search.accepts(rows):
                return False
        self._searches, self.accepted = searches, [*self.accepted, *equations]
        return True

    def impose(self, equations: Sequence[Vector]) -> None:
        """All of them; failing that, as much of each half as can be."""
        own = [each for each in equations if each.keys() - {SCALE}]
        if own and not self._accepts(own) and own[1:]:
            self.impose(own[: len(own) // 2])
            self.impose(own[len(own) // 2 :])


class FormulaSearch:
    """For the claim on its one box. `constants` says how many of them are to be found too."""

    def __init__(
        self,
        claim: RegionClaim,
        face: Face,
        ansatz: Ansatz,
        point: Sequence[fmpq],
        constants: int = 0,
    ) -> None:
        self.claim, self._near = claim, point_box(claim.boxes[0], point)
        there = claim.on(self._near).with_constants((ONE, ONE) if constants else None)
        bounding = (c for c in there.conditions(there.run({})) if c.name.startswith("C0"))
        uses = {name: own for name, own in face.uses.items() if not name.startswith("C0")}
        uses |= {c.name: [each.use for each in useful(c)] for c in bounding if constants}
        proof, size = open_proof(there, ansatz, uses)
        self._constants = [
            Unknown(unit(size + k) if k < constants else {}) for k in range(2 * bool(constants))
        ]
        forms = matrices(there.with_constants(cast(Any, tuple(self._constants) or None)), proof)
        forms |= {f"constant {k}": Form({(0, 0): x}) for k, x in enumerate(self._constants) if x}
        tight = face.with_tight_runs(claim, self._near)
        self.unknowns = reduced(forms, proof, size + constants, tight, self._near, claim.boxes[0])

    def narrowings(self) -> Iterator[Reduced]:
        """With as few terms as can be, and then with more."""
        unknowns, (box,) = self.unknowns, self.claim.boxes
        if not free_in(unknowns):
            yield unknowns
            return
        if not (pruning := _Pruning(unknowns, box)):
            return
        terms = [
            weights_of(x).at(unknowns.solution)
            for form in unknowns.proof.forms.values()
            for x in (
                *form.values.values(),
                *(x for _, x in sorted(form.products.items(), key=lambda each: -each[0][1])),
            )
        ]
        weights = [
            weights_of(x).at(unknowns.solution)
            for each in unknowns.proof.multipliers.values()
            for x in each.values()
        ]
        squares = [
            x
            for block in reversed(unknowns.blocks.values())
            for (i, j), x in block.items()
            if i == j
        ]
        counts = [0]
        for equations in (terms, weights[::-1], squares):
            pruning.impose(equations)
            counts.append(len(pruning.accepted))
        for kept in dict.fromkeys(reversed(counts)):
            yield unknowns.where(pruning.accepted[:kept], self._near, box)

    def proved(
        self, unknowns: Reduced, free: Mapping[int, Number], box: Box
    ) -> tuple[RegionClaim, Proof] | None:
        """With these functions for the free unknowns, if that passes the verifier on this box."""
        try:
            constants = tuple(
                moved(
                    unknowns.value(x, box, free),
                    lambda x: ratio(x.top, x.bottom, Parameters(box.names)),
                )
                for x in self._constants
            )
            family = self.claim.family.with_constants(cast(Any, constants or None))
            claim = replace(self.claim, family=family, boxes=(box,))
            _, (forms, multipliers, _), _ = unknowns.piece(box, free)
            weights = {
                name: {use: x for use, x in own.items() if x} for name, own in multipliers.items()
            }
            verify(claim, proof := Proof({}, {}, (BoxProof(box, Proof(forms, weights), {}),)))
        except (Undecided, VerificationError):
            return None
        return claim, proof

    def with_polynomials(self, unknowns: Reduced, box: Box) -> tuple[RegionClaim, Proof] | None:
        if not free_in(unknowns):
            return self.proved(unknowns, {SCALE: ONE}, box)
        for degree in range(1 + _DEGREES[min(len(box.names), len(_DEGREES)) - 1]):
            for divisor in dict.fromkeys((0, degree)):
                for free in _polynomials(unknowns, replace(box, where=()), degree, divisor):
                    if found := self.proved(unknowns, free, box):
                        return found
        return None

    def search(self) -> tuple[RegionClaim, Proof] | None:
        found = (self.with_polynomials(each, self.claim.boxes[0]) for each in self.narrowings())
        return next(filter(None, found), None)


def _polynomials(
    unknowns: Reduced, box: Box, degree: int, divisor: int
) -> Iterator[dict[int, Number]]:
    """The free unknowns over one `divisor`, each of which is given by its degree: with short
    coefficients, and then as they were first found."""
    field, new = FunctionField(box.names), count().__next__

    def polynomial(most: int) -> Unknown:
        powers = (x for x in product(range(most + 1), repeat=len(box.names)) if sum(x) <= most)
        monomials = (box.ring.from_dict({x: 1}) for x in sorted(powers, key=sum))
        return Unknown({new(): ratio(x, box.ring.constant(1), field) for x in monomials})

    own = {k: polynomial(degree) for k in free_in(unknowns)}
    own[SCALE] = polynomial(divisor) if divisor else Unknown(unit(SCALE))
    if new() > _MOST_UNKNOWNS:
        return
    conditions = Conditions()
    for block in (*unknowns.blocks.values(), *[{(0, 0): unit(SCALE)}] * bool(divisor)):
        entries = carried(block, field.take)
        bottom = field.cleared(w for x in entries.values() for w in x.values())[1]
        divisors = ratio(
            bottom if bottom(*box.sample) > 0 else -bottom, box.ring.constant(1), field
        )
        cleared = {k: x.at(own) * divisors for k, x in entries.items()}
        conditions.add_matrix(carried(cleared, box.take), box)
    if len(conditions.matrices) > _MOST_MATRICES:
        return
    one = at_point(Vector(own[SCALE]), centre_of(box)) - unit(SCALE)
    system = PolynomialSystem(conditions.matrices, [one] * bool(one), [])
    if not (first := NarrowingInside(system)).accepts():
        return
    groups = [list(x) for k, x in own.items() if k != SCALE or divisor]
    found = first.values
    for values in (simplest_values(first, groups, []), found):
        if scale := evaluated(own[SCALE], values):
            yield {k: evaluated(x, values) / scale for k, x in own.items()}


def short_region(
    claim: RegionClaim, face: Face, ansatz: Ansatz
) -> tuple[RegionClaim, Proof] | None:
    """On the claim's one box. A rate gets a constant, if one is found."""
    family, point = claim.family, next(short_points(claim.boxes[0]))
    has_constants = "constants" in {each.name for each in fields(cast(Any, family))}
    has_outputs = any(
        point.u for point in claim.on(point_box(claim.boxes[0], point)).run({}).references
    )
    for constants in (1, *[2] * has_outputs, 0) if has_constants else (0,):
        with suppress(Undecided, ZeroDivisionError):  # a formula may happen to vanish at the point
            if found := FormulaSearch(claim, face, ansatz, point, constants).search():
                return found
    return None


def shorter_regions(claim: RegionClaim, proof: Proof) -> list[tuple[RegionClaim, Proof]]:
    """A theorem for each of its boxes; or none, unless each has a short proof."""
    uses: dict[str, dict[Use, None]] = {}
    for piece in proof.pieces:
        for name, weights in piece.proof.multipliers.items():
            uses.setdefault(name, {}).update(dict.fromkeys(weights))
    vectors = {
        k: list(x.values())
        for k, x in proof.pieces[0].null_vectors.items()
        if not k.startswith("C0")
    }
    face, found = Face({name: list(own) for name, own in uses.items()}, vectors), []
    for box in claim.boxes if len(claim.boxes) <= _POINTS else ():
        if not (own := short_region(replace(claim, boxes=(box,)), face, Ansatz())):
            return []
        found.append(own)
    return found
