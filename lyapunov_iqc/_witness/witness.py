"""What a witness holds, and how it reads."""

import math
from dataclasses import dataclass

import numpy as np

from .._exact import Floats, Matrix
from .._numbers import rounded_down


@dataclass(frozen=True, repr=False, eq=False)
class Witness:
    """A linear problem from the classes, with the solution 0, and the method's rate on it.

    Membership of the classes and the rate are established in exact arithmetic.

    Attributes
    ----------
    rho : float
        The factor per iteration on squared quantities, rounded down. No analysis can prove less.
    operators : tuple of arrays
        For each component the matrix M of u = M y; a function is y' M y / 2. An infinite
        diagonal stands for the indicator of {0}. `simulate` takes these as oracles.
    start : array
        A state, with one row for each of its parts, from which the run attains the rate.
    diverges : bool
        Whether the run from `start` is known not to converge. The witness of a contraction
        factor speaks of one step only, so there this is False.
    errors : tuple of arrays
        For each component that is asked with an error, the matrix that gives the error from
        the vector that bounds it. `simulate` takes these too.
    """

    rho: float
    operators: tuple[Floats, ...]
    start: Floats
    diverges: bool
    errors: tuple[Floats, ...] = ()
    # The exact graphs (Y, U) of the operators and errors, from which a refutation is made.
    graphs: tuple[tuple[Matrix, Matrix], ...] = ()

    @property
    def factor(self) -> float:
        return math.sqrt(self.rho)

    def __repr__(self) -> str:
        return f"Witness(rho={rounded_down(self.rho, 10)} on {problem_text(self)})"


def problem_text(witness: Witness, y: str = "y", u: str = "u") -> str:
    numbered = enumerate(witness.operators, 1)
    graphs = [_equation(f"{y}{number}", f"{u}{number}", m) for number, m in numbered]
    return ", ".join(graphs + [_equation("times its bound", "error", m) for m in witness.errors])


def _equation(y: str, u: str, matrix: Floats) -> str:
    if np.isinf(matrix).any():
        return f"{y} = 0 (the indicator of a point)"
    if len(matrix) == 1:
        return f"{u} = {matrix[0, 0]:.7g} {y}"
    if len(matrix) > 2:
        return f"{u} = M {y} with M {len(matrix)} by {len(matrix)}"
    rows = ("[" + ", ".join(f"{x:.5g}" for x in line) + "]" for line in matrix)
    return f"{u} = [{', '.join(rows)}] {y}"
