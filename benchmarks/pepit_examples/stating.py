"""What the topics share: the list of examples, and a few ways to state a problem."""

from collections.abc import Callable
from fractions import Fraction
from numbers import Real
from random import Random
from typing import NamedTuple

import lyapunov_iqc as li


class Example(NamedTuple):
    """`ours` and PEPit's module `name` both get `parameters`, which are the module's own.

    `restated` says why a problem in another form is the same one. `needs` says what we lack to
    state it; with that, `ours` solves a relaxation. `again` fixes some parameters of
    the second comparison.
    """

    name: str
    parameters: dict
    ours: Callable
    restated: str = ""
    needs: str = ""
    again: dict | None = None
    # Where only ever larger problems approach the worst case, a `size` for `ours` at which a run
    # shows that PEPit's number is too low.
    within: float | None = None

    def varied(self):
        """Other parameters, since steps and constants equal to 1 can hide a misplaced one."""
        random = Random(self.name)

        def other(key, value):
            if key == "n":
                return value - 1 if value > 3 else value + 1
            return value * random.randint(80, 95) / 100 if isinstance(value, Real) else value

        return {key: other(key, x) for key, x in self.parameters.items()} | (self.again or {})


class Shifted(NamedTuple):
    """An answer whose number is the result's bound plus `shift`."""

    result: li.Result
    shift: float


class Topic(list):
    """The examples of one of PEPit's folders."""

    def __init__(self, folder):
        self.folder = folder

    def states(self, name, *, restated="", needs="", again=None, within=None, **parameters):
        def add(ours):
            self.append(
                Example(f"{self.folder}.{name}", parameters, ours, restated, needs, again, within)
            )
            return ours

        return add


def square(v):
    return v @ v


def distance(run, x=None):
    """The squared distance from the solution, of the first start unless x is given."""
    return square((run.start if x is None else x) - run.solution)


def fixed_point(T, x):
    return T(x) - x


def F(mu, L):
    return li.SmoothStronglyConvex(mu, L)


def contraction(loop, classes):
    """The loop makes two runs: `runs=2` would relate only their points of the same iteration."""
    return li.worst_case(
        loop,
        classes,
        metric=lambda run: square(run.outputs[0] - run.outputs[1]),
        initial=lambda run: square(run.starts[0] - run.starts[1]),
    )


def rational(number):
    """For coefficients that must cancel exactly, as floats derived from one another do not."""
    return Fraction(number).limit_denominator(10**9)
