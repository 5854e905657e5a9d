"""A claim together with its proof."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from .. import _exact as ex
from .._files import FilePath
from .._lmi.claim import Claim, LyapunovClaim
from .._lmi.form import Form
from .._model.algorithm import Algorithm
from .._model.classes import OracleClass
from . import latex, statement, storage, verifier


@dataclass(frozen=True, repr=False)
class Certificate:
    """A claim about a method, and the numbers that prove it, all as exact rationals.

    Results carry certificates that have passed `verify`. One that was loaded from a file is
    only a claim until you call `verify` on it.

    The Lyapunov function V is the quadratic form with the matrix `Q` in the vectors named by
    `variables`, plus `q` times the differences f(y) - f(y*). The residual R has `S` and `s`.
    """

    _claim: Claim
    _forms: Mapping[str, Form]
    _multipliers: verifier.Multipliers

    def verify(self) -> bool:
        """Check the proof in exact arithmetic, with no solver.

        Returns True, or raises `VerificationError`, which names the condition that fails.
        """
        verifier.verify(self._claim, self._forms, self._multipliers)
        return True

    @property
    def rho(self) -> Fraction:
        return self._claim.rho

    @property
    def method(self) -> Algorithm:
        return self._claim.method

    @property
    def classes(self) -> tuple[OracleClass, ...]:
        return self._claim.classes

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the claim takes for granted, such as the inequality of a user's own class."""
        return tuple(statement.assumptions(self._claim))

    @property
    def variables(self) -> tuple[str, ...]:
        """The vectors that the rows and columns of `Q` and `S` stand for."""
        return tuple(statement.vector_names(self._claim))

    def _form(self, name: str) -> Form:
        if isinstance(self._claim, LyapunovClaim):
            return self._forms[name]
        squared_distance = self._claim.forms["P"]
        return squared_distance if name == "V" else Form.zero(self.method._system.n, 0)

    @property
    def Q(self) -> ex.Fractions:
        return ex.to_fractions(self._form("V").gram)

    @property
    def q(self) -> ex.Fractions:
        return ex.to_fractions(self._form("V").values).ravel()

    @property
    def S(self) -> ex.Fractions:
        return ex.to_fractions(self._form("R").gram)

    @property
    def s(self) -> ex.Fractions:
        return ex.to_fractions(self._form("R").values).ravel()

    @property
    def multipliers(self) -> dict[str, dict[str, Fraction]]:
        """For each condition, the weight of each inequality that its proof uses."""
        return {
            condition: {str(use): weight for use, weight in weights.items()}
            for condition, weights in self._multipliers.items()
        }

    def save(self, path: FilePath) -> None:
        """Write the whole claim and its proof as JSON."""
        storage.save(path, self._claim, self._forms, self._multipliers)

    @classmethod
    def load(cls, path: FilePath) -> Certificate:
        """Read a file as data. Nothing in it is run, and nothing is believed until `verify`."""
        return cls(*storage.load(path))

    def to_latex(self) -> str:
        """The theorem and its proof, for an appendix. It needs amsmath, and verifies first."""
        self.verify()
        return latex.appendix(self._claim, self._forms, self._multipliers)

    def __repr__(self) -> str:
        return statement.summary(self._claim, self._forms, self._multipliers)
