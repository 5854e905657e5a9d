"""The exact verifier: the only code that decides what is proved.

It takes a claim, the forms V and R, and the multipliers, rebuilds every inequality from the
claim, and checks the conditions in rational arithmetic. It knows nothing of how they were found.
"""

from collections.abc import Mapping
from fractions import Fraction

from .. import _exact as ex
from .._errors import InputError, VerificationError
from .._lmi.claim import Claim, Condition, LyapunovClaim
from .._lmi.form import Form, total
from .._lmi.quantities import require_function_values
from .._lmi.window import Use, Window
from .._model.check import require_valid
from .._numbers import show, to_fmpq

Multipliers = Mapping[str, Mapping[Use, Fraction]]


def verify(claim: Claim, witnesses: Mapping[str, Form], multipliers: Multipliers) -> None:
    """Return if the claim is proved; raise `VerificationError` otherwise."""
    try:
        require_valid(claim.method, claim.classes)
        forms = {**_checked(claim, witnesses), **claim.forms}
    except InputError as error:
        raise VerificationError(f"the claim is not well formed: {error}") from error
    if not 0 <= claim.rho <= 1:
        raise VerificationError(f"rho must lie between 0 and 1, but is {show(claim.rho)}")
    window = Window(claim.method._system, claim.classes, claim.iterations, claim.reference)
    conditions = claim.conditions(window)
    for name in set(multipliers) - {condition.name for condition in conditions}:
        raise VerificationError(f"there are multipliers for {name!r}, which the claim lacks")
    for condition in conditions:
        left = remainder(claim, window, condition, forms, multipliers.get(condition.name, {}))
        if left.values:
            raise _failure(condition, "the function values do not cancel")
        if left.gram and not ex.is_positive_semidefinite(left.gram):
            raise _failure(condition, "its matrix is not positive semidefinite")


def remainder(
    claim: Claim,
    window: Window,
    condition: Condition,
    forms: Mapping[str, Form],
    multipliers: Mapping[Use, Fraction],
) -> Form:
    """The condition's left side, less the weighted inequalities."""
    discount = to_fmpq(claim.rho) ** claim.steps
    parts = [
        (term.sign * (discount if term.discounted else ex.ONE), forms[term.form].through(term.lift))
        for term in condition.terms
        if forms[term.form]
    ]
    for use, multiplier in multipliers.items():
        known = window.find(use)
        if known is None:
            raise _failure(condition, f"it uses {use}, which the class does not provide")
        if multiplier < 0 and not known.inequality.equality:
            raise _failure(condition, f"the multiplier of {use} is negative")
        parts.append((-to_fmpq(multiplier), known.terms()))
    return total(parts, window.size, window.iterations * window.system.p)


def _checked(claim: Claim, witnesses: Mapping[str, Form]) -> dict[str, Form]:
    if not isinstance(claim, LyapunovClaim):
        return {}
    for name in ("V", "R"):
        form = witnesses[name]
        if form.gram != form.gram.transpose():
            raise InputError(f"the matrix of {name} is not symmetric")
        require_function_values(form, claim.method._system, claim.classes, name)
    return {name: witnesses[name] for name in ("V", "R")}


def _failure(condition: Condition, reason: str) -> VerificationError:
    return VerificationError(f"condition {condition.name} ({condition.meaning}) fails: {reason}")
