"""The public face of a class of functions or operators, and how classes intersect."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from .. import _limits
from .._kernel.classes import Part, built_in
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._numbers import Extended, Symbolic, exactly, show, to_fmpq, to_fraction
from .outline import is_empty
from .parameters import formulas_in, public_number
from .properties import slopes_of

_UNSAID = (
    ("least", 0),
    ("least_adjoint", 0),
    ("kind", "rectangular"),
    ("varying", False),
    ("symmetric", False),
)


class OracleClass:
    """A set of functions or operators, known through the inequalities that all of them satisfy.

    `a & b` is the intersection. Use `custom_class` to make one from an inequality of your own.
    """

    _definition: Definition

    def __init__(self, **constants: Any) -> None:
        if type(self) is OracleClass:
            raise TypeError("OracleClass is only a base; use a built-in class, or custom_class")
        # A user's subclass stands for the built-in class that it extends.
        kind = next(k for k in type(self).__mro__ if k.__module__.startswith(__package__))
        if any(isinstance(value, Symbolic) for value in constants.values()):
            # Its inequalities depend on signs, so they are made on each box of parameters.
            part = Part(name=kind.__name__, constants=_exact(constants.items()))
            self._definition = Definition((part,))
        else:
            self._definition = _built_in(kind.__name__, *constants.items())

    def __getattr__(self, name: str) -> Extended:
        parts: tuple[Part, ...] = (
            vars(self)["_definition"].parts if "_definition" in vars(self) else ()
        )
        if len(parts) != 1 or name not in parts[0].constants:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        value: Extended = constants_of(parts[0])[name]
        return value

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a class cannot be changed; make a new one with that {name}")
        super().__setattr__(name, value)

    def __and__(self, other: OracleClass) -> OracleClass:
        if not isinstance(other, OracleClass):
            return NotImplemented
        return intersection([self, other])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OracleClass) and self._definition == other._definition

    def __hash__(self) -> int:
        return hash(tuple((p.name, *p.constants.values()) for p in self._definition.parts))

    def __repr__(self) -> str:
        return class_text(self._definition)


@lru_cache(maxsize=256)
def _built_in(name: str, *constants: tuple[str, Any]) -> Definition:
    """One definition for all equal classes, so that a loop states its inequalities only once."""
    return Definition((built_in(name, **_exact(constants)),))


def _exact(constants: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The only float among them is infinity."""
    return {
        key: value
        if isinstance(value, str | bool)
        else None
        if isinstance(value, float)
        else to_fmpq(value)
        for key, value in constants
    }


class _Given(OracleClass):
    """A class with no type of its own: an intersection, or a user's own."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition


def definition_of(member: OracleClass) -> Definition:
    return member._definition


def class_with(definition: Definition) -> OracleClass:
    """Refuses a definition that nothing can meet."""
    _limits.at_most(
        len(definition.stated), _limits.INEQUALITIES, "the number of inequalities in a class"
    )
    if not formulas_in(definition):
        _require_members(definition)
    return _Given(definition)


def intersection(members: Iterable[OracleClass]) -> OracleClass:
    first, *others = members
    parts = list(first._definition.parts)
    for part in (part for other in others for part in other._definition.parts):
        parts += [part] * (part not in parts)
    return (
        first if tuple(parts) == first._definition.parts else class_with(Definition(tuple(parts)))
    )


def constants_of(part: Part) -> dict[str, Any]:
    return {
        key: value
        if isinstance(value, str | bool)
        else math.inf
        if value is None
        else public_number(value)
        for key, value in part.constants.items()
    }


def part_text(part: Part) -> str:
    if part.custom:
        # Marked, so that a file cannot pass its own inequality off as a built-in class.
        return f"custom_class({part.name!r})"
    shown = (
        f"{key}={repr(value) if isinstance(value, str | bool) else exactly(value)}"
        for key, value in constants_of(part).items()
        if isinstance(value, Symbolic) or (key, value) not in _UNSAID
    )
    return f"{part.name}({', '.join(shown)})"


def class_text(definition: Definition) -> str:
    return " & ".join(map(part_text, definition.parts))


def _require_members(definition: Definition) -> None:
    text, (low, high) = class_text(definition), slopes_of(definition)
    if low > high:
        raise InputError(
            f"{text} is empty: one part needs slopes of at least {show(low)} "
            f"and another allows at most {show(high)}"
        )
    for part in definition.parts:
        needed = math.inf if part.kinked else to_fraction(part.reaches) if part.reaches else low
        if high < needed:
            raise InputError(
                f"{text} is empty, or holds only linear functions: {part_text(part)} needs slopes "
                f"of {show(needed)}, and another part allows at most {show(high)}. "
                "& describes one function; in a sum, each term is a component of its own"
            )
        if part.kinked and definition.single_valued and low > 0:
            raise InputError(
                f"{text} is empty: a differentiable member of {part_text(part)} is linear, "
                f"and another part needs slopes of at least {show(low)}"
            )
    require_unmixed(definition)
    _require_compatible(definition, text)
    if is_empty(definition):
        raise InputError(f"{text} is empty: no two points can meet all of its inequalities")


def _require_compatible(definition: Definition, text: str) -> None:
    """Conflicts that show only far from the solution, or between the two spaces of a map."""
    constants = [(part.name, part.constants) for part in definition.parts if not part.custom]
    names = {name for name, _ in constants}
    kinds = {c["kind"] for name, c in constants if name == "Linear"}
    low = slopes_of(definition)[0]
    steep = low > 0 or any(part.reaches for part in definition.parts)
    uppers = [c["L"] for name, c in constants if name in ("QuadraticGrowth", "ErrorBound")]
    lowers = [c["mu"] for name, c in constants if name in ("QuadraticGrowth", "RestrictedSecant")]
    reasons = {
        "a function that is Lipschitz on the whole space cannot grow quadratically": (
            "LipschitzConvex" in names and steep
        ),
        "one part is defined on the whole space, and another on a bounded set": (
            "BoundedDomain" in names
            and (definition.single_valued or "LipschitzConvex" in names or any(uppers))
        ),
        "its lower bound about the solution is above its upper bound": any(
            upper is not None and max([definition.low or 0, *lowers]) > upper for upper in uppers
        ),
        "a block is smoother than the function is strongly convex": any(
            x < definition.low for part in definition.parts for x in part.blocks
        ),
        "only zero is both symmetric and skew": kinds >= {"symmetric", "skew"},
    }
    for reason in (reason for reason, holds in reasons.items() if holds):
        raise InputError(f"{text} is empty: {reason}")


def require_unmixed(definition: Definition) -> None:
    if definition.parts[1:] and any(part.name == "Mixing" for part in definition.parts):
        raise InputError(f"{class_text(definition)}: Mixing cannot be intersected with a class")
    built = [part for part in definition.parts if not part.custom]
    names = {part.name for part in built}
    kinds, text = {p.constants["kind"] for p in built if p.name == "Linear"}, class_text(definition)
    if ("rectangular" in kinds and names != {"Linear"}) or (kinds and definition.is_function):
        raise InputError(
            f"{text} mixes a linear map with a class that it cannot be in; for a map of one space "
            "use kind='square', and for a quadratic function use Quadratic(mu, L)"
        )
