"""An estimate of the verifier's work on a region, so that a crafted file cannot hang it."""

from collections.abc import Sequence
from math import prod

from .. import _limits
from .._kernel.box import Ratio
from .._kernel.claims import IterationClaim, Proof
from .._kernel.errors import InputError
from .._kernel.horizon import HorizonClaim
from .._kernel.potential import PotentialClaim
from .._kernel.region import BoxProof, RegionClaim
from .._kernel.steps import StepKind
from .._model.classes import require_unmixed
from .._model.parameters import at_point, formulas_in, point_box
from .._model.stages import all_steps
from .cost import degrees_of, require_small_window
from .kinds import require_checkable

BOXES = 20_000
# To check the cover, each box of the claim is held against each box of the proof.
_PAIRS = 30_000_000
# Of the Bernstein coefficients that one matrix could have, were nothing to cancel.
_MOST_COEFFICIENTS = 1e6
# In units of about a nanosecond, again were nothing to cancel.
_MOST_WORK = 3e12
# Beyond this, the powers of one parameter mostly cancel.
_USUAL_DEGREE = 8


def _bits(formulas: Sequence[Ratio]) -> int:
    """Of the longest coefficient, once those of a formula share a denominator."""
    return max(
        (
            max(c.p.bit_length() for c in each) + sum(q.bit_length() for q in {c.q for c in each})
            for each in (x.top.coeffs() + x.bottom.coeffs() for x in formulas)
        ),
        default=0,
    )


def require_modest_region(claim: RegionClaim, pieces: Sequence[BoxProof]) -> None:
    """Also refuses a claim that cannot be stated, since it has no meaning at its own corner."""
    _limits.at_most(len(claim.boxes) * len(pieces), _PAIRS, "the claim's boxes times the proof's")
    family, first = claim.family, claim.boxes[0]
    stated = formulas_in((family, claim.requirements))
    if isinstance(family, IterationClaim):
        size, length, power = require_small_window(family), family.iterations, family.steps
        moving: object = family.system
    elif isinstance(family, PotentialClaim):
        moving, length, power = (family.method, family.probes), 2, 1
        size = family.size + sum(1 + len(family.probes) for _ in all_steps(family.method))
    else:
        assert isinstance(family, HorizonClaim)
        size = length = sum(step.kind is not StepKind.LET for step in family.steps)
        moving, power = family.steps, 1
        _limits.at_most(size, _limits.VECTORS, "the number of vectors in the run")
    try:
        sampled = at_point(family, first.sample)
    except ZeroDivisionError:
        raise InputError("a formula of the claim has a pole at a corner of its region") from None
    for member in sampled.classes:
        require_unmixed(member)
    slopes = sum(c.only_slope is not None for c in sampled.classes)
    growth = 2 * length * (1 + 2 * slopes)
    method = degrees_of(formulas_in(moving), len(first.names))
    own = set(map(id, formulas_in(moving)))
    others = degrees_of([x for x in stated if id(x) not in own], len(first.names))
    work = 0.0
    for piece in pieces:
        given = (*piece.proof[:2], piece.null_vectors)
        formulas, box = formulas_in(given), piece.box
        triples = zip(method, others, degrees_of(formulas, len(box.names)), strict=True)
        degrees = [growth * a + (power + 2) * b + c for a, b, c in triples]
        for axis, (top, bottom) in reversed(list(enumerate(box.in_shares if box.chart else ()))):
            # In shares, each power of a parameter brings those of the earlier ones in its range.
            more = (
                max(a, b) * (i != axis)
                for i, (a, b) in enumerate(zip(top.degrees(), bottom.degrees(), strict=True))
            )
            degrees = [
                int(own + min(degrees[axis], _USUAL_DEGREE) * x)
                for own, x in zip(degrees, more, strict=True)
            ]
        count = prod(degree + 1 for degree in degrees)
        ends = max(end.height_bits() for ends in box.ranges for end in ends)
        words = 1 + (growth * _bits(stated) + _bits(formulas) + sum(degrees) * ends) / 64
        uses = sum(map(len, piece.proof.multipliers.values()))
        work += 10 * (uses + size + sum(degrees)) * size**2 * count * words
        if count > _MOST_COEFFICIENTS or work > _MOST_WORK:
            _limits.refuse(
                f"checking it would take too long: it has {len(pieces):,} boxes, matrices of "
                f"{size} rows, and formulas that could grow to the degrees {degrees}"
            )
        try:
            forms, weights = at_point(given[:2], box.sample)
        except ZeroDivisionError:
            continue  # the verifier stops at a pole
        require_checkable(sampled, Proof(forms, weights))
    claim.on(point_box(first, first.sample)).forms  # noqa: B018
