"""The assembler and the verifier: the only code that decides what is proved.

A condition holds if, after multiples of the run's constraints are subtracted, no function value
is left and the quadratic form is positive semidefinite. Everything is rebuilt from the claim;
nothing here knows how the proof was found.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from .algebra import CONSTANT, ZERO, Form, unit
from .claims import Case, Claim, Condition, Proof, RunClaim
from .classes import Sense
from .errors import InputError, VerificationError


class Remainder(NamedTuple):
    """A condition's left side, less the weighted constraints."""

    condition: Condition
    form: Form
    # What must be semidefinite for those weights to be allowed: a number, or a matrix of them.
    weights: dict[str, Form]


def assemble(claim: RunClaim, proof: Proof) -> Iterator[Remainder]:
    conditions = claim.conditions(claim.run(proof.forms))
    forms = {**proof.forms, **claim.forms}
    if stray := proof.multipliers.keys() - {condition.name for condition in conditions}:
        raise VerificationError(f"there are multipliers for {min(stray)!r}, which the claim lacks")
    for condition in conditions:
        total, weights = condition.left_side(forms), defaultdict[str, Form](Form)
        rows: dict[str, int] = {}
        for use, weight in proof.multipliers.get(condition.name, {}).items():
            if (known := condition.run.find(use)) is None:
                raise _failure(condition, f"it uses {str(use)!r}, which the class does not provide")
            total.add(known.inequality.form, known.lift, -weight)
            if known.inequality.sense is Sense.NONNEGATIVE:
                weights[f"multiplier of {str(use)!r}"].add_product(unit(0), unit(0), weight)
            elif known.inequality.sense is Sense.SEMIDEFINITE:
                a, b = (unit(rows.setdefault(name, len(rows))) for name in (use.first, use.second))
                name = f"matrix multiplier of {use.inequality!r} of component {use.component}"
                weights[name].add_product(a, b, weight)
        yield Remainder(condition, total, weights)


def verify(claim: Claim, proof: Proof) -> None:
    """Return if the claim is proved; raise `VerificationError` otherwise."""
    try:
        for case in claim.cases(proof):
            _check(case)
    except InputError as error:
        raise VerificationError(f"the claim is not well formed: {error}") from error


def _check(case: Case) -> None:
    where, claim, proof, semidefinite, _ = case
    for condition, form, weights in assemble(claim, proof):
        for name, weight in weights.items():
            if not semidefinite(weight, (), f"{condition.name}: {name}"):
                raise _failure(condition, f"the {name} is negative, or not semidefinite", where)
        if form.values.keys() - {CONSTANT}:
            raise _failure(condition, "the function values do not cancel", where)
        if not form.values.get(CONSTANT, ZERO) >= 0:
            raise _failure(condition, "a negative constant is left", where)
        if not semidefinite(form, condition.run.definitions, condition.name):
            raise _failure(condition, "its matrix is not positive semidefinite", where)


def _failure(condition: Condition, reason: str, where: str = "") -> VerificationError:
    return VerificationError(
        f"{where}condition {condition.name} ({condition.meaning}) fails: {reason}"
    )
