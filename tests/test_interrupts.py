"""Ctrl-C stops an analysis, and the next one works."""

import ast
import signal
import subprocess
import sys
import threading
import time

import pytest
from shorthand import ROOT

from lyapunov_iqc._interrupts import interruptibly, whole_imports

SCRIPT = """
import os, signal, sys, threading, time
import lyapunov_iqc as li

signal.signal(signal.SIGINT, signal.default_int_handler)
f, method = li.SmoothStronglyConvex(1, 10), li.algorithms.heavy_ball(0.1, 0.5)
delay, history = float(sys.argv[1]), int(sys.argv[2])
try:
    threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
    for _ in range(5000):
        li.linear_rate(method, f, history=history, solver=sys.argv[3])
except KeyboardInterrupt:
    print("stopped", li.linear_rate(method, f, solver="clarabel").solver)
"""


@pytest.mark.parametrize(
    ("delay", "history", "solver"), [(0.05, 0, "auto"), (0.8, 1, "auto"), (1.5, 14, "clarabel")]
)
@pytest.mark.slow
def test_an_interrupt_is_not_swallowed_and_does_no_harm(delay, history, solver):
    command = [sys.executable, "-c", SCRIPT, str(delay), str(history), solver]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("stopped clarabel\n", "")


WHILE_LOADING = """
import signal, sys
import lyapunov_iqc as li

class Compiled:
    # Ctrl-C comes while this module loads, and it does what NumPy's extensions do.
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("failed to import") from None

def analyse():
    f, method = li.SmoothStronglyConvex(1, 10), li.algorithms.gradient_descent(0.1)
    return li.find_certificate(method, f, rho=0.9, solver=sys.argv[2])

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Compiled())
try:
    analyse()
except KeyboardInterrupt:
    print("stopped", analyse().status)
"""


@pytest.mark.parametrize(
    ("module", "solver"),
    [("scipy.linalg._flapack", "auto"), ("clarabel", "auto"), ("cvxopt.misc_solvers", "cvxopt")],
)
def test_an_interrupt_while_a_library_loads_stays_an_interrupt(module, solver):
    command = [sys.executable, "-c", WHILE_LOADING, module, solver]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("stopped proved\n", "")


@pytest.fixture
def default_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("default_handler")
@pytest.mark.parametrize(("presses", "expected"), [(1, ["held", "done"]), (2, ["held"])])
def test_only_the_first_interrupt_waits_for_an_import(presses, expected):
    reached = []

    def load():
        with whole_imports():
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
                reached.append("held")
            reached.append("done")

    with pytest.raises(KeyboardInterrupt):
        load()
    assert reached == expected
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def imports_within(nodes):
    kinds = ast.Import | ast.ImportFrom
    return {inner.lineno for node in nodes for inner in ast.walk(node) if isinstance(inner, kinds)}


def test_every_import_on_use_holds_interrupts_back():
    bare = []
    for path in (ROOT / "lyapunov_iqc").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        on_use = imports_within(node for node in nodes if isinstance(node, ast.FunctionDef))
        held = imports_within(
            node
            for node in nodes
            if isinstance(node, ast.With) and ast.unparse(node.items[0]) == "whole_imports()"
        )
        bare += [f"{path.name}:{line}" for line in on_use - held]
    assert bare == []


def test_no_wait_for_a_future_is_without_a_timeout(monkeypatch):
    """On Windows, Ctrl-C cannot end such a wait."""
    timeouts, wait = [], threading.Condition.wait

    def noted(condition, timeout=None):
        timeouts.append(timeout)
        return wait(condition, timeout)

    # A job in the background of a shell ignores Ctrl-C.
    monkeypatch.setattr(signal, "getsignal", lambda _: signal.default_int_handler)

    def work(_):
        monkeypatch.setattr(threading.Condition, "wait", noted)
        deadline = time.monotonic() + 10
        while not timeouts and time.monotonic() < deadline:
            time.sleep(0.01)
        return "done"

    assert interruptibly(work, slow=True) == "done"
    assert timeouts
    assert None not in timeouts
