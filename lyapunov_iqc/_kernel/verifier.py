"""The assembler and the verifier: the only code that decides what is proved.

A condition holds if, after multiples of the run's constraints are subtracted, no function value
is left and the quadratic form is positive semidefinite. Everything is rebuilt from the claim;
nothing here knows how the proof was found.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

from .algebra import CONSTANT, ONE, ZERO, Form, Number, unit
from .claims import Claim, Condition
from .classes import Sense
from .errors import InputError, VerificationError
from .run import Run, Use
from .semidefinite import is_semidefinite

Multipliers: TypeAlias = Mapping[str, Mapping[Use, Number]]


class Proof(NamedTuple):
    # The forms that the claim leaves open, such as the Lyapunov function V.
    forms: Mapping[str, Form]
    # For each condition, the weight of each constraint.
    multipliers: Multipliers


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
    run, remainders = assemble(claim, proof)
    for condition, form, weights in remainders:
        for name, weight in weights.items():
            if not is_semidefinite(weight):
                raise failure(condition, f"the {name} is negative, or not semidefinite")
        if form.values.keys() - {CONSTANT}:
            raise failure(condition, "the function values do not cancel")
        if not form.values.get(CONSTANT, ZERO) >= 0:
            raise failure(condition, "a negative constant is left")
        if not is_semidefinite(form, run.definitions):
            raise failure(condition, "its matrix is not positive semidefinite")


def failure(condition: Condition, reason: str) -> VerificationError:
    return VerificationError(f"condition {condition.name} ({condition.meaning}) fails: {reason}")
