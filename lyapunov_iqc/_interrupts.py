"""Ctrl-C during compiled code that calls back into Python, and would swallow the exception."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Value = TypeVar("_Value")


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
            return pool.submit(work, stop).result()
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
