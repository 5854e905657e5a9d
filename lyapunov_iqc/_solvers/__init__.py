"""Floating-point solvers: one conic problem in, one candidate out. They only ever suggest."""

import numpy as np

from .._kernel.errors import InputError
from .conic import Candidate, ConicProblem, SolverError


def solvers_for(choice: str) -> tuple[str, ...]:
    """The solvers to try, in order, for a user's `solver` argument."""
    if not isinstance(choice, str):
        raise TypeError(f"solver must be a name such as 'auto', got {choice!r}")
    choice = choice.strip().casefold()
    if choice == "auto":
        return "clarabel", "cvxopt"
    if choice in ("clarabel", "cvxopt"):
        return (choice,)
    try:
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


def solve(problem: ConicProblem, solver: str) -> Candidate:
    """Raises `SolverError`, and nothing else, whatever goes wrong inside the solver."""
    if not all(np.isfinite(part).all() for part in problem[:3]):
        raise SolverError(f"{solver} was not run: the problem's numbers overflow floats")
    try:
        if solver == "clarabel":
            from . import clarabel_backend

            candidate = clarabel_backend.solve(problem)
        else:
            from . import picos_backend

            candidate = picos_backend.solve(problem, solver)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Clarabel is not an `Exception`
        raise SolverError(f"{solver} failed ({type(error).__name__}: {error})") from error
    if not (np.isfinite(candidate.x).all() and np.isfinite(candidate.dual).all()):
        raise SolverError(f"{solver} failed (its answer is not finite)")
    return candidate
