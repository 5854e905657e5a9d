"""A claim about a method whose gradients arrive with noise. Its conditions hold in expectation."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from .algebra import ONE, Form, Lift, Number, Vector, squares, unit, value
from .claims import Condition, Term, require_method
from .classes import Sense
from .definition import Definition
from .errors import InputError
from .metrics import require_function_values
from .problem import Role
from .run import Point
from .system import System
from .window import Window


@dataclass(frozen=True)
class NoiseClaim:
    """E V_{k+1} <= E V_k - E |y_k - y*|^2 + bound variance, and V >= 0.

    y is the point of the first evaluation of `component`, counted from 1. Noise is added to each
    forward step on a component that is not linear. Given the past, it has mean zero, and a mean
    square of at most the variance. V reads what the V of a rate does.
    """

    system: System
    classes: tuple[Definition, ...]
    component: int
    bound: Number
    history: int = 0

    rate = ONE

    @property
    def forms(self) -> dict[str, Form]:
        return {"error": squares(unit(0)), "bound": value(0) * self.bound}

    def run(self, given: Mapping[str, Form]) -> "NoisyWindow":
        require_method(self.system, self.classes)
        if self.system.problem.errors or self.history < 0:
            raise InputError("it must have no errors besides the noise, and a history from 0")
        if not 1 <= self.component <= len(self.classes):
            raise InputError(f"component counts from 1 and the method has {len(self.classes)}")
        for name, form in given.items():
            require_function_values(form, self.system, self.classes, name)
        return NoisyWindow(self)

    def conditions(self, window: "NoisyWindow") -> list[Condition]:
        span, e = self.history + 1, self.system.owners.index(self.component - 1)
        now = Term(1, "V", window.lift(0, span))
        decrease = (
            now,
            Term(-1, "V", window.lift(1, span)),
            Term(-1, "error", Lift([window.iterations[0][e].y - window.origins[e].y])),
            Term(1, "bound", Lift([], [window.variance])),
        )
        return [
            Condition("C1", "V decreases", span + 1, decrease),
            Condition("C2", "V >= 0", span, (now,)),
        ]


class NoisyWindow(Window):
    def __init__(self, claim: NoiseClaim, parameters: Collection[int] | None = None) -> None:
        # The symbol of each noise, by the name of its evaluation.
        self.noises: dict[str, int] = {}
        super().__init__(claim.system, claim.classes, claim.history + 2, parameters=parameters)
        self.variance = self.value()
        for name, symbol in self.noises.items():
            self.assume(f"variance of {name}", Form({}, self.variance) - squares(unit(symbol)))
            earlier = self.coordinates[: self.coordinates.index(symbol)]
            # They are numbered from the noise back, so the solution's parameters come last.
            for number, other in enumerate(reversed(earlier), 1):
                self.assume(f"zero mean {number} of {name}", unit(symbol) @ unit(other), Sense.ZERO)

    def received(self, point: Point, k: int, e: int) -> Vector:
        is_oracle = self.problem.ports[point.port].role is Role.ORACLE
        if self.system.step(e) or not is_oracle or self.classes[point.port].linear:
            return point.u
        self.noises[f"w{e + 1}[{k}]"] = len(self.definitions)
        return point.u + self.free()
