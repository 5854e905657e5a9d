"""Calls a user's step, problem or start with symbols, and keeps what it did."""

import inspect
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, cast

import numpy as np
from flint import fmpq

from .. import _limits
from .._kernel.algebra import ZERO, Number, Vector, unit
from .._kernel.box import Ratio
from .._kernel.errors import InputError
from .._names import brief, match
from .._numbers import Symbolic, rational, show, to_fmpq, to_fraction, whole
from .formulas import readable
from .matrices import require_size
from .oracles import MixingOracle, TracedOracle
from .repeatable import require_repeatable
from .snapshot import code_of, snapshot
from .step_tape import StepTape
from .symbols import (
    INNER,
    Iterate,
    ProductError,
    not_linear,
    numpy_failures_explained,
    recording,
    refuse_scaling_by_coordinates,
)
from .terms import TermOracle, TermTape


class Rows(NamedTuple):
    """A finite sum's number of terms, and the places of its tables; or that of a network's W."""

    terms: Number | None = None
    tables: tuple[int, ...] = ()
    network: int | None = None


class Arguments(NamedTuple):
    oracles: list[str]
    state: list[str]
    # Whether the state goes in as one argument.
    packed: bool
    # The name of the counter, and its place among the arguments unless it goes by name.
    counter: str = ""
    counter_place: int | None = None
    modes: tuple[Hashable, ...] = ()
    rows: Rows = Rows()


class Call(NamedTuple):
    tape: StepTape
    following: list[Vector]
    # The place of the next mode.
    mode: int = 0
    kept: tuple[Vector, ...] = ()

    def outline(self) -> tuple[object, ...]:
        tape = self.tape
        others = tape.special, tape.conditions, tape.forks, self.mode, self.kept
        return tape.channels, self.following + tape.points, others


class Visit(NamedTuple):
    """What one call of a step is given besides its oracles and its state."""

    count: Any = None
    mode: int = 0
    plan: Sequence[int] = ()
    numbers: Callable[[Hashable, fmpq, fmpq], Any] | None = None


def read_arguments(
    step: Callable[..., Any],
    oracles: int,
    states: int | None,
    counter: str = "",
    modes: tuple[Hashable, ...] = (),
) -> Arguments:
    count = whole(oracles, "oracles", 1)
    size = None if states is None else whole(states, "states", 1)
    require_size(size or 1, count)
    if not callable(step):
        raise TypeError(f"step must be a function for one iteration, got {step!r}")
    parameters = inspect.signature(step).parameters.values()
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    named = [p.name for p in parameters if p.kind in positional and p.default is p.empty]
    rest = next((p.name for p in parameters if p.kind is p.VAR_POSITIONAL), None)
    if counter and counter not in (p.name for p in parameters):
        raise InputError(f"counter={counter!r} must be one of the step's arguments, {named}")
    place = named.index(counter) if counter in named else None
    named = [name for name in named if name != counter]
    if modes and rest is None:
        named = named[:-1]
    components, state = named[:count], named[count:]
    if rest is not None:
        if size is None:
            raise InputError(f"step takes *{rest}, so say how many parts the state has: states=n")
        if any(p.kind in positional and p.default is not p.empty for p in parameters):
            raise InputError(
                f"the state would fill the arguments that have defaults; put them after *{rest}"
            )
        components += [f"{rest}[{k}]" for k in range(count - len(components))]
        state += numbered_names(rest if len(named) >= count else "x", size - len(state), state)
    elif not state:
        raise InputError(
            f"step takes {named}, but with oracles={count} it needs {count} "
            "oracle argument(s) and then at least one for the state"
            + ", and the mode"
            * bool(modes)
        )
    elif size is not None and size > len(state) == 1:
        return Arguments(
            components, numbered_names(state[0], size, []), True, counter, place, modes
        )
    if size not in (None, len(state)):
        raise InputError(f"states={size}, but with oracles={count} the state of step is {state}")
    return Arguments(components, state, False, counter, place, modes)


def read_rows(arguments: Arguments, terms: Any, tables: Any, network: Any) -> Arguments:
    listed = [tables] if isinstance(tables, str) else list(tables or ())
    if terms is not None and network is not None:
        raise InputError("a method can have terms= or network=, but not both")
    if listed and terms is None:
        raise InputError("tables= needs terms=; in a network, every part of the state has rows")
    if (
        terms is not None
        and not isinstance(count := rational(terms, "terms"), Symbolic)
        and count < 1
    ):
        raise InputError(f"terms must be at least 1, got {show(count)}")
    if network is not None and len(arguments.oracles) < 2:
        raise InputError("oracles= counts the network too, so it must be at least 2")
    places = {arguments.state.index(match(x, arguments.state, "table")) for x in listed}
    own = None if network is None else match(network, arguments.oracles, "oracle for network=")
    return arguments._replace(
        rows=Rows(
            None if terms is None else to_fmpq(count),
            tuple(sorted(places)),
            None if own is None else arguments.oracles.index(own),
        )
    )


def _tape_and_oracles(arguments: Arguments, is_step: bool) -> tuple[StepTape, list[Any]]:
    (terms, tables, network), size = arguments.rows, len(arguments.state)
    components = range(len(arguments.oracles))
    if terms is not None:
        own = TermTape(size, terms, tables * is_step)
        return own, [TermOracle(own, index) for index in components]
    tape = StepTape(size)
    tape.has_agents = network is not None
    return tape, [(MixingOracle if c == network else TracedOracle)(tape, c) for c in components]


