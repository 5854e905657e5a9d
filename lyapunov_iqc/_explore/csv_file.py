"""A sweep as CSV that survives pandas and spreadsheets.

They sort and filter rows, move columns and round numbers. So the last column repeats each row as
text, with every digit, and its heading holds the grid. Loading reads that column, and looks at the
others only to notice an edit.
"""

import csv
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from .. import _files, _limits
from .._kernel.errors import InputError
from .._names import brief
from .._numbers import rational
from . import csv_columns, csv_text
from .csv_text import Sheet, as_text, column_for, from_text, number, result_columns
from .points import STATUSES, Record
from .table import Table

VERSION = 2
_HEADING = "all digits (lyapunov_iqc sweep version {} shape {} grid {})"
_SPACINGS: dict[str, Any] = {":": np.linspace, "*": np.geomspace}
_MOST_LISTED = 100
# Tells a bound from a rate in the column that repeats a row.
_BOUND = "b"
_OTHER_FORMATS = (
    ".json",
    ".mat",
    ".npy",
    ".npz",
    ".parquet",
    ".pdf",
    ".pkl",
    ".png",
    ".svg",
    ".xlsx",
)


def require_csv_name(path: _files.FilePath) -> None:
    if Path(path).suffix.casefold() in _OTHER_FORMATS:
        raise InputError(f"a sweep is saved as CSV, so name the file .csv and not {path}")


def save(table: Table, path: _files.FilePath) -> None:
    require_csv_name(path)
    shape = "x".join(f"{len(v)}{'i' * (v.dtype.kind == 'i')}" for v in table.axes.values())
    grid = " ".join(f"{quote(name, safe='')}={_outline(v)}" for name, v in table.axes.items())
    with _files.replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        names = [as_text(column_for(name, table.quantities)) for name in table.axes]
        columns = result_columns(table.quantities)
        writer.writerow(["point", *names, *columns, _HEADING.format(VERSION, shape, grid)])
        writer.writerows(_rows(table))


def _outline(values: NDArray[Any]) -> str:
    """An axis in short, to place the gaps if every row with some value is filtered out."""
    first, last = map(float, values[[0, -1]])
    for sign, spaced in _SPACINGS.items():
        if len(values) > 3 and math.isfinite(last - first) and (sign == ":" or first * last > 0):
            even = spaced(first, last, len(values))
            if (abs(even - values) <= 1e-9 * abs(np.gradient(even))).all():
                return f"{first}{sign}{last}"
    return "/".join(map(repr, values.tolist())) if len(values) <= _MOST_LISTED else ""


def _outlined(outline: str, size: int) -> NDArray[np.float64]:
    for sign, spaced in _SPACINGS.items():
        if sign in outline:
            first, last = map(float, outline.split(sign))
            values = spaced(first, last, size)
            steps = abs(np.gradient(values)).tolist()
            # Without the noise in the last digits, 0.3 is not 0.30000000000000004.
            digits = (10 - math.floor(math.log10(step)) for step in steps)
            return np.array(
                [round(x, n) + 0.0 for x, n in zip(values.tolist(), digits, strict=True)]
            )
    return np.array(outline.split("/") if outline else [math.nan] * size, dtype=float).reshape(size)


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"


def _rows(table: Table) -> Iterator[list[object]]:
    axes = [[repr(value) for value in values.tolist()] for values in table.axes.values()]
    exact = [
        [f"{v.numerator}/{v.denominator}" if isinstance(v, Fraction) else repr(v) for v in values]
        for values in map(table.values, table.axes)
    ]
    quantities = table.quantities
    for index, place in enumerate(np.ndindex(table.shape)):
        record = table.record(index)
        shown, values = (
            [texts[position] for texts, position in zip(each, place, strict=True)]
            for each in (axes, exact)
        )
        cells = {
            name: "" if math.isnan(x := getattr(record, name)) else repr(x)
            for name in ("rho", "bound", "margin")
        }
        proved = _BOUND + cells["bound"] if cells["bound"] else cells["rho"] or "-"
        copy = f"#{index} {' '.join(values)} {record.code} {proved} {record.digest or '-'}"
        numbers = (cells[name] for name in (*quantities, "margin"))
        results = STATUSES[record.code], *numbers, as_text(record.reason)
        yield [index, *shown, *results, f"{copy} {_checksum(copy)}"]


def load(path: _files.FilePath, gaps: bool, parameters: Sequence[str] | None) -> Table:
    source = Path(path)
    _limits.at_most(source.stat().st_size, _limits.SWEEP_FILE_BYTES, f"the size in bytes of {path}")
    try:
        table = csv_text.read(source, partial(_read, gaps=gaps, parameters=parameters))
    except (InputError, csv.Error, UnicodeError) as error:
        raise InputError(f"{path} is not a readable sweep: {error}") from None
    table.from_file = True
    return table


