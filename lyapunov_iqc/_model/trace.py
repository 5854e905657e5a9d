"""Reads the matrices of a method off a Python function for one iteration."""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, cast

import numpy as np

from lyapunov_iqc._model.symbols import refuse_scaling_by_coordinates

from .. import _limits
from .._kernel.algebra import ZERO, Vector, unit
from .._kernel.errors import InputError
from .._kernel.problem import Port, Problem, Role
from .._kernel.system import System
from .._numbers import show, to_fraction, whole
from .algorithm import Algorithm, algorithm_with, read_labels
from .matrices import require_size
from .oracles import TracedOracle
from .repeatable import require_repeatable
from .snapshot import snapshot
from .step_tape import StepTape, problem_of
from .symbols import Iterate, ProductError, numpy_failures_explained

_ADVICE = (
    "Pass earlier iterates in as state, and write a periodic schedule as one long step. For "
    "coefficients that change with the iteration, write the loop and use worst_case"
)


class _Arguments(NamedTuple):
    oracles: list[str]
    state: list[str]
    # Whether the state goes in as one argument.
    packed: bool


class _Call(NamedTuple):
    tape: StepTape
    following: list[Vector]

    def outline(self) -> tuple[object, ...]:
        return self.tape.ports, self.following + self.tape.points


def trace(
    step: Callable[..., Any],
    oracles: int = 1,
    *,
    states: int | None = None,
    problem: Callable[..., Any] | None = None,
    start: Callable[..., Any] | None = None,
    name: str | None = None,
) -> Algorithm:
    """Turn a function for one iteration into an `Algorithm`.

    Parameters
    ----------
    step : callable
        Takes the oracles, then the state, and returns the next state. Arguments with default
        values are left alone. Each oracle offers ``grad(y)`` (or ``forward``), ``prox(v, gamma)``
        (or ``resolvent``) and ``prox_conjugate(v, sigma)``, any number of times; the first two
        take ``error=``, and a linear map has ``K(x)`` and ``K.T(w)``.
        It must do the same on every call. If it may have a memory, it is called 200 times,
        and refused if any two calls differ.
    oracles : int
        The number of components.
    states : int, optional
        The number of parts of the state, for a step that takes them as ``*state``, or as one
        argument, which is then a list.
    problem : callable, optional
        Takes the oracles, then one or more points, and returns what is zero at a solution: one
        expression or several. By default it is the sum of the components.
    start : callable, optional
        Takes the oracles, then any free points, and returns the first state. Results are then
        about runs from there. By default the first state is free.
    name : str, optional
        Used where results are printed; by default the function's name.

    Examples
    --------
    >>> def heavy_ball(f, x, x_prev):
    ...     return x - 0.1 * f.grad(x) + 0.5 * (x - x_prev), x
    >>> trace(heavy_ball)
    Algorithm(A=[['3/2', '-1/2'], [1, 0]], B=[['-1/10'], [0]], C=[[1, 0]], D=[[0]])
    """
    arguments = _read_arguments(step, oracles, states)
    before = snapshot(step)
    try:
        first = _call(step, arguments)
    except InputError as error:
        if states is None or len(arguments.state) > 1:
            raise
        # With states=1, only the code can tell a list of one from the iterate itself.
        arguments = arguments._replace(packed=True)
        try:
            first = _call(step, arguments)
        except (InputError, TypeError, AttributeError, LookupError):
            raise error from None
    if before is None or snapshot(step) != before:
        require_repeatable("the step", partial(_call, step, arguments), first, _difference, _ADVICE)
    if name is None or (isinstance(name, str) and not name):
        own_name = getattr(step, "__name__", None)
        name = None if own_name in ("<lambda>", "step") else own_name
    return _method(first, arguments, name, problem, start)


def trace_once(
    step: Callable[..., Any],
    oracles: int = 1,
    *,
    name: str,
    problem: Callable[..., Any] | None = None,
) -> Algorithm:
    """For the package's own steps, which are known to have no memory."""
    arguments = _read_arguments(step, oracles, None)
    return _method(_call(step, arguments), arguments, name, problem)


def _read_arguments(step: Callable[..., Any], oracles: int, states: int | None) -> _Arguments:
    count = whole(oracles, "oracles", 1)
    size = None if states is None else whole(states, "states", 1)
    require_size(size or 1, count)
    if not callable(step):
        raise TypeError(f"step must be a function for one iteration, got {step!r}")
    parameters = inspect.signature(step).parameters.values()
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    named = [p.name for p in parameters if p.kind in positional and p.default is p.empty]
    rest = next((p.name for p in parameters if p.kind is p.VAR_POSITIONAL), None)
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
        )
    elif size is not None and size > len(state) == 1:
        return _Arguments(components, numbered_names(state[0], size, []), True)
    if size not in (None, len(state)):
        raise InputError(f"states={size}, but with oracles={count} the state of step is {state}")
    return _Arguments(components, state, False)


def numbered_names(stem: str, count: int, taken: Sequence[str]) -> list[str]:
    names = [f"{stem}{k + 1}" for k in range(count)]
    return numbered_names(f"{stem}_", count, taken) if set(names) & set(taken) else names


