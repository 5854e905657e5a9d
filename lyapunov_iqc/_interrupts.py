"""Ctrl-C during code that would swallow the exception, or turn it into another."""

import signal
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

_Value = TypeVar("_Value")
_SPELL_SECONDS = 0.1


def first_done(futures: Collection[Future[_Value]]) -> set[Future[_Value]]:
    """Waits until some have ended, in short spells: on Windows, Ctrl-C cannot end a wait."""
    while not (done := {future for future in futures if future.done()}):
        wait(futures, _SPELL_SECONDS, FIRST_COMPLETED)
    return done


def interruptibly(work: Callable[[threading.Event], _Value], *, slow: bool) -> _Value:
    """Runs `work`, which must return soon after its event is set, and passes an interrupt on.

    `slow` work is left behind in a thread of its own, as it may not look for a long time.
    """
    stop, handler = threading.Event(), signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        return work(stop)
    if slow:
        pool = ThreadPoolExecutor(1)
        try:
            future = pool.submit(work, stop)
            first_done([future])
            return future.result()
        finally:
            stop.set()
            pool.shutdown(wait=False)
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        return work(stop)
    finally:
        signal.signal(signal.SIGINT, handler)
        if stop.is_set():
            signal.raise_signal(signal.SIGINT)


@contextmanager
def whole_imports() -> Iterator[None]:
    """Holds Ctrl-C back until the imports inside are done. A second Ctrl-C does not wait.

    A compiled module that is interrupted while it loads raises ImportError instead, and may never
    load again. So every import inside a function stands in this block.
    """
    handler, held = signal.getsignal(signal.SIGINT), False
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return

    def hold(*_: object) -> None:
        nonlocal held
        held = True
        signal.signal(signal.SIGINT, handler)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)


def keep_on(interrupt: KeyboardInterrupt, name: str, work: object, what: str) -> None:
    """Hands finished work to whoever pressed Ctrl-C."""
    vars(interrupt)[name] = work
    interrupt.add_note(
        f"{what} is in this exception's attribute `{name}`; "
        f"at a prompt or in a notebook, that is sys.last_value.{name}"
    )
