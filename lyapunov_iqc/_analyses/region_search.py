"""The search for a family's proof on one box of parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, product
from random import Random
from typing import NamedTuple

from flint import fmpq

from .._cones.interior import NUMERICAL_ERRORS, Found, find_interior
from .._formulations.ansatz import INCREMENTAL, Ansatz
from .._formulations.bernstein import BernsteinSystem
from .._formulations.lyapunov import LyapunovFormulation, every_inequality
from .._formulations.nonnegativity import nonnegativity_multipliers
from .._formulations.parametric import Reduced, reduced
from .._formulations.region_face import Sample, matrices_at, null_vectors, uses_of
from .._formulations.tight_runs import TightRuns, tight_runs
from .._kernel.box import Box, Undecided
from .._kernel.claims import LyapunovClaim
from .._kernel.errors import InputError, VerificationError
from .._kernel.region import RegionClaim
from .._kernel.verifier import Piece, Proof, verify_piece
from .._model.parameters import at_point, point_box
from .._model.properties import is_incremental
from .region_claim import LATTICE, SAMPLES, Point, points_in, require_met

# Among how many proofs at points the deepest is taken, to learn from.
_CANDIDATES = 4
# The share of each side within which further proofs are looked for, at first.
_NEIGHBOURHOOD = fmpq(1, 16)
# The share of the way to 1 by which rho is raised at those points. The face is the same, and
# a rate that is tight, or that holds on a thin set only, then has proofs to learn from.
_LOOSENING = fmpq(1, 2)


def _sample(claim: RegionClaim, point: Point, solver: str) -> Sample | None:
    try:
        require_met(claim.requirements, point)
        there: LyapunovClaim = at_point(claim.family, point)
        there.run({})
    except (InputError, ZeroDivisionError):
        return None
    there = replace(there, rho=there.rho + (1 - there.rho) * _LOOSENING)
    narrower = [] if every_inequality(there, is_incremental) else [INCREMENTAL]
    try:
        for ansatz in (*narrower, Ansatz()):
            formulation = LyapunovFormulation(there, ansatz)
            found = find_interior(formulation.assembly.frame(), there.rate, [solver])
            if isinstance(found, Found):
                proof = formulation.proof(there.rho, found.variables())[1]
                weights = {**proof.multipliers, **nonnegativity_multipliers(there, [solver])}
                return Sample(point, there, Proof(proof.forms, weights), found.margin)
    except NUMERICAL_ERRORS:
        pass
    return None


def _tight_runs(claim: RegionClaim, box: Box, point: Point) -> TightRuns:
    try:
        if claim.family.rho != 1:
            return tight_runs(claim.on(point_box(box, point)), at_point(claim.family, point))
    except (InputError, ZeroDivisionError):
        pass
    return TightRuns([], set())


def _neighbours(claim: RegionClaim, first: Sample, solver: str) -> Iterator[Sample]:
    random, reach = Random(0), _NEIGHBOURHOOD
    for _ in range(2 * SAMPLES):
        point = tuple(
            x + (high - low) * reach * fmpq(random.randint(-LATTICE, LATTICE), LATTICE)
            for x, (low, high) in zip(first.point, claim.boxes[0].ranges, strict=True)
        )
        if (sample := _sample(claim, point, solver)) is None:
            reach = max(reach / 2, _NEIGHBOURHOOD**4)
        else:
            yield sample


class Attempt(NamedTuple):
    piece: Piece | None
    # Whether some part of the box is likely to have a proof.
    hopeful: bool


@dataclass(frozen=True)
class BoxSearch:
    claim: RegionClaim
    unknowns: Reduced
    system: BernsteinSystem
    solver: str
    known: dict[Point, bool] = field(default_factory=dict)

    @classmethod
    def of(cls, claim: RegionClaim, solver: str, widened: bool = False) -> BoxSearch | None:
        """None if none of the points that are tried has a proof to learn from."""
        (box,) = claim.boxes
        tried = (_sample(claim, point, solver) for point in points_in(box))
        found = list(islice(filter(None, tried), _CANDIDATES))
        if not found and claim.family.last_iterate and not widened:
            # A residual that never increases may have to read one iteration more.
            wider = replace(claim.family, history=claim.family.history + 1)
            return cls.of(replace(claim, family=wider), solver, widened=True)
        if not found:
            return None
        first = max(found, key=lambda sample: sample.margin)
        tight = _tight_runs(claim, box, first.point)
        near, uses = point_box(box, first.point), uses_of(first)
        others = _neighbours(claim, first, solver)
        vectors, typical = null_vectors(first, others, uses, near), matrices_at(first, uses)
        vectors["C1"] += tight.vectors
        unknowns = reduced(claim.on(near), uses, tight.slack, vectors, near, box)
        return cls(claim, unknowns, BernsteinSystem(unknowns.blocks, typical, box, near), solver)

    def _holds_at(self, point: Point) -> bool:
        if point not in self.known:
            try:
                require_met(self.claim.requirements, point)
                valid = 0 <= at_point(self.claim.family.rho, point) <= 1
            except (InputError, ZeroDivisionError):
                valid = False
            self.known[point] = valid and self.system.holds_at(point, self.solver)
        return self.known[point]

    def attempt(self, box: Box) -> Attempt:
        corners = list(product(*box.ranges))
        if not all(map(self._holds_at, corners)):
            centre = tuple((low + high) / 2 for low, high in box.ranges)
            return Attempt(None, any(map(self._holds_at, (*corners, centre))))
        try:
            self.claim.on(box).run({})
        except InputError as error:
            return Attempt(None, isinstance(error, Undecided))
        if (free := self.system.solve_on(box, self.solver)) is None:
            return Attempt(None, True)
        try:
            piece = self.unknowns.piece(box, free)
            verify_piece(self.claim, piece)
        except (Undecided, VerificationError):
            return Attempt(None, True)
        return Attempt(piece, True)
