"""A claim about a whole run of finitely many steps, whose coefficients may change."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .algebra import CONSTANT, ONE, Form, Lift, Number, unit, value
from .claims import Conclusion, Condition, RunClaim, Term, require_classes
from .definition import Definition
from .errors import InputError
from .parts import SplitRun
from .problem import Problem
from .steps import SideCondition, Step, StepKind


@dataclass(frozen=True)
class HorizonClaim(RunClaim):
    """On every run of the steps, min(metrics) <= bound max(initials).

    With a `limit`, min(metrics) <= bound wherever max(initials) <= limit instead. The function
    value of a symbol is f(y) - f(y*) at the evaluation that made it. With `twins`, the symbols
    are differences between two runs, and the solution plays no part. If a step is a noise, each
    metric and each initial quantity stands for its mean.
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
    assumed: tuple[SideCondition, ...] = field(default=(), kw_only=True)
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
        if self.problem.terms is not None:
            raise InputError("a whole run draws no terms")
        return Horizon(self)

    def conditions(self, run: "Horizon") -> list[Condition]:
        lift, scale = Lift([], [run.least, run.largest]), "largest" if self.limit is None else "one"
        terms = (Term(self.bound, scale, lift), Term(-ONE, "least", lift))
        return [Condition("bound", "the metric is at most the bound", run, 1, terms)]

    def gain(self, run: "Horizon") -> tuple[str, Form]:
        return "bound", Form({}, run.largest) if self.limit is None else value(CONSTANT)


class Horizon(SplitRun):
    """A claim's steps, with its metrics and its initial quantities."""

    def __init__(self, claim: HorizonClaim) -> None:
        # Its steps do not say which of them belong to one iteration.
        classes = [member.at_each_call for member in claim.classes]
        super().__init__(claim.problem, classes, claim.twins, claim.anchors)
        for step in claim.steps:
            self.add(step)
        for symbol, step in self.steps.items():
            if step.kind is StepKind.ERROR:
                self.evaluated(symbol, step, step.vector.at(self.symbols), self.symbols[symbol])
        for number, condition in enumerate(claim.assumed, 1):
            self.impose(f"side condition {number}", condition)
        self.separate()
        self.least, self.largest = self.value("least"), self.value("largest")
        most = self.largest if claim.limit is None else unit(CONSTANT) * claim.limit
        for number, form in enumerate(claim.metrics, 1):
            if not (metric := self.placed(form)):
                raise InputError("its metric is zero on every run, so it claims nothing")
            self.assume(f"metric {number}", metric - Form({}, self.least))
        for number, form in enumerate(claim.initials, 1):
            self.assume(f"initial {number}", Form({}, most) - self.placed(form))
