"""A claim about a method whose gradients arrive with noise. Its conditions hold in expectation."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .algebra import ONE, Form, Lift, Number, Vector, squares, unit, value
from .claims import Conclusion, Condition, IterationClaim, Term
from .classes import Sense
from .definition import Definition
from .errors import InputError
from .metrics import Named, Quantity
from .problem import zero_of_sum
from .run import Point
from .system import System
from .window import Window


@dataclass(frozen=True)
class NoiseClaim(IterationClaim):
    """E V_{k+1} <= E V_k - E P_k + bound variance, and V >= 0.

    Noise is added to each forward step on a component that is not linear. Given the past, it has
    mean zero, and a mean square of at most the variance.

    If every component is affine, a run is the sum of a run with no noise and of the uncorrelated
    responses to each iteration's noise. With `superposition`, V decreases by P where there is no
    noise, and the whole response to one iteration's noise is at most bound times the variance.
    """

    P: Quantity
    bound: Number
    superposition: bool = False
    unknowns = ("V",)
    level_name = "bound"
    conclusion = Conclusion.AVERAGE

    @property
    def metrics(self) -> dict[str, Quantity]:
        return {"P": self.P}

    @cached_property
    def forms(self) -> dict[str, Form]:
        return {**super().forms, "variance": value(0)}

    def window(
        self,
        iterations: int,
        states: Sequence[Vector] | None = None,
        parameters: Collection[int] | None = None,
    ) -> "NoisyWindow":
        window = NoisyWindow(
            self, iterations, 0 if self.superposition else iterations, states, parameters
        )
        if self.superposition:
            window.response = NoisyWindow(
                self, iterations, 1, [Vector()] * self.system.n, parameters
            )
        return window

    def run(self, given: Mapping[str, Form]) -> Window:
        s = self.system
        if s.problem.errors:
            raise InputError("it must have no errors besides the noise")
        if self.superposition and not all(member.affine for member in self.classes):
            raise InputError("responses to noise add up only if every component is affine")
        if self.reads_true_outputs and isinstance(self.P, Named) and s.problem != zero_of_sum(s.m):
            raise InputError("with noise, 'optimality_residual' is only for the zero of a sum")
        return super().run(given)

    @property
    def reads_true_outputs(self) -> bool:
        """The other metrics are about points and states, which the noisy outputs move."""
        return not isinstance(self.P, Named) or self.P.name == "optimality_residual"

    def conditions(self, window: "NoisyWindow") -> list[Condition]:
        span = self.history + 1

        def decrease(run: NoisyWindow) -> tuple[Term, Term]:
            now = run.lift(0, received=not self.reads_true_outputs)
            return Term(-ONE, "V", run.lift(1, span), 1), Term(-ONE, "P", now)

        now, noisy = Term(ONE, "V", window.lift(0, span)), window.response
        room = Term(self.bound, "variance", Lift([], [noisy.variance]))
        first = (now, *decrease(window), *[room] * (noisy is window))
        conditions = [
            Condition("C1", "V decreases", window, span + 1, first),
            Condition("C2", "V >= 0", window, span, (now,)),
        ]
        if noisy is not window:
            meaning = "the response to noise is bounded"
            conditions.append(Condition("C3", meaning, noisy, span + 1, (room, *decrease(noisy))))
        return conditions

    def gain(self, window: Any) -> tuple[str, Form]:
        return "C3" if self.superposition else "C1", Form({}, window.response.variance)


class NoisyWindow(Window):
    """The first `noisy` iterations have noise. Its effect is read on the run `response`."""

    def __init__(
        self,
        claim: NoiseClaim,
        iterations: int,
        noisy: int,
        states: Sequence[Vector] | None,
        parameters: Collection[int] | None,
    ) -> None:
        self._noisy, self.response = noisy, self
        super().__init__(
            claim.system, claim.classes, iterations, states=states, parameters=parameters
        )
        self.variance = self.value("variance")
        for symbol, (e, k) in self.noises.items():
            name, noise = f"w{e + 1}[{k}]", unit(symbol)
            self.assume(f"variance of {name}", Form({}, self.variance) - squares(noise))
            earlier = self.coordinates[: self.coordinates.index(symbol)]
            # They are numbered from the noise back, so the solution's parameters come last.
            for number, other in enumerate(reversed(earlier), 1):
                self.assume(f"zero mean {number} of {name}", noise @ unit(other), Sense.ZERO)

    def received(self, point: Point, k: int, e: int) -> Vector:
        if k >= self._noisy or not is_noisy(self.system, self.classes[point.channel], e):
            return point.u
        self.noises[len(self.definitions)] = e, k
        return point.u + self.free()


def is_noisy(s: System, member: Definition, e: int) -> bool:
    return not (s.step(e) or member.linear)
