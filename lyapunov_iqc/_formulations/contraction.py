"""A contraction claim as a system in its multipliers and its factor."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from .._cones.system import SCALE, Contribution
from .._kernel.rates import ContractionClaim
from .._kernel.verifier import Proof
from .._kernel.window import Window
from .ansatz import Ansatz, defining
from .assembly import Assembly, terms_of


class ContractionFormulation:
    """Unless the ansatz allows every inequality, only the two runs' difference is looked at."""

    def __init__(self, claim: ContractionClaim, ansatz: Ansatz) -> None:
        whole = ansatz.allows is defining
        self.claim = claim
        self.window = Window(
            claim.system, claim.classes, 1, twins=True, parameters=None if whole else ()
        )
        self.assembly = Assembly(self.window, ansatz, rests=False, shifts=whole)
        self.factor = self.assembly.builder.variable(signed=True)
        (condition,) = claim.conditions(self.window)
        contributions = [
            Contribution(
                self.factor if term.discounted else SCALE,
                terms_of(claim.forms["P"], term.lift),
                term.sign,
            )
            for term in condition.terms
        ]
        self.assembly.require(condition.name, 1, contributions)

    def proof(self, rho: fmpq, point: Sequence[fmpq]) -> tuple[ContractionClaim, Proof]:
        return replace(self.claim, rho=rho), Proof({}, self.assembly.multipliers(point))
