"""Evaluating many points, in this process or on an executor, with a bounded queue."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol

from .._interrupts import first_done, whole_imports
from .._kernel.errors import InputError
from .._names import brief
from .points import FAILED, Analysis, NotAnAnalysisError, Record, evaluate
from .table import Indices, Table

# Long enough to hide the cost of sending it, short enough that little is lost in a crash.
_SECONDS_PER_BATCH = 0.2
_Batch = tuple[list[Record], float]
_Evaluate = Callable[[Analysis, dict[str, Any]], tuple[Record, object]]


class Tasks(Protocol):
    """The points of a grid, or anything else that is worked through by number."""

    def parameters(self, indices: Indices | list[int]) -> list[dict[str, Any]]: ...


class _OneBlasThread:
    """The limit is the whole process's, so the last thread to leave is the one to lift it."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit = _thread_pools().limit(limits=1)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()


@cache
def _thread_pools() -> Any:
    with whole_imports():
        import scipy.linalg  # noqa: F401  (Clarabel uses its BLAS, which must be loaded to be found)
        import threadpoolctl

    return threadpoolctl.ThreadpoolController()


one_blas_thread = _OneBlasThread().held


def _run_batch(analysis: Analysis | bytes, points: list[dict[str, Any]], run: _Evaluate) -> _Batch:
    if isinstance(analysis, bytes):
        with whole_imports():
            import cloudpickle

        try:
            function = cloudpickle.loads(analysis)
        except Exception as error:
            raise NotAnAnalysisError(f"a worker could not load the analysis: {error!r}") from None
    else:
        function = analysis
    with one_blas_thread():
        start = time.perf_counter()
        records = [run(function, params)[0] for params in points]
    return records, time.perf_counter() - start


def _packed(analysis: Analysis) -> bytes:
    with whole_imports():
        import cloudpickle

    try:
        return bytes(cloudpickle.dumps(analysis))
    except Exception as error:
        raise InputError(
            f"analysis cannot be sent to other processes ({error}); pass workers=1 to run it here"
        ) from error


def _error_of(future: Future[_Batch]) -> BaseException | None:
    """A cluster that restarts cancels its tasks, which then count as lost with their worker."""
    return CancelledError() if future.cancelled() else future.exception()


class Workers:
    """Hands each finished point to `finished(index, record)`."""

    def __init__(
        self,
        analysis: Analysis,
        table: Tasks,
        workers: int | None,
        executor: Any,
        run: _Evaluate = evaluate,
    ) -> None:
        with whole_imports():
            import loky

        self._table, self._run, self._function = table, run, analysis
        most = len(table.codes) if isinstance(table, Table) else loky.cpu_count()
        self._count = workers or (min(loky.cpu_count(), most) if executor is None else 0)
        if hasattr(executor, "get_executor"):  # a Dask client
            self._count = workers or sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, got {brief(executor)}"
            )
        self._count = (
            self._count or getattr(executor, "_max_workers", None) or max(32, os.cpu_count() or 1)
        )
        self._owns_executor, self._executor = executor is None, executor
        self._here = executor is None and self._count == 1
        shares_memory = self._here or isinstance(executor, ThreadPoolExecutor)
        self._analysis = analysis if shares_memory else _packed(analysis)
        self._batch_size = 1

    def close(self) -> None:
        if self._owns_executor and self._executor is not None:
            self._executor.shutdown(wait=True, kill_workers=True)
            self._executor = None

    def _submit(self, indices: list[int]) -> Future[_Batch]:
        if self._executor is None:
            with whole_imports():
                import loky

            threads = dict.fromkeys(
                ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
            )
            # The timeout lets workers end by themselves if this process is killed.
            self._executor = loky.ProcessPoolExecutor(self._count, env=threads, timeout=30)
        executor: Executor = self._executor
        try:
            return executor.submit(
                _run_batch, self._analysis, self._table.parameters(indices), self._run
            )
        except BrokenExecutor:
            if not self._owns_executor:
                raise
            self.close()
            return self._submit(indices)

    def run(
        self, indices: Indices, finished: Callable[[int, Record], None], *, here: bool = False
    ) -> None:
        if self._here or here:
            with one_blas_thread():
                for start in range(0, len(indices), 1024):
                    some = indices[start : start + 1024]
                    for index, params in zip(
                        some.tolist(), self._table.parameters(some), strict=True
                    ):
                        finished(index, self._run(self._function, params)[0])
            return
        # One bad point can take a whole pool down, so each suspect gets a try on its own.
        for index in self._run_batches(indices, finished):
            future = self._submit([index])
            first_done([future])
            if not self._collect(future, [index], finished):
                reason = f"its worker was lost ({type(_error_of(future)).__name__})"
                finished(index, Record(FAILED, reason=reason))

    def _run_batches(self, indices: Indices, finished: Callable[[int, Record], None]) -> list[int]:
        running: dict[Future[_Batch], list[int]] = {}
        suspects, start = [], 0
        try:
            while running or start < len(indices):
                while start < len(indices) and len(running) < 2 * self._count:
                    size = min(self._batch_size, 1 + (len(indices) - start) // (2 * self._count))
                    batch = indices[start : start + size].tolist()
                    running[self._submit(batch)] = batch
                    start += size
                for future in first_done(running):
                    batch = running.pop(future)
                    suspects += [] if self._collect(future, batch, finished) else batch
        finally:
            for future, batch in running.items():
                if future.done() and _error_of(future) is None:
                    self._collect(future, batch, finished)
                elif not self._owns_executor:
                    future.cancel()
        return suspects

    def _collect(
        self, future: Future[_Batch], batch: list[int], finished: Callable[[int, Record], None]
    ) -> bool:
        error = _error_of(future)
        if isinstance(error, NotAnAnalysisError | KeyboardInterrupt):
            raise error
        if error is not None:
            return False
        records, seconds = future.result()
        wanted = int(_SECONDS_PER_BATCH * len(batch) / max(seconds, 1e-6))
        self._batch_size = max(1, min(wanted, 4 * self._batch_size, 5000))
        for index, record in zip(batch, records, strict=True):
            finished(index, record)
        return True
