"""What every claim is: a run, unknown forms, conditions on them, and a conclusion.

Each condition says that a weighted sum of forms is nonnegative on every run. The verifier, the
searches, the refutations and the printed proofs all read the conditions from here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

from .algebra import CONSTANT, ONE, Form, Lift, Number, Vector
from .box import Box
from .classes import Sense
from .definition import Definition
from .errors import InputError
from .metrics import Quantity, form_of, require_function_values
from .problem import Problem
from .run import SymbolicRun, Use
from .semidefinite import is_semidefinite
from .system import System, faults
from .window import Window


class Term(NamedTuple):
    """`coefficient` times a named form, taken at `lift`, which is at iteration `k`."""

    coefficient: Number
    form: str
    lift: Lift
    k: int = 0


class Condition(NamedTuple):
    name: str
    meaning: str
    run: SymbolicRun
    # How many of the run's iterations its terms read.
    iterations: int
    terms: tuple[Term, ...]

    def left_side(self, forms: Mapping[str, Form]) -> Form:
        """The part of the sum that comes from these forms."""
        total = Form()
        for coefficient, name, lift, _ in self.terms:
            if name in forms:
                total.add(forms[name], lift, coefficient)
        return total


class Conclusion(Enum):
    """What follows from the conditions, for the claim's metric and its `level`."""

    GEOMETRIC = auto()  # metric_k <= level^k V_0
    SUMMABLE = auto()  # metric_0 + metric_1 + ... <= V_0
    AVERAGE = auto()  # the long-run mean of E metric_k is at most level times the variance
    BOUND = auto()  # metric <= level times the initial quantity
    WEIGHTED = auto()  # metric_k <= level times the initial quantity, over a function of k
    ENERGY = auto()  # the sum of metric_k is at most V_0, plus level times that of the disturbance
    PEAK = auto()  # metric_k <= rho^k V_0, plus level times the largest disturbance


Multipliers: TypeAlias = Mapping[str, Mapping[Use, Number]]


class Proof(NamedTuple):
    # The claim's unknown forms, such as the Lyapunov function V.
    forms: Mapping[str, Form]
    # For each condition, the weight of each constraint.
    multipliers: Multipliers
    # For a claim about all points of a domain, the proofs on parts that cover it.
    pieces: tuple[Any, ...] = ()


class Case(NamedTuple):
    """A claim with a run, its proof, and the test of semidefiniteness for their numbers."""

    where: str
    claim: RunClaim
    proof: Proof
    # Takes a form, the definitions of its symbols, and its name.
    semidefinite: Callable[[Form, Sequence[Vector | None], str], bool]
    # Where its numbers are functions, their domain.
    box: Box | None = None


class Claim(ABC):
    """A statement that the verifier can check."""

    @abstractmethod
    def cases(self, proof: Proof) -> Iterator[Case]:
        """The claim holds if all of these do. Raises `InputError` if it is not well formed."""


@dataclass(frozen=True)
class AllClaims(Claim):
    """Each of several claims, which has its own piece of the proof."""

    claims: tuple[Claim, ...]

    def cases(self, proof: Proof) -> Iterator[Case]:
        if not self.claims or len(proof.pieces) != len(self.claims):
            raise InputError("it needs one proof for each of its cases")
        for number, (claim, own) in enumerate(zip(self.claims, proof.pieces, strict=True), 1):
            for case in claim.cases(own):
                yield case._replace(where=f"in case {number}, {case.where}")


class RunClaim(Claim):
    """A claim about every run of one method, on every problem in some classes."""

    classes: tuple[Definition, ...]
    # The forms that a proof gives.
    unknowns: ClassVar[tuple[str, ...]] = ()
    # The field that holds the rate or the bound. A smaller one makes a stronger claim.
    level_name: ClassVar[str]
    # Where a claim states them, the a and b of V_k <= a |x_k - x*|^2 + b |u*|^2.
    constants: tuple[Number, Number] | None = None

    @property
    def level(self) -> Number:
        return getattr(self, self.level_name)

    def at(self, level: Number) -> Self:
        return replace(self, **{self.level_name: level})  # type: ignore[type-var]

    def with_constants(self, constants: tuple[Number, Number] | None) -> Self:
        return self if constants == self.constants else replace(self, constants=constants)  # type: ignore[type-var]

    @property
    @abstractmethod
    def conclusion(self) -> Conclusion: ...

    @property
    @abstractmethod
    def forms(self) -> Mapping[str, Form]:
        """The forms that the claim fixes."""

    @abstractmethod
    def run(self, given: Mapping[str, Form]) -> SymbolicRun:
        """Raises `InputError` if the claim, with these forms of its proof, is not well formed."""

    @abstractmethod
    def conditions(self, run: Any) -> list[Condition]: ...

    @abstractmethod
    def gain(self, run: Any) -> tuple[str, Form]:
        """A condition, and a form of which a higher level adds at least a multiple to it."""

    def cases(self, proof: Proof) -> Iterator[Case]:
        yield Case("", self, proof, lambda form, definitions, _: is_semidefinite(form, definitions))


