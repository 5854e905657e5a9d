"""A sweep from the visible columns alone: a plain table, as from pandas, or format version 1."""

import hashlib
import math
import re
from array import array
from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _limits
from .._exact import Floats
from .._kernel.errors import InputError
from .._names import brief, match
from .._numbers import rational
from .csv_text import Sheet, from_text, number, result_columns, status_code
from .points import PROVED
from .table import Indices, Table


def require_size(counts: Sequence[int]) -> None:
    _limits.at_most(len(counts), _limits.PARAMETERS, "the number of parameters")
    _limits.at_most(math.prod(counts), _limits.GRID_POINTS, "the number of grid points")


def require_rows(table: Table, seen: NDArray[np.bool_], gaps: bool, hint: str = "") -> None:
    if not seen.any():
        raise InputError("it has no rows")
    if not gaps and not seen.all():
        raise InputError(
            f"{len(seen) - seen.sum():,} of its rows are missing, of {len(seen):,} for the grid of "
            f"{', '.join(table.axes)}. To load it with those points pending, pass gaps=True "
            f"(--gaps on the command line){hint}"
        )


class _Columns:
    """Every row, held by column. `numbers` has the columns that could be parameters."""

    def __init__(self, sheet: Sheet, count: int = 0) -> None:
        self._quantity = "bound" if "bound" in sheet.own and not count else "rho"
        for name in ("status", self._quantity):
            if name not in sheet.own:
                raise InputError(f"it has no column {name!r}")
        self._sheet, self._count = sheet, count
        self._numbers = {name: array("d") for name in sheet.others}
        self._own = {name: array("d") for name in ("point", *result_columns([self._quantity]))}
        self._reasons = {"": 0}
        self.fractional: set[str] = set()
        # Version 1 spells out a long value once: by axis and row.
        self.spelt: dict[tuple[int, int], str] = {}
        sheet.each_row(self._read_row)
        self.numbers = {name: np.array(values) for name, values in self._numbers.items()}
        self.points = np.array(self._own["point"])
        if not len(self.points):
            raise InputError("it has no rows")

    def _read_row(self, row: list[str]) -> None:
        sheet = self._sheet
        for name in list(self._numbers):
            cell = row[sheet.others[name]]
            try:
                value = number(cell)
            except InputError:
                value = math.nan
            self._numbers[name].append(value)
            if not cell.lstrip("+-").isdigit():
                self.fractional.add(name)
        own = {name: number(sheet.cell(row, name)) for name in ("point", self._quantity, "margin")}
        own["status"] = status_code(sheet.cell(row, "status"))
        reason = from_text(sheet.cell(row, "reason"))
        own["reason"] = self._reasons.setdefault(reason, len(self._reasons))
        copies = sheet.cell(row, "all digits") if self._count else ""
        for column, text in re.findall(r"#(\d{1,2})=(\S+)", copies):
            if int(column) == self._count + 2:
                own["rho"] = _restored(own["rho"], number(text))
            elif 2 <= int(column) < self._count + 2:
                self.spelt[int(column) - 2, len(self._own["point"])] = text
            else:
                raise InputError(f"{brief(copies)} refers to a column that does not exist")
        proved, most = own[self._quantity], 1 if self._quantity == "rho" else math.inf
        if not (0 <= proved <= most if own["status"] == PROVED else math.isnan(proved)):
            raise InputError(
                f"{self._quantity}, from 0 to {most}, must be given exactly where the status is "
                "'proved'"
            )
        for name, value in own.items():
            self._own[name].append(value)

    def fill(self, table: Table, indices: Indices) -> NDArray[np.bool_]:
        """Returns which points have a row."""
        counts = np.bincount(indices, minlength=len(table.codes))
        if counts.max() > 1:
            raise InputError(
                f"the point {table.parameters([int(counts.argmax())])[0]} is repeated; "
                "a row was copied, or a parameter's column is missing or rounded"
            )
        proved = getattr(table, self._quantity)
        arrays: list[NDArray[Any]] = [table.codes, proved, table.margin, table.reason_numbers]
        for target, name in zip(arrays, result_columns([self._quantity]), strict=True):
            target[indices] = self._own[name]
        table.reasons, table.texts = self._reasons, list(self._reasons)
        return counts > 0


def _restored(shown: float, saved: float) -> float:
    if not math.isclose(shown, saved, rel_tol=1e-2, abs_tol=1e-2):
        raise InputError(f"{shown} was edited; it was saved as {saved}")
    return saved


