"""A sweep's finished points, appended to a file as lines of JSON so that a crash loses none."""

import json
import math
import os
import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

from .. import _files
from .._errors import InputError
from .fingerprint import fingerprint
from .points import FAILED, INVALID, PROVED, STATUSES, Analysis, Record, evaluate
from .table import Table

FORMAT = "lyapunov_iqc checkpoint"
VERSION = 1
_PROBES = 4


class Checkpoint:
    """Opening one puts the points that it holds into the table."""

    def __init__(self, path: _files.FilePath, table: Table, analysis: Analysis) -> None:
        self._path, self._table = Path(path), table
        _files.require_writable(path)
        header = {
            "format": FORMAT,
            "version": VERSION,
            "analysis": fingerprint(analysis),
            "grid": [
                [name, [str(v) if isinstance(v, Fraction) else v for v in table.values(name)]]
                for name in table.axes
            ],
        }
        if self._path.exists() and self._path.stat().st_size:
            self._resume(header, analysis)
        else:
            _files.write_text(path, json.dumps(header) + "\n")
        self._file, self._synced = self._path.open("ab", buffering=0), time.monotonic()

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"the checkpoint {self._path} {cause}. It is untouched; "
            "give another file name, or delete it to start again"
        )

    def _resume(self, header: dict[str, Any], analysis: Analysis) -> None:
        with self._path.open("rb") as file:
            try:
                found = json.loads(file.readline(2**30))
            except (ValueError, RecursionError):
                found = None
            if not isinstance(found, dict) or found.get("format") != FORMAT:
                raise self._refusal("is some other kind of file")
            if found.get("version") != VERSION:
                raise self._refusal("is of a later format; upgrade lyapunov_iqc to read it")
            if found.get("grid") != header["grid"]:
                raise self._refusal("is of a different grid")
            self._end = file.tell()
            probes = self._load(file)
        if header["analysis"] is None or found.get("analysis") != header["analysis"]:
            # The code or its data differ, perhaps harmlessly: see whether it asks the same.
            for index, digest in probes:
                (params,) = self._table.parameters([index])
                if evaluate(analysis, params, digest=True)[0].digest != digest:
                    raise self._refusal(f"is of a different problem, as the point {params} shows")
            if not probes:
                _files.write_text(self._path, json.dumps(header) + "\n")
                self._table.codes[:] = 0
                return
        os.truncate(self._path, self._end)

    def _load(self, file: IO[bytes]) -> list[tuple[int, str]]:
        """Returns a few points, spread over those that were solved, with their digests."""
        spread: list[tuple[int, str]] = []
        invalid: list[tuple[int, str]] = []
        stride = solved = 1
        for index, record in self._records(file):
            self._table.put(index, record)
            if record.code == INVALID:
                invalid = [(index, record.digest)]
                continue
            if solved % stride == 0:
                spread.append((index, record.digest))
            if len(spread) == 2 * _PROBES:
                spread, stride = spread[1::2], 2 * stride
            solved += 1
        return spread[:: math.ceil(len(spread) / _PROBES)] if spread else invalid

    def _records(self, file: IO[bytes]) -> Iterator[tuple[int, Record]]:
        for number, line in enumerate(file, 2):
            if not line.endswith(b"\n"):
                return  # cut short by a crash
            self._end += len(line)
            if not line.strip():
                continue
            try:
                index, status, rho, margin, reason, digest = json.loads(line)
                rho, margin = (math.nan if x is None else float(x) for x in (rho, margin))
                record = Record(
                    STATUSES.index(status, PROVED, FAILED), rho, margin, str(reason), digest
                )
                if not isinstance(index, int) or not 0 <= index < len(self._table.codes):
                    raise ValueError(index)
            except (ValueError, TypeError, RecursionError, OverflowError):
                raise self._refusal(f"is damaged at line {number}") from None
            yield index, record

    def add(self, index: int, record: Record) -> None:
        """A point that failed is left out, so that it is tried again on resuming."""
        if record.code == FAILED:
            return
        rho, margin = (None if math.isnan(x) else x for x in (record.rho, record.margin))
        line = json.dumps([index, STATUSES[record.code], rho, margin, record.reason, record.digest])
        self._file.write(f"{line}\n".encode())
        if time.monotonic() > self._synced + 5:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()
