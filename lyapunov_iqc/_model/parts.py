"""What a step may call for the terms of a sum, the agents of a network, or blocks of
coordinates."""

from typing import Any

from .. import _limits
from .._kernel.errors import InputError
from .._numbers import whole
from .symbols import Iterate, current_tape, tape_of
from .terms import TermTape


def random_term() -> Any:
    """One of the terms, each as likely as any other, for a step that is traced with `terms=`.

    Use it as an index: `f[i]` is that term, and `y[i]` its row of a table, which may be set.
    """
    if not isinstance(tape := current_tape("random_term"), TermTape):
        raise InputError(
            "random_term is for a step that is traced with terms=n; worst_case takes that method, "
            "with iterations="
        )
    return tape.draw()


def mean(rows: Iterate) -> Iterate:
    """The mean of a table's rows; or in a network, of the agents' own vectors."""
    return tape_of(rows, "mean").mean(rows)


def blocks(vector: Iterate, count: int) -> list[Iterate]:
    """The vector's blocks of coordinates, each with zeros elsewhere, so that they sum to it."""
    tape, size = tape_of(vector, "blocks"), whole(count, "the number of blocks", 2)
    _limits.at_most(size, _limits.BLOCKS, "the number of blocks")
    if tape.has_agents or isinstance(tape, TermTape):
        raise InputError("a method can have blocks, or terms, or agents, but only one of them")
    if tape.blocks not in (0, size):
        raise InputError(f"the coordinates are split into {tape.blocks} blocks, and into {size}")
    tape.blocks = size
    return [tape.part(vector.weights, number) for number in range(size)]
