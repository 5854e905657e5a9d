"""Any analysis over a grid of parameters."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from .._files import FilePath
from .._interrupts import keep_on
from .._kernel.errors import InputError
from .._numbers import whole
from .._progress import progress_bar
from .checkpoint import Checkpoint
from .points import PENDING, Analysis, Record, require_parameters
from .refinement import rounds
from .results import Sweep
from .table import Table, table_for
from .workers import Workers


def sweep(
    analysis: Analysis,
    grid: Mapping[str, Any],
    *,
    workers: int | None = None,
    executor: Any = None,
    refine: int | None = None,
    checkpoint: FilePath | None = None,
    progress: bool | None = None,
) -> Sweep:
    """Run an analysis at every point of a grid.

    A point at which it raises an error is recorded, with the reason, and the sweep goes on.
    On Ctrl-C, the KeyboardInterrupt has the points so far as its attribute `sweep`.

    Parameters
    ----------
    analysis : callable
        Takes the parameters by name and returns a result. It may be a lambda.
    grid : dict
        For each parameter, its values: ints, floats or fractions.
    workers : int, optional
        How many processes to use; by default, one per core. 1 runs in this process.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run instead. It is left open.
    refine : int, optional
        Solve every `refine`-th value first (True means 8), and then only the cells that the
        region's edge crosses. The rest are marked as inferred. An island or a hole that
        touches no solved point is missed.
    checkpoint : path, optional
        Finished points are appended to this file. Repeat the call to resume.
    progress : bool, optional
        By default a bar is shown on a terminal or in a notebook.
    """
    require_parameters(analysis, grid, "grid")
    table = table_for(grid)
    spacing = _read_spacing(refine, table)
    count = None if workers is None else whole(workers, "workers", 1)
    with ExitStack() as stack:
        pool = stack.enter_context(closing(Workers(analysis, table, count, executor)))
        log = (
            None
            if checkpoint is None
            else stack.enter_context(closing(Checkpoint(checkpoint, table, analysis)))
        )
        bar = stack.enter_context(progress_bar(progress, "point"))

        def finished(index: int, record: Record) -> None:
            table.put(index, record)
            if log is not None:
                log.add(index, record)
            bar.update()

        try:
            for wanted in rounds(table, spacing) if spacing > 1 else [np.arange(len(table.codes))]:
                pending = wanted[table.codes[wanted] == PENDING]
                bar.total += len(pending)
                pool.run(pending, finished)
        except KeyboardInterrupt as interrupt:
            table.forget(table.codes == PENDING)  # one may be half written
            keep_on(interrupt, "sweep", Sweep(table, analysis), "The sweep so far")
            raise
    return Sweep(table, analysis)


def _read_spacing(refine: int | None, table: Table) -> int:
    spacing = (
        (8 if refine else 1)
        if refine in (None, 0) or refine is True
        else whole(refine, "refine", 1)
    )
    for name, values in table.axes.items():
        if spacing > 1 and len(set(np.sign(np.diff(values)))) > 1:
            raise InputError(f"refine needs the values of {name} in rising or falling order")
    return spacing
