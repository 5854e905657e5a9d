"""One request for a rate, and the steps that every Lyapunov analysis takes with it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

from flint import fmpq

from .._cones.interior import Effort, Found, find_interior, minimise
from .._cones.tolerances import THIN
from .._formulations.ansatz import POINTWISE, Ansatz
from .._formulations.assembly import Weights
from .._formulations.formulation import Formulation
from .._formulations.geometry import Scales
from .._formulations.narrowing import narrower, with_lookahead
from .._formulations.nonnegativity import nonnegativity_multipliers
from .._kernel.algebra import ZERO, Form
from .._kernel.claims import IterationClaim, Proof, RunClaim
from .._kernel.errors import InputError
from .._kernel.rates import LyapunovClaim
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._numbers import round_up, to_fmpq, to_fraction, whole
from .._proof.certificate import Certificate, claim_of, verified
from .._proof.cost import is_small_window, require_small_window
from .._proof.statement import run_claim
from .._solvers import solvers_for
from .._witness.slopes import SlopeSearch
from .digests import described, digest_of, level_asked, stored_metric
from .options import MetricLike, read_ansatz, read_metric
from .result import Question

# How far, relatively, a constant may lie above the least one.
_CONSTANT_ACCURACY = 1e-7
# From this many rows of the largest matrix on, it pays to try small Lyapunov functions first.
_LARGE = 14
# It also pays with one state and at most this many evaluations, where they are mostly enough.
_FEW_EVALUATIONS = 2
BRIEFLY = Effort(facial_reduction=False, uncertified_below=-THIN, centrings=1)


@dataclass(frozen=True)
class RateQuestion(Question):
    claim: IterationClaim
    # None if the claim's rho is given and not searched for.
    tol: float | None = None

    def slope_search(self) -> SlopeSearch:
        return SlopeSearch(self.claim.system, self.claim.classes, self.slow_metric)

    @property
    def has_open_level(self) -> bool:
        return self.tol is not None

    def least_level(self) -> float:
        return max(self.slope_search().try_corners().estimate, 0)

    @property
    def slow_metric(self) -> Form | None:
        """What the claim would force to zero; None if it is about one step."""
        return None


@dataclass(frozen=True)
class LyapunovQuestion(RateQuestion):
    claim: LyapunovClaim

    @property
    def slow_metric(self) -> Form:
        forms = self.claim.forms
        return forms["T"] if self.claim.rho == 1 else forms["P"] + forms["T"]

    @cached_property
    def digest(self) -> str:
        claim, named = (
            self.claim,
            {Ansatz(): "full", Ansatz(state_only=True): "state", POINTWISE: "pointwise"},
        )
        ansatz = replace(self.ansatz, lookahead=False)
        asked = level_asked(claim, self.tol) | {
            "claim": "lyapunov",
            "metric": [stored_metric(each, claim.system) for each in (claim.P, claim.T)],
            "ansatz": ansatz.mask or named.get(ansatz, "seidman"),
            "history": claim.history,
            "steps": claim.steps,
            "last_iterate": claim.last_iterate,
        }
        return digest_of(described(claim.system), asked, claim.classes)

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
    ) -> Self:
        system, members = require_valid(method, classes)
        system, P, T = read_metric(system, members, metric, component, summed=rho == 1)
        span = {"history": whole(history, "history", 0), "steps": whole(steps, "steps", 1)}
        claim = LyapunovClaim(system, members, P, T, to_fmpq(rho), bool(last_iterate), None, **span)
        require_small_window(claim)
        if not claim.forms["P"] and not claim.forms["T"]:
            raise InputError("the metric is zero for this method, so there is nothing to prove")
        return cls(
            claim, with_lookahead(read_ansatz(ansatz, claim), members), solvers_for(solver), tol
        )

    @property
    def _is_large(self) -> bool:
        return self.claim.system.n + self.claim.iterations * self.claim.system.p >= _LARGE

    def smaller(self) -> Iterator[LyapunovQuestion]:
        """The question with a V of the state alone, and then with no history: quick to try, and
        often enough. A large O(1/k) rate would lose some of its constant by them."""
        claim, ansatz, s = self.claim, self.ansatz, self.claim.system
        pays = claim.rho < 1 if self._is_large else s.n == 1 and s.p <= _FEW_EVALUATIONS
        if pays and ansatz.mask is None and not claim.last_iterate:
            ansatz = replace(ansatz, memoryless=True, lookahead=False)
            yield replace(self, ansatz=replace(ansatz, state_only=True, values=False))
            if self._is_large and claim.history and ansatz.reads_outputs:
                yield replace(self, ansatz=ansatz)

    def narrower(self) -> Iterator[LyapunovQuestion]:
        return (replace(self, ansatz=each) for each in narrower(self.claim, self.ansatz))

    def wider(self) -> Iterator[LyapunovQuestion]:
        """A residual that never increases may have to read one iteration more than V does."""
        if self.claim.last_iterate and not self.ansatz.shorter:
            claim = replace(self.claim, history=self.claim.history + 1)
            ansatz = replace(self.ansatz, shorter=1)
            if is_small_window(claim):
                yield replace(self, claim=claim, ansatz=ansatz, solvers=self.solvers[:1])

    @cached_property
    def nonnegativity(self) -> Weights:
        """The proof that the metric is never negative, without which its bounds mean nothing."""
        return nonnegativity_multipliers(self.claim, self.solvers)

    def at_first_try(self, rho: Fraction) -> tuple[LyapunovQuestion, Certificate, Found] | None:
        """A proof from one of the `smaller` questions, if any gives one with little effort.

        It comes with the question in which to look for the least constant.
        """
        for each in self.smaller():
            formulation = Formulation(each.claim, each.ansatz)
            rate = to_fmpq(rho) ** self.claim.steps
            found = find_interior(formulation.frame(), rate, self.solvers, BRIEFLY)
            if isinstance(found, Found):
                proof = self.certificate(formulation, found, rho)
                return each if self._is_large else self, proof, found
        return None

    def certificate(self, formulation: Formulation, found: Found, rho: Fraction) -> Certificate:
        return self._verified(*formulation.proof(found.variables(), to_fmpq(rho)))

    def _verified(self, claim: RunClaim, proof: Proof) -> Certificate:
        return verified(claim, Proof(proof.forms, {**proof.multipliers, **self.nonnegativity}))

    def with_least_constant(self, rho: Fraction) -> Certificate | None:
        """A certificate that also bounds V_0 by the distance to the fixed point, if it can be."""
        ansatzes = [*narrower(self.claim, self.ansatz), self.ansatz]
        # Looking ahead is kept for where nothing else gives a constant.
        found = [self._bounded(rho, each) for each in ansatzes if not each.lookahead]
        found += (
            [self._bounded(rho, self.ansatz)] if self.ansatz.lookahead and not any(found) else []
        )
        least = min(filter(None, found), key=_constant, default=None)
        if least is None and any(self.claim.system.problem.solution[: self.claim.system.m]):
            return self._bounded(rho, self.ansatz, and_gradients=True)
        return least

    def _bounded(
        self, rho: Fraction, ansatz: Ansatz, and_gradients: bool = False
    ) -> Certificate | None:
        claim, weight = self.claim.at(to_fmpq(rho)), ZERO
        if and_gradients:
            weight = min(Scales(claim.window(1)).slopes) ** -2
        formulation = Formulation(claim, ansatz, lambda c: claim.with_constants((c, c * weight)))
        found = find_interior(formulation.frame(), claim.rate, self.solvers)
        if not isinstance(found, Found):
            return None
        least = minimise(found, claim.rate, formulation.objective, 0, _CONSTANT_ACCURACY)
        point = least.found.variables()
        bounded, proof = formulation.proof(point, point[formulation.objective])
        a, b = (
            to_fmpq(round_up(to_fraction(c), float(c) * _CONSTANT_ACCURACY / 10)) if c else c
            for c in bounded.constants or ()
        )
        return self._verified(bounded.with_constants((a, b)), proof)


def _constant(certificate: Certificate) -> fmpq:
    return (run_claim(claim_of(certificate)).constants or (ZERO,))[0]
