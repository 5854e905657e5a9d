"""Short whole coefficients for a proof whose numbers are polynomials in some unknowns.

Whole groups of unknowns are set to zero for as long as a proof remains, and then single ones. Each
that is left gets the simplest value that a proof remains for.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from flint import fmpq

from .._cones.frame import Frame
from .._cones.interior import NUMERICAL_ERRORS, ONE_SOLVE, Found, find_interior
from .._cones.polynomial import BY_FACES, PolynomialSystem
from .._cones.system import SCALE
from .._kernel.algebra import ONE, Vector, unit, units
from .short_numbers import simplest_fraction

# The most solves, so that no result depends on a clock.
_SOLVES = 260
# How far, relatively, from its value in a central proof a simple one is looked for.
_REACHES = [fmpq(1, k) for k in (1, 2, 4, 10, 30, 100, 1000, 10**4, 10**6)]


class Narrowing:
    """A system with a known solution, which gains equations for as long as it keeps one."""

    def __init__(self, system: PolynomialSystem) -> None:
        self.system, self.values, self._left = system, dict[int, fmpq](), _SOLVES

    def accepts(self, equations: Sequence[Vector] = ()) -> bool:
        if self._left <= 0:
            return False
        self._left -= 1
        try:
            narrower = self.system.where(equations)
            if narrower.is_empty:
                return False
            found = find_interior(Frame.natural(narrower.system()), ONE, ["clarabel"], BY_FACES)
            if isinstance(found, Found):
                self.system, self.values = narrower, narrower.values(found.variables())
        except NUMERICAL_ERRORS:
            return False
        return isinstance(found, Found)

    def _is_open(self, unknown: int) -> bool:
        return unknown in self.values and not self.system.is_fixed(unknown)

    def without(self, groups: Sequence[Sequence[int]]) -> None:
        """All of them; failing that, as much of each half as can be."""
        groups = [
            group
            for group in groups
            if all(self._is_open(x) or not self.values.get(x) for x in group)
        ]
        zeros = [unknown for group in groups for unknown in group if self._is_open(unknown)]
        if zeros and not self.accepts(units(zeros)) and groups[1:]:
            self.without(groups[: len(groups) // 2])
            self.without(groups[len(groups) // 2 :])

    def _simple_values(self, unknown: int) -> Iterator[fmpq]:
        centre, size = self.values[unknown], self.system.size_of(unknown)
        # In units that are far from the user's, a simple number is one of few digits.
        scale = fmpq(10) ** (3 * round(math.log10(size) / 3))
        near = (
            simplest_fraction(
                *sorted(centre / scale * (1 + sign * x * fmpq(99, 100)) for sign in (-1, 1))
            )
            for x in _REACHES
        )
        whole = [fmpq(sign * k) for k in (1, 2) for sign in [1 if centre > 0 else -1]]
        return (each * scale for each in dict.fromkeys([*whole, *near]))

    def shorten(self, unknowns: Iterable[int]) -> None:
        for unknown in filter(self._is_open, unknowns):
            any(
                self.accepts([unit(unknown) - unit(SCALE) * x])
                for x in self._simple_values(unknown)
            )


class NarrowingInside(Narrowing):
    """It stays inside the face of its first solution. That spares fewer terms, and is quicker."""

    def __init__(self, system: PolynomialSystem) -> None:
        super().__init__(system)
        self._frame: Frame | None = None
        self._equations: list[Vector] = []

    def accepts(self, equations: Sequence[Vector] = ()) -> bool:
        self._left -= 1
        if self._left < 0 or self.system.is_empty:
            return False
        try:
            own = self.system.system([*self._equations, *equations])
            frame = (
                replace(self._frame, system=own, kernels={}) if self._frame else Frame.natural(own)
            )
            found = find_interior(frame, ONE, ["clarabel"], ONE_SOLVE if self._frame else BY_FACES)
        except NUMERICAL_ERRORS:
            return False
        if isinstance(found, Found):
            self._frame, self.values = (
                self._frame or found.frame,
                self.system.values(found.variables()),
            )
            self._equations += equations
        return isinstance(found, Found)

    def _is_open(self, unknown: int) -> bool:
        is_set = any(unknown in each for each in self._equations)
        return super()._is_open(unknown) and not is_set


def simplest_values(
    search: Narrowing,
    weights: Sequence[Sequence[int]],
    terms: Sequence[Sequence[int]],
    unusual: int = 0,
) -> dict[int, fmpq]:
    """`weights` are the unknowns of each multiplier, and `terms` those of each term of a
    potential, from its least power on. The first `unusual` terms are the least welcome."""
    for groups in (terms[:unusual], weights, terms):
        search.without(groups)
    longest = max(map(len, (*weights, *terms)), default=0)
    for groups in (terms, weights):
        search.without([group[k : k + 1] for k in reversed(range(longest)) for group in groups])
    search.shorten(unknown for group in (*terms[::-1], *weights) for unknown in reversed(group))
    return search.values
