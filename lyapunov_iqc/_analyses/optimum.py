"""The answer of a search over a method's parameters."""

from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from .._names import printable
from .result import Result


class Trial(NamedTuple):
    params: dict[str, float]
    # A result's status; "invalid" or "failed"; or "estimate" for a value that was not verified.
    status: str
    rho: float | None


@dataclass(frozen=True, repr=False)
class Optimum:
    """The best parameters found, and the analysis at exactly those.

    `result` is proved if any point was. That no other point is better is not proved.
    `history` lists every trial in order, as (params, status, rho); the last is the
    `bound` of a worst case or a noise gain.
    `on_edge` names the parameters that `tune` left at an end of their range.
    """

    params: dict[str, float]
    result: Result
    history: tuple[Trial, ...] = ()
    on_edge: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.result)

    def __repr__(self) -> str:
        return f"{heading_of(self)}\n{self.result}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(heading_of(self))}</p>{self.result._repr_html_()}"


def heading_of(best: Optimum) -> str:
    values = ", ".join(f"{printable(name)} = {value!r}" for name, value in best.params.items())
    heading = f"best {'found' if best.result else 'attempt'}: {values}"
    if best.on_edge:
        names = printable(" and ".join(best.on_edge))
        heading += f" (on the edge of the box in {names}; a wider box may do better)"
    return heading
