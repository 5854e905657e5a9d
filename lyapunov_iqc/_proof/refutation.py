"""A negative answer together with its evidence."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from .._files import FilePath
from .._model.algorithm import Algorithm, algorithm_with
from .._model.classes import OracleClass
from .._model.registry import public_class
from .._numbers import to_fraction
from . import refutation_files
from .notation import table
from .refutation_files import Evidence, about
from .refutation_wording import lines_of


@dataclass(frozen=True, repr=False)
class Refutation:
    """Exact evidence against a rate. Print it to see what it rules out.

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
        return to_fraction(about(self._evidence).rho)

    @property
    def method(self) -> Algorithm:
        return algorithm_with(about(self._evidence).system)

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

    def __repr__(self) -> str:
        return table("refutation", lines_of(self._evidence))


def evidence_of(refutation: Refutation) -> Evidence:
    return refutation._evidence
