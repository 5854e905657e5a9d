"""The answer of a search over a method's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from typing import Any, NamedTuple

import numpy as np

from .._names import printable
from .result import Result


class Trial(NamedTuple):
    params: dict[str, Any]
    # A result's status; "invalid" or "failed"; or "estimate" for a value that was not verified.
    status: str
    rho: float | None


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best parameters found, and the analysis at exactly those.

    `result` is proved if any point was. That no other point is better is not proved.
    `history` lists every trial in order, as (params, status, rho); the last is the
    `bound` of a worst case or a noise gain.
    `on_edge` names the parameters that were left at an end of their range.
    `constraints` has the result of each analysis in `subject_to`, and `limits` its limit.
    It is true in an `if` only when all of them are proved, within their limits.
    """

    params: dict[str, Any]
    result: Result
    history: tuple[Trial, ...] = ()
    on_edge: tuple[str, ...] = ()
    constraints: tuple[Result, ...] = ()
    limits: tuple[float, ...] = ()
    _is_local: bool = False
    # Why the search ended early, if it did.
    _note: str = ""

    def __bool__(self) -> bool:
        return bool(self.result) and not any(_passed(self))

    def __repr__(self) -> str:
        return "\n".join([heading_of(self), *map(str, (self.result, *self.constraints))])

    def _repr_html_(self) -> str:
        tables = (each._repr_html_() for each in (self.result, *self.constraints))
        return f"<p>{escape(heading_of(self))}</p>{''.join(tables)}"


def level_of(result: Result) -> float | None:
    return result.rho if result.bound is None else result.bound


def _passed(best: Optimum) -> list[int]:
    """The numbers of the constraints that are not proved to hold."""
    pairs = enumerate(zip(map(level_of, best.constraints), best.limits, strict=True), 1)
    return [number for number, (level, limit) in pairs if level is None or level > limit]


def plain(params: Mapping[str, Any]) -> dict[str, Any]:
    """With lists for arrays."""
    return {name: x.tolist() if isinstance(x, np.ndarray) else x for name, x in params.items()}


def heading_of(best: Optimum) -> str:
    values = ", ".join(f"{printable(name)} = {x!r}" for name, x in plain(best.params).items())
    notes = [best._note] * bool(best._note)
    notes += ["a local search; restarts or another start may do better"] * best._is_local
    if best.on_edge:
        names = printable(" and ".join(best.on_edge))
        notes.append(f"on the edge of the box in {names}; a wider box may do better")
    notes += [
        f"constraint {k} is not proved to be at most {best.limits[k - 1]}" for k in _passed(best)
    ]
    return f"best {'found' if best else 'attempt'}: {values}" + "".join(f" ({x})" for x in notes)
