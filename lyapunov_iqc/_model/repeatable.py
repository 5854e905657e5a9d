"""Refusing code that does not do the same on every call."""

from collections.abc import Callable
from typing import TypeVar

from .._kernel.errors import InputError

# How often code is called if it may have a memory.
CALLS = 200
_Traced = TypeVar("_Traced")


def require_repeatable(
    what: str,
    call: Callable[[], _Traced],
    first: _Traced,
    difference: Callable[[_Traced, _Traced, int], str | None],
    advice: str,
    calls: int = CALLS,
) -> None:
    """`difference` takes the first trace, a later one and its number, and says how they differ."""

    def refusal(how: str) -> InputError:
        return InputError(
            f"{what} is not the same on every call: {how}. It depends on something besides its "
            "arguments, such as a counter, an iterator, a random number or an object's state, so "
            f"what is proved of one call would not hold for another. {advice}"
        )

    for number in range(2, calls + 1):
        try:
            later = call()
        except Exception as error:
            raise refusal(f"call 1 worked, but call {number} raised {error!r}") from error
        if how := difference(first, later, number):
            raise refusal(how)
