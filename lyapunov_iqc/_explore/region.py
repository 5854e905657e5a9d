"""The set of parameters that one theorem covers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, product
from typing import TYPE_CHECKING, cast

from flint import fmpq

from .._interrupts import whole_imports
from .._kernel.algebra import ONE, ZERO
from .._kernel.box import Box
from .._kernel.errors import InputError
from .._kernel.region import RegionClaim
from .._model.notation import PLAIN
from .._model.parameters import at_point, centre_of
from .._model.pieces import cover, volume
from .._model.ranges import holds_point
from .._model.reports import Line, Reported
from .._names import brief, match_keys
from .._numbers import Number, float_above, rational, rounded_down, to_fmpq, to_fraction
from .._proof.certificate import Certificate, cases_of, claim_of
from .._proof.statement import Statement, box_text
from .._proof.text import assumption_lines, claim_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# The shares of an infinite range that a plot shows: ten units from its finite end.
_SHOWN = fmpq(1, 11), fmpq(10, 11)
# Into how many parts a plot cuts each of one, two or three ranges whose ends are formulas.
_GRID = (400, 100, 20)


def merged(boxes: Iterable[Box]) -> tuple[Box, ...]:
    """The same set, with boxes that share a whole face joined."""
    found, before = list(boxes), -1
    while found and len(found) != before:
        before = len(found)
        for axis in range(len(found[0].names)):
            joined: list[Box] = []
            for box in sorted(
                found, key=lambda b: (b.ranges[:axis] + b.ranges[axis + 1 :], b.ranges)
            ):
                ranges, last = list(box.ranges), joined[-1].ranges if joined else box.ranges
                low, high = ranges[axis]
                ranges[axis] = (last[axis][0], low)
                if tuple(ranges) == last:
                    ranges[axis] = (joined.pop().ranges[axis][0], high)
                    box = replace(box, ranges=tuple(ranges))
                joined.append(box)
            found = joined
    return tuple(sorted(found, key=volume, reverse=True))


@dataclass(frozen=True, repr=False)
class Region(Reported):
    """What `prove_region` or `find_formula` proved. Of the rest of the box it says nothing, for or
    against.

    Attributes
    ----------
    certificate : Certificate or None
        One verified theorem for the whole proved set; None if that is empty.
    """

    certificate: Certificate | None
    _box: Box
    _note: str = ""
    # For each piece of a formula, what is known of whether a smaller one holds.
    _tightness: tuple[str, ...] = ()

    @property
    def _claims(self) -> list[RegionClaim]:
        cases = cases_of(self.certificate) if self.certificate else []
        return [cast(RegionClaim, claim_of(case)) for case in cases]

    @property
    def _boxes(self) -> list[Box]:
        return [box for claim in self._claims for box in claim.boxes]

    @cached_property
    def covered(self) -> Fraction:
        """The proved share of the box's volume, exactly; for a formula in pieces, at least this.

        A range that is not a closed interval of numbers counts as having the length 1.
        """
        if self._tightness:
            return cover(self._boxes, self._box)[0]
        return sum(map(volume, self._boxes), Fraction(0)) / volume(self._box)

    def _levels(self, parameters: Mapping[str, Number]) -> list[fmpq]:
        names = self._box.names
        given = match_keys(parameters, names, "parameter", required=names)
        point = [to_fmpq(rational(given[name], name)) for name in names]
        own = (x for x in self._claims if any(holds_point(box, point) for box in x.boxes))
        return [at_point(claim.family.level, point) for claim in own]

    def contains(self, /, **parameters: Number) -> bool:
        """Whether the theorem holds at this point, as in ``contains(tau=0.7, theta=0.8)``."""
        return bool(self._levels(parameters))

    def formula(self, /, **parameters: Number) -> float:
        """The proved rho, or bound, at this point, rounded up. Print the region for its text."""
        if not (levels := self._levels(parameters)):
            raise InputError(f"nothing is proved at {brief(parameters)}")
        return float_above(to_fraction(min(levels)))

    def plot(self, ax: Axes | None = None, /, *, label: str | None = None, **at: Number) -> Axes:
        """Draw the proved set, and return the axes. The first parameter runs across.

        Three parameters make a solid. Fix some by name, as in ``plot(mu=0.1)``, for a slice.
        A formula in one parameter is drawn as a curve, and an infinite range only in part.
        """
        with whole_imports():
            from .._plots.regions import draw_formula, draw_region

        fixed = match_keys(at, self._box.names, "parameter")
        exact = {name: to_fmpq(rational(value, name)) for name, value in fixed.items()}
        if not (self._box.chart or self._tightness):
            return draw_region(self._box, self._boxes, exact, ax, label)
        window, cells = _cells(self._box, exact)
        levels = {
            cell: self._levels(
                dict(zip(cell.names, map(to_fraction, centre_of(cell)), strict=True))
            )
            for cell in cells
        }
        if self._tightness and len(exact) == len(window.names) - 1:
            (axis,) = (k for k, name in enumerate(window.names) if name not in exact)
            curve = {
                float(centre_of(x)[axis]): float(min(own, default=math.nan))
                for x, own in levels.items()
            }
            return draw_formula(
                curve, window.names[axis], self._claims[0].family.level_name, ax, label
            )
        return draw_region(window, merged(filter(levels.get, cells)), exact, ax, label)

    def _report(self) -> tuple[str, list[Line]]:
        share = f"{'at least ' * bool(self._tightness)}{rounded_down(100 * self.covered, 4)}%"
        extent = {0: "none", 1: "all"}.get(self.covered, share)  # type: ignore[call-overload]
        statements = list(map(Statement, self._claims))
        lines = claim_lines(statements[0]) if statements else []
        if self._tightness:
            at = next(k for k, (name, _) in enumerate(lines) if name == "claim")
            lines[at : at + 1] = [
                line
                for x, text in zip(statements, self._tightness, strict=True)
                for line in (("claim", x.sentence()), ("tight", text))
            ]
            lines += (each for x in statements for each in assumption_lines(x) if each not in lines)
            edges = [x for box in self._boxes for x in box.where]
            extent = (
                "all, but for where a piece's polynomial is zero,"
                if edges and extent == "all"
                else extent
            )
        lines += [("note", self._note)] * bool(self._note)
        return f"proved on {extent} of the box {box_text(self._box, PLAIN)}", lines


def _cells(box: Box, fixed: Mapping[str, fmpq]) -> tuple[Box, list[Box]]:
    """A plain box around most of these ranges, and a grid on its slice."""
    shown = [
        (_SHOWN[0] if side.low is None else ZERO, _SHOWN[1] if side.high is None else ONE)
        for side in box.chart
    ]
    corners = [box.at(corner) for corner in product(*(shown or box.ranges))]
    window = Box(box.names, tuple((min(own), max(own)) for own in zip(*corners, strict=True)))
    parts = _GRID[min(max(len(box.names) - len(fixed), 1), len(_GRID)) - 1]
    axes = [
        [(fixed[name], fixed[name])]
        if name in fixed
        else list(pairwise(low + (high - low) * fmpq(k, parts) for k in range(parts + 1)))
        for name, (low, high) in zip(box.names, window.ranges, strict=True)
    ]
    return window, [Box(box.names, ranges) for ranges in product(*axes)] * (
        len(box.names) - len(fixed) <= len(_GRID)
    )
