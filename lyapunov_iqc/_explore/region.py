"""The set of parameters that one theorem covers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import TYPE_CHECKING

from .._interrupts import whole_imports
from .._kernel.box import Box
from .._kernel.region import RegionClaim
from .._model.notation import PLAIN
from .._model.reports import Line, Reported
from .._names import match_keys
from .._numbers import Number, rational, rounded_down, to_fmpq, to_fraction
from .._proof.certificate import Certificate, claim_of
from .._proof.statement import Statement, box_text
from .._proof.text import claim_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def volume(box: Box) -> Fraction:
    return prod((to_fraction(high - low) for low, high in box.ranges), start=Fraction(1))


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
                    box = Box(box.names, tuple(ranges))
                joined.append(box)
            found = joined
    return tuple(sorted(found, key=volume, reverse=True))


@dataclass(frozen=True, repr=False)
class Region(Reported):
    """What `prove_region` proved. Of the rest of the box it says nothing, for or against.

    Attributes
    ----------
    certificate : Certificate or None
        One verified theorem for the whole proved set; None if that is empty.
    """

    certificate: Certificate | None
    _box: Box
    _note: str = ""

    @property
    def _boxes(self) -> tuple[Box, ...]:
        claim = self.certificate and claim_of(self.certificate)
        return claim.boxes if isinstance(claim, RegionClaim) else ()

    @property
    def covered(self) -> Fraction:
        """The proved share of the box's volume, exactly."""
        return sum(map(volume, self._boxes), Fraction(0)) / volume(self._box)

    def contains(self, /, **parameters: Number) -> bool:
        """Whether the theorem holds at this point, as in ``contains(tau=0.7, theta=0.8)``."""
        names = self._box.names
        given = match_keys(parameters, names, "parameter", required=names)
        point = [to_fmpq(rational(given[name], name)) for name in names]
        return any(
            all(low <= x <= high for x, (low, high) in zip(point, box.ranges, strict=True))
            for box in self._boxes
        )

    def plot(self, ax: Axes | None = None, /, *, label: str | None = None, **at: Number) -> Axes:
        """Draw the proved set, and return the axes. The first parameter runs across.

        Three parameters make a solid. Fix some by name, as in ``plot(mu=0.1)``, for a slice.
        """
        with whole_imports():
            from .._plots.regions import draw_region

        fixed = match_keys(at, self._box.names, "parameter")
        exact = {name: to_fmpq(rational(value, name)) for name, value in fixed.items()}
        return draw_region(self._box, self._boxes, exact, ax, label)

    def _report(self) -> tuple[str, list[Line]]:
        share = f"{rounded_down(100 * self.covered, 4)}%"
        extent = {0: "none", 1: "all"}.get(self.covered, share)  # type: ignore[call-overload]
        lines = claim_lines(Statement(claim_of(self.certificate))) if self.certificate else []
        lines += [("note", self._note)] * bool(self._note)
        return f"proved on {extent} of the box {box_text(self._box, PLAIN)}", lines
