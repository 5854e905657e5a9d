"""A run that is made step by step, each of which adds one vector."""

from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from flint import fmpq

from .algebra import CONSTANT, ZERO, Form, Lift, Number, Vector, squares, unit
from .classes import Sense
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
    # Given the past it has mean zero, and a mean square of at most length |v|^2. With no v, that
    # is length times the run's variance.
    NOISE = "noise"
    DISTURBANCE = "disturbance"  # any vector, whose size a gain counts
    PART = "part"  # the block of v that has the number `length`; or the mean of its rows


class Step(NamedTuple):
    """The symbols are the problem's, then one for each step. Only an error reads later ones."""

    kind: StepKind
    vector: Vector
    channel: int = 0
    length: Number = ZERO


class SideCondition(NamedTuple):
    """That a form of the steps' symbols is nonnegative, or zero.

    The function value of a symbol is f(y) - f(y*) at the evaluation that made it.
    """

    form: Form
    sense: Sense = Sense.NONNEGATIVE

    @property
    def vanishing(self) -> Vector | None:
        """The vector v, if it says that |v|^2 = 0."""
        products, first = self.form.products, min(self.form.products, default=(0,))[0]
        weight = products.get((first, first))
        row = Vector({j: w if i == j else w / 2 for (i, j), w in products.items() if i == first})
        is_square = isinstance(weight, fmpq) and squares(row) == self.form * weight
        return row if is_square and self.sense is Sense.ZERO else None


class StepRun(SymbolicRun):
    """`symbols` has the vector of each symbol, `steps` its step, and `made` its evaluation."""

    def __init__(
        self, problem: Problem, classes: Sequence[Definition], twins: bool = False, anchors: int = 0
    ) -> None:
        super().__init__(problem, classes, () if twins else None)
        self.at_solution, self._anchors = not twins, anchors
        self.symbols = list(self.solution)
        self.steps: dict[int, Step] = {}
        self.made: dict[int, Point] = {}
        # With twins, the free symbols of the second run's points.
        self.second_run: list[int] = []
        self.variance = unit(CONSTANT)

    def add(self, step: Step) -> int:
        """Returns its symbol."""
        symbol = len(self.symbols)
        self.steps[symbol] = step
        self.symbols.append(self._take(step))
        return symbol

    def _take(self, step: Step) -> Vector:
        member, origin = self.classes[step.channel], self.references[step.channel]
        role = self.problem.channels[step.channel].role
        if step.kind in (StepKind.QUERY, StepKind.LOCATE, StepKind.ERROR):
            is_error = (step.kind is StepKind.ERROR) == (role is Role.ERROR)
            if not is_error or (role is Role.ADJOINT and not member.linear):
                raise InputError("a step queries what its component does not offer")
        if step.kind in (StepKind.ERROR, StepKind.DISTURBANCE):
            return self.free()
        if step.kind is StepKind.NOISE:
            return self._noise(step)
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
            self.evaluated(len(self.symbols), step, y, given)
            return y
        slope, start = member.only_slope, given - origin.u * step.length
        if slope is None or slope * step.length == -1:
            change = self.free()
        else:
            change = self.define((start - origin.y) * (slope / (1 + slope * step.length)))
        self.evaluated(len(self.symbols), step, start - change * step.length, origin.u + change)
        return origin.u + change

    def evaluated(self, symbol: int, step: Step, y: Vector, u: Vector) -> None:
        origin = self.references[step.channel]
        if not self.at_solution:
            origin = Point(
                SOLUTION, step.channel, self.free(), self.free(), Vector(), place=(symbol,)
            )
            self.second_run += [*origin.y, *origin.u]
            y, u = origin.y + y, origin.u + u
        self.made[symbol] = self.record(f"y[{len(self.made)}]", (symbol,), origin, y, u)

    def _noise(self, step: Step) -> Vector:
        """What is assumed of it holds in expectation."""
        if not (self.at_solution and step.length >= 0):
            raise InputError("a noise needs one run, and a variance that is not negative")
        earlier, noise, name = list(self.coordinates), self.free(), f"noise {len(self.symbols) + 1}"
        size = squares(step.vector.at(self.symbols)) if step.vector else Form({}, self.variance)
        self.assume(f"variance of {name}", size * step.length - squares(noise))
        for number, other in enumerate(earlier, 1):
            self.assume(f"zero mean {number} of {name}", noise @ unit(other), Sense.ZERO)
        return noise

    def impose(self, name: str, condition: SideCondition) -> None:
        if condition.sense is Sense.SEMIDEFINITE or not self.at_solution:
            raise InputError("a side condition is a matrix, or is about two runs")
        if (zero := condition.vanishing) is None:
            self.assume(name, self.placed(condition.form), condition.sense)
        else:
            self.vanish(zero.at(self.symbols))

    def vanish(self, vector: Vector) -> None:
        """The vector is zero, so the last free symbol in it is free no longer."""
        if rest := self.expand(vector):
            if (last := max(rest)) < self.parameters:
                raise InputError("a side condition is an equation in the solution alone")
            factor = -1 / rest.pop(last)
            self.settle(last, rest * factor)

    def values_of(self, symbols: Iterable[int]) -> list[Vector]:
        return [self.made[s].f if s in self.made else Vector() for s in symbols]

    def placed(self, form: Form) -> Form:
        """A form of the steps' symbols, as one of the run's."""
        for symbol in form.values.keys() - {CONSTANT}:
            point = self.made.get(symbol)
            if point is None or point.channel >= self.problem.components:
                raise InputError("a function value is taken where nothing was evaluated")
            if not self.at_solution:
                raise InputError("between two runs there are no function values")
            if not self.classes[point.channel].is_function:
                raise InputError(f"component {point.channel + 1} is an operator, and has no values")
        values = dict(zip(form.values, self.values_of(form.values), strict=True))
        return form.at(Lift(self.symbols, values))
