"""The kinds of claim about a recursion."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from .algebra import ONE, ZERO, Form, Lift, Number, Vector, squares, unit, value
from .claims import Case, Conclusion, Proof, Term
from .errors import InputError
from .potential import PotentialClaim, refuse_to_vary
from .recursion import Transition, domain_of
from .region import carried
from .steps import StepKind

NORMS = {"mean": Conclusion.AVERAGE, "energy": Conclusion.ENERGY, "peak": Conclusion.PEAK}


@dataclass(frozen=True)
class AnytimeClaim(PotentialClaim):
    """E P_k <= bound initial / weight(k), for every k from `since` on, or at every time t > 0."""

    initial: Form
    weight: Number
    bound: Number
    since: int = 0
    # As in `Transition`. They count only if the first state is fresh.
    outputs: tuple[tuple[int, Vector], ...] = ()

    level_name = "bound"
    conclusion = Conclusion.WEIGHTED

    @cached_property
    def forms(self) -> dict[str, Form]:
        return {"P": self.P, "D": self.initial}

    @property
    def decay(self) -> Number:
        return ZERO if self.method.continuous else ONE

    @property
    def floor(self) -> Number:
        return self.weight

    @property
    def first(self) -> int:
        return self.since

    @property
    def is_fresh(self) -> bool:
        read = {
            *self.initial.values,
            *(symbol for pair in self.initial.products for symbol in pair),
        }
        # A later probe may read an earlier one.
        return self.since > 0 and bool(own := self.borrowed) and max(read, default=0) < min(own)

    def initial_terms(self, lift: Lift) -> tuple[Term, ...]:
        return (Term(self.bound, "D", lift),)

    def require_stated(self) -> None:
        method = self.method
        if not method.counter or self.since < 0 or (method.continuous and self.since):
            raise InputError("it needs a counter, and a first iteration")
        box = domain_of(method, self.since)
        if not carried(self.weight, box.take) > 0:
            raise InputError("the weight must be positive")
        carried(self.weight, self.of_the_counter)
        carried(self.outputs, refuse_to_vary)


@dataclass(frozen=True)
class FinalClaim(AnytimeClaim):
    """The same bound at k = `since` alone."""

    ends = True

    def cases(self, proof: Proof) -> Iterator[Case]:
        if len(proof.pieces) != self.since + 1 or self.method.continuous:
            raise InputError("the proof needs a piece for each iteration")
        return super().cases(proof)


@dataclass(frozen=True)
class DecayClaim(PotentialClaim):
    """E P_k <= rho^k V_0; or, with rho = 1, the sum of all E P_k is at most V_0.

    With `constants` (a, b), V_0 <= a |x_0 - x*|^2 + b |u*|^2.
    """

    rho: Number
    constants: tuple[Number, Number] | None = None

    level_name = "rho"

    @property
    def conclusion(self) -> Conclusion:
        return Conclusion.SUMMABLE if self.rho == 1 else Conclusion.GEOMETRIC

    @property
    def decay(self) -> Number:
        return self.rho

    def require_stated(self) -> None:
        if self.method.continuous or self.method.counter or not 0 <= self.rho <= 1:
            raise InputError("it needs a method with no counter, and rho between 0 and 1")


@dataclass(frozen=True)
class FlowClaim(PotentialClaim):
    """P(t) <= exp(exponent t) V(0), with `constants` as in `DecayClaim`."""

    exponent: Number
    constants: tuple[Number, Number] | None = None

    level_name = "exponent"
    conclusion = Conclusion.GEOMETRIC

    @property
    def decay(self) -> Number:
        return self.exponent

    def require_stated(self) -> None:
        if not self.method.continuous or self.method.counter:
            raise InputError("it needs a flow with constant coefficients")


@dataclass(frozen=True)
class GainClaim(PotentialClaim):
    """How much of an input reaches the metric, in one of three norms.

    "mean": the long-run mean of E P_k is at most bound times a variance. That is at least the mean
    square of each noise with no vector, over its length, and at least the form `sampling` of u*.
    "energy": the sum of E P_k is at most V_0 + bound times that of E |d_k|^2, for disturbances d.
    "peak": E P_k <= rho^k V_0 + bound times the largest |d_k|^2.
    """

    bound: Number
    norm: str
    rho: Number = ONE
    sampling: Form = field(default_factory=Form)

    level_name = "bound"

    @property
    def conclusion(self) -> Conclusion:
        return NORMS[self.norm]

    @property
    def decay(self) -> Number:
        return self.rho

    @property
    def supplied(self) -> Number:
        """The weight of a disturbance's square in C1."""
        return self.bound * (1 - self.rho) if self.norm == "peak" else self.bound

    @cached_property
    def forms(self) -> dict[str, Form]:
        return {"P": self.P, "variance": value(0), "W": squares(unit(0))}

    def transition(self, first: bool = False) -> Transition:
        run = super().transition(first)
        if self.sampling and self.norm == "mean":
            run.assume("sampling", Form({}, run.variance) - self.sampling.at(Lift(run.solution)))
        return run

    def supply(self, run: Transition) -> Iterator[Term]:
        if self.norm == "mean":
            yield Term(self.bound, "variance", Lift([], [run.variance]))
            return
        for end in run.ends:
            for symbol in end.symbols:
                if symbol in run.steps and run.steps[symbol].kind is StepKind.DISTURBANCE:
                    yield Term(self.supplied * end.probability, "W", Lift([run.symbols[symbol]]))

    def gain(self, run: Transition) -> tuple[str, Form]:
        first = self.at(ONE).conditions(run)[0]
        return first.name, first.left_side({x: self.forms[x] for x in ("variance", "W")})

    def require_stated(self) -> None:
        if self.method.continuous or self.method.counter or self.norm not in NORMS:
            raise InputError("it needs a method with no counter, and one of the three norms")
        if not (0 <= self.rho < 1 if self.norm == "peak" else self.rho == 1) or not self.bound >= 0:
            raise InputError(
                "rho must be below 1 for a peak and otherwise 1, and the bound not negative"
            )
