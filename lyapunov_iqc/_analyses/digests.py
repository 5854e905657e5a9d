"""Digests of questions, by which sweeps recognise the problems that they ran.

Sweeps' files hold these, so the descriptions here are part of their format: they have plain data
only, and a new option may enter one only where it is not at its default.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._kernel.claims import RunClaim
from .._kernel.definition import Definition
from .._kernel.metrics import Quantity
from .._kernel.potential import PotentialClaim
from .._kernel.recursion import Recursion, Stage
from .._kernel.system import System
from .._proof import fields
from .._proof.iteration_files import write_quantity
from .._proof.kinds import write_claim
from .._proof.recursion_files import write_recursion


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


def stored_metric(quantity: Quantity, system: System) -> list[object]:
    stored = write_quantity(quantity, system)
    return (
        [stored["name"], stored["component"]]
        if "name" in stored
        else [stored["matrix"], [stored["values"]]]
    )


def level_asked(claim: RunClaim, tol: float | None) -> dict[str, Any]:
    return {"tol": repr(tol)} if tol else {"rho": str(claim.level)}


def described_recursion(method: Recursion) -> object:
    """Without its names."""

    def bare(stage: Stage) -> Stage:
        return replace(stage, labels=None, options=tuple(map(bare, stage.options)))

    stored = write_recursion(replace(method, stages=tuple(map(bare, method.stages))))
    return {key: x for key, x in stored.items() if "name" not in key}


def recursion_digest(claim: PotentialClaim, asked: dict[str, Any]) -> str:
    stored = {k: x for k, x in write_claim(claim).items() if k not in ("method", "classes")}
    return digest_of(described_recursion(claim.method), stored | asked, claim.classes)
