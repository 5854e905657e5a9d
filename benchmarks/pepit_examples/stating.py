"""What the topics share: the list of examples, and a few ways to state a problem."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import lyapunov_iqc as li

# Any penalty gives a valid bound. This one exceeds the multipliers here, so it gives the least.
PENALTY = 100


class Example(NamedTuple):
    """`ours` and PEPit's module `name` both get `parameters`.

    `device` says how the problem had to be restated. Without `ours`, `needs` says what is missing;
    with it, why our number may be larger.
    """

    name: str
    parameters: dict
    ours: Callable | None = None
    device: str = ""
    needs: str = ""


class Shifted(NamedTuple):
    """An answer whose number is the result's bound plus `shift`."""

    result: li.Result
    shift: float


class Topic(list):
    """The examples of one of PEPit's folders."""

    def __init__(self, folder):
        self.folder = folder

    def states(self, name, *, device="", needs="", **parameters):
        def add(ours):
            self.append(Example(f"{self.folder}.{name}", parameters, ours, device, needs))
            return ours

        return add

    def lacks(self, name, needs):
        self.append(Example(f"{self.folder}.{name}", {}, needs=needs))


def square(v):
    return v @ v


def distance(run, x=None):
    """The squared distance from the solution, of the first start unless x is given."""
    return square((run.start if x is None else x) - run.solution)


def fixed_point(T, x):
    return T(x) - x


def F(mu, L):
    return li.SmoothStronglyConvex(mu, L)


def rational(number):
    """For coefficients that must cancel exactly, as floats derived from one another do not."""
    return Fraction(number).limit_denominator(10**9)


PENALISED = "side conditions as a penalty"


def provided(metrics, *, zero=(), nonnegative=()):
    """A metric that is the least of `metrics` on the runs that meet the conditions.

    So a bound on it holds for those runs. The penalty keeps the other runs from raising it.
    """
    slacks = [*nonnegative, *zero, *(-each for each in zero)]
    return [*metrics, *(metrics[-1] + PENALTY * slack for slack in slacks)]
