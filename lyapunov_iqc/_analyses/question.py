"""One request for a certificate, and the steps that every Lyapunov analysis takes with it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from .. import _exact as ex
from .._cones.interior import Found, find_interior, minimise
from .._errors import InputError
from .._formulations.ansatz import POINTWISE, Ansatz
from .._formulations.lyapunov import LyapunovFormulation
from .._formulations.nonnegativity import nonnegativity_multipliers
from .._lmi.claim import Claim, LyapunovClaim
from .._lmi.form import Form
from .._lmi.quantities import Named
from .._lmi.window import Reference
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._model.custom_class import CustomClass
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

    @cached_property
    def digest(self) -> str:
        """Eight hex digits for the method, then eight for all else that the answer depends on.

        Sweeps' files hold these, so the description below is part of their format: it has plain
        data only, and a new option may enter it only where it is not at its default.
        """

        def rows(matrix: ex.Matrix) -> list[list[str]]:
            return [[str(x) for x in row] for row in matrix.tolist()]

        def part(each: Any) -> list[Any]:
            if not isinstance(each, CustomClass):
                return [type(each).__name__, {k: str(v) for k, v in each._parameters.items()}]
            stated = [[rows(i.gram), str(i.value), i.equality, i.anchored] for i in each._assumed]
            return ["custom", stated, each._single_valued]

        claim, s, ansatz = self.claim, self.claim.method._system, self.ansatz
        method = [*map(rows, (s.A, s.B, s.C, s.D)), s.owners]
        asked: dict[str, Any] = {
            "claim": "contraction",
            "classes": [
                sorted(map(part, member._parts), key=json.dumps) for member in claim.classes
            ],
            **({"tol": repr(self.tol)} if self.tol else {"rho": str(claim.rho)}),
        }
        if isinstance(claim, LyapunovClaim):
            named = {Ansatz(): "full", Ansatz(state_only=True): "state", POINTWISE: "pointwise"}
            asked |= {
                "claim": "lyapunov",
                "metric": [
                    [q.name, q.component]
                    if isinstance(q, Named)
                    else [rows(q.gram), rows(q.values)]
                    for q in (claim.P, claim.T)
                ],
                "ansatz": ansatz.mask or named.get(ansatz, "seidman"),
                "history": int(claim.history),
                "steps": int(claim.steps),
                "last_iterate": claim.last_iterate,
            }
        texts = (json.dumps(each, sort_keys=True) for each in (method, asked))
        return "".join(hashlib.sha256(text.encode()).hexdigest()[:8] for text in texts)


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