@dataclass(frozen=True)
class IterationClaim(RunClaim):
    """A claim about a method with constant coefficients, proved on a few of its iterations.

    An unknown form reads x_k - x*, u*, and u and f(y) - f(y*) at iterations k to k + history.
    """

    system: System
    classes: tuple[Definition, ...]
    history: int = field(default=0, kw_only=True)
    # Over how many iterations V decreases.
    steps: int = field(default=1, kw_only=True)
    # Whether x* is a second run, and not a fixed point.
    twins: ClassVar[bool] = False

    @property
    @abstractmethod
    def metrics(self) -> dict[str, Quantity]:
        """The fixed forms that the claim bounds, by name."""

    @property
    def subject(self) -> str:
        """The metric that the conclusion is about."""
        return "P"

    @property
    def rate(self) -> Number:
        """The factor by which V shrinks over its steps."""
        return self.level**self.steps if self.conclusion is Conclusion.GEOMETRIC else ONE

    @property
    def iterations(self) -> int:
        return self.history + self.steps + bool(self.unknowns)

    @cached_property
    def forms(self) -> dict[str, Form]:
        return {name: form_of(x, self.system, self.classes) for name, x in self.metrics.items()}

    def window(
        self,
        iterations: int,
        states: Sequence[Vector] | None = None,
        parameters: Collection[int] | None = None,
    ) -> Window:
        """The claim's run, or one that a search has narrowed."""
        narrowing: dict[str, Any] = {"states": states, "parameters": parameters}
        return Window(self.system, self.classes, iterations, twins=self.twins, **narrowing)

    def run(self, given: Mapping[str, Form]) -> Window:
        require_method(self.system, self.classes)
        if self.conclusion is Conclusion.GEOMETRIC and not 0 <= self.level <= 1:
            raise InputError("rho must lie between 0 and 1")
        if self.history < 0 or self.steps < 1:
            raise InputError("history must be at least 0, and steps at least 1")
        if self.twins and self.system.problem.errors:
            raise InputError("two runs with errors need not have the same errors")
        for name, form in given.items():
            require_function_values(form, self.system, self.classes, name)
        return self.window(self.iterations)

    def gain(self, window: Window) -> tuple[str, Form]:
        return "C1", self.forms["P"].at(window.lift(0))


def require_classes(problem: Problem, classes: Sequence[Definition]) -> None:
    if len(classes) != problem.components:
        raise InputError("it needs one class for each component")
    for channel, member in enumerate(classes):
        if any(part.solution for part in member.parts) and problem.solution[channel]:
            raise InputError(f"the solution need not be a zero of component {channel + 1} alone")
        if any(part.mixing != (channel in problem.mixing) for part in member.parts):
            raise InputError("the mixing matrices of a network, and only they, are in that class")
        if any(len(part.blocks) not in (0, problem.blocks) for part in member.parts):
            raise InputError(f"the class of component {channel + 1} has other blocks")
        if member.low is not None and member.high is not None and not member.low <= member.high:
            raise InputError(f"the class of component {channel + 1} is empty")
        for each in member.stated:
            constant = each.form.values.get(CONSTANT)
            if constant and not (each.sense is Sense.NONNEGATIVE and constant >= 0):
                raise InputError(f"a constant of component {channel + 1} is no upper bound")


def require_method(system: System, classes: Sequence[Definition]) -> None:
    require_classes(system.problem, classes)
    if system.problem.parts:
        raise InputError("constant matrices have no terms, agents or blocks")
    for fault, _ in faults(system, classes):
        raise InputError(f"the method is not valid on these classes: {fault.value}")
