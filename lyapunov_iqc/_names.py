"""Matching the names that users type, and showing their text safely."""

import difflib
import re
from collections.abc import Iterable, Mapping
from itertools import chain, count
from typing import TypeVar

from ._kernel.errors import InputError

Value = TypeVar("Value")


def _plain(name: str) -> str:
    return re.sub(r"[\s_\-\u2010-\u2015]", "", name).casefold()


def match(name: object, known: Iterable[str], what: str) -> str:
    """The known name that is meant. Letter case, hyphens, spaces and underscores may differ."""
    options = list(known)
    if not isinstance(name, str):
        raise InputError(f"{what} must be one of {', '.join(options)}; got {brief(name)}")
    if name in options:
        return name
    wanted = _plain(name)
    alike = [option for option in options if _plain(option) == wanted]
    if len(alike) == 1:
        return alike[0]
    plain = {_plain(option): option for option in options}
    near = difflib.get_close_matches(wanted[:100], plain, n=1, cutoff=0.5)
    hint = f" Did you mean {plain[near[0]]!r}?" if near else ""
    choices = f"The choices are {', '.join(options)}" if options else "There are none to give"
    raise InputError(f"unknown {what} {brief(name)}.{hint} {choices}")


def match_keys(
    table: Mapping[str, Value], known: Iterable[str], what: str, required: Iterable[str] = ()
) -> dict[str, Value]:
    """The table with its keys spelt as in `known`. No key is ignored."""
    options = list(known)
    matched: dict[str, Value] = {}
    for key, value in table.items():
        name = match(key, options, what)
        if name in matched:
            raise InputError(f"the {what} {name!r} is given twice")
        matched[name] = value
    for name in required:
        if name not in matched:
            raise InputError(f"the {what} {name!r} is missing")
    return matched


def brief(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def printable(text: str) -> str:
    """Control characters are spelt out, so that a name cannot redraw a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def unused_letter(letters: str, names: Iterable[str]) -> str:
    """The first that cannot be mistaken for one of the names, with or without a number."""
    taken = {re.sub(r"\d+$", "", name) for name in names}
    candidates = chain(letters, (letters[0] * length for length in count(3)))
    return next(letter for letter in candidates if letter not in taken)
