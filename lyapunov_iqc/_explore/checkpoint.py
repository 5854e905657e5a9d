"""A sweep's finished points, appended to a file as lines of JSON so that a crash loses none."""

import json
import math
import os
import re
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import _files
from .._kernel.errors import InputError
from .._numbers import rational
from . import sameness
from .fingerprint import fingerprint
from .points import (
    FAILED,
    INVALID,
    NO_CERTIFICATE,
    PENDING,
    PROVED,
    STATUSES,
    UNDECIDED,
    Analysis,
    Record,
    evaluate,
)
from .table import Table, table_for

FORMAT = "lyapunov_iqc checkpoint"
VERSION = 2
# How many points are run again. An answer tells much less than a digest does.
_BY_DIGEST, _BY_ANSWER = 6, 12


def is_checkpoint(path: _files.FilePath) -> bool:
    with Path(path).open("rb") as file:
        return FORMAT.encode() in file.readline(100)


def load(path: _files.FilePath) -> Table:
    """The points that are finished; the others are pending."""
    with Path(path).open("rb") as file:
        try:
            header = read_header(file)
            table = _empty_table(header.get("grid"))
            _read_records(file, table, header["version"])
        except InputError as error:
            raise InputError(f"the checkpoint {path} {error}") from None
    return table


def read_header(file: IO[bytes], name: str = FORMAT, version: int = VERSION) -> dict[str, Any]:
    try:
        header = json.loads(file.readline(2**30))
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != name:
        raise InputError("is some other kind of file")
    if header.get("version") not in range(1, version + 1):
        raise InputError("is of a later format; upgrade lyapunov_iqc to read it")
    return header


def _empty_table(grid: Any) -> Table:
    try:
        axes = {
            str(name): [rational(v, name) if isinstance(v, str) else v for v in values]
            for name, values in grid
        }
        if not axes:
            raise ValueError("it has no parameters")
        return table_for(axes)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"has a damaged grid: {error}") from None


def read_lines(file: IO[bytes], take: Callable[[Any], None]) -> int:
    """Takes each line. Returns the file's size without a last line that a crash cut short."""
    end = file.tell()
    for number, line in enumerate(file, 2):
        if not line.endswith(b"\n"):
            break
        end += len(line)
        if not line.strip():
            continue
        try:
            take(json.loads(line))
        except (ValueError, TypeError, RecursionError, OverflowError):
            raise InputError(f"is damaged at line {number}") from None
    return end


def _read_records(file: IO[bytes], table: Table, version: int) -> int:
    def take(entries: Any) -> None:
        index, status, rho, margin, reason, digest, *more = entries
        rho, margin, bound = (
            math.nan if x is None else float(x) for x in (rho, margin, *(more or [None]))
        )
        code = STATUSES.index(status, PROVED, FAILED)
        # The digests of version 1 were of private objects, and can never be matched again.
        digest = digest or "" if version > 1 else ""
        if (
            not (isinstance(index, int) and 0 <= index < len(table.codes))
            or not re.fullmatch("([0-9a-f]{16})?", digest)
            or (code == PROVED) == (math.isnan(rho) and math.isnan(bound))
        ):
            raise ValueError(index)
        table.put(index, Record(code, rho, margin, str(reason), digest, bound))
        table.from_file = True

    return read_lines(file, take)


def _line(index: int, record: Record) -> bytes:
    rho, margin = (None if math.isnan(x) else x for x in (record.rho, record.margin))
    entries = [index, STATUSES[record.code], rho, margin, record.reason, record.digest or None]
    entries += [] if math.isnan(record.bound) else [record.bound]
    return f"{json.dumps(entries)}\n".encode()


def refusal(path: _files.FilePath, cause: str) -> InputError:
    return InputError(
        f"the checkpoint {path} {cause}. It is untouched; "
        "give another file name, or delete it to start again"
    )


class Journal:
    """A file that grows by whole lines, each of which soon reaches the disk."""

    def __init__(self, path: _files.FilePath) -> None:
        self._file, self._synced = Path(path).open("ab", buffering=0), time.monotonic()  # noqa: SIM115

    def append(self, line: bytes) -> None:
        self._file.write(line)
        if time.monotonic() > self._synced + 5:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()


class Checkpoint(Journal):
    """Opening one puts the points that it holds into the table."""

    def __init__(self, path: _files.FilePath, table: Table, analysis: Analysis) -> None:
        self._path, self._table = Path(path), table
        _files.require_writable(path)
        self._header = {
            "format": FORMAT,
            "version": VERSION,
            "analysis": fingerprint(analysis),
            "grid": [
                [name, [str(v) if isinstance(v, Fraction) else v for v in table.values(name)]]
                for name in table.axes
            ],
        }
        if self._path.exists() and self._path.stat().st_size:
            self._resume(analysis)
        else:
            self._write()
        super().__init__(path)

    def _write(self) -> None:
        with _files.replacing(self._path) as draft, draft.open("wb") as file:
            file.write(f"{json.dumps(self._header)}\n".encode())
            for index in map(int, np.flatnonzero(self._table.codes)):
                file.write(_line(index, self._table.record(index)))

    def _resume(self, analysis: Analysis) -> None:
        table = self._table
        with self._path.open("rb") as file:
            try:
                found = read_header(file)
                if found.get("grid") != self._header["grid"]:
                    raise InputError("is of a different grid")
                end = _read_records(file, table, found["version"])
            except InputError as error:
                raise refusal(self._path, str(error)) from None
        rewrite = older = found["version"] < VERSION
        if older or found.get("analysis") is None or found["analysis"] != self._header["analysis"]:
            # The code or its data differ, perhaps harmlessly: see whether it asks the same.
            try:
                outdated = np.isin(table.codes, self._outdated_statuses(analysis))
            except sameness.OtherProblemError as error:
                raise refusal(self._path, f"is of a different problem: {error.evidence}") from None
            table.forget(outdated)
            rewrite = older or outdated.any() or not table.codes.any()
        if rewrite and (table.codes == PENDING).any():
            self._write()
        else:
            os.truncate(self._path, end)

    def _outdated_statuses(self, analysis: Analysis) -> list[int]:
        """A release may prove or accept more. The points of such a status are all done again."""
        table, outdated = self._table, []
        solved = np.isin(table.codes, (PROVED, NO_CERTIFICATE, UNDECIDED))
        if not solved.any():
            return [INVALID]
        points = sameness.spread(np.flatnonzero(table.digests), _BY_DIGEST)
        if not table.digests[solved].all():
            points += sameness.telling_points(table, _BY_ANSWER)
        for index in dict.fromkeys(points):
            proved = bool(sameness.probe(table, analysis, index))
            if proved and table.codes[index] != PROVED and not table.digests[index]:
                outdated += [NO_CERTIFICATE, UNDECIDED]
        invalid = sameness.sample(table, table.codes == INVALID, _BY_DIGEST)
        if any(evaluate(analysis, each)[0].code != INVALID for each in table.parameters(invalid)):
            outdated.append(INVALID)
        return outdated

    def add(self, index: int, record: Record) -> None:
        """A point that failed is left out, so that it is tried again on resuming."""
        if record.code != FAILED:
            self.append(_line(index, record))