def numbered_names(stem: str, count: int, taken: Sequence[str]) -> list[str]:
    names = [f"{stem}{k + 1}" for k in range(count)]
    return numbered_names(f"{stem}_", count, taken) if set(names) & set(taken) else names


def call_of(step: Callable[..., Any], arguments: Arguments, visit: Visit | None = None) -> Call:
    """With no `visit`, it is a problem or a start."""
    oracles, names, packed, counter, place, modes, rows = arguments
    count, (tape, members) = len(oracles), _tape_and_oracles(arguments, visit is not None)
    state: list[Any] = [Iterate(tape, unit(index)) for index in range(len(names))]
    if packed:
        state = [state]
    given, by_name = [*members, *state], {}
    tape.code = code_of(step)
    if visit is not None:
        tape.plan, tape.numbers = visit.plan, visit.numbers
        given += modes[visit.mode : visit.mode + 1]
        if place is not None:
            given.insert(place, visit.count)
        elif counter:
            by_name[counter] = visit.count
    try:
        with numpy_failures_explained(), recording(tape if visit else None):
            returned = step(*given, **by_name)
        tape.finish()
    except (AttributeError, TypeError) as error:
        if packed and re.search("'list'|multiply sequence", str(error)):
            raise InputError(
                f"{error}. The state comes as a list; np.array(...) makes it an array"
            ) from error
        if "'Scalar'" in str(error):
            not_linear(INNER)
        if re.search("'(TracedOracle|TermOracle|Iterate)'", str(error)):
            raise InputError(
                f"{error}. With oracles={count}, the oracles are {oracles}, which offer "
                f"grad, prox and prox_conjugate, and the state is {names}. If the step takes more "
                "oracles than that, raise oracles=; if its state is a list, give states="
            ) from error
        raise
    except ProductError as error:
        raise InputError(
            f"{error}. The state is {names}: a parameter must have a default value, "
            "or come from an enclosing function"
        ) from None
    mode = 0
    if modes:
        *returned, last = returned if isinstance(returned, tuple | list) and returned else [None]
        if isinstance(last, Iterate | np.ndarray) or last not in modes:
            raise InputError(f"step must return the next mode last, one of {brief(list(modes))}")
        mode = modes.index(last)
    following = flattened(returned)
    if visit and (returned is None or len(following) != len(names)):
        refuse_scaling_by_coordinates(following)
        got = "nothing" if returned is None else f"{len(following)} value(s)"
        raise InputError(f"step must return the next value of each of {names}, but returned {got}")
    if visit is None:  # a plain 0 is the zero vector
        following = [Iterate(tape, Vector()) + cast(Iterate, each) for each in following]
    parts = [tape.own(each, "the next state").weights for each in following]
    # Those that must be one vector have a name.
    named = names if visit else [f"part {k + 1} of the state" for k in range(len(parts))]
    parts, kept = tape.next_state(parts, [x * (k not in rows.tables) for k, x in enumerate(named)])
    return Call(tape, parts, mode, kept)


def flattened(value: object) -> list[object]:
    if isinstance(value, np.ndarray):
        return list(value.flat)
    if isinstance(value, tuple | list | Iterator):
        # A generator may be endless, and one value too many is enough to refuse it.
        return [leaf for part in islice(value, _limits.STATES + 1) for leaf in flattened(part)]
    return [value]


def difference(first: Call, later: Call, number: int) -> str | None:
    if first.outline() == later.outline():
        return None
    if first.tape.channels != later.tape.channels or len(first.following) != len(later.following):
        return f"calls 1 and {number} make different evaluations of the oracles"
    if first.outline()[:2] == later.outline()[:2]:
        return f"calls 1 and {number} make different choices or assumptions"
    rows = zip(*(call.following + call.tape.points for call in (first, later)), strict=True)
    one, other = next((a, b) for a, b in rows if a != b)
    weights = (row.get(min(one - other), ZERO) for row in (one, other))
    old, new = (readable(x) if isinstance(x, Ratio) else show(to_fraction(x)) for x in weights)
    return f"a coefficient is {old} on call 1, but {new} on call {number}"


def traced_aside(
    function: Callable[..., Any], oracles: int, what: str, rows: Rows | None = None
) -> Call:
    """Traces a function of the oracles and of some free points."""
    try:
        parameters = inspect.signature(function).parameters.values()
        starred = any(each.kind is each.VAR_POSITIONAL for each in parameters)
        arguments = read_arguments(function, oracles, 1 if starred else None)._replace(
            rows=rows or Rows()
        )
        call, before = partial(call_of, function, arguments), snapshot(function)
        first = call()
        if not first.tape.only_queries:
            raise InputError(f"{what} may use only gradients and proximal steps")
        if before is None or snapshot(function) != before:
            require_repeatable(what, call, first, difference, "Fix its numbers beforehand")
        return first
    except (InputError, TypeError) as error:
        raise type(error)(
            re.sub(r"\b(the )?step\b(?! size| may| that trace)", what, str(error))
        ) from None


def traced_problem(
    problem: Callable[..., Any] | None, oracles: int
) -> tuple[StepTape, list[Vector]] | None:
    return None if problem is None else traced_aside(problem, oracles, "problem")[:2]


def own_names(oracles: Sequence[str]) -> tuple[str, ...]:
    """Those that the user wrote, and that were not made up for a starred argument."""
    return tuple(name if name.isidentifier() else "" for name in oracles)