def _read(sheet: Sheet, gaps: bool, parameters: Sequence[str] | None) -> Table:
    if sheet.mark is None:
        return csv_columns.read_plain(sheet, gaps, parameters)
    version, shape, rest = sheet.mark.groups("")
    if int(version) > VERSION:
        raise InputError(f"it has format version {version}; upgrade lyapunov_iqc to read it")
    sizes = shape.casefold().split("x")
    if not all(re.fullmatch(r"[1-9]\d*i?", size) for size in sizes):
        raise InputError("the heading 'all digits (...)' is damaged; drop that column to go on")
    counts = [int(size.rstrip("i")) for size in sizes]
    whole = ["i" in size for size in sizes]
    csv_columns.require_size(counts)
    if int(version) == VERSION:
        return _Copies(sheet, counts, whole, rest).table(gaps)
    if "point" in sheet.own:
        return csv_columns.read_version_1(sheet, counts, whole, rest, gaps)
    return csv_columns.read_plain(sheet, gaps, parameters)


class _Copies:
    """Reads the rows from the column that repeats them."""

    def __init__(self, sheet: Sheet, counts: list[int], whole: list[bool], grid: str) -> None:
        entries = [entry.partition("=") for entry in grid.split()]
        try:
            outlined = {
                unquote(name): _outlined(outline, count)
                for (name, _, outline), count in zip(entries, counts, strict=True)
            }
            axes = {
                name: np.nan_to_num(values).round().astype(np.int64) if is_whole else values
                for (name, values), is_whole in zip(outlined.items(), whole, strict=True)
            }
        except (ValueError, ArithmeticError):
            raise InputError(
                "the heading 'all digits (...)' is damaged; drop that column to go on"
            ) from None
        self._sheet, self._table = sheet, Table(axes)
        self._known = [~np.isnan(values) for values in outlined.values()]
        self._seen = np.zeros(len(self._table.codes), dtype=bool)
        self._columns = self._parameter_columns()
        sheet.each_row(self._read_row)

    def _parameter_columns(self) -> dict[str, str]:
        """For each parameter, its column. One in its old place under a new name was renamed."""
        others, names = self._sheet.others, list(self._table.axes)
        columns = {name: name for name in names if name in others}
        first = self._sheet.own.get("point", -1) + 1
        if self._sheet.own.get("status") == first + len(names):
            headings = {position: name for name, position in others.items() if name not in names}
            for position, name in enumerate(names, first):
                if name not in columns and position in headings:
                    columns[name] = headings[position]
        return columns

    def _read_row(self, row: list[str]) -> None:
        sheet, table = self._sheet, self._table
        *words, checksum = sheet.cell(row, "all digits").casefold().split() or [""]
        if checksum != _checksum(" ".join(words)) or len(words) != len(table.axes) + 4:
            raise InputError("its cell 'all digits' was edited; drop that column to go on")
        point, *values, code, proved, digest = words
        index = int(point[1:])
        if not 0 <= index < len(self._seen) or self._seen[index]:
            raise InputError(f"point {index} is repeated, or is not on the grid")
        self._seen[index] = True
        place = np.unravel_index(index, table.shape)
        for name, text, position, known in zip(table.axes, values, place, self._known, strict=True):
            axis = table.axes[name]
            if "/" in text:
                fraction = rational(text, name)
                table.fractions[name][float(fraction)] = axis[position] = fraction
            else:
                axis[position] = int(text) if axis.dtype.kind == "i" else float(text)
            known[position] = True
            if name in self._columns:
                _require_unedited(name, row[sheet.others[self._columns[name]]], axis[position])
        saved = {"rho": math.nan, "bound": math.nan}
        saved["bound" if proved.startswith(_BOUND) else "rho"] = number(proved.lstrip(_BOUND))
        for name in saved.keys() & sheet.own.keys() - table.axes.keys():
            _require_unedited(name, sheet.cell(row, name), saved[name])
        status = sheet.cell(row, "status") if "status" in sheet.own else None
        if int(code) not in range(len(STATUSES)) or (
            status is not None and csv_text.status_code(status) != int(code)
        ):
            raise InputError(f"its status was edited to {brief(status)}")
        margin, reason = number(sheet.cell(row, "margin")), from_text(sheet.cell(row, "reason"))
        table.put(
            index,
            Record(int(code), margin=margin, reason=reason, digest=digest.strip("-"), **saved),
        )

    def table(self, gaps: bool) -> Table:
        csv_columns.require_rows(self._table, self._seen, gaps)
        table = self._table if self._seen.all() else self._table.only(self._known)
        names = {name: self._columns.get(name, name) for name in table.axes}
        table.axes = {names[name]: values for name, values in table.axes.items()}
        table.fractions = {names[name]: exact for name, exact in table.fractions.items()}
        return table


def _require_unedited(name: str, cell: str, saved: float) -> None:
    """The cell must be the saved number, perhaps rounded."""
    shown = number(cell)
    if math.isclose(shown, saved, rel_tol=1e-12) or (math.isnan(shown) and math.isnan(saved)):
        return
    if math.isfinite(shown):
        unit = 10.0 ** int(Decimal(repr(shown)).normalize().as_tuple().exponent)
        if abs(shown - saved) <= min(0.51 * unit, 0.01 * max(1, abs(saved))):
            return
    raise InputError(f"its {name} was edited to {brief(cell)}; it was saved as {saved}")
