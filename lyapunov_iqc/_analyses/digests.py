"""Digests of questions, by which sweeps recognise the problems that they ran.

Sweeps' files hold these, so the descriptions here are part of their format: they have plain data
only, and a new option may enter one only where it is not at its default.
"""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from .._formulations.ansatz import POINTWISE, Ansatz
from .._kernel.definition import Definition
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.system import System
from .._proof import fields
from .._proof.rate_files import write_quantity


def digest_of(method: object, asked: dict[str, Any], classes: Sequence[Definition]) -> str:
    """Eight hex digits for the method, then eight for all else that the answer depends on."""

    def part(stored: fields.Fields) -> list[Any]:
        if "custom" not in stored:
            return [stored.pop("class"), stored]
        return [
            "custom",
            [list(i.values()) for i in stored["inequalities"]],
            stored["single_valued"],
        ]

    parts = [sorted(map(part, each), key=json.dumps) for each in fields.write_classes(classes)]
    texts = (json.dumps(each, sort_keys=True) for each in (method, {**asked, "classes": parts}))
    return "".join(hashlib.sha256(text.encode()).hexdigest()[:8] for text in texts)


def described(system: System) -> list[object]:
    stored = fields.write_method(system)
    unusual = [{key: stored[key]} for key in ("problem", "start") if stored[key] is not None]
    return [*(stored[name] for name in "ABCD"), system.owners, *unusual]


def rate_digest(claim: LyapunovClaim | ContractionClaim, ansatz: Ansatz, tol: float | None) -> str:
    asked: dict[str, Any] = {"tol": repr(tol)} if tol else {"rho": str(claim.rho)}
    asked["claim"] = "contraction"
    if isinstance(claim, LyapunovClaim):
        named = {Ansatz(): "full", Ansatz(state_only=True): "state", POINTWISE: "pointwise"}
        stored = (write_quantity(quantity, claim) for quantity in (claim.P, claim.T))
        asked |= {
            "claim": "lyapunov",
            "metric": [
                [q["name"], q["component"]] if "name" in q else [q["matrix"], [q["values"]]]
                for q in stored
            ],
            "ansatz": ansatz.mask or named.get(ansatz, "seidman"),
            "history": claim.history,
            "steps": claim.steps,
            "last_iterate": claim.last_iterate,
        }
    return digest_of(described(claim.system), asked, claim.classes)
