"""Making the negative side of an answer exact: a refusal, or the lower end of a proved rate."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from .._formulations.ansatz import pointwise
from .._kernel.rates import LyapunovClaim
from .._kernel.refutation import Restriction
from .._numbers import round_up, to_fmpq, to_fraction
from .._proof.rate_wording import subject_of
from .._proof.refutation import Refutation
from .._proof.refutation_files import Evidence
from .._witness.farkas import farkas_certificates
from .._witness.growth import slow_problems
from .._witness.witness import Witness
from .question import Question
from .result import optional

# The lower end of a bracket is first tried one tolerance below the rate, then this much further.
_WIDENING = 4
# `linear_rate` refuses on a witness this near to 1, or on LMIs at 1 less the tolerance over these.
_LIMIT_GAP, _NEARER = 1e-11, (1000, 3)
# On runs of up to this many vectors, a Farkas certificate takes a fraction of a second.
_QUICK_VECTORS = 12


@optional
def _verified(evidence: Evidence) -> Refutation | None:
    return Refutation(evidence) if Refutation(evidence).verify() else None


def _first(candidates: Iterable[Evidence]) -> Refutation | None:
    return next(filter(None, map(_verified, candidates)), None)


@optional
def by_witness(
    question: Question, witness: Witness | None, enough: Callable[[Fraction], bool]
) -> Refutation | None:
    """The witness as the kernel checks it, if its rate is `enough`."""
    claim = question.claim
    if witness is None:
        return None
    metric = subject_of(claim) if isinstance(claim, LyapunovClaim) else None
    return _first(slow_problems(claim.system, claim.classes, metric, witness, enough))


@optional
def _by_farkas(question: Question, rates: Iterable[Fraction]) -> Refutation | None:
    """At the first of these rates that can be ruled out."""
    ansatz = question.ansatz
    restriction = Restriction(ansatz.state_only, ansatz.mask, ansatz.allows is pointwise)
    claims = [replace(question.claim, rho=to_fmpq(rho)) for rho in rates]
    return _first(farkas_certificates(claims, restriction, question.solvers))


def is_quick(question: Question) -> bool:
    """Whether the search for a Farkas certificate is short enough for a printed result."""
    claim = question.claim
    iterations = claim.iterations if isinstance(claim, LyapunovClaim) else 1
    return claim.system.n + iterations * claim.system.p <= _QUICK_VECTORS


def of_false_claim(question: Question, witness: Witness | None) -> Refutation | None:
    """A witness says more than a Farkas certificate, so it comes first."""
    asked = to_fraction(question.claim.rho)
    if question.tol is None:
        return by_witness(question, witness, lambda rho: rho > asked or rho >= 1)
    return by_witness(question, witness, lambda rho: rho >= 1 - _LIMIT_GAP)


def of_lmis(question: Question, witness: Witness | None) -> Refutation | None:
    if (tol := question.tol) is None:
        return _by_farkas(question, [to_fraction(question.claim.rho)])
    # Any rate was asked for. Where 1 itself cannot be ruled out, a rate very near it must do.
    gap = min(tol, 1 - witness.rho) if witness and witness.rho < 1 else tol
    near = (1 - round_up(Fraction(gap / n), gap / n / 10) for n in _NEARER)
    return _by_farkas(question, [Fraction(1), *near])


def lower_end(
    question: Question, rho: Fraction, witness: Witness | None, tight: bool
) -> Refutation | None:
    """The greatest lower bound found for a least rate that was searched for."""
    attained = by_witness(question, witness, lambda _: True)
    if attained and tight:
        return attained

    def rates(tol: float) -> Iterator[Fraction]:
        distance = min(tol, float(1 - rho))
        while (lower := rho - round_up(Fraction(distance), distance / 10)) > floor:
            yield lower
            distance *= _WIDENING

    floor = attained.rho if attained else 0
    return _by_farkas(question, rates(question.tol or 0)) or attained
