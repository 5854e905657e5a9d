"""Exact proofs at single points of a family's box, from which the search learns their face."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from random import Random
from typing import cast

from flint import fmpq, fmpz

from .._cones.frame import Frame
from .._cones.interior import UNCERTIFIED, Found, find_interior
from .._formulations.formulation import Formulation
from .._formulations.horizon import HorizonFormulation
from .._formulations.narrowing import narrower
from .._formulations.nonnegativity import nonnegativity_multipliers
from .._formulations.parametric import Face
from .._formulations.potential import OpenProof, Shape, evaluated
from .._formulations.region_face import PointProof, codimension, null_vectors, uses_of
from .._formulations.thin_boxes import power_of_ten
from .._kernel.algebra import ONE, Number
from .._kernel.box import LATTICE, Box
from .._kernel.claims import IterationClaim, Proof, RunClaim
from .._kernel.errors import InputError
from .._kernel.horizon import HorizonClaim
from .._kernel.potential import PotentialClaim
from .._kernel.region import RegionClaim
from .._model.parameters import at_point, point_box
from .._proof.certificate import proof_of
from .horizon_search import Budget, bound_of
from .region_claim import SAMPLES, Point, points_in, require_met
from .result import Question, optional

# Among how many proofs at points the best is taken.
_CANDIDATES = 6
# The share of each side within which further proofs are looked for, at first.
_NEIGHBOURHOOD = fmpq(1, 16)
# The share of the way to 1 by which rho is raised at those points, where a bound is doubled.
# The face is the same, and
# a rate that is tight, or that holds on a thin set only, then has proofs to learn from.
_LOOSENING = fmpq(1, 2)
# Fractions with a smaller denominator are often special values of a parameter.
_LEAST_PRIME = 11


def loosened(claim: RunClaim) -> Number:
    return (
        claim.level + (1 - claim.level) * _LOOSENING
        if claim.level_name == "rho"
        else claim.level / _LOOSENING
    )


def sample_at(
    claim: RegionClaim, point: Point, question: Question, tight: bool = False
) -> PointProof | None:
    """With `tight` it proves the claim's own level, and not a looser one."""
    try:
        require_met(claim.requirements, point)
        there: RunClaim = at_point(claim.family, point)
        there.run({})
    except (InputError, ZeroDivisionError):
        return None
    there = there if tight else there.at(loosened(there))
    found = optional(_central_proof)(there, question)
    return found and PointProof(point, there, *found)


def _central_proof(claim: RunClaim, question: Question) -> tuple[Proof, float] | None:
    """One that lies well inside the set of all proofs, and its margin."""
    solvers = question.solvers[:1]
    if isinstance(claim, PotentialClaim):
        unknown = OpenProof(claim, Shape())
        if (own := unknown.system(claim)).is_empty:
            return None
        inside = find_interior(Frame.natural(own.system()), ONE, solvers, UNCERTIFIED)
        if not isinstance(inside, Found):
            return None
        return evaluated(unknown.proof, own.values(inside.variables())), inside.margin
    if not isinstance(claim, IterationClaim):
        formulation = HorizonFormulation(cast(HorizonClaim, claim))
        certificate = bound_of(formulation, claim.level, Budget(solvers[0])).proof
        return None if certificate is None else (proof_of(certificate), 0)
    # The numerics are easier with fewer inequalities, but other points may need them all.
    ansatz = replace(question.ansatz, lookahead=False)
    for each in (ansatz, *narrower(claim, ansatz)):
        system = Formulation(claim, each)
        if isinstance(
            found := find_interior(system.frame(), system.rate, solvers, UNCERTIFIED), Found
        ):
            forms, weights, _ = system.proof(found.variables())[1]
            return Proof(
                forms, {**weights, **nonnegativity_multipliers(claim, solvers)}
            ), found.margin
    return None


def _shortened(points: Iterable[Point], box: Box, seen: set[Point]) -> Iterator[Point]:
    """A face is recognised best where the numbers are short, so each point moves to a coarse
    lattice if its place there is free. Each side has its own prime, against coincidences."""
    primes, steps = list[int](), []
    for low, high in box.ranges:
        unit = power_of_ten(max(abs(low), abs(high)))
        least = int((SAMPLES * unit / (high - low)).ceil())
        candidates = count(min(max(least, _LEAST_PRIME), LATTICE))
        primes.append(next(q for q in candidates if fmpz(q).is_prime() and q not in primes))
        steps.append(unit / primes[-1] if least < LATTICE else (high - low) / LATTICE)
    for point in points:
        short = tuple(
            (x / step + fmpq(1, 2)).floor() * step for x, step in zip(point, steps, strict=True)
        )
        inside = all(low < x < high for x, (low, high) in zip(short, box.ranges, strict=True))
        yield short if inside and short not in seen else point
        seen.add(short)


def best_samples(claim: RegionClaim, question: Question) -> tuple[RegionClaim, list[PointProof]]:
    """Those on the widest face first, since a point's search may have guessed a narrower one.

    The claim gets one iteration more if a residual that never increases needs that.
    """
    (box,), claims, found = claim.boxes, [claim], list[PointProof]()
    if isinstance(family := claim.family, IterationClaim) and getattr(
        family, "last_iterate", False
    ):
        claims += [replace(claim, family=replace(family, history=family.history + 1))]
    for point in _shortened(points_in(box), box, set()):
        for index, each in enumerate(claims):
            if (sample := sample_at(each, point, question)) is not None:
                claims, found = claims[index:], [sample] if index else [*found, sample]
                break
        if len(found) == _CANDIDATES:
            break
    return claims[0], sorted(found, key=lambda sample: (codimension(sample), -sample.margin))


def neighbours(
    claim: RegionClaim, first: PointProof, question: Question, tight: bool
) -> Iterator[PointProof]:
    """Proofs near the first, on a face that is as wide."""
    (box,), random, reach, most = claim.boxes, Random(0), _NEIGHBOURHOOD, codimension(first)

    def points() -> Iterator[Point]:
        for _ in range(2 * SAMPLES):
            yield tuple(
                x + (high - low) * reach * fmpq(random.randint(-LATTICE, LATTICE), LATTICE)
                for x, (low, high) in zip(first.point, box.ranges, strict=True)
            )

    for point in _shortened(points(), box, {first.point}):
        if (sample := sample_at(claim, point, question, tight)) is None:
            reach = max(reach / 2, _NEIGHBOURHOOD**4)
        elif codimension(sample) <= most:
            yield sample


def learnt_face(
    first: PointProof, claim: RegionClaim, question: Question, tight: bool = False
) -> Face:
    near, uses = point_box(claim.boxes[0], first.point), uses_of(first, question.ansatz)
    others = neighbours(claim, first, question, tight)
    return Face(uses, null_vectors(first, others, uses, near, tight))


def around(claim: RegionClaim, point: Sequence[fmpq]) -> RegionClaim:
    """The same family, on a plain box about the point."""
    ranges = tuple((x - (abs(x) or ONE) / 4, x + (abs(x) or ONE) / 4) for x in point)
    return replace(claim, boxes=(Box(claim.boxes[0].names, ranges),))
