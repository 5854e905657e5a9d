"""Ctrl-C stops an analysis, and the next one works."""

import subprocess
import sys

import pytest

SCRIPT = """
import os, signal, sys, threading, time
import lyapunov_iqc as li

signal.signal(signal.SIGINT, signal.default_int_handler)
f, method = li.SmoothStronglyConvex(1, 10), li.algorithms.heavy_ball(0.1, 0.5)
delay, history = float(sys.argv[1]), int(sys.argv[2])
threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    for _ in range(5000):
        li.linear_rate(method, f, history=history, solver=sys.argv[3])
except KeyboardInterrupt:
    print("stopped", li.linear_rate(method, f, solver="clarabel").solver)
"""


@pytest.mark.parametrize(
    ("delay", "history", "solver"), [(0.05, 0, "auto"), (0.8, 1, "auto"), (1.5, 14, "clarabel")]
)
def test_an_interrupt_is_not_swallowed_and_does_no_harm(delay, history, solver):
    command = [sys.executable, "-c", SCRIPT, str(delay), str(history), solver]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("stopped clarabel\n", "")
