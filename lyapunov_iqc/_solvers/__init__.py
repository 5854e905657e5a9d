"""Floating-point solvers: one conic problem in, one candidate out. They only ever suggest."""

from collections.abc import Sequence

import numpy as np

from .._interrupts import whole_imports
from .._kernel.errors import InputError
from .conic import Candidate, Cone, ConicProblem, SolverError

# The interior-point methods of this package, which only "auto" uses.
OWN = "numpy"
_AUTO = ("clarabel", "cvxopt")
# From this many entries of the cone on, they are quicker than Clarabel.
_LARGE = 200


def solvers_for(choice: str) -> tuple[str, ...]:
    """The solvers to try, in order, for a user's `solver` argument."""
    if not isinstance(choice, str):
        raise TypeError(f"solver must be a name such as 'auto', got {choice!r}")
    choice = choice.strip().casefold()
    if choice == "auto":
        return _AUTO
    if choice in ("clarabel", "cvxopt"):
        return (choice,)
    try:
        with whole_imports():
            from . import picos_backend
    except (ImportError, OSError) as error:
        raise InputError(
            f"solver={choice!r} would run through PICOS, which needs CVXOPT, and they cannot be "
            f"imported ({error}); reinstall picos and cvxopt, or use solver='clarabel'"
        ) from error

    installed = picos_backend.available()
    if choice not in installed:
        names = ", ".join(map(repr, ["auto", "clarabel", *installed]))
        raise InputError(
            f"solver must be one of {names}, or another semidefinite solver that is installed "
            f"and that PICOS supports; got {choice!r}"
        )
    return (choice,)


def is_automatic(solvers: Sequence[str]) -> bool:
    return tuple(solvers) == _AUTO


def in_order(solvers: Sequence[str], cone: Cone) -> Sequence[str]:
    """The solvers to try on a problem over this cone."""
    return (OWN, *solvers) if is_automatic(solvers) and len(cone.identity) >= _LARGE else solvers


def solve(problem: ConicProblem, solver: str) -> Candidate:
    """Raises `SolverError`, and nothing else, whatever goes wrong inside the solver."""
    if not all(np.isfinite(part).all() for part in problem[:3]):
        raise SolverError(f"{solver} was not run: the problem's numbers overflow floats")
    try:
        if solver == "clarabel":
            with whole_imports():
                from . import clarabel_backend

            candidate = clarabel_backend.solve(problem)
        elif solver == OWN:
            with whole_imports():
                from . import interior_point

            candidate = interior_point.solve_dense(problem)
        else:
            with whole_imports():
                from . import picos_backend

            candidate = picos_backend.solve(problem, solver)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Clarabel is not an `Exception`
        raise SolverError(f"{solver} failed ({type(error).__name__}: {error})") from error
    if not (np.isfinite(candidate.x).all() and np.isfinite(candidate.dual).all()):
        raise SolverError(f"{solver} failed (its answer is not finite)")
    return candidate
