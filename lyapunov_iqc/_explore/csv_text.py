"""The cells of a sweep's CSV, however pandas or a spreadsheet has saved and arranged them."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from .. import _files
from .._kernel.errors import InputError
from .._names import brief, match
from .points import STATUSES

_OWN = ("point", "status", "rho", "margin", "reason")
MARK = re.compile(
    r"lyapunov_iqc.sweep.version.(\d{1,6})(?:.shape.([\dxi]{1,200}).(?:check|grid).(.*)\))?",
    re.IGNORECASE,
)
_SUFFIX = " (parameter)"
_TITLE_LINES = 20
_Value = TypeVar("_Value")


def result_columns(quantities: Sequence[str]) -> tuple[str, ...]:
    return ("status", *quantities, "margin", "reason")


def column_for(parameter: str, quantities: Sequence[str]) -> str:
    taken = parameter.casefold() in (*_OWN, *quantities) or parameter.endswith(_SUFFIX)
    return parameter + _SUFFIX * taken


def as_text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@'")) or text[:1].isspace() else text


def from_text(cell: str) -> str:
    return cell[1:] if cell[1:] and as_text(cell[1:]) == cell else cell


def numeral(cell: str) -> str:
    text = cell.replace(",", ".").replace("∞", "inf").replace("\N{MINUS SIGN}", "-").lstrip("'")
    return "nan" if text.upper() in ("", "NA", "N/A", "#N/A", "NULL", "NONE", "-") else text


def number(cell: str) -> float:
    try:
        return float(numeral(cell))
    except ValueError:
        raise InputError(f"{brief(cell)} is not a number") from None


def status_code(cell: str) -> int:
    return STATUSES.index(cell if cell in STATUSES else match(cell, STATUSES, "status"))


class Sheet:
    """Columns are found by their headings, wherever they stand."""

    def __init__(self, header: list[str], rows: Iterator[list[str]], first_row: int) -> None:
        self._rows, self._first_row, self._width = rows, first_row, len(header)
        # The positions of the format's own columns, and of those that may be parameters.
        self.own: dict[str, int] = {}
        self.others: dict[str, int] = {}
        self.mark: re.Match[str] | None = None
        headings = [cell.strip() for cell in header]
        # In a sweep of rates, "bound" may be a parameter.
        rates = "rho" in map(str.casefold, headings)
        for position, heading in enumerate(headings):
            found, name = self.own, heading.casefold()
            if mark := MARK.search(heading):
                self.mark, name = mark, "all digits"
            elif name not in _OWN and (rates or name != "bound"):
                found, name = self.others, from_text(heading).removesuffix(_SUFFIX)
            if name in found:
                raise InputError(f"it has two columns named {name!r}")
            if not re.fullmatch(r"(Unnamed: \d+(\.\d+)?)?", heading):  # pandas' index
                found[name] = position

    def cell(self, row: list[str], column: str) -> str:
        return row[self.own[column]] if column in self.own else ""

    def each_row(self, read: Callable[[list[str]], None]) -> None:
        for line, row in enumerate(self._rows, self._first_row):
            cells = [cell.strip().strip("\x1a") for cell in row]
            try:
                if any(cells[self._width :]):
                    raise InputError(f"it has {len(row)} cells, under {self._width} headings")
                if any(cells):
                    read(cells + [""] * (self._width - len(cells)))
            except (ValueError, ArithmeticError) as error:
                raise InputError(f"row {line}: {error}") from None


def read(source: Path, reader: Callable[[Sheet], _Value]) -> _Value:
    with source.open("rb") as raw:
        encoding = _files.encoding_of(raw.read(4))
    try:
        return _read_as(source, encoding, reader)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise
        return _read_as(source, "cp1252", reader)


def _read_as(source: Path, encoding: str, reader: Callable[[Sheet], _Value]) -> _Value:
    with source.open(encoding=encoding, newline="") as file:
        lines, start = iter(lambda: file.readline(2**17), ""), ""
        for count, line in enumerate(islice(lines, _TITLE_LINES), 1):
            start = start or line.strip()
            for separator in sorted(",;\t|", key=line.count, reverse=True):
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
                if any(cell.strip().casefold() == "status" for cell in cells) or MARK.search(line):
                    rows = csv.reader(
                        chain([line], lines), delimiter=separator, skipinitialspace=True
                    )
                    return reader(Sheet(next(rows), rows, count + 1))
    raise InputError(
        f"it has no column 'status'; it starts {brief(start)}" if start else "it is empty"
    )
