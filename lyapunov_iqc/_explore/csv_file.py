"""A sweep as CSV that survives a spreadsheet.

Spreadsheets sort rows, change separators and round numbers. So each row has its point's number,
long numbers are repeated as text in the last column, and that column's heading holds the format's
version, the grid's shape and a checksum, by which any remaining loss is noticed.
"""

import csv
import hashlib
import math
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path

import numpy as np

from .. import _files, _limits
from .._errors import InputError
from .._names import brief, match
from .._numbers import rational
from .points import PENDING, PROVED, STATUSES, Record
from .table import Table

VERSION = 1
RESULT_COLUMNS = ("status", "rho", "margin", "reason")
_HEADING = "all digits (lyapunov_iqc sweep version {} shape {} check {})"
_MARK = re.compile(r"lyapunov_iqc sweep version (\d{1,6})(?: shape ([\dxi]{1,200}) check (\w+))?")
_SUFFIX = " (parameter)"
# Spreadsheets keep numbers that are written in at most this many characters.
_SHORT = 10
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


def column_for(parameter: str) -> str:
    taken = parameter.casefold() in ("point", *RESULT_COLUMNS) or parameter.endswith(_SUFFIX)
    return parameter + _SUFFIX * taken


def _as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@'")) or text[:1].isspace() else text


def _checksum(table: Table) -> str:
    arrays = (*table.axes.values(), table.codes, np.nan_to_num(table.rho, nan=-1))
    digest = hashlib.sha256()
    for array in arrays:
        digest.update((array.astype("<f8") + 0.0).tobytes())
    return digest.hexdigest()[:10]


def require_csv_name(path: _files.FilePath) -> None:
    if Path(path).suffix.casefold() in _OTHER_FORMATS:
        raise InputError(f"a sweep is saved as CSV, so name the file .csv and not {path}")


def save(table: Table, path: _files.FilePath) -> None:
    require_csv_name(path)
    shape = "x".join(f"{len(v)}{'i' * (v.dtype.kind == 'i')}" for v in table.axes.values())
    heading = _HEADING.format(VERSION, shape, _checksum(table))
    with _files.replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        names = (_as_text(column_for(name)) for name in table.axes)
        writer.writerow(["point", *names, *RESULT_COLUMNS, heading])
        writer.writerows(_rows(table))


def _rows(table: Table) -> Iterator[list[object]]:
    reasons = [_as_text(reason) for reason in table.reasons]
    axes = [[repr(value) for value in values.tolist()] for values in table.axes.values()]
    exact = [
        [f"{v.numerator}/{v.denominator}" if isinstance(v, Fraction) else "" for v in values]
        for values in map(table.values, table.axes)
    ]
    for index, place in enumerate(np.ndindex(table.shape)):
        values = [texts[position] for texts, position in zip(axes, place, strict=True)]
        rho, margin = (
            "" if math.isnan(x) else repr(x)
            for x in (table.rho.item(index), table.margin.item(index))
        )
        # A parameter's value is spelt out in the row where it first appears.
        long = [
            f"#{axis + 2}={exact[axis][position] or values[axis]}"
            for axis, position in enumerate(place)
            if sum(place) == position and (exact[axis][position] or len(values[axis]) > _SHORT)
        ]
        if len(rho) > _SHORT:
            long.append(f"#{len(place) + 2}={rho}")
        status, reason = (
            STATUSES[table.codes.item(index)],
            reasons[table.reason_numbers.item(index)],
        )
        yield [index, *values, status, rho, margin, reason, " ".join(long)]


def load(path: _files.FilePath) -> Table:
    source = Path(path)
    _limits.at_most(source.stat().st_size, _limits.SWEEP_FILE_BYTES, f"the size in bytes of {path}")
    with source.open("rb") as raw:
        encoding = _files.encoding_of(raw.read(4))
    try:
        try:
            return _read_as(source, encoding)
        except UnicodeDecodeError:
            if encoding != "utf-8-sig":
                raise
            return _read_as(source, "cp1252")
    except (InputError, csv.Error, UnicodeError) as error:
        raise InputError(f"{path} is not a readable sweep: {error}") from None


def _read_as(source: Path, encoding: str) -> Table:
    with source.open(encoding=encoding, newline="") as file:
        lines = iter(lambda: file.readline(2**17), "")
        for line in lines:
            if line.strip(",;\t\r\n \x1a") and not line.casefold().startswith(("sep=", '"sep=')):
                separator = re.match(r'\s*"?point"?[ ]*([,;\t|])', line, re.IGNORECASE)
                if separator is None:
                    raise InputError(
                        f"its first column must be 'point', but it starts {brief(line)}"
                    )
                rows = csv.reader(
                    chain([line], lines), delimiter=separator[1], skipinitialspace=True
                )
                return _read_rows(next(rows), rows)
    raise InputError("it is empty")


