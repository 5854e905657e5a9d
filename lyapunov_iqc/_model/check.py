"""Whether a method solves the problem and can be run (Upadhyaya et al., section 2)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .. import _exact as ex
from .._errors import InputError, InvalidAlgorithmError
from .._names import brief
from .._numbers import show, to_fraction
from .algorithm import Algorithm
from .classes import OracleClass, shared
from .system import LinearSystem

Classes: TypeAlias = OracleClass | Sequence[OracleClass]

_HAS_FIXED_POINTS = "fixed-point encoding (11)"
_SOLVES_PROBLEM = "fixed-point encoding (12)"
_WELL_POSED = "well-posedness (assumption 2)"
SEVERAL_EVALUATIONS = (
    "a fixed point is known to be a solution only if the evaluations of each component "
    "share one subgradient there; with long steps a method can rest elsewhere"
)


class Failure(NamedTuple):
    condition: str
    reason: str

    def __str__(self) -> str:
        return f"{self.condition}: {self.reason}"


@dataclass(frozen=True, repr=False)
class CheckReport:
    """What `check` found.

    Attributes
    ----------
    failures : tuple of (condition, reason)
    order : tuple of int, or None
        The columns of D in an order in which the evaluations can be made.
    minimal : bool
        Whether the rank conditions (17) hold. They are information, not a requirement.
    notes : tuple of str
    """

    failures: tuple[Failure, ...]
    order: tuple[int, ...] | None
    minimal: bool
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        valid = "valid: its fixed points are the solutions, and every step can be computed"
        invalid = "not valid (the conditions are numbered as in Upadhyaya et al.)"
        lines = [valid if self.ok else invalid, *(f"  {each}" for each in self.failures)]
        return "\n".join([*lines, *(f"  note: {note}" for note in self.notes)])


def check(method: Algorithm, classes: Classes) -> CheckReport:
    """Check that a method's fixed points are the problem's solutions, and that it can be run.

    Every analysis does this first, and raises `InvalidAlgorithmError` on a failure.
    """
    members = read_classes(method, classes)
    s = method._system
    gap = ex.identity(s.n) - s.A
    minimal = ex.beside(gap, s.B).rank() == s.n == ex.stack([gap, s.C]).rank()
    notes = list(assumptions(method, members))
    if s.p > s.m:
        notes.append(SEVERAL_EVALUATIONS)
    if s.order is not None and s.order != tuple(range(s.p)):
        order = ", ".join(str(e + 1) for e in s.order)
        notes.append(f"D is triangular once the evaluations are made in the order {order}")
    if not minimal:
        notes.append(
            "minimality (17) fails: part of the state is constant or is never read, "
            "so a smaller state describes the same method"
        )
    return CheckReport(tuple(failures(s, members)), s.order, minimal, tuple(notes))


def require_valid(method: Algorithm, classes: Classes) -> tuple[OracleClass, ...]:
    members = read_classes(method, classes)
    found = [str(each) for each in failures(method._system, members)]
    if found:
        raise InvalidAlgorithmError(f"{method} is not valid on these classes. " + "; ".join(found))
    return members


def read_classes(method: Algorithm, classes: Classes) -> tuple[OracleClass, ...]:
    if not isinstance(method, Algorithm):
        raise TypeError(
            f"method must be an Algorithm, got {brief(method)}; "
            "make one with algorithms.<name>(...), trace(...), Algorithm(A, B, C, D) "
            "or Algorithm.from_control(...)"
        )
    listed = isinstance(classes, Sequence | np.ndarray) and not isinstance(classes, str)
    members: tuple[Any, ...] = tuple(classes) if listed else (classes,)  # type: ignore[arg-type]
    for member in members:
        if not isinstance(member, OracleClass):
            raise TypeError(f"classes must be a list of instances such as Convex(), got {member!r}")
    count = method._system.m
    if len(members) != count:
        raise InputError(
            f"classes has length {len(members)}, but {method} has {count} "
            f"component{'s' * (count > 1)}; give one class for each, in order"
        )
    for number, member in enumerate(members, 1):
        if count > 1 and any(part._solution for part in member._parts):
            raise InputError(
                f"component {number} is {member}, which is defined at a zero of that component "
                f"alone, but the problem has {count} components; use it in one-component problems"
            )
    return tuple(map(shared, members))


def assumptions(method: Algorithm, classes: Sequence[OracleClass]) -> Iterator[str]:
    """What a result takes for granted beyond the input as it was given."""
    if method.adjustment:
        yield (
            f"the matrices were moved by a rounding error ({method.adjustment:.1e}, relative) "
            "to restore their exact structure; results are about the moved matrices"
        )
    s = method._system
    for owner, member in enumerate(classes):
        implicit = any(s.D[e, e] for e in range(s.p) if s.owners[e] == owner)
        if implicit and member._slopes[0] == -math.inf:
            yield f"the implicit step on component {owner + 1} is assumed to have a solution"


def failures(system: LinearSystem, classes: Sequence[OracleClass]) -> Iterator[Failure]:
    yield from _encoding_failures(system)
    if system.order is None:
        yield Failure(
            _WELL_POSED,
            "D is not lower triangular in any order of the evaluations, "
            "so some of them need each other's results",
        )
    for evaluation, owner in enumerate(system.owners):
        if reason := _step_failure(system, evaluation, classes[owner]):
            if any(not _step_failure(system, evaluation, other) for other in classes):
                reason += ". Are the classes in the order of the method's components?"
            yield Failure(_WELL_POSED, f"component {owner + 1} {reason}")


def _encoding_failures(s: LinearSystem) -> Iterator[Failure]:
    if s.fixed_point is None:
        left, right = s.fixed_point_equations()
        rests = ex.solve(left, right * ex.selection([s.m - 1], s.m).transpose()) is not None
        detail = (
            "it moves when the components' gradients cancel without each being zero; "
            "check that B and D give every component the same weight"
            if rests
            else "no state stays put and has every evaluation at the solution when the gradients "
            "are zero; check that the coefficients of the iterates sum to 1 in A and in C"
        )
        yield Failure(_HAS_FIXED_POINTS, f"a solution need not be a fixed point: {detail}")
    # Evaluations of one component share a subgradient at the fixed points considered.
    if any(point != s.resting_points[0] for point in s.resting_points):
        yield Failure(
            _SOLVES_PROBLEM,
            "a fixed point need not be a solution: "
            "the method can rest with its evaluations at different points",
        )
    # Where (11) fails, this is usually the same mistake.
    if s.fixed_point is not None and ex.row([0] * s.n + [1] * s.m) * s.resting:
        yield Failure(
            _SOLVES_PROBLEM,
            "a fixed point need not be a solution: the method can rest where the gradients "
            "do not sum to zero, as it does when a step size is 0",
        )


def _step_failure(system: LinearSystem, evaluation: int, member: OracleClass) -> str | None:
    entry = f"D[{evaluation},{evaluation}]"
    step = -to_fraction(system.D[evaluation, evaluation])
    low = member._slopes[0]
    if step < 0:
        return f"has {entry} = {show(-step)}, a proximal step of negative length; it must be <= 0"
    if step == 0 and not member._single_valued:
        if member._is_function:
            return f"is not smooth, so it needs a proximal step: {entry} < 0"
        return (
            f"may be set-valued, so it needs a resolvent step: {entry} < 0 "
            "(or a class that is Lipschitz or declared single-valued)"
        )
    if -math.inf < low < 0 and step * -low >= 1:
        return (
            f"is not convex or monotone, so its implicit step must be shorter than "
            f"{show(-1 / low)} to have a unique result, but {entry} = {show(-step)}"
        )
    return None
