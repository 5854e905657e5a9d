"""The answer of every analysis."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from functools import cached_property, wraps
from typing import ParamSpec, TypeVar

import numpy as np

from .._cones.interior import NUMERICAL_ERRORS
from .._errors import VerificationError
from .._formulations.slater import slater_holds
from .._lmi.claim import LyapunovClaim
from .._numbers import float_above
from .._proof import statement
from .._proof.certificate import Certificate
from .._witness.slopes import worse
from .._witness.witness import Witness
from . import report
from .question import LyapunovQuestion, Question

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
# The tolerance of `tight` where rho was given, and not searched for.
_TIGHT = 1e-6


class Status(StrEnum):
    """A result's verdict. It compares equal to its string."""

    PROVED = "proved"
    NO_CERTIFICATE = "no_certificate"
    UNDECIDED = "undecided"

    def __repr__(self) -> str:
        return repr(self.value)


def optional(work: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value | None]:
    """For extras, which are left out if the numerics fail and never change a verdict."""

    @wraps(work)
    def attempt(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Value | None:
        try:
            with np.errstate(all="ignore"):
                return work(*args, **kwargs)
        except (*NUMERICAL_ERRORS, VerificationError):
            return None

    return attempt


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What an analysis found. Print it for a summary.

    Attributes
    ----------
    message : str
        Why there is no certificate, or why the solvers could not tell.
    solver : str or None
        The solver whose point was made exact.
    margin : float or None
        How deep inside its cone the solver's point lay, at most 1. It is negative where there
        is no certificate, and a numerical signal only.
    """

    _question: Question
    _proof: Certificate | None = None
    _refuted: bool = False
    message: str = ""
    solver: str | None = None
    margin: float | None = None
    _known_witness: Witness | None = None
    _find_witness: Callable[[], Witness | None] | None = None

    @property
    def status(self) -> Status:
        """ "proved" exactly when the result holds a certificate that passed the verifier."""
        if self._proof is not None:
            return Status.PROVED
        return Status.NO_CERTIFICATE if self._refuted else Status.UNDECIDED

    @property
    def rho(self) -> float | None:
        """The proved factor per iteration on squared quantities, rounded up; 1 for O(1/k)."""
        return None if self._proof is None else float_above(self._proof.rho)

    @property
    def factor(self) -> float | None:
        """The square root of `rho`, rounded up."""
        if self.rho is None:
            return None
        root = math.sqrt(self.rho)
        return root if self.rho in (0, 1) else math.nextafter(root, 1)

    @cached_property
    def certificate(self) -> Certificate | None:
        """The verified proof. At rho = 1, first use of it looks for the best `constant`."""
        question, proof = self._question, self._proof
        if proof is None or proof.rho < 1 or not isinstance(question, LyapunovQuestion):
            return proof
        return optional(question.with_least_constant)() or proof

    @property
    def _constants(self) -> tuple[Fraction, Fraction] | None:
        claim = None if self.certificate is None else self.certificate._claim
        return claim.constants if isinstance(claim, LyapunovClaim) else None

    @property
    def constant(self) -> float | None:
        """At rho = 1, a proved c with V_0 <= c |x_0 - x*|^2, if there is one."""
        constants = self._constants
        return None if constants is None or constants[1] else float_above(constants[0])

    def _meets(self, witness: Witness | None) -> bool:
        if self.rho is None or witness is None:
            return False
        return self.rho - witness.rho <= (self._question.tol or _TIGHT)

    @cached_property
    def witness(self) -> Witness | None:
        """The worst linear problem found. None if an O(1/k) rate is proved, or none is found."""
        best = self._known_witness
        if self._proof is not None and self._proof.rho == 1:
            return None
        if self._find_witness is not None:
            best = worse(best, optional(self._find_witness)())
        if self._meets(best) or (best is not None and best.diverges):
            return best
        search = self._question.slope_search
        return worse(best, optional(lambda: search().try_corners().try_outlines().witness())())

    @property
    def tight(self) -> bool:
        """Whether the witness meets `rho` within the tolerance, so no analysis can do better."""
        return self._meets(self.witness)

    @cached_property
    def slater(self) -> bool | None:
        """Whether the Slater condition holds (numerically); None if the solvers cannot tell."""
        return optional(slater_holds)(self._question.claim, self._question.solvers)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the result takes for granted, such as the inequality of a user's own class."""
        return tuple(statement.assumptions(self._question.claim))

    def __bool__(self) -> bool:
        return self._proof is not None

    def __repr__(self) -> str:
        return report.plain(self)

    def _repr_html_(self) -> str:
        return report.html(self)


def answer(question: Question, search: Callable[[], Result]) -> Result:
    """Runs a search, so that no numerical failure becomes a verdict or a traceback."""
    try:
        with np.errstate(all="ignore"):
            return search()
    except NUMERICAL_ERRORS as error:
        return Result(question, message=f"the numerics failed ({type(error).__name__}: {error})")
    except VerificationError as error:
        return Result(
            question, message=f"the solver's suggestion did not pass the verifier: {error}"
        )
