"""The assembler and the verifier: the only code that decides what is proved.

A condition holds if, after multiples of the run's constraints are subtracted, no function value
is left and the quadratic form is positive semidefinite. Everything is rebuilt from the claim;
nothing here knows how the proof was found.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from .algebra import CONSTANT, ONE, ZERO, Form, Number, Vector, unit
from .box import Box
from .claims import Claim, Condition
from .classes import Sense
from .errors import InputError, VerificationError
from .region import NullVectors, RegionClaim, carried, is_semidefinite_on
from .run import Run, Use
from .semidefinite import is_semidefinite

Multipliers: TypeAlias = Mapping[str, Mapping[Use, Number]]


class Proof(NamedTuple):
    # The forms that the claim leaves open, such as the Lyapunov function V.
    forms: Mapping[str, Form]
    # For each condition, the weight of each constraint.
    multipliers: Multipliers
    # For a claim about a region, the proofs on boxes that cover it.
    pieces: tuple["Piece", ...] = ()


class Piece(NamedTuple):
    """A proof whose numbers are functions of the parameters, for all points of a box."""

    box: Box
    proof: Proof
    # For a condition, or for "condition: multiplier", vectors on which its matrix vanishes.
    null_vectors: Mapping[str, NullVectors]


class Remainder(NamedTuple):
    """A condition's left side, less the weighted constraints."""

    condition: Condition
    form: Form
    # What must be semidefinite for those weights to be allowed: a number, or a matrix of them.
    weights: dict[str, Form]


def assemble(claim: Claim, proof: Proof) -> tuple[Run, Iterator[Remainder]]:
    try:
        run = claim.run(proof.forms)
        forms = {**proof.forms, **claim.forms}
    except InputError as error:
        raise VerificationError(f"the claim is not well formed: {error}") from error
    conditions = claim.conditions(run)
    for name in set(proof.multipliers) - {condition.name for condition in conditions}:
        raise VerificationError(f"there are multipliers for {name!r}, which the claim lacks")

    def remainder(condition: Condition) -> Remainder:
        total, weights = Form(), defaultdict[str, Form](Form)
        for term in condition.terms:
            factor = term.sign * (claim.rate if term.discounted else ONE)
            total.add(forms.get(term.form, Form()), term.lift, factor)
        rows: dict[str, int] = {}
        for use, weight in proof.multipliers.get(condition.name, {}).items():
            if (known := run.find(use)) is None:
                raise failure(condition, f"it uses {str(use)!r}, which the class does not provide")
            total.add(known.inequality.form, known.lift, -weight)
            if known.inequality.sense is Sense.NONNEGATIVE:
                weights[f"multiplier of {str(use)!r}"].add_product(unit(0), unit(0), weight)
            elif known.inequality.sense is Sense.SEMIDEFINITE:
                a, b = (unit(rows.setdefault(name, len(rows))) for name in use[2:])
                name = f"matrix multiplier of {use.inequality!r} of component {use.component}"
                weights[name].add_product(a, b, weight)
        return Remainder(condition, total, weights)

    return run, map(remainder, conditions)


def verify(claim: Claim, proof: Proof) -> None:
    """Return if the claim is proved; raise `VerificationError` otherwise."""
    if not isinstance(claim, RegionClaim):
        _check(claim, proof, lambda form, definitions, _: is_semidefinite(form, definitions))
        return
    if not claim.is_covered_by([piece.box for piece in proof.pieces]):
        raise VerificationError("the boxes of the proof are not seen to cover the claim's region")
    for number, piece in enumerate(proof.pieces, 1):
        try:
            verify_piece(claim, piece)
        except VerificationError as error:
            raise VerificationError(f"on box {number} of the proof, {error}") from error


def verify_piece(claim: RegionClaim, piece: Piece) -> None:
    """The same checks as at one point, with numbers that stand for the whole box."""
    box, given = piece.box, (piece.proof.forms, piece.proof.multipliers, piece.null_vectors)

    def semidefinite(form: Form, definitions: Sequence[Vector | None], name: str) -> bool:
        return is_semidefinite_on(box, form, definitions, null_vectors.get(name, {}))

    try:
        forms, multipliers, null_vectors = carried(given, box.take)
        _check(claim.on(box), Proof(forms, multipliers), semidefinite)
    except InputError as error:
        raise VerificationError(f"the claim or its proof is not well formed: {error}") from error


def _check(
    claim: Claim, proof: Proof, semidefinite: Callable[[Form, Sequence[Vector | None], str], bool]
) -> None:
    run, remainders = assemble(claim, proof)
    for condition, form, weights in remainders:
        for name, weight in weights.items():
            if not semidefinite(weight, (), f"{condition.name}: {name}"):
                raise failure(condition, f"the {name} is negative, or not semidefinite")
        if form.values.keys() - {CONSTANT}:
            raise failure(condition, "the function values do not cancel")
        if not form.values.get(CONSTANT, ZERO) >= 0:
            raise failure(condition, "a negative constant is left")
        if not semidefinite(form, run.definitions, condition.name):
            raise failure(condition, "its matrix is not positive semidefinite")


def failure(condition: Condition, reason: str) -> VerificationError:
    return VerificationError(f"condition {condition.name} ({condition.meaning}) fails: {reason}")
