"""The search for a family's proof on one box of parameters."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

from .._formulations.bernstein import BernsteinSystem, PointVerdict
from .._formulations.parametric import (
    ParametricBlock,
    Reduced,
    free_unknowns,
    matrices,
    open_proof,
    reduced,
)
from .._formulations.region_face import PointProof, matrices_at
from .._formulations.thin_boxes import solve_exactly
from .._kernel.box import Box, Undecided
from .._kernel.errors import InputError, VerificationError
from .._kernel.region import BoxProof, RegionClaim
from .._model.parameters import at_point, centre_of, point_box
from .._proof.certificate import verify_box
from .region_claim import Point, is_in_range, require_met
from .region_samples import best_samples, learnt_face, loosened, sample_at
from .result import Question


class Attempt(NamedTuple):
    piece: BoxProof | None
    # Whether some part of the box is likely to have a proof.
    hopeful: bool


@dataclass(frozen=True)
class BoxSearch:
    claim: RegionClaim
    unknowns: Reduced
    blocks: list[ParametricBlock]
    system: BernsteinSystem
    solver: str
    # Whether a typical point has a proof whose margin floats cannot see.
    thin: bool = False
    known: dict[Point, PointVerdict] = field(default_factory=dict)
    settled: dict[Point, bool] = field(default_factory=dict)

    @classmethod
    def of(cls, claim: RegionClaim, question: Question) -> BoxSearch | None:
        """None if none of the points that are tried has a proof to learn from."""
        claim, samples = best_samples(claim, question)
        for first in samples:
            # A formula may happen to vanish at this very point.
            with suppress(Undecided):
                search = cls._learnt_from(first, claim, question)
                return search._tightened([each.point for each in samples], question) or search
        return None

    def _tightened(self, points: list[Point], question: Question) -> BoxSearch | None:
        """A rate that is tight everywhere may have a narrower face than its linear runs show.

        With several parameters, its formulas would take too many samples to learn.
        """
        claim = self.claim
        if (
            loosened(claim.family) == claim.family.level
            or len(points[0]) > 1
            or PointVerdict.HOLDS in map(self._verdict_at, points)
        ):
            return None
        if first := sample_at(claim, points[0], question, tight=True):
            with suppress(Undecided):
                search = self._learnt_from(first, claim, question, tight=True)
                # One point alone may lie on the edge of a region that has an inside.
                return search if any(map(search._holds_at, points[1:])) else None
        return None

    @classmethod
    def _learnt_from(
        cls, first: PointProof, claim: RegionClaim, question: Question, tight: bool = False
    ) -> BoxSearch:
        (box,) = claim.boxes
        near, face = point_box(box, first.point), learnt_face(first, claim, question, tight)
        there, typical = claim.on(near), matrices_at(first, face.uses)
        proof, size = open_proof(there, question.ansatz, face.uses)
        unknowns = reduced(
            matrices(there, proof), proof, size, face.with_tight_runs(claim, near), near, box
        )
        every = (
            ParametricBlock.of(x, typical[name], near) for name, x in unknowns.blocks.items() if x
        )
        blocks = [block for block in every if free_unknowns([block])]
        search = cls(claim, unknowns, blocks, BernsteinSystem(blocks, box), question.solvers[0])
        thin = search._verdict_at(first.point) is PointVerdict.THIN and search._holds_at(
            first.point
        )
        return replace(search, thin=thin)

    def _verdict_at(self, point: Point) -> PointVerdict:
        if point not in self.known:
            try:
                require_met(self.claim.requirements, point)
                valid = is_in_range(self.claim.family, at_point(self.claim.family.level, point))
            except (InputError, ZeroDivisionError):
                valid = False
            verdict = self.system.verdict_at(point, self.solver) if valid else PointVerdict.FAILS
            self.known[point] = verdict
        return self.known[point]

    def _holds_at(self, point: Point) -> bool:
        if (verdict := self._verdict_at(point)) is not PointVerdict.THIN:
            return verdict is PointVerdict.HOLDS
        if point not in self.settled:
            there = point_box(self.claim.boxes[0], point)
            self.settled[point] = solve_exactly(self.blocks, there, self.solver) is not None
        return self.settled[point]

    def _may_hold_at(self, point: Point) -> bool:
        """Exact work is kept for the edge of the whole box, unless all proofs are thin."""
        on_edge = any(x in ends for x, ends in zip(point, self.claim.boxes[0].ranges, strict=True))
        verdict = self._verdict_at(point)
        return verdict is PointVerdict.HOLDS or (
            verdict is PointVerdict.THIN and (self.thin or on_edge)
        )

    def attempt(self, box: Box) -> Attempt:
        corners = list(product(*box.ranges))
        if not (all(map(self._may_hold_at, corners)) and all(map(self._holds_at, corners))):
            points = (*corners, centre_of(box))
            good = {PointVerdict.HOLDS, PointVerdict.THIN} if self.thin else {PointVerdict.HOLDS}
            return Attempt(None, not good.isdisjoint(map(self._verdict_at, points)))
        try:
            self.claim.on(box).run({})
        except InputError as error:
            return Attempt(None, isinstance(error, Undecided))
        found = self.system.solve_on(box, self.solver)
        free = solve_exactly(self.blocks, box, self.solver) if found is PointVerdict.THIN else found
        if not isinstance(free, dict):
            return Attempt(None, True)
        try:
            piece = self.unknowns.piece(box, free)
            verify_box(self.claim, piece)
        except (Undecided, VerificationError):
            return Attempt(None, True)
        return Attempt(piece, True)
