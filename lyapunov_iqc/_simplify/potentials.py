"""From a verified proof about a recursion to one that a person would write."""

from collections.abc import Iterator

from flint import fmpq

from .._formulations.potential import OpenProof, Shape, evaluated
from .._kernel.algebra import Form
from .._kernel.claims import Conclusion, Proof, RunClaim
from .._kernel.potential import PotentialClaim
from .._model.formulas import readable
from .._model.parameters import formulas_in
from .goals import Goal
from .polynomials import Narrowing, simplest_values
from .rounding import passes
from .short_numbers import shortest_decimal, simplest_fraction


def length_of(proof: Proof) -> int:
    """The characters in all its numbers."""
    forms = (
        x for form in proof.forms.values() for x in (*form.products.values(), *form.values.values())
    )
    weights = (x for each in proof.multipliers.values() for x in each.values())
    return sum(len(readable(x)) for x in (*forms, *weights) if x) + sum(
        map(length_of, proof.pieces)
    )


def _shapes(claim: PotentialClaim, proof: Proof) -> Iterator[Shape]:
    """From the least up to that of the proof."""
    if not claim.method.counter:
        own = formulas_in(tuple(x.multipliers for x in proof.pieces))
        yield from (
            Shape(in_numbers=k) for k in {1, max([1, *(int(x.top.total_degree()) for x in own)])}
        )
        return
    own = formulas_in(tuple(proof.pieces[-1].forms.values()))
    degree = max((int(x.top.degrees()[0]) for x in own), default=0)
    earlies = dict.fromkeys((int(claim.is_fresh), len(proof.pieces) - 1))
    for rational in (False, True)[: 1 + any(not x.bottom.is_constant() for x in own)]:
        yield from (Shape(k, early, rational) for early in earlies for k in range(1, degree + 1))


def _claims(claim: PotentialClaim, proof: Proof, slack: fmpq) -> Iterator[PotentialClaim]:
    """At a simple level that is met exactly, or else at one that leaves room for short numbers."""
    if claim.conclusion in (Conclusion.WEIGHTED, Conclusion.SUMMABLE):
        yield claim
        return
    bare, sign = claim.with_constants(None), -1 if claim.level < 0 else 1
    goal = Goal(bare, proof, {}, abs(claim.level), bare.at, claim.level_name == "rho")
    if sign < 0:  # an exponent is the stronger the larger its size
        high = abs(claim.level) * (1 + fmpq(2, 10**6))
        levels = [
            simplest_fraction(goal.level, high),
            shortest_decimal(goal.level * (1 - slack), goal.level * (1 - slack / 3), goal.level),
            goal.level,
        ]
    else:
        levels = [*goal.exact_levels(), *(level for _, level in goal.relaxed_levels(slack))]
    yield from (bare.at(level * sign) for level in dict.fromkeys(levels))


def shorter_potential(
    claim: PotentialClaim, proof: Proof, slack: fmpq
) -> Iterator[tuple[RunClaim, Proof]]:
    first, last = len(claim.method.problem.solution), claim.size - len(claim.probes)

    def rank(term: tuple[Form, list[int]]) -> int:
        """A textbook's potential reads few outputs, and seldom u*."""
        symbols = [symbol for pair in term[0].products for symbol in pair]
        return -claim.size if min(symbols, default=first) < first else -max(symbols, default=0)

    for own in _claims(claim, proof, slack):
        for shape in _shapes(claim, proof):
            unknown = OpenProof(own, shape)
            terms = sorted(unknown.terms, key=rank)
            unusual = sum(rank(term) <= -last for term in terms)
            if not (search := Narrowing(unknown.system(own))).accepts():
                continue
            found = simplest_values(search, unknown.weights, [x for _, x in terms], unusual)
            if passes(own, shorter := evaluated(unknown.proof, found)):
                if length_of(shorter) <= length_of(proof):
                    yield own, shorter
                return