def _call(step: Callable[..., Any], arguments: _Arguments, *, is_step: bool = True) -> _Call:
    oracles, names, packed = arguments
    count, tape = len(oracles), StepTape(len(names))
    state: list[Any] = [Iterate(tape, unit(index)) for index in range(len(names))]
    if packed:
        state = [state]
    try:
        with numpy_failures_explained():
            returned = step(*(TracedOracle(tape, index) for index in range(count)), *state)
    except (AttributeError, TypeError) as error:
        if packed and re.search("'list'|multiply sequence", str(error)):
            raise InputError(
                f"{error}. The state comes as a list; np.array(...) makes it an array"
            ) from error
        if isinstance(error, AttributeError) and error.name == "value":
            raise InputError(
                "the step reads a function's value, and a method may use only gradients and "
                "proximal steps. To bound values, give the analysis metric='function_value'"
            ) from None
        if "'TracedOracle'" in str(error) or "'Iterate'" in str(error):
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
    following = flattened(returned)
    if is_step and (returned is None or len(following) != len(names)):
        refuse_scaling_by_coordinates(following)
        got = "nothing" if returned is None else f"{len(following)} value(s)"
        raise InputError(f"step must return the next value of each of {names}, but returned {got}")
    if not is_step:  # a plain 0 is the zero vector
        following = [Iterate(tape, Vector()) + cast(Iterate, each) for each in following]
    return _Call(tape, [tape.own(each, "the next state").weights for each in following])


def flattened(value: object) -> list[object]:
    if isinstance(value, np.ndarray):
        return list(value.flat)
    if isinstance(value, tuple | list | Iterator):
        # A generator may be endless, and one value too many is enough to refuse it.
        return [leaf for part in islice(value, _limits.STATES + 1) for leaf in flattened(part)]
    return [value]


def _difference(first: _Call, later: _Call, number: int) -> str | None:
    if first.outline() == later.outline():
        return None
    if first.tape.ports != later.tape.ports or len(first.following) != len(later.following):
        return f"calls 1 and {number} make different evaluations of the oracles"
    rows = zip(*(call.following + call.tape.points for call in (first, later)), strict=True)
    one, other = next((a, b) for a, b in rows if a != b)
    old, new = (show(to_fraction(row.get(min(one - other), ZERO))) for row in (one, other))
    return f"a coefficient is {old} on call 1, but {new} on call {number}"


def _aside(function: Callable[..., Any], oracles: int, what: str) -> _Call:
    """Traces a function of the oracles and of some free points."""
    try:
        parameters = inspect.signature(function).parameters.values()
        starred = any(each.kind is each.VAR_POSITIONAL for each in parameters)
        arguments = _read_arguments(function, oracles, 1 if starred else None)
        call, before = partial(_call, function, arguments, is_step=False), snapshot(function)
        first = call()
        if before is None or snapshot(function) != before:
            require_repeatable(what, call, first, _difference, "Fix its numbers beforehand")
        return first
    except (InputError, TypeError) as error:
        raise type(error)(re.sub(r"\b(the )?step\b(?! size| may)", what, str(error))) from None


def traced_problem(
    problem: Callable[..., Any] | None, oracles: int
) -> tuple[StepTape, list[Vector]] | None:
    return None if problem is None else _aside(problem, oracles, "problem")


def _traced_start(
    start: Callable[..., Any], oracles: int, problem: Problem
) -> tuple[tuple[Vector, ...], tuple[tuple[int, Port, Vector], ...]]:
    tape, first = _aside(start, oracles, "start")
    if any(port.role is Role.ERROR or port not in problem.ports for port in tape.ports):
        raise InputError("start cannot use error=, nor an adjoint that the problem lacks")
    symbols = range(tape.states, tape.states + len(tape.ports))
    return tuple(first), tuple(zip(symbols, tape.ports, tape.points, strict=True))


def _method(
    call: _Call,
    arguments: _Arguments,
    name: str | None,
    problem: Callable[..., Any] | None = None,
    start: Callable[..., Any] | None = None,
) -> Algorithm:
    (tape, following), count = call, len(arguments.oracles)
    posed = problem_of(traced_problem(problem, count), tape.ports, arguments.oracles)
    for component, role in set(posed.ports) - set(tape.ports):
        oracle = arguments.oracles[component]
        if role is Role.ADJOINT:
            raise InputError(f"problem uses {oracle}.T, which step never calls")
        raise InputError(f"step never calls the oracle {oracle!r}; lower oracles={count}")
    first, asks = (None, ()) if start is None else _traced_start(start, count, posed)
    if first is not None and len(first) != len(following):
        raise InputError(
            f"start must return the first value of each of {arguments.state}, "
            f"but returned {len(first)} value(s)"
        )
    labels = read_labels(arguments.state, len(arguments.state), name)
    labels = labels._replace(conjugated=tuple(sorted(tape.conjugated)), start_asks=asks)
    owners = tuple(map(posed.ports.index, tape.ports))
    system = System(tuple(following), tuple(tape.points), owners, posed, first, labels)
    return algorithm_with(system, rounded=tape.rounded)
