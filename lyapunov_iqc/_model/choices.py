"""What a step or a loop may call besides its oracles. Each call is a new draw or choice."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeVar

from .._kernel.algebra import Vector, squares
from .._kernel.classes import Sense
from .._kernel.errors import InputError
from .._kernel.steps import SideCondition, Step, StepKind
from .._names import brief
from .._numbers import Number, Symbolic, is_rounded, nonnegative, rational, show, to_fmpq
from .inequality import Relation
from .repair import ROUNDING_ERROR
from .symbols import Iterate, current_tape

_Option = TypeVar("_Option")
# The largest denominator of a fraction that a probability in floats may have been meant for.
_SIMPLE = 10**6


def _listed(options: Any, caller: str) -> list[Any]:
    if (
        isinstance(options, str | Iterate | set | frozenset | dict)
        or not hasattr(options, "__len__")
        or not len(options)
    ):
        raise InputError(f"{caller} takes a list of one or more options, got {brief(options)}")
    return list(options)


def _probabilities(p: Any, count: int) -> list[Fraction]:
    if p is None:
        return [Fraction(1, count)] * count
    if len(given := _listed(p, "p")) != count:
        raise InputError(f"p needs a probability for each of the {count} options, got {brief(p)}")
    chances = [nonnegative(each, "each probability") for each in given]
    miss: Any = sum(chances) - 1
    if isinstance(miss, Symbolic):
        raise InputError(f"the probabilities must sum to 1 for all parameters, and miss by {miss}")
    if miss and any(map(is_rounded, given)) and abs(miss) < ROUNDING_ERROR:
        simple = [each.limit_denominator(_SIMPLE) for each in chances]
        near = all(abs(a - b) < ROUNDING_ERROR for a, b in zip(simple, chances, strict=True))
        return simple if near and sum(simple) == 1 else [each / (1 + miss) for each in chances]
    if miss:
        raise InputError(f"the probabilities must sum to 1, and sum to {show(1 + miss)}")
    return chances


def random_choice(options: Sequence[_Option], p: Sequence[Number] | None = None) -> _Option:
    """One of the options, at random and whatever came before. Claims then hold in expectation.

    Options may be numbers, iterates, oracles or anything else, and the step may branch on the one
    that it gets. By default they are equally likely.
    """
    tape, listed = current_tape("random_choice"), _listed(options, "random_choice")
    pairs = zip(listed, _probabilities(p, len(listed)), strict=True)
    possible, chances = zip(
        *((x, to_fmpq(q)) for x, q in pairs if isinstance(q, Symbolic) or q), strict=True
    )
    chosen: _Option = possible[tape.choose(len(possible), chances) if possible[1:] else 0]
    return chosen


def any_choice(options: Sequence[_Option]) -> _Option:
    """Any of the options, which may depend on all that came before. Claims hold for the worst."""
    tape, listed = current_tape("any_choice"), _listed(options, "any_choice")
    chosen: _Option = listed[tape.choose(len(listed), None) if listed[1:] else 0]
    return chosen


def any_number(low: Number, high: Number) -> Any:
    """Any number from `low` to `high`, chosen anew each time. Claims hold for the worst sequence.

    The step may use + - * / and whole powers on it.
    """
    tape, ends = current_tape("any_number"), (rational(low, "low"), rational(high, "high"))
    if any(isinstance(end, Symbolic) for end in ends):
        raise InputError("the ends of any_number must be numbers; scale any_number(0, 1) instead")
    if ends[0] > ends[1]:
        raise InputError(f"any_number needs low <= high, got {show(ends[0])} and {show(ends[1])}")
    return ends[0] if ends[0] == ends[1] else tape.any_number(*map(to_fmpq, ends))


def any_vector(near: Iterate | None = None, error: Number | None = None) -> Iterate:
    """Any vector; or any within `error` times the length of `near` from it. See `assume`."""
    tape = current_tape("any_vector")
    if (near is None) != (error is None):
        raise InputError("any_vector takes near= and error= together, or neither")
    free = tape.unqueried(Step(StepKind.FREE, Vector()))
    if near is None or error is None:
        return free
    centre, size = tape.own(near, "near"), tape.number(nonnegative(error, "error"), "error")
    tape.assume(SideCondition(squares(centre.weights) * size**2 - squares(free.weights)))
    return centre + free


def assume(*conditions: Relation) -> None:
    """Restrict the runs to those on which these hold, as in ``assume(f.grad(y) @ d == 0)``.

    Each compares sums of inner products and of function values, by ==, <= or >=; or two vectors,
    by ==. A function's `value(y)` is f(y) - f(y*).
    """
    tape = current_tape("assume")
    for each in conditions:
        if not isinstance(each, Relation):
            raise InputError(
                "assume takes comparisons of inner products and function values, as in "
                f"assume(u @ v <= 0); got {brief(each)}"
            )
        tape.assume(
            SideCondition(each.expression.form, Sense.ZERO if each.equality else Sense.NONNEGATIVE)
        )


def noise(like: Iterate | None = None, variance: Number = 1) -> Iterate:
    """A vector with mean zero given the past, and a mean square of at most `variance` |like|^2.

    With no `like`, that is `variance` times the variance of which `noise_gain` bounds a multiple;
    in `worst_case`, it is `variance` itself.
    """
    tape = current_tape("noise")
    size = tape.number(nonnegative(variance, "variance"), "variance")
    vector = Vector() if like is None else tape.own(like, "like").weights
    if not size or (like is not None and not vector):
        return Iterate(tape, Vector())
    tape.has_noise = True
    return tape.unqueried(Step(StepKind.NOISE, vector, length=size))


def disturbance() -> Iterate:
    """Any vector, as the input whose effect `disturbance_gain` bounds."""
    return current_tape("disturbance").unqueried(Step(StepKind.DISTURBANCE, Vector()))
