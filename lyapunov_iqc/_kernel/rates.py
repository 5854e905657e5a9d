"""Rates and contraction factors of a method with constant coefficients."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from .algebra import ONE, Form, Lift, Number, squares, units
from .claims import Conclusion, Condition, IterationClaim, Term
from .errors import InputError
from .metrics import Named, Quantity
from .window import Window


@dataclass(frozen=True)
class LyapunovClaim(IterationClaim):
    """V_{k+steps} <= rho^steps V_k - (R_k + ... + R_{k+steps-1}), V >= P >= 0 and R >= T >= 0.

    With `last_iterate`, R never increases. With `constants` (a, b),
    V_k <= a |x_k - x*|^2 + b |u*|^2.
    """

    P: Quantity
    T: Quantity
    rho: Number
    last_iterate: bool = False
    constants: tuple[Number, Number] | None = None
    unknowns = ("V", "R")
    level_name = "rho"

    @property
    def metrics(self) -> dict[str, Quantity]:
        return {"P": self.P, "T": self.T}

    @cached_property
    def forms(self) -> dict[str, Form]:
        s = self.system
        state, outputs = units(range(s.n)), units(range(s.n + s.p, s.n + s.p + s.m))
        return {**super().forms, "D": squares(*state), "G": squares(*outputs)}

    @property
    def subject(self) -> str:
        preferred, other = ("T", "P") if self.rho == 1 else ("P", "T")
        return preferred if self.forms[preferred] else other

    @property
    def conclusion(self) -> Conclusion:
        summed = self.rho == 1 and self.subject == "T"
        return Conclusion.SUMMABLE if summed else Conclusion.GEOMETRIC

    def run(self, given: Mapping[str, Form]) -> Window:
        window = super().run(given)
        if window.vanishes(self.forms[self.subject].at(window.lift(0))):
            raise InputError("its metric is zero on every run, so it claims nothing")
        return window

    def conditions(self, window: Window) -> list[Condition]:
        span, steps, now = self.history + 1, self.steps, window.lift(0)
        at = [window.lift(k, span) for k in range(steps + 1)]
        decrease = (
            Term(self.rho**steps, "V", at[0]),
            Term(-ONE, "V", at[steps], steps),
            *(Term(-ONE, "R", at[k], k) for k in range(steps)),
        )
        conditions = [
            ("C1", "V decreases", span + steps, decrease),
            ("C2", "V >= P", span, (Term(ONE, "V", at[0]), Term(-ONE, "P", now))),
            ("C3", "R >= T", span, (Term(ONE, "R", at[0]), Term(-ONE, "T", now))),
            ("P", "P >= 0", 1, (Term(ONE, "P", now),)),
            ("T", "T >= 0", 1, (Term(ONE, "T", now),)),
        ]
        if self.last_iterate:
            monotone = (Term(ONE, "R", at[0]), Term(-ONE, "R", at[1], 1))
            conditions.append(("C4", "R never increases", span + 1, monotone))
        if self.constants is not None:
            a, b = self.constants
            bounded = (Term(a, "D", now), Term(b, "G", now), Term(-ONE, "V", at[0]))
            conditions.append(("C0", "V is at most the stated bound", span, bounded))
        return [
            Condition(name, why, window, count, terms) for name, why, count, terms in conditions
        ]


@dataclass(frozen=True)
class ContractionClaim(IterationClaim):
    """|x_{k+1} - x'_{k+1}|^2 <= rho |x_k - x'_k|^2 for any two runs on one problem."""

    rho: Number
    twins = True
    level_name = "rho"
    conclusion = Conclusion.GEOMETRIC

    @property
    def metrics(self) -> dict[str, Quantity]:
        return {"P": Named("state_distance")}

    def conditions(self, window: Window) -> list[Condition]:
        before, after = map(Lift, window.states[:2])
        terms = (Term(self.rho, "P", before), Term(-ONE, "P", after, 1))
        return [Condition("C1", "the distance contracts", window, 1, terms)]
