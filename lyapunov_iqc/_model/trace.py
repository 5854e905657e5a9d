"""Reads the matrices of a method off a Python function for one iteration."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._kernel.algebra import Vector
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role
from .._kernel.system import System
from .algorithm import Algorithm, about_its_fixed_point, algorithm_with, read_labels, system_of
from .calls import (
    Arguments,
    Call,
    call_of,
    difference,
    own_names,
    read_arguments,
    traced_aside,
    traced_problem,
)
from .matrices import labels_of
from .repeatable import require_repeatable
from .snapshot import snapshot
from .step_tape import problem_of

_ADVICE = (
    "Pass earlier iterates in as state, and write a periodic schedule as one long step. For "
    "coefficients that change with the iteration, write the loop and use worst_case"
)


def trace(
    step: Callable[..., Any],
    oracles: int = 1,
    *,
    states: int | None = None,
    problem: Callable[..., Any] | str | None = None,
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
    problem : callable or "fixed_point", optional
        Takes the oracles, then one or more points, and returns what is zero at a solution: one
        expression or several. By default it is the sum of the components. With "fixed_point",
        a solution is any fixed point of the step itself, as for a feedback loop with no integrator.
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
    arguments = read_arguments(step, oracles, states)
    before = snapshot(step)
    try:
        first = call_of(step, arguments)
    except InputError as error:
        if states is None or len(arguments.state) > 1:
            raise
        # With states=1, only the code can tell a list of one from the iterate itself.
        arguments = arguments._replace(packed=True)
        try:
            first = call_of(step, arguments)
        except (InputError, TypeError, AttributeError, LookupError):
            raise error from None
    if before is None or snapshot(step) != before:
        require_repeatable(
            "the step", partial(call_of, step, arguments), first, difference, _ADVICE
        )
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
    states: int | None = None,
) -> Algorithm:
    """For the package's own steps, which are known to have no memory."""
    arguments = read_arguments(step, oracles, states)
    system = system_of(_method(call_of(step, arguments), arguments, name, problem))
    # The classes decide whether an oracle is called f or A.
    return algorithm_with(replace(system, labels=labels_of(system)._replace(oracle_names=())))


def _traced_start(
    start: Callable[..., Any], oracles: int, problem: Problem
) -> tuple[tuple[Vector, ...], tuple[tuple[int, Channel, Vector], ...]]:
    tape, first = traced_aside(start, oracles, "start")
    if any(
        channel.role is Role.ERROR or channel not in problem.channels for channel in tape.channels
    ):
        raise InputError("start cannot use error=, nor an adjoint that the problem lacks")
    symbols = range(tape.states, tape.states + len(tape.channels))
    return tuple(first), tuple(zip(symbols, tape.channels, tape.points, strict=True))


def _method(
    call: Call,
    arguments: Arguments,
    name: str | None,
    problem: Callable[..., Any] | str | None = None,
    start: Callable[..., Any] | None = None,
) -> Algorithm:
    (tape, following), count = call, len(arguments.oracles)
    stated = None if isinstance(problem, str) else traced_problem(problem, count)
    posed = problem_of(stated, tape.channels, arguments.oracles)
    for component, role in set(posed.channels) - set(tape.channels):
        oracle = arguments.oracles[component]
        if role is Role.ADJOINT:
            raise InputError(f"problem uses {oracle}.T, which step never calls")
        raise InputError(f"step never calls the oracle {oracle!r}; lower oracles={count}")
    first, queries = (None, ()) if start is None else _traced_start(start, count, posed)
    if first is not None and len(first) != len(following):
        raise InputError(
            f"start must return the first value of each of {arguments.state}, "
            f"but returned {len(first)} value(s)"
        )
    labels = read_labels(arguments.state, len(arguments.state), name)
    labels = labels._replace(
        conjugated=tuple(sorted(tape.conjugated)),
        start_queries=queries,
        oracle_names=own_names(arguments.oracles),
        point_names=tuple(
            next((x for x, v in tape.variables if v == point and x not in arguments.state), "")
            for point in tape.points
        ),
    )
    owners = tuple(map(posed.channels.index, tape.channels))
    system = System(tuple(following), tuple(tape.points), owners, posed, first, labels)
    if isinstance(problem, str):
        system = about_its_fixed_point(system, problem)
    return algorithm_with(system, rounded=tape.rounded)
