"""Ranges of parameters with open or infinite ends, or with ends that name earlier parameters."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from flint import fmpq

from .._kernel.algebra import ONE, ZERO, Number
from .._kernel.box import (
    Box,
    FunctionField,
    Parameters,
    Polynomial,
    Range,
    Ratio,
    Undecided,
    ratio,
    substituted,
)
from .._kernel.errors import InputError
from .._names import brief
from .._numbers import rational, to_fmpq
from .expressions import Evaluator, parse
from .family import named_ranges, read_box
from .formulas import formula_text
from .parameters import Reading, Wording, at_point, moved, sides_of

_WORDING = Wording("a range", "an earlier parameter", "Give each case a box of its own")


def _ends(name: str, given: Any) -> tuple[Any, Any, bool, bool]:
    """The two ends as they were written, and whether each is open."""
    if isinstance(given, str) and (
        found := re.fullmatch(r"\s*([\[(])([^,]*),([^,]*)([\])])\s*", given)
    ):
        return found[2], found[3], found[1] == "(", found[4] == ")"
    if isinstance(given, str | Mapping | set) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(
            f"the range of {name} must be (low, high), or text such as '(0, 2/L]'; got "
            f"{brief(given)}"
        )
    return given[0], given[1], False, False


def read_side(name: str, given: Any, domain: Parameters) -> Range:
    reading = Reading(domain.names, (ONE,) * len(domain.names), wording=_WORDING)
    earlier = dict(islice(reading.symbols().items(), domain.names.index(name)))

    def lookup(other: str) -> Any:
        if other not in earlier:
            raise InputError(f"the range of {name} names {other!r}, which is no earlier parameter")
        return earlier[other]

    def end(written: Any, infinite: float) -> Number | None:
        x = Evaluator(lookup)(parse(written)) if isinstance(written, str) else written
        if isinstance(x, float) and x == infinite:
            return None
        return reading.finished(to_fmpq(rational(x, f"each end of the range of {name}")))

    first, second, open_low, open_high = _ends(name, given)
    low, high = end(first, -math.inf), end(second, math.inf)
    return Range(low, high, open_low or low is None, open_high or high is None)


def charted(names: Sequence[str], sides: Sequence[Range], where: Iterable[Ratio] = ()) -> Box:
    return Box(tuple(names), ((ZERO, ONE),) * len(sides), tuple(sides), tuple(where))


def read_domain(given: object) -> Box:
    """A plain box if every range is a closed interval of numbers."""
    box = named_ranges(given)
    sides = [read_side(name, ends, Parameters(tuple(box))) for name, ends in box.items()]
    if all(isinstance(x, fmpq) for side in sides for x in side[:2]) and not any(
        any(side[2:]) for side in sides
    ):
        return read_box(
            {name: tuple(map(str, side[:2])) for name, side in zip(box, sides, strict=True)}
        )
    try:
        point = (domain := charted(tuple(box), sides)).sample
    except Undecided:
        raise InputError(
            "an end of a range has a pole for some of the earlier parameters"
        ) from None
    for name, (low, high, _, _) in zip(box, at_point(tuple(map(tuple, sides)), point), strict=True):
        if low is not None and high is not None and low >= high:
            raise InputError(f"the range of {name} needs low < high, got {brief(box[name])}")
    return domain


def range_text(side: Range) -> str:
    """As `read_side` takes it."""
    low, high = (
        sign if x is None else formula_text(x)
        for x, sign in zip(side[:2], ("-inf", "inf"), strict=True)
    )
    return f"{'[('[side.open_low]}{low}, {high}{'])'[side.open_high]}"


def holds_point(box: Box, point: Sequence[fmpq]) -> bool:
    for x, side in zip(point, sides_of(box), strict=True):
        low, high = at_point(
            side[:2], point
        )  # the earlier parameters are in range, so it has no pole
        if low is not None and (x <= low if side.open_low else x < low):
            return False
        if high is not None and (x >= high if side.open_high else x > high):
            return False
    return box.meets(point)


def _composed(
    stated: Any, quotients: Sequence[tuple[Polynomial, Polynomial]], domain: Parameters
) -> Any:
    def change(x: Ratio) -> Number:
        top, bottom = substituted([x.top, x.bottom], quotients)
        return ratio(top, bottom, domain)

    return moved(stated, change)


def in_shares(stated: Any, box: Box) -> Any:
    """With each parameter written in its share of its range, which takes its name."""
    return _composed(stated, box.in_shares, Parameters(box.names))


def from_shares(stated: Any, box: Box) -> Any:
    """The other way round. No range may be infinite at both ends."""
    field, shares = FunctionField(box.names), []
    for name, side in zip(box.names, box.chart, strict=True):
        x, (low, high) = field.variable(name), moved(side[:2], field.take)
        if low is None:
            shares.append(1 / (1 + high - x))
        else:
            shares.append((x - low) / (1 + x - low if high is None else high - low))
    return _composed(stated, list(map(field.parts, shares)), Parameters(box.names))
