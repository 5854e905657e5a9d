"""What a witness holds, and how it reads."""

import math
from dataclasses import dataclass

import numpy as np

from .._exact import Floats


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
    """

    rho: float
    operators: tuple[Floats, ...]
    start: Floats
    diverges: bool

    @property
    def factor(self) -> float:
        return math.sqrt(self.rho)

    def _problem(self) -> str:
        return ", ".join(_equation(number, m) for number, m in enumerate(self.operators, 1))

    def __repr__(self) -> str:
        return f"Witness(rho={self.rho:.10g} on {self._problem()})"


def _equation(number: int, matrix: Floats) -> str:
    if np.isinf(matrix).any():
        return f"y{number} = 0 (the indicator of a point)"
    if len(matrix) == 1:
        return f"u{number} = {matrix[0, 0]:.7g} y{number}"
    if len(matrix) > 2:
        return f"u{number} = M y{number} with M {len(matrix)} by {len(matrix)}"
    rows = ("[" + ", ".join(f"{x:.5g}" for x in line) + "]" for line in matrix)
    return f"u{number} = [{', '.join(rows)}] y{number}"
