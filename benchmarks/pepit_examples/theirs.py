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
    """The worst case, and the example's closed form or None.

    Some examples take no `solver`, and some go on to lower the rank, so all get one plain solve.
    """

    def solve(problem, **_):
        return _solve(problem, wrapper="cvxpy", solver="CLARABEL", verbose=0)

    module = importlib.import_module(f"PEPit.examples.{name}")
    (function,) = (each for key, each in vars(module).items() if key.startswith("wc_"))
    quiet = redirect_stdout(io.StringIO())
    with mock.patch.object(PEP, "solve", solve), quiet, warnings.catch_warnings(action="ignore"):
        return function(**parameters, verbose=-1)