def read_plain(sheet: Sheet, gaps: bool, parameters: Sequence[str] | None) -> Table:
    columns = _Columns(sheet)
    if parameters is None:
        names = _parameter_names(sheet, columns.numbers)
    else:
        names = list(dict.fromkeys(match(name, sheet.others, "column") for name in parameters))
    if not names:
        raise InputError("it has no column for a parameter, with a number in every row")
    axes, places = {}, []
    for name in names:
        if np.isnan(columns.numbers[name]).any():
            raise InputError(
                f"the parameter {name!r} must have a number in every row; "
                "if it is no parameter, name those that are with parameters=[...]"
            )
        values, place = np.unique(columns.numbers[name], return_inverse=True)
        whole = name not in columns.fractional and abs(values).max() < 2**53
        axes[name] = values.astype(np.int64) if whole else values
        places.append(place)
    shape = [len(values) for values in axes.values()]
    require_size(shape)
    # Rows that are still in the order of a grid give the order of its values.
    orders = [np.argsort(np.unique(place, return_index=True)[1]) for place in places]
    ranks = [np.argsort(order)[place] for order, place in zip(orders, places, strict=True)]
    if np.array_equal(np.ravel_multi_index(ranks, shape), np.arange(math.prod(shape))):
        axes = {name: axes[name][order] for name, order in zip(names, orders, strict=True)}
        places = ranks
    table = Table(axes)
    seen = columns.fill(table, np.ravel_multi_index(places, shape))
    hint = ". If those are not the parameters, name them with parameters=[...]"
    require_rows(table, seen, gaps, hint * (parameters is None))
    return table


def _parameter_names(sheet: Sheet, numbers: dict[str, Floats]) -> list[str]:
    """The columns before the status, unless it is other ones that make up a whole grid."""
    full = [name for name, values in numbers.items() if not np.isnan(values).any()]
    if len(full) > 1 and full[0] == "index":  # left by pandas' reset_index
        del full[0]
    before = [name for name in full if sheet.others[name] < sheet.own["status"]]
    ranks = {name: np.unique(numbers[name], return_inverse=True)[1] for name in full}

    def is_grid(names: Sequence[str]) -> bool:
        shape = [int(ranks[name].max()) + 1 for name in names]
        if not names or math.prod(shape) != len(ranks[names[0]]):
            return False
        indices = np.ravel_multi_index([ranks[name] for name in names], shape)
        return bool(np.bincount(indices).max() == 1)

    for names in (before, full):
        if is_grid(names):
            return names
    varying = [name for name in full if ranks[name].any()]
    for count in range(len(varying), 1, -1) if len(varying) <= _limits.PARAMETERS else ():
        grids = [each for each in combinations(varying, count) if is_grid(each)]
        if len(grids) > 1:
            raise InputError(
                f"its parameters could be {list(grids[0])} or {list(grids[1])}; "
                "name them with parameters=[...]"
            )
        if grids:
            return [n for n in full if n in grids[0] or (n in before and n not in varying)]
    # A parameter with a bad cell is kept, to be reported as that.
    partly = [name for name in numbers if name not in full and not np.isnan(numbers[name]).all()]
    bad = [name for name in partly if name != "index" and sheet.others[name] < sheet.own["status"]]
    return (before or full) + bad


def read_version_1(
    sheet: Sheet, counts: list[int], whole: list[bool], checksum: str, gaps: bool
) -> Table:
    """Each row has its point's number, and so the place of its values on each axis."""
    columns = _Columns(sheet, len(counts))
    if not ((columns.points >= 0) & (columns.points < math.prod(counts))).all():
        raise InputError("the number of a point is missing, or is not on the grid")
    indices = columns.points.astype(np.intp)
    places = np.unravel_index(indices, counts)
    axes: dict[str, NDArray[Any]] = {}
    fractions: dict[str, dict[float, Fraction]] = {}
    for axis, (place, count) in enumerate(zip(places, counts, strict=True)):
        unused = {name: shown for name, shown in columns.numbers.items() if name not in axes}
        name, values = _column_along(unused, place, count)
        fractions[name] = {}
        for (along, row), text in columns.spelt.items():
            if along == axis:
                saved = rational(text, name) if "/" in text else number(text)
                values[place[row]] = _restored(values[place[row]], float(saved))
                if isinstance(saved, Fraction):
                    fractions[name][float(saved)] = saved
        axes[name] = values.astype(np.int64) if whole[axis] else values
    table = Table(axes)
    table.fractions = fractions
    seen = columns.fill(table, indices)
    require_rows(table, seen, gaps)
    if not seen.all():
        return table.only(
            [np.bincount(p, minlength=n) > 0 for p, n in zip(places, counts, strict=True)]
        )
    digest = hashlib.sha256()
    for part in (*axes.values(), table.codes, np.nan_to_num(table.rho, nan=-1)):
        digest.update((part.astype("<f8") + 0.0).tobytes())
    if digest.hexdigest()[:10] != checksum.casefold():
        raise InputError(
            "its parameters, statuses or rates differ from those that were saved; "
            "they were edited, or a spreadsheet rounded them to fewer decimals"
        )
    return table


def _column_along(numbers: dict[str, Floats], place: Indices, count: int) -> tuple[str, Floats]:
    """The first column that changes with the place on one axis, and with nothing else."""
    for name, shown in numbers.items():
        values = np.zeros(count)
        values[place] = shown
        if np.array_equal(values[place], shown) and (np.ptp(place) == 0 or len(set(shown)) > 1):
            return name, values
    raise InputError("the column of one of its parameters is missing, or was edited")
