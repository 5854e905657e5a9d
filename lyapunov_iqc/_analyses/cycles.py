"""A member of the classes on which a method never converges, since it cycles."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from .. import _limits
from .._kernel.cycle import interpolable
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.system import System
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._model.classes import class_text
from .._model.matrices import labels_of
from .._numbers import whole
from .._proof.refutation_files import LONGEST_CYCLE, require_short_cycle
from .._solvers import solvers_for
from .._witness.cycle_witness import CycleWitness, witness_of
from .._witness.cycles import cycles, starts_specially
from .result import optional

MAX_PERIOD = 12


def find_cycle(
    method: Algorithm, classes: Classes, *, max_period: int = MAX_PERIOD, solver: str = "auto"
) -> CycleWitness | None:
    """Look for members of the classes on which the method cycles for ever, and check them exactly.

    Returns a `Witness` that `diverges`, of the least period found. It can be printed and
    plotted, and its `refutation` saved. None means that no cycle was found, and proves nothing.
    Where points that meet a class's inequalities need not lie on a member, as for a class of
    your own, it warns and returns None. So it does if a cycle exists, but no run from the
    method's `start` is found to reach one; and if a cycle is seen only in floating point.

    Parameters
    ----------
    max_period : int
        The longest period to try. Periods whose exact check would take too long are skipped,
        with a warning if no shorter cycle is found.
    solver : str
        As for `linear_rate`.
    """
    system, members = require_valid(method, classes)
    asked, solvers = whole(max_period, "max_period", 2), solvers_for(solver)
    _limits.at_most(asked, LONGEST_CYCLE, "max_period")
    longest = _longest_checkable(system, members, asked)
    for member in (each for each in members if interpolable(each) is None):
        warnings.warn(
            f"no cycle was looked for: points that meet the inequalities of {class_text(member)} "
            "need not lie on a member of it. A cycle on a smaller class is one on this class too",
            stacklevel=2,
        )
    if labels_of(system).start_queries:
        warnings.warn(
            "no cycle was looked for, since the method's start calls an oracle. Without start=, "
            "find_cycle looks for a cycle from any first state",
            stacklevel=2,
        )
    seen: list[int] = []
    found = shortest_cycle(system, members, longest, solvers, seen)
    if seen and (found is None or found.period > seen[0]):
        warnings.warn(
            f"in floating point there is a cycle of period {seen[0]}, but it could not be made "
            "exact, so it is only numerical. It may need irrational numbers",
            stacklevel=2,
        )
    if found is None and starts_specially(system):
        anywhere = replace(system, start=tuple(system.states))
        if other := shortest_cycle(anywhere, members, longest, solvers):
            warnings.warn(
                f"the method has a cycle of period {other.period}, but no run from its start was "
                "found to reach one exactly",
                stacklevel=2,
            )
    if found is None and longest < asked:
        warnings.warn(
            f"no cycle of period up to {longest} was found, and longer periods were not tried: "
            "the method is too large, or its numbers too long, for such a cycle to be checked. "
            "Parameters with fewer digits may allow more",
            stacklevel=2,
        )
    return found


def _longest_checkable(system: System, classes: tuple[Definition, ...], asked: int) -> int:
    """Raises `InputError` if not even the period 2 is."""
    for period in range(asked, 2, -1):
        with suppress(InputError):
            require_short_cycle(system, classes, period)
            return period
    require_short_cycle(system, classes, 2)
    return 2


@optional
def shortest_cycle(
    system: System,
    classes: tuple[Definition, ...],
    longest: int,
    solvers: Sequence[str],
    seen: list[int] | None = None,
) -> CycleWitness | None:
    if not all(map(interpolable, classes)) or labels_of(system).start_queries:
        return None
    found = map(
        optional(witness_of),
        cycles(system, classes, longest, solvers, [] if seen is None else seen),
    )
    return next(filter(None, found), None)
