"""Sizes past which input is refused at once. All lie well above real use."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ._kernel.errors import InputError

STATES = 100
EVALUATIONS = 100
# In a stored run. A method with constant coefficients has no more than it has evaluations.
COMPONENTS = 1000
HISTORY = 20
STEPS = 20
# The rows of the largest matrix inequality.
VECTORS = 150
RUN_EVALUATIONS = 12_000
RUN_OPERATIONS = 200_000
INEQUALITIES = 32
# The paths through one iteration, over all its modes; and through a whole run.
BRANCHES = 64
RUN_BRANCHES = 256
# The calls of any_number in one iteration.
NUMBERS = 3
# The blocks of coordinates; and the iterations of a finite sum, each with a potential of its own.
BLOCKS = 8
POTENTIALS = 40
# In one condition of a stored proof.
MULTIPLIERS = 4 * VECTORS**2
NAME_LENGTH = 1000
DIGITS = 2000
EXPONENT = 999
EXPRESSION_LENGTH = 10_000
EXPRESSION_DEPTH = 50
GRID_POINTS = 20_000_000
PARAMETERS = 12
PROBLEM_FILE_BYTES = 2**20
CERTIFICATE_FILE_BYTES = 16 * 2**20
SWEEP_FILE_BYTES = 4 * 2**30


_ENFORCED = ContextVar("limits", default=True)


class LimitError(InputError):
    """The input is too large, though it may be well formed."""


@contextmanager
def enforced(flag: bool) -> Iterator[None]:
    """A proof of the user's own may pass the limits, which guard against a stranger's file."""
    token = _ENFORCED.set(flag)
    try:
        yield
    finally:
        _ENFORCED.reset(token)


def refuse(reason: str) -> None:
    if _ENFORCED.get():
        raise LimitError(reason)


def at_most(size: int, limit: int, what: str) -> None:
    if size > limit:
        refuse(f"{what} is {size:,}, which is over the limit of {limit:,}")
