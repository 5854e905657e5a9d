"""Splits MATLAB's matrix text, such as "[1.5 -0.5; 1 0]", into entries. Nothing is evaluated."""

import re

from ._kernel.errors import InputError
from ._names import brief
from ._numbers import rational


def is_matrix(text: str) -> bool:
    return re.search(r"[\[;,\s]", text.strip()) is not None


def entries(text: str, name: str) -> list[list[str]]:
    inner = text.strip().rstrip(";")
    if inner.startswith("[") and inner.endswith("]"):
        inner = inner[1:-1]
    lines = [line.strip().removesuffix(",") for line in re.split(r"[;\n]", inner)]
    cells = [[cell.split() for cell in line.split(",")] for line in lines if line]
    rows = [[entry for cell in line for entry in cell] for line in cells]
    if re.search(r"[][]", inner) or not all(map(all, cells)) or len(set(map(len, rows))) > 1:
        raise InputError(
            f"as text, {name} must look like '[1.5 -0.5; 1 0]', with rows of equal length "
            f"and no space inside an entry; got {brief(text)}"
        )
    return rows


def numbers(text: str, name: str) -> list[object]:
    """The rows, or the entries of a single row."""

    def number(entry: str) -> object:
        exact = rational(entry, f"each entry of {name}")
        # A decimal that a double can hold is one, as in MATLAB, and so may have been rounded.
        double = float(exact) if "." in entry and abs(exact) < 1e300 else None
        return double if double is not None and rational(double, name) == exact else exact

    rows = [[number(entry) for entry in row] for row in entries(text, name)]
    return rows[0] if len(rows) == 1 else list(rows)
