"""One request for a certificate, and the steps that every Lyapunov analysis takes with it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from .. import _exact as ex
from .._cones.interior import Found, find_interior, minimise
from .._errors import InputError
from .._formulations.ansatz import Ansatz
from .._formulations.lyapunov import LyapunovFormulation
from .._formulations.nonnegativity import nonnegativity_multipliers
from .._lmi.claim import Claim, LyapunovClaim
from .._lmi.form import Form
from .._lmi.window import Reference
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._numbers import round_up
from .._proof.certificate import Certificate
from .._proof.verifier import Multipliers
from .._solvers import solvers_for
from .._witness.slopes import SlopeSearch
from .options import MetricLike, read_ansatz, read_metric


@dataclass(frozen=True)
class Question:
    claim: Claim
    ansatz: Ansatz
    solvers: tuple[str, ...]
    # None if the claim's rho is given and not searched for.
    tol: float | None = None

    def slope_search(self) -> SlopeSearch:
        """Looks at the quantities that the claim would force to zero."""
        claim, metric = self.claim, None
        if claim.reference is Reference.SOLUTION:
            P, T = claim.forms["P"], claim.forms["T"]
            metric = T if claim.rho == 1 else Form(P.gram + T.gram, P.values + T.values)
        return SlopeSearch(claim.method._system, claim.classes, metric)

    def digest(self) -> str:
        """Tells apart questions that may have different answers."""
        classes = [(c._slopes, c._inequalities) for c in self.claim.classes]
        options = [v for k, v in vars(self.claim).items() if k not in ("classes", "forms")]
        ansatz = replace(self.ansatz, allows=self.ansatz.allows.__name__)  # type: ignore[arg-type]
        return hashlib.sha256(repr((options, classes, ansatz, self.tol)).encode()).hexdigest()[:16]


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
        members = require_valid(method, classes)
        method, P, T = read_metric(method, members, metric, component, summed=rho == 1)
        claim = LyapunovClaim(method, members, P, T, rho, history, steps, bool(last_iterate))
        if not claim.forms["P"] and not claim.forms["T"]:
            raise InputError("the metric is zero for this method, so there is nothing to prove")
        return cls(claim, read_ansatz(ansatz, claim), solvers_for(solver), tol)

    @cached_property
    def nonnegativity(self) -> Multipliers:
        """The proof that the metric is never negative, without which its bounds mean nothing."""
        return nonnegativity_multipliers(self.claim, self.solvers)

    def certificate(
        self, formulation: LyapunovFormulation, found: Found, rho: Fraction
    ) -> Certificate:
        claim, forms, multipliers = formulation.proof(rho, found.variables())
        if claim.constants is not None:
            a, b = (round_up(c, float(c) * 1e-8) if c else c for c in claim.constants)
            claim = replace(claim, constants=(a, b))
        return verified(claim, forms, {**multipliers, **self.nonnegativity})

    def with_least_constant(self) -> Certificate | None:
        """A certificate at rho = 1 that also bounds V_0 by the distance to the solution."""
        formulation = LyapunovFormulation(self.claim, self.ansatz, bounded=True)
        found = find_interior(formulation.assembly.frame(), ex.ONE, self.solvers)
        if not isinstance(found, Found) or formulation.constant is None:
            return None
        best = minimise(found, ex.ONE, formulation.constant, absolute=0, relative=1e-7).found
        return self.certificate(formulation, best, self.claim.rho)


def verified(claim: Claim, forms: Mapping[str, Form], multipliers: Multipliers) -> Certificate:
    """The only way by which an analysis gets a certificate."""
    certificate = Certificate(claim, forms, multipliers)
    certificate.verify()
    return certificate
