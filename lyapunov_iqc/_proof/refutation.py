"""A negative answer together with its evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .._files import FilePath
from .._kernel.potential import PotentialClaim
from .._model.algorithm import Algorithm, algorithm_of, algorithm_with
from .._model.classes import OracleClass
from .._model.registry import public_class
from .._model.reports import Line, Reported
from .._numbers import to_fraction
from . import refutation_files
from .kinds import kind_of
from .refutation_files import Evidence, about
from .refutation_text import lines_of


@dataclass(frozen=True, repr=False)
class Refutation(Reported):
    """Exact evidence against a rate or a bound. Print it to see what it rules out.

    Results carry refutations that have passed `verify`. One that was loaded from a file is
    only a claim until you call `verify` on it.
    """

    _evidence: Evidence

    def verify(self) -> bool:
        """Check the evidence in exact arithmetic, with no solver.

        Returns True, or raises `VerificationError`, which names what fails.
        """
        refutation_files.verify(self._evidence)
        return True

    @property
    def kind(self) -> str:
        """What the evidence is.

        "farkas" rules out proofs of one form only. With "linear_problem" and "cycle", the method
        itself is slow or does not converge, so they rule out every analysis.
        """
        return refutation_files.KINDS[type(self._evidence)]

    @property
    def rho(self) -> Fraction:
        """Every rate below this is ruled out; by a Farkas certificate, this one too.

        For a cycle it is 1, and speaks of the state's distance to a fixed point.
        """
        return to_fraction(self._field("rho"))

    @property
    def bound(self) -> Fraction | float:
        """For a worst case or a noise gain: no bound up to this one has a proof. It may be inf."""
        level = to_fraction(self._field("bound"))
        return math.inf if getattr(self._evidence, "unbounded", False) else level

    def _field(self, name: str) -> Any:
        claim = about(self._evidence)
        if not hasattr(claim, name):
            wanted = "method" if name == "system" else name
            raise AttributeError(
                f"a refutation of the kind {kind_of(claim).name!r} has no {wanted}"
            )
        return getattr(claim, name)

    @property
    def method(self) -> Algorithm:
        if isinstance(claim := about(self._evidence), PotentialClaim):
            return algorithm_of(claim.method)
        return algorithm_with(self._field("system"))

    @property
    def classes(self) -> tuple[OracleClass, ...]:
        return tuple(map(public_class, about(self._evidence).classes))

    def save(self, path: FilePath) -> None:
        """Write the whole statement and its evidence as JSON."""
        refutation_files.save(path, self._evidence)

    @classmethod
    def load(cls, path: FilePath, *, limits: bool = True) -> Refutation:
        """Read a file as data. Nothing in it is run, and nothing is believed until `verify`.

        `limits` is as in `Certificate.load`.
        """
        return cls(refutation_files.load(path, limits))

    def _report(self) -> tuple[str, list[Line]]:
        return "refutation", lines_of(self._evidence)


def evidence_of(refutation: Refutation) -> Evidence:
    return refutation._evidence
