"""Claims, and the conditions that prove them.

Each condition says that a sum of forms is nonnegative on every run. It holds if, after a
nonnegative combination of the classes' inequalities is subtracted, no function value is left
and the quadratic form is positive semidefinite. The verifier, the search and the PICOS problem
all read the conditions from here.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from .. import _exact as ex
from .. import _limits
from .._model.algorithm import Algorithm
from .._model.classes import OracleClass
from .._numbers import to_fmpq, whole
from .form import Form, Lift
from .quantities import Quantity, form_of
from .window import Reference, Window


class Term(NamedTuple):
    """`sign` times a named form, taken through `lift`; times rho^steps if `discounted`."""

    sign: int
    form: str
    lift: Lift
    discounted: bool = False


class Condition(NamedTuple):
    name: str
    meaning: str
    iterations: int
    terms: tuple[Term, ...]


@dataclass(frozen=True)
class LyapunovClaim:
    """V_{k+steps} <= rho^steps V_k - (R_k + ... + R_{k+steps-1}), V >= P >= 0 and R >= T >= 0.

    V and R read x_k - x*, u*, and u and f(y) - f(y*) at iterations k to k + history.
    With `last_iterate`, R never increases. With `constants` (a, b),
    V_k <= a |x_k - x*|^2 + b |u*|^2.
    """

    method: Algorithm
    classes: tuple[OracleClass, ...]
    P: Quantity
    T: Quantity
    rho: Fraction
    history: int = 0
    steps: int = 1
    last_iterate: bool = False
    constants: tuple[Fraction, Fraction] | None = None

    reference = Reference.SOLUTION

    def __post_init__(self) -> None:
        _limits.at_most(whole(self.history, "history", 0), _limits.HISTORY, "history")
        _limits.at_most(whole(self.steps, "steps", 1), _limits.STEPS, "steps")
        size = (
            "states + components + (history + steps + 1) evaluations, the size of the inequality,"
        )
        _limits.at_most(self.vectors, _limits.VECTORS, size)

    @property
    def vectors(self) -> int:
        s = self.method._system
        return s.n + s.m + self.iterations * s.p

    @property
    def iterations(self) -> int:
        return self.history + self.steps + 1

    @property
    def form_shape(self) -> tuple[int, int]:
        """How many vectors and function values V and R read."""
        s = self.method._system
        return s.n + (self.history + 1) * s.p + s.m, (self.history + 1) * s.p

    @cached_property
    def forms(self) -> dict[str, Form]:
        """The forms that the claim fixes."""
        s = self.method._system
        forms = {"P": form_of(self.P, s, self.classes), "T": form_of(self.T, s, self.classes)}
        if self.constants is not None:
            a, b = map(to_fmpq, self.constants)
            gram = ex.zeros(s.n + s.p + s.m, s.n + s.p + s.m)
            for index, weight in enumerate([a] * s.n + [ex.ZERO] * s.p + [b] * s.m):
                gram[index, index] = weight
            forms["bound"] = Form(gram, ex.zeros(1, s.p))
        return forms

    @property
    def subject(self) -> str:
        """The quantity that the conclusion is about."""
        preferred, other = ("T", "P") if self.rho == 1 else ("P", "T")
        return preferred if self.forms[preferred] else other

    @property
    def is_summed(self) -> bool:
        """Whether the conclusion is an O(1/k) rate, and not a bound by rho^k V_0."""
        return self.rho == 1 and self.subject == "T"

    def over_history(self, form: Form) -> Form:
        """A form of one iteration, as one with the shape of V that reads the first only."""
        if not self.history:
            return form
        s, (size, count) = self.method._system, self.form_shape
        vectors = ex.selection([*range(s.n + s.p), *range(size - s.m, size)], size)
        values = form.values * ex.selection(range(s.p), count)
        return Form(vectors.transpose() * form.gram * vectors, values)

    def conditions(self, window: Window) -> list[Condition]:
        span = self.history + 1
        at = [window.lift(k, span) for k in range(self.steps + 1)]
        now = window.lift(0) if self.history else at[0]
        decrease = (
            Term(1, "V", at[0], discounted=True),
            Term(-1, "V", at[-1]),
            *(Term(-1, "R", lift) for lift in at[:-1]),
        )
        conditions = [
            Condition("C1", "V decreases", self.iterations, decrease),
            Condition("C2", "V >= P", span, (Term(1, "V", at[0]), Term(-1, "P", now))),
            Condition("C3", "R >= T", span, (Term(1, "R", at[0]), Term(-1, "T", now))),
            Condition("P", "P >= 0", 1, (Term(1, "P", now),)),
            Condition("T", "T >= 0", 1, (Term(1, "T", now),)),
        ]
        if self.last_iterate:
            monotone = (Term(1, "R", at[0]), Term(-1, "R", at[1]))
            conditions.append(Condition("C4", "R never increases", span + 1, monotone))
        if self.constants is not None:
            bounded = (Term(1, "bound", now), Term(-1, "V", at[0]))
            conditions.append(Condition("C0", "V is at most the stated bound", span, bounded))
        return conditions


@dataclass(frozen=True)
class ContractionClaim:
    """|x_{k+1} - x'_{k+1}|^2 <= rho |x_k - x'_k|^2 for any two runs on one problem."""

    method: Algorithm
    classes: tuple[OracleClass, ...]
    rho: Fraction

    reference = Reference.SECOND_RUN
    iterations = 1
    steps = 1

    def __post_init__(self) -> None:
        _limits.at_most(self.vectors, _limits.VECTORS, "states + 3 evaluations")

    @property
    def vectors(self) -> int:
        return self.method._system.n + 3 * self.method._system.p

    @property
    def forms(self) -> dict[str, Form]:
        return {"P": Form(ex.identity(self.method._system.n), ex.zeros(1, 0))}

    def conditions(self, window: Window) -> list[Condition]:
        before, after = (Lift(ex.rows_of(x), []) for x in window.states[:2])
        terms = (Term(1, "P", before, discounted=True), Term(-1, "P", after))
        return [Condition("C1", "the distance contracts", 1, terms)]


Claim = LyapunovClaim | ContractionClaim
