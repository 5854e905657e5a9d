"""Rates and contraction factors of a method with constant coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from .algebra import Form, Lift, Number, squares, units
from .claims import Condition, Term, require_method
from .definition import Definition
from .errors import InputError
from .metrics import Quantity, form_of, require_function_values
from .system import System
from .window import Window


@dataclass(frozen=True)
class LyapunovClaim:
    """V_{k+steps} <= rho^steps V_k - (R_k + ... + R_{k+steps-1}), V >= P >= 0 and R >= T >= 0.

    V and R read x_k - x*, u*, and u and f(y) - f(y*) at iterations k to k + history.
    With `last_iterate`, R never increases. With `constants` (a, b),
    V_k <= a |x_k - x*|^2 + b |u*|^2.
    """

    system: System
    classes: tuple[Definition, ...]
    P: Quantity
    T: Quantity
    rho: Number
    history: int = 0
    steps: int = 1
    last_iterate: bool = False
    constants: tuple[Number, Number] | None = None

    @property
    def rate(self) -> Number:
        return self.rho**self.steps

    @property
    def iterations(self) -> int:
        return self.history + self.steps + 1

    @cached_property
    def forms(self) -> dict[str, Form]:
        s = self.system
        forms = {"P": form_of(self.P, s, self.classes), "T": form_of(self.T, s, self.classes)}
        if self.constants is not None:
            state, answers = units(range(s.n)), units(range(s.n + s.p, s.n + s.p + s.m))
            a, b = self.constants
            forms["bound"] = squares(*state) * a + squares(*answers) * b
        return forms

    @property
    def subject(self) -> str:
        """The quantity that the conclusion is about."""
        preferred, other = ("T", "P") if self.rho == 1 else ("P", "T")
        return preferred if self.forms[preferred] else other

    def run(self, given: Mapping[str, Form]) -> Window:
        require_method(self.system, self.classes, self.rho)
        if self.history < 0 or self.steps < 1:
            raise InputError("history must be at least 0, and steps at least 1")
        for name, form in given.items():
            require_function_values(form, self.system, self.classes, name)
        window = Window(self.system, self.classes, self.iterations)
        if window.vanishes(self.forms[self.subject].at(window.lift(0))):
            raise InputError("its metric is zero on every run, so it claims nothing")
        return window

    def conditions(self, window: Window) -> list[Condition]:
        span = self.history + 1
        at = [window.lift(k, span) for k in range(self.steps + 1)]
        now = window.lift(0)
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

    system: System
    classes: tuple[Definition, ...]
    rho: Number

    @property
    def rate(self) -> Number:
        return self.rho

    @property
    def forms(self) -> dict[str, Form]:
        return {"P": squares(*units(range(self.system.n)))}

    def run(self, given: Mapping[str, Form]) -> Window:
        require_method(self.system, self.classes, self.rho)
        if self.system.problem.errors:
            raise InputError("two runs with errors need not have the same errors")
        return Window(self.system, self.classes, 1, twins=True)

    def conditions(self, window: Window) -> list[Condition]:
        before, after = map(Lift, window.states[:2])
        terms = (Term(1, "P", before, discounted=True), Term(-1, "P", after))
        return [Condition("C1", "the distance contracts", 1, terms)]
