"""PEPit's examples, and their numbers."""

import importlib
import io
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from unittest import mock

import PEPit.examples
from PEPit import PEP

_solve = PEP.solve


def names():
    files = Path(PEPit.examples.__file__).parent.glob("*/[!_]*.py")
    return sorted(f"{file.parent.name}.{file.stem}" for file in files)


def numbers(name, parameters):
    """The worst case, the example's closed form or None, and whether the solver converged.

    Some examples take no `solver`, and some go on to lower the rank, so all get one plain solve.
    """
    statuses = set()

    def solve(problem, **_):
        number = _solve(problem, wrapper="cvxpy", solver="CLARABEL", verbose=0)
        statuses.add(problem.wrapper.prob.status)
        return number

    module = importlib.import_module(f"PEPit.examples.{name}")
    (function,) = (each for key, each in vars(module).items() if key.startswith("wc_"))
    quiet = redirect_stdout(io.StringIO())
    with mock.patch.object(PEP, "solve", solve), quiet, warnings.catch_warnings(action="ignore"):
        return *function(**parameters, verbose=-1), statuses == {"optimal"}
