"""What it means to be a solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cache, cached_property
from typing import NamedTuple

from .algebra import ONE, Number, Vector, general_solution, unit, units
from .definition import ERROR, Definition


class Role(Enum):
    ORACLE = "oracle"
    # The adjoint of a component that is a linear map.
    ADJOINT = "adjoint"
    # The errors with which a component is evaluated.
    ERROR = "error"
    # The mean of a component that has a member for each term of a sum, or for each agent.
    MEAN = "mean"


class Channel(NamedTuple):
    """One way in which a method uses a component, counted from 0."""

    component: int
    role: Role = Role.ORACLE


@dataclass(frozen=True)
class Problem:
    """Find some `free` points, and an output u* of each channel at its point y*, with `zeros` zero.

    The symbols of `points` and `zeros` are the channels' outputs, and then the free points. Each
    component's oracle comes first among the channels, in order. An error has y* = u* = 0.

    If a component has a mean, its output has a row for each member, whose mean is the output of
    that channel. Every other symbol is one vector. The rows are `terms`, or else any number of
    agents, whose other components are mixing matrices with y* = u* = 0.
    """

    channels: tuple[Channel, ...]
    points: tuple[Vector, ...]
    zeros: tuple[Vector, ...]
    free: int = 1
    terms: Number | None = None
    # Into how many blocks the method splits the coordinates.
    blocks: int = 0

    @property
    def components(self) -> int:
        return sum(channel.role is Role.ORACLE for channel in self.channels)

    @cached_property
    def errors(self) -> list[int]:
        return [index for index, channel in enumerate(self.channels) if channel.role is Role.ERROR]

    @cached_property
    def means(self) -> dict[int, int]:
        """For each component that has a mean, that channel."""
        return {c: index for index, (c, role) in enumerate(self.channels) if role is Role.MEAN}

    @property
    def is_network(self) -> bool:
        return bool(self.means) and self.terms is None

    @cached_property
    def mixing(self) -> list[int]:
        return [c for c in range(self.components * self.is_network) if c not in self.means]

    @property
    def parts(self) -> int:
        """How many orthogonal parts a vector has: a mean and a deviation, or its blocks."""
        return 2 if self.means else self.blocks

    def mean(self, vector: Vector) -> Vector:
        """Of a combination of its symbols."""
        return vector.at({symbol: unit(self.means.get(symbol, symbol)) for symbol in vector})

    @cached_property
    def solution(self) -> list[Vector]:
        """Each symbol at a solution, in terms of those among them that can be chosen freely."""
        count = len(self.channels)
        unknowns = [*reversed(range(count)), *range(count, count + self.free)]
        return general_solution([*self.zeros, *units(self.errors + self.mixing)], unknowns)

    @cached_property
    def parameters(self) -> list[int]:
        return sorted({symbol for vector in self.solution for symbol in vector})

    @property
    def overdetermined(self) -> bool:
        """Whether it asks for more zeros than it has free points, as a common zero does."""
        return len(self.parameters) < len(self.channels) - len(self.errors)

    def classes_of_channels(self, classes: Sequence[Definition]) -> list[Definition]:
        return [
            ERROR if role is Role.ERROR else classes[c].mean if role is Role.MEAN else classes[c]
            for c, role in self.channels
        ]


@cache
def zero_of_sum(components: int) -> Problem:
    """The usual problem: one point, at which the components sum to zero."""
    total = Vector(dict.fromkeys(range(components), ONE))
    return Problem(
        tuple(map(Channel, range(components))), (unit(components),) * components, (total,)
    )
