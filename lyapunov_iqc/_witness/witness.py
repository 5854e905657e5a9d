"""What a witness holds, and how it reads."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._exact import Floats, Matrix
from .._model.reports import html_table
from .._numbers import rounded_down, show
from .._proof.refutation_text import linear_problem_text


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
        diagonal stands for the indicator of {0}. `simulate` takes these as oracles. With terms
        or agents, there is a matrix for each of them, and for W the mixing matrix.
    start : array
        A state, with one row for each of its parts, from which the run attains the rate.
    diverges : bool
        Whether the run from `start` is known not to converge. The witness of a contraction
        factor speaks of one step only, so there this is False.
    errors : tuple of arrays
        For each component that is queried with an error, the matrix that gives the error from
        the vector that bounds it. `simulate` takes these too.
    bound : float or None
        For a noise gain, the gain on this problem, rounded down.
    choices : tuple
        For a method with `any_choice` or `any_number`, one period of the worst sequence found. Each
        entry has the place of the option, and then the numbers. `simulate` takes these too.
    """

    rho: float
    operators: tuple[Floats, ...]
    start: Floats
    diverges: bool
    errors: tuple[Floats, ...] = ()
    # The exact graphs (Y, U) of the operators and errors, from which a refutation is made.
    graphs: tuple[tuple[Matrix, Matrix], ...] = ()
    bound: float | None = None
    # For each component, the user's name for it and the name of its operator.
    names: tuple[tuple[str, str], ...] = ()
    choices: tuple[tuple[Any, ...], ...] = ()
    # For a flow, the logarithm of rho, which may itself be too small for a float.
    exponent: float | None = None

    @property
    def factor(self) -> float:
        return math.sqrt(self.rho)

    def __repr__(self) -> str:
        return f"Witness({'='.join(self._attained())} on {problem_text(self)})"

    def _attained(self) -> tuple[str, str]:
        name, value = ("rho", self.rho) if self.bound is None else ("bound", self.bound)
        return name, rounded_down(value, 10)

    def _repr_html_(self) -> str:
        lines = [("problem", problem_text(self)), self._attained()]
        return html_table(
            "a linear problem" + " on which the method does not converge" * self.diverges, lines
        )


def problem_text(witness: Witness) -> str:
    def entries(matrix: Floats) -> list[list[str]] | None:
        digits = 7 if len(matrix) == 1 else 5
        return (
            None if np.isinf(matrix).any() else [[f"{x:.{digits}g}" for x in row] for row in matrix]
        )

    numbered = [(f"component {k}", f"u{k}") for k in range(1, len(witness.operators) + 1)]
    names = witness.names or numbered
    if any(matrix.ndim > 2 for matrix in witness.operators):
        is_network = any(x.shape == (2, 2) for x in witness.operators)
        own = partial(_rows_text, row="agent" if is_network else "term")
        return ", ".join(map(own, witness.operators, names)) + _choices_text(witness)
    matrices = [entries(matrix) for matrix in (*witness.operators, *witness.errors)]
    return linear_problem_text(matrices, names) + _choices_text(witness)


def _rows_text(matrices: Floats, names: tuple[str, str], row: str) -> str:
    if matrices.ndim == 2:
        return linear_problem_text([[[f"{x:.7g}" for x in row] for row in matrices]], [names])
    kinds = zip(*np.unique(matrices, return_counts=True), strict=True)
    return f"{names[1]}(v) = " + " and ".join(
        f"{x:.7g} v for {count:,} {row}{'s' * (int(count) > 1)}" for x, count in kinds
    )


def _choices_text(witness: Witness) -> str:
    steps = [
        " and ".join(
            [f"option {option + 1}"] * any(x[0] for x in witness.choices) + list(map(show, numbers))
        )
        for option, *numbers in witness.choices
    ]
    return f", with the choices {', '.join(x or 'option 1' for x in steps)} repeated" * bool(steps)
