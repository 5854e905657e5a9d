"""A claim about a whole run of finitely many steps, whose coefficients may change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from .algebra import CONSTANT, ONE, ZERO, Form, Lift, Number, Vector, unit, value
from .claims import Conclusion, Condition, RunClaim, Term, require_classes
from .definition import Definition
from .errors import InputError
from .problem import Problem, Role
from .run import SOLUTION, Point, SymbolicRun


class StepKind(Enum):
    """What a step's new symbol is, given the step's vector v."""

    LET = "let"  # v itself
    FREE = "free"  # any vector
    QUERY = "ask"  # an output u of the channel at v - length u
    LOCATE = "locate"  # a point at which the channel has the output v
    ERROR = "error"  # any vector no longer than v


class Step(NamedTuple):
    """The symbols are the problem's, then one for each step. Only an error reads later ones."""

    kind: StepKind
    vector: Vector
    channel: int = 0
    length: Number = ZERO


@dataclass(frozen=True)
class HorizonClaim(RunClaim):
    """On every run of the steps, min(metrics) <= bound max(initials).

    With a `limit`, min(metrics) <= bound wherever max(initials) <= limit instead. The function
    value of a symbol is f(y) - f(y*) at the evaluation that made it. With `twins`, the symbols
    are differences between two runs, and the solution plays no part.
    """

    problem: Problem
    classes: tuple[Definition, ...]
    steps: tuple[Step, ...]
    metrics: tuple[Form, ...]
    initials: tuple[Form, ...]
    bound: Number
    limit: Number | None = None
    twins: bool = False
    # How many of the first free vectors stay out of later definitions, as the solution does. It
    # changes no vector, but keeps a direction in which nothing varies apart from all rounding.
    anchors: int = 0
    labels: Any = field(default=None, compare=False)

    level_name = "bound"
    conclusion = Conclusion.BOUND

    @property
    def forms(self) -> dict[str, Form]:
        """The least of the metrics, the largest of the initial quantities, and the number 1."""
        return {"least": value(0), "largest": value(1), "one": value(CONSTANT)}

    def run(self, given: Mapping[str, Form]) -> "Horizon":
        require_classes(self.problem, self.classes)
        if not self.metrics or not (self.initials if self.limit is None else self.limit > 0):
            raise InputError("it needs a metric, and an initial condition or a positive limit")
        if self.twins and self.problem.errors:
            raise InputError("two runs with errors need not have the same errors")
        return Horizon(self)

    def conditions(self, run: "Horizon") -> list[Condition]:
        lift, scale = Lift([], [run.least, run.largest]), "largest" if self.limit is None else "one"
        terms = (Term(self.bound, scale, lift), Term(-ONE, "least", lift))
        return [Condition("bound", "the metric is at most the bound", run, 1, terms)]

    def gain(self, run: "Horizon") -> tuple[str, Form]:
        return "bound", Form({}, run.largest) if self.limit is None else value(CONSTANT)


class Horizon(SymbolicRun):
    """`symbols` has the vector of each of the claim's symbols, and `made` its evaluation."""

    def __init__(self, claim: HorizonClaim) -> None:
        super().__init__(claim.problem, claim.classes, () if claim.twins else None)
        self.at_solution, self._anchors = not claim.twins, claim.anchors
        self.symbols = list(self.solution)
        self.made: dict[int, Point] = {}
        # With twins, the free symbols of the second run's points.
        self.second_run: list[int] = []
        for step in claim.steps:
            self.symbols.append(self._take(step))
        for symbol, step in enumerate(claim.steps, len(self.solution)):
            if step.kind is StepKind.ERROR:
                self._record(symbol, step, step.vector.at(self.symbols), self.symbols[symbol])
        self._values = [
            self.made[s].f if s in self.made else Vector() for s in range(len(self.symbols))
        ]
        self.least, self.largest = self.value("least"), self.value("largest")
        most = self.largest if claim.limit is None else unit(CONSTANT) * claim.limit
        for number, form in enumerate(claim.metrics, 1):
            if not (metric := self._placed(form)):
                raise InputError("its metric is zero on every run, so it claims nothing")
            self.assume(f"metric {number}", metric - Form({}, self.least))
        for number, form in enumerate(claim.initials, 1):
            self.assume(f"initial {number}", Form({}, most) - self._placed(form))

    def _take(self, step: Step) -> Vector:
        member, origin = self.classes[step.channel], self.references[step.channel]
        role = self.problem.channels[step.channel].role
        if step.kind in (StepKind.QUERY, StepKind.LOCATE, StepKind.ERROR):
            is_error = (step.kind is StepKind.ERROR) == (role is Role.ERROR)
            if not is_error or (role is Role.ADJOINT and not member.linear):
                raise InputError("a step queries what its component does not offer")
        if step.kind is StepKind.ERROR:
            return self.free()
        given = self.define(step.vector.at(self.symbols))
        if step.kind is StepKind.LET:
            return given
        if step.kind is StepKind.FREE:
            vector = given + self.free()
            if self._anchors > 0 and self.parameters == len(self.definitions) - 1:
                self._anchors, self.parameters = self._anchors - 1, self.parameters + 1
            return vector
        if step.kind is StepKind.LOCATE:
            slope = member.only_slope
            y = origin.y + (self.define((given - origin.u) * (1 / slope)) if slope else self.free())
            self._record(len(self.symbols), step, y, given)
            return y
        slope, start = member.only_slope, given - origin.u * step.length
        if slope is None or slope * step.length == -1:
            change = self.free()
        else:
            change = self.define((start - origin.y) * (slope / (1 + slope * step.length)))
        self._record(len(self.symbols), step, start - change * step.length, origin.u + change)
        return origin.u + change

    def _record(self, symbol: int, step: Step, y: Vector, u: Vector) -> None:
        origin = self.references[step.channel]
        if not self.at_solution:
            origin = Point(
                SOLUTION, step.channel, self.free(), self.free(), Vector(), place=(symbol,)
            )
            self.second_run += [*origin.y, *origin.u]
            y, u = origin.y + y, origin.u + u
        self.made[symbol] = self.record(f"y[{len(self.made)}]", (symbol,), origin, y, u)

    def _placed(self, form: Form) -> Form:
        for symbol in form.values:
            point = self.made.get(symbol)
            if point is None or point.channel >= self.problem.components:
                raise InputError("a function value is taken where nothing was evaluated")
            if not self.at_solution:
                raise InputError("between two runs there are no function values")
            if not self.classes[point.channel].is_function:
                raise InputError(f"component {point.channel + 1} is an operator, and has no values")
        return form.at(Lift(self.symbols, self._values))
