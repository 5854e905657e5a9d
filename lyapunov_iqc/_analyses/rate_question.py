"""One request for a rate, and the steps that every Lyapunov analysis takes with it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from .._cones.interior import Effort, Found, find_interior, minimise
from .._cones.tolerances import THIN
from .._formulations.ansatz import Ansatz, defining, incremental
from .._formulations.assembly import Multipliers
from .._formulations.lyapunov import LyapunovFormulation, every_inequality
from .._formulations.nonnegativity import nonnegativity_multipliers
from .._kernel.errors import InputError
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.verifier import Proof
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._model.properties import is_incremental
from .._numbers import round_up, to_fmpq, to_fraction, whole
from .._proof.certificate import Certificate, claim_of, verified
from .._proof.workload import require_small_window
from .._solvers import solvers_for
from .._witness.slopes import SlopeSearch
from .digests import rate_digest
from .options import MetricLike, read_ansatz, read_metric

# How far, relatively, a constant may lie above the least one.
_CONSTANT_ACCURACY = 1e-7
# From this many rows of the largest matrix on, it pays to try small Lyapunov functions first.
_LARGE = 14
# It also pays with one state and at most this many evaluations, where they are mostly enough.
_FEW_EVALUATIONS = 2
_BRIEFLY = Effort(facial_reduction=False, uncertified_below=-THIN, centrings=1)


@dataclass(frozen=True)
class Question:
    claim: LyapunovClaim | ContractionClaim
    ansatz: Ansatz
    solvers: tuple[str, ...]
    # None if the claim's rho is given and not searched for.
    tol: float | None = None

    def slope_search(self) -> SlopeSearch:
        """Looks at the quantities that the claim would force to zero."""
        claim, metric = self.claim, None
        if isinstance(claim, LyapunovClaim):
            metric = claim.forms["T"] if claim.rho == 1 else claim.forms["P"] + claim.forms["T"]
        return SlopeSearch(claim.system, claim.classes, metric)

    @cached_property
    def digest(self) -> str:
        return rate_digest(self.claim, self.ansatz, self.tol)


@dataclass(frozen=True)
class LyapunovQuestion(Question):
    claim: LyapunovClaim

    @classmethod
    def read(
        cls,
        method: Algorithm,
        classes: Classes,
        rho: Fraction,
        *,
        metric: MetricLike,
        component: int | None,
        ansatz: Any,
        solver: str,
        history: int,
        steps: int,
        last_iterate: bool = False,
        tol: float | None = None,
    ) -> LyapunovQuestion:
        system, members = require_valid(method, classes)
        system, P, T = read_metric(system, members, metric, component, summed=rho == 1)
        span = whole(history, "history", 0), whole(steps, "steps", 1)
        claim = LyapunovClaim(system, members, P, T, to_fmpq(rho), *span, bool(last_iterate))
        require_small_window(claim)
        if not claim.forms["P"] and not claim.forms["T"]:
            raise InputError("the metric is zero for this method, so there is nothing to prove")
        return cls(claim, read_ansatz(ansatz, claim), solvers_for(solver), tol)

    @property
    def _is_large(self) -> bool:
        return self.claim.system.n + self.claim.iterations * self.claim.system.p >= _LARGE

    def smaller(self) -> Iterator[LyapunovQuestion]:
        """The question with a V of the state alone, and then with no history: quick to try, and
        often enough. A large O(1/k) rate would lose some of its constant by them."""
        claim, ansatz, s = self.claim, self.ansatz, self.claim.system
        pays = claim.rho < 1 if self._is_large else s.n == 1 and s.p <= _FEW_EVALUATIONS
        if pays and ansatz.mask is None and not claim.last_iterate:
            ansatz = replace(ansatz, memoryless=True)
            yield replace(self, ansatz=replace(ansatz, state_only=True, values=False))
            if self._is_large and claim.history and ansatz.reads_answers:
                yield replace(self, ansatz=ansatz)

    def narrower(self) -> Iterator[LyapunovQuestion]:
        """The question on the larger classes that leave out what is not incremental.

        The numerics are easier there, and a smaller class must never get a weaker answer.
        """
        if self.ansatz.allows is defining and not every_inequality(self.claim, is_incremental):
            yield replace(self, ansatz=replace(self.ansatz, allows=incremental))

    def wider(self) -> Iterator[LyapunovQuestion]:
        """A residual that never increases may have to read one iteration more than V does."""
        if self.claim.last_iterate and not self.ansatz.shorter:
            claim = replace(self.claim, history=self.claim.history + 1)
            try:
                require_small_window(claim)
            except InputError:
                return
            ansatz = replace(self.ansatz, shorter=1)
            yield replace(self, claim=claim, ansatz=ansatz, solvers=self.solvers[:1])

    @cached_property
    def nonnegativity(self) -> Multipliers:
        """The proof that the metric is never negative, without which its bounds mean nothing."""
        return nonnegativity_multipliers(self.claim, self.solvers)

    def at_first_try(self, rho: Fraction) -> tuple[LyapunovQuestion, Certificate, Found] | None:
        """A proof from one of the `smaller` questions, if any gives one with little effort.

        It comes with the question in which to look for the least constant.
        """
        for each in self.smaller():
            formulation = LyapunovFormulation(each.claim, each.ansatz)
            rate = to_fmpq(rho) ** self.claim.steps
            found = find_interior(formulation.assembly.frame(), rate, self.solvers, _BRIEFLY)
            if isinstance(found, Found):
                proof = self.certificate(formulation, found, rho)
                return each if self._is_large else self, proof, found
        return None

    def certificate(
        self, formulation: LyapunovFormulation, found: Found, rho: Fraction
    ) -> Certificate:
        claim, proof = formulation.proof(to_fmpq(rho), found.variables())
        if claim.constants is not None:
            a, b = (
                to_fmpq(round_up(to_fraction(c), float(c) * _CONSTANT_ACCURACY / 10)) if c else c
                for c in claim.constants
            )
            claim = replace(claim, constants=(a, b))
        return verified(claim, Proof(proof.forms, {**proof.multipliers, **self.nonnegativity}))

    def with_least_constant(self, rho: Fraction) -> Certificate | None:
        """A certificate that also bounds V_0 by the distance to the fixed point, if it can be."""
        found = [self._bounded(rho, each.ansatz) for each in (*self.narrower(), self)]
        least = min(filter(None, found), key=_constant, default=None)
        if least is None and any(self.claim.system.problem.solution[: self.claim.system.m]):
            return self._bounded(rho, self.ansatz, and_gradients=True)
        return least

    def _bounded(
        self, rho: Fraction, ansatz: Ansatz, and_gradients: bool = False
    ) -> Certificate | None:
        claim = replace(self.claim, rho=to_fmpq(rho))
        formulation = LyapunovFormulation(claim, ansatz, bounded=True, and_gradients=and_gradients)
        found = find_interior(formulation.assembly.frame(), claim.rate, self.solvers)
        if not isinstance(found, Found) or formulation.constant is None:
            return None
        least = minimise(found, claim.rate, formulation.constant, 0, _CONSTANT_ACCURACY)
        return self.certificate(formulation, least.found, rho)


def _constant(certificate: Certificate) -> Fraction:
    claim = claim_of(certificate)
    assert isinstance(claim, LyapunovClaim)
    assert claim.constants is not None
    return to_fraction(claim.constants[0])
