"""A grid, and the compact arrays that hold one record for each of its points."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _limits
from .._kernel.errors import InputError
from .._names import brief
from .points import PENDING, Record

Axes: TypeAlias = dict[str, NDArray[Any]]
Indices: TypeAlias = NDArray[np.intp]


def table_for(grid: Mapping[str, Any]) -> Table:
    for name, values in grid.items():
        if not name.isprintable() or name != name.strip():
            raise InputError(
                f"{brief(name)} cannot be the name of a parameter: a table's heading would lose "
                "its control characters, and any space at either end"
            )
        if (
            isinstance(values, str | Mapping)
            or not hasattr(values, "__len__")
            or np.ndim(values[:1] if isinstance(values, range) else values) != 1
        ):
            raise TypeError(
                f"the values of {name} must be a list or a 1-D array, got {brief(values)}"
            )
    _limits.at_most(
        math.prod(map(len, grid.values())), _limits.GRID_POINTS, "the number of grid points"
    )
    _limits.at_most(len(grid), _limits.PARAMETERS, "the number of parameters")
    table = Table({name: _read_axis(name, values) for name, values in grid.items()})
    for name, values in grid.items():
        if not isinstance(values, range) and getattr(values, "dtype", "O") == "O":
            table.fractions[name] = {float(v): v for v in values if isinstance(v, Fraction)}
    return table


def _read_axis(name: str, values: Any) -> NDArray[Any]:
    axis = np.array(values)
    if axis.dtype.kind == "f" and axis.dtype != float:  # a float32 0.1 means 0.1
        axis = axis.astype(str).astype(float)
    if axis.dtype.kind == "O" and all(isinstance(value, numbers.Real) for value in axis):
        axis = axis.astype(float)
    if not len(axis) or axis.dtype.kind not in "iuf" or np.isnan(axis).any():
        raise InputError(
            f"the values of {name} must be one or more real numbers, got {brief(values)}"
        )
    if len(np.unique(axis)) < len(axis):
        raise InputError(f"the values of {name} must differ from each other, got {brief(values)}")
    return axis if axis.dtype.kind == "f" else axis.astype(np.int64)


class Table:
    """Points are numbered in the order of the flattened arrays."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        # The values that were given as fractions, by their floats. The analysis gets the fraction.
        self.fractions: dict[str, dict[float, Fraction]] = {name: {} for name in axes}
        self.shape = tuple(len(values) for values in axes.values())
        size = math.prod(self.shape)
        self.codes = np.zeros(size, dtype=np.uint8)
        self.rho, self.bound, self.margin = (np.full(size, np.nan) for _ in range(3))
        self.reason_numbers = np.zeros(size, dtype=np.int32)
        self.reasons, self.texts = {"": 0}, [""]
        # 0 where the question is not known.
        self.digests = np.zeros(size, dtype=np.uint64)
        # Whether some records may be from another release or machine.
        self.from_file = False

    @property
    def quantities(self) -> list[str]:
        """What the proved points have: a rate, or a bound."""
        found = [name for name in ("rho", "bound") if not np.isnan(getattr(self, name)).all()]
        return found or ["rho"]

    def values(self, name: str, places: Any = slice(None)) -> list[Any]:
        """Some values of one parameter, as they were given."""
        exact = self.fractions[name]
        return [exact.get(value, value) for value in self.axes[name][places].tolist()]

    def parameters(self, indices: Indices | list[int]) -> list[dict[str, float]]:
        columns = map(
            self.values, self.axes, np.unravel_index(np.asarray(indices, dtype=np.intp), self.shape)
        )
        return [dict(zip(self.axes, row, strict=True)) for row in zip(*columns, strict=True)]

    def put(self, index: int, record: Record) -> None:
        if record.reason not in self.reasons:
            self.texts.append(record.reason)
            self.reasons[record.reason] = len(self.texts) - 1
        self.reason_numbers[index] = self.reasons[record.reason]
        self.digests[index] = int(record.digest or "0", 16)
        # The status goes last: a point that Ctrl-C interrupts here is still pending.
        self.rho[index], self.margin[index] = record.rho, record.margin
        self.bound[index] = record.bound
        self.codes[index] = record.code

    def record(self, index: int) -> Record:
        digest = self.digests.item(index)
        return Record(
            self.codes.item(index),
            self.rho.item(index),
            self.margin.item(index),
            self.texts[self.reason_numbers.item(index)],
            f"{digest:016x}" if digest else "",
            self.bound.item(index),
        )

    def forget(self, points: NDArray[np.bool_]) -> None:
        self.codes[points] = PENDING
        self.rho[points] = self.bound[points] = self.margin[points] = np.nan
        self.reason_numbers[points] = self.digests[points] = 0

    def part(self, fixed: Mapping[str, int]) -> Table:
        """The points at which these parameters have the values at these positions."""
        axes = {name: values for name, values in self.axes.items() if name not in fixed}
        return self._taken(axes, tuple(fixed.get(name, slice(None)) for name in self.axes))

    def only(self, kept: Sequence[NDArray[np.bool_]]) -> Table:
        """The points whose values are kept on every axis."""
        axes = {name: self.axes[name][each] for name, each in zip(self.axes, kept, strict=True)}
        return self._taken(axes, np.ix_(*kept))

    def _taken(self, axes: Axes, where: Any) -> Table:
        part = Table(axes)
        for name in ("codes", "rho", "bound", "margin", "reason_numbers", "digests"):
            setattr(part, name, getattr(self, name).reshape(self.shape)[where].ravel())
        part.reasons, part.texts, part.fractions = self.reasons, self.texts, self.fractions
        return part
