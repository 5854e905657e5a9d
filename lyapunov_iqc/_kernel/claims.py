"""Claims about a method with constant coefficients, and the conditions that prove them.

Each condition says that a sum of forms is nonnegative on every run. The verifier, the searches
and the printed proofs all read the conditions from here.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from .algebra import CONSTANT, ONE, Form, Lift, Number
from .classes import Sense
from .definition import Definition
from .errors import InputError
from .problem import Problem
from .run import Run
from .system import System, faults


class Term(NamedTuple):
    """`sign` times a named form, taken at `lift`; times the claim's rate if `discounted`."""

    sign: int
    form: str
    lift: Lift
    discounted: bool = False


class Condition(NamedTuple):
    name: str
    meaning: str
    # How many of the run's iterations it reads.
    iterations: int
    terms: tuple[Term, ...]


class Claim(Protocol):
    """What the verifier needs of any claim."""

    @property
    def classes(self) -> tuple[Definition, ...]: ...

    @property
    def rate(self) -> Number: ...

    @property
    def forms(self) -> Mapping[str, Form]:
        """The forms that the claim fixes; a proof gives the others."""

    def run(self, given: Mapping[str, Form]) -> Run:
        """Raises `InputError` if the claim, with these forms of its proof, is not well formed."""

    def conditions(self, run: Any) -> list[Condition]: ...


def require_classes(problem: Problem, classes: Sequence[Definition]) -> None:
    if len(classes) != problem.components:
        raise InputError("it needs one class for each component")
    for port, member in enumerate(classes):
        if any(part.solution for part in member.parts) and problem.solution[port]:
            raise InputError(f"the solution need not be a zero of component {port + 1} alone")
        if member.low is not None and member.high is not None and not member.low <= member.high:
            raise InputError(f"the class of component {port + 1} is empty")
        for each in member.stated:
            constant = each.form.values.get(CONSTANT)
            if constant and not (each.sense is Sense.NONNEGATIVE and constant >= 0):
                raise InputError(f"a constant of component {port + 1} is no upper bound")


def require_method(system: System, classes: Sequence[Definition], rho: Number = ONE) -> None:
    require_classes(system.problem, classes)
    for fault, _ in faults(system, classes):
        raise InputError(f"the method is not valid on these classes: {fault.value}")
    if not 0 <= rho <= 1:
        raise InputError("rho must lie between 0 and 1")