def _empty_table(header: list[str]) -> tuple[Table, str]:
    mark = next(filter(None, (_MARK.search(cell.casefold()) for cell in reversed(header))), None)
    if mark is not None and int(mark[1]) > VERSION:
        raise InputError(f"it has format version {mark[1]}; upgrade lyapunov_iqc to read it")
    sizes = (mark[2] or "").split("x") if mark else []
    if mark is None or not all(re.fullmatch(r"[1-9]\d*i?", size) for size in sizes):
        raise InputError("the heading 'all digits (lyapunov_iqc sweep version ...)' is missing")
    count = len(sizes)
    _limits.at_most(count, _limits.PARAMETERS, "the number of parameters")
    points = math.prod(int(size.rstrip("i")) for size in sizes)
    _limits.at_most(points, _limits.GRID_POINTS, "the number of grid points")
    found = [cell.strip().casefold() for cell in header[count + 1 :] if cell.strip()]
    names = [cell.strip().removeprefix("'").removesuffix(_SUFFIX) for cell in header[1 : count + 1]]
    if tuple(found[:-1]) != RESULT_COLUMNS or len(set(names)) != count:
        raise InputError(
            f"its columns must be point, {count} parameter(s), {', '.join(RESULT_COLUMNS)} and "
            f"all digits, in that order; got {brief(header)}"
        )
    axes = {
        name: np.zeros(int(size.rstrip("i")), dtype=np.int64 if "i" in size else float)
        for name, size in zip(names, sizes, strict=True)
    }
    return Table(axes), mark[3]


def _number(text: str) -> float:
    return float(
        text.replace(",", ".").replace("∞", "inf").replace("\N{MINUS SIGN}", "-").strip() or "nan"
    )


def _read_rows(header: list[str], rows: Iterable[list[str]]) -> Table:
    table, checksum = _empty_table(header)
    for line, row in enumerate(rows, 2):
        if any(cell.strip(" \x1a") for cell in row):
            try:
                _read_row(table, row)
            except (ValueError, OverflowError) as error:
                raise InputError(f"row {line}: {error}") from None
    missing = np.flatnonzero(table.codes == PENDING)
    if len(missing):
        raise InputError(
            f"{len(missing):,} of its rows are missing, the first for point {missing[0]}"
        )
    if _checksum(table) != checksum:
        raise InputError(
            "its parameters, statuses or rates differ from those that were saved; "
            "they were edited, or a spreadsheet rounded them to fewer decimals"
        )
    return table


def _read_row(table: Table, row: list[str]) -> None:
    count = len(table.shape)
    if len(row) < count + 2 or any(cell.strip() for cell in row[count + 6 :]):
        raise InputError(f"it has {len(row)} cells, and should have {count + 6}")
    point, *values, status, rho, margin, reason, long = (row + [""] * 4)[: count + 6]
    index = int(_number(point))
    if not 0 <= index < len(table.codes) or table.codes.item(index) != PENDING:
        raise InputError(f"point {brief(point)} is repeated, or is not on the grid")
    numbers = [*map(_number, values), _number(rho)]
    for column, text in re.findall(r"#(\d{1,2})=(\S+)", long):
        if not 2 <= int(column) < len(numbers) + 2:
            raise InputError(f"{brief(long)} refers to a column that does not exist")
        axis = int(column) - 2
        if "/" in text and axis < count:
            fraction = rational(text, "a parameter")
            saved = float(fraction)
            table.fractions[list(table.axes)[axis]][saved] = fraction
        else:
            saved = _number(text)
        shown, numbers[axis] = numbers[axis], saved
        if not math.isclose(shown, saved, rel_tol=1e-2, abs_tol=1e-2):
            raise InputError(f"{shown} was edited; it was saved as {text}")
    rest = index
    stride = len(table.codes)
    for values_on_axis, number in zip(table.axes.values(), numbers, strict=False):
        stride //= len(values_on_axis)
        position, rest = divmod(rest, stride)
        if index == position * stride:
            values_on_axis[position] = number
    code = STATUSES.index(match(status.strip(), STATUSES[1:], "status"))
    if (code == PROVED) == math.isnan(numbers[-1]):
        raise InputError("rho must be given exactly where the status is 'proved'")
    table.put(index, Record(code, numbers[-1], _number(margin), reason.strip().removeprefix("'")))
