"""What every class of functions or operators has, and how classes intersect."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import ClassVar

from .. import _limits
from .._errors import InputError
from .._numbers import Extended, exactly, show
from .inequality import FIRST, SECOND, Inequality, Point, Relation, norm2

Statements = Iterator[tuple[str, Relation]]


class OracleClass:
    """A set of functions or operators, known through the inequalities that all of them satisfy.

    `a & b` is the intersection. Use `custom_class` to make one from an inequality of your own.
    """

    # Whether members are functions, so that their values may appear in a Lyapunov function.
    _is_function: bool = False
    # Whether any finite set of points that meets the inequalities lies on a member.
    _interpolates: bool = True
    # If the class is defined relative to a special zero of this component alone, what that is.
    _solution: ClassVar[str] = ""
    _differentiable: ClassVar[bool] = False

    def __init__(self, **parameters: Extended) -> None:
        if type(self) is OracleClass:
            raise TypeError("OracleClass is only a base; use a built-in class, or custom_class")
        self._parameters: Mapping[str, Extended] = parameters

    def _between(self, a: Point, b: Point) -> Statements:
        """What holds between any two points."""
        yield from ()

    def _at_solution(self, a: Point, solution: Point) -> Statements:
        """What holds between any point and the solution."""
        yield from ()

    def _consequences(self, a: Point, b: Point) -> Statements:
        """Weaker statements, which classical analyses use in place of the defining ones."""
        yield from ()

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        """The real extent of a disk or half-plane that holds the scaled relative graph."""
        return -math.inf, math.inf

    @property
    def _needed_slope(self) -> Extended:
        """Every member that is not linear is at least this steep somewhere."""
        return -math.inf

    @cached_property
    def _steepest(self) -> Extended:
        low, high = self._slopes
        return max(-low, high)

    @property
    def _parts(self) -> tuple[OracleClass, ...]:
        return (self,)

    @property
    def _single_valued(self) -> bool:
        return self._differentiable or not any(isinstance(s, float) for s in self._slopes)

    @cached_property
    def _only_slope(self) -> Fraction | None:
        """For a degenerate class, the s for which every member has u = s y + constant."""
        low, high = self._slopes
        return Fraction(low) if low == high else None

    @cached_property
    def _inequalities(self) -> tuple[Inequality, ...]:
        slope = self._only_slope
        if slope is None:
            return self._stated()
        # The assembler substitutes for u, so only the function value is left to pin down.
        if not self._is_function:
            return ()
        a, b = FIRST, SECOND
        quadratic = a.f - b.f == b.u @ (a.y - b.y) + slope / 2 * norm2(a.y - b.y)
        return (Inequality.of("quadratic", quadratic, anchored=True),)

    @cached_property
    def _derived(self) -> tuple[Inequality, ...]:
        return _numbered(
            [
                Inequality.of(name, relation)
                for part in self._parts
                for name, relation in part._consequences(FIRST, SECOND)
            ]
        )

    def _stated(self) -> tuple[Inequality, ...]:
        return (
            *(Inequality.of(*stated) for stated in self._between(FIRST, SECOND)),
            *(Inequality.of(*s, anchored=True) for s in self._at_solution(FIRST, SECOND)),
        )

    def __getattr__(self, name: str) -> Extended:
        parameters: Mapping[str, Extended] = vars(self).get("_parameters", {})
        if name not in parameters:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return parameters[name]

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a class cannot be changed; make a new one with that {name}")
        super().__setattr__(name, value)

    def __and__(self, other: OracleClass) -> OracleClass:
        if not isinstance(other, OracleClass):
            return NotImplemented
        return intersection([self, other])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OracleClass) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((type(self), *self._parameters.values()))

    def _identity(self) -> object:
        return type(self), self._parameters

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={exactly(value)}" for key, value in self._parameters.items())
        return f"{type(self).__name__}({arguments})"


class Intersection(OracleClass):
    def __init__(self, parts: tuple[OracleClass, ...]) -> None:
        super().__init__()
        self._members = parts
        self._is_function = any(part._is_function for part in parts)
        low, high = self._slopes
        if low > high:
            raise InputError(
                f"{self} is empty: one part needs slopes of at least {show(low)} "
                f"and another allows at most {show(high)}"
            )
        for part in parts:
            if high < part._needed_slope:
                raise InputError(
                    f"{self} is empty, or holds only linear functions: {part} needs slopes of "
                    f"{show(part._needed_slope)}, and another part allows at most {show(high)}. "
                    "& describes one function; in a sum, each term is a component of its own"
                )
        self._interpolates = low == high
        _limits.at_most(
            len(self._stated()), _limits.INEQUALITIES, "the number of inequalities in a class"
        )

    @property
    def _parts(self) -> tuple[OracleClass, ...]:
        return self._members

    @property
    def _slopes(self) -> tuple[Extended, Extended]:
        lows, highs = zip(*(part._slopes for part in self._members), strict=True)
        return max(lows), min(highs)

    @property
    def _single_valued(self) -> bool:
        return any(part._single_valued for part in self._members)

    def _stated(self) -> tuple[Inequality, ...]:
        return _numbered([each for part in self._members for each in part._stated()])

    def _identity(self) -> object:
        return self._members

    def __hash__(self) -> int:
        return hash(self._members)

    def __repr__(self) -> str:
        return " & ".join(map(repr, self._members))


@lru_cache(maxsize=128)
def shared(member: OracleClass) -> OracleClass:
    """One instance for all equal classes, so that a loop states their inequalities only once."""
    return member


def intersection(members: Iterable[OracleClass]) -> OracleClass:
    parts = tuple(dict.fromkeys(part for member in members for part in member._parts))
    return parts[0] if len(parts) == 1 else Intersection(parts)


def _numbered(inequalities: list[Inequality]) -> tuple[Inequality, ...]:
    """Multipliers refer to inequalities by name, so repeated names get a number."""
    seen: Counter[str] = Counter()
    result = []
    for each in inequalities:
        seen[each.name] += 1
        count = seen[each.name]
        result.append(each if count == 1 else replace(each, name=f"{each.name} #{count}"))
    return tuple(result)
