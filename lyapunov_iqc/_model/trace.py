"""Reads the matrices of a method off a Python function for one iteration."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role
from .._kernel.system import System
from .._numbers import Number
from .algorithm import (
    Algorithm,
    about_its_fixed_point,
    algorithm_of,
    algorithm_with,
    read_labels,
)
from .branches import TracedStep, read_counter, read_modes, traced_step
from .calls import (
    Arguments,
    Call,
    difference,
    own_names,
    read_arguments,
    read_rows,
    traced_aside,
    traced_problem,
)
from .matrices import Labels
from .repeatable import CALLS, require_repeatable
from .snapshot import snapshot
from .step_tape import problem_of, with_rows

_ADVICE = (
    "Pass earlier iterates in as state. For coefficients that change with the iteration, give "
    "trace a counter=; for a random step, call random_choice or noise; and for one that may vary, "
    "any_choice or any_number"
)


def trace(
    step: Callable[..., Any],
    oracles: int = 1,
    *,
    states: int | None = None,
    problem: Callable[..., Any] | str | None = None,
    start: Callable[..., Any] | None = None,
    name: str | None = None,
    counter: str | None = None,
    continuous: bool = False,
    modes: Iterable[Hashable] | None = None,
    terms: Number | None = None,
    tables: Iterable[str] | None = None,
    network: str | None = None,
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
    counter : str, optional
        The argument of `step` that counts the iterations from 0, or is the time of a flow. The
        coefficients may be rational functions of it.
    continuous : bool
        Whether `step` returns the derivative of the state, so that the method is a flow.
    modes : list, optional
        The values of a finite state. `step` then takes the mode last, and returns the next one
        last.
    terms : int, optional
        The first oracle f is then the mean of this many terms, each of which is in its class. The
        step draws one with ``i = random_term()``; ``f[i]`` is that term, and ``f[:]`` is all.
    tables : list of str, optional
        The parts of the state that have a row for each term.
    network : str, optional
        The oracle that is a mixing matrix, as in ``W @ x``. Each agent then has its own row of each
        vector, and its own member of each other class; the problem is that of their means.

    Examples
    --------
    >>> def heavy_ball(f, x, x_prev):
    ...     return x - 0.1 * f.grad(x) + 0.5 * (x - x_prev), x
    >>> trace(heavy_ball)
    Algorithm(A=[['3/2', '-1/2'], [1, 0]], B=[['-1/10'], [0]], C=[[1, 0]], D=[[0]])
    """
    arguments = read_arguments(step, oracles, states, read_counter(counter), read_modes(modes))
    arguments = read_rows(arguments, terms, tables, network)
    before, read = snapshot(step), partial(traced_step, step, continuous=bool(continuous))
    try:
        first = read(arguments)
    except InputError as error:
        if states is None or len(arguments.state) > 1:
            raise
        # With states=1, only the code can tell a list of one from the iterate itself.
        arguments = arguments._replace(packed=True)
        try:
            first = read(arguments)
        except (InputError, TypeError, AttributeError, LookupError):
            raise error from None
    if before is None or snapshot(step) != before:
        calls = max(2, CALLS // len(first.all_calls))
        require_repeatable("the step", partial(read, arguments), first, _difference, _ADVICE, calls)
    if name is None or (isinstance(name, str) and not name):
        own_name = getattr(step, "__name__", None)
        name = None if own_name in ("<lambda>", "step") else own_name
    return _method(first, arguments, name, problem, start)


def _difference(first: TracedStep, later: TracedStep, number: int) -> str | None:
    pairs = zip(first.all_calls, later.all_calls, strict=False)
    found = (difference(one, other, number) for one, other in pairs)
    ranges = f"calls 1 and {number} give any_number different intervals"
    return next(filter(None, found), None if first.intervals == later.intervals else ranges)


def trace_once(
    step: Callable[..., Any],
    oracles: int = 1,
    *,
    name: str,
    problem: Callable[..., Any] | None = None,
    states: int | None = None,
    start: Callable[..., Any] | None = None,
    counter: str = "",
    continuous: bool = False,
) -> Algorithm:
    """For the package's own steps, which are known to have no memory."""
    arguments = read_arguments(step, oracles, states, counter)
    # The classes decide whether an oracle is called f or A.
    return _method(
        traced_step(step, arguments, continuous), arguments, name, problem, start, named=False
    )


def _traced_start(start: Callable[..., Any], arguments: Arguments, problem: Problem) -> Call:
    call = traced_aside(start, len(arguments.oracles), "start", arguments.rows)
    if any(x.role is Role.ERROR or x not in problem.channels for x in call.tape.queried):
        raise InputError("start cannot use error=, nor an adjoint that the problem lacks")
    if len(call.following) != len(arguments.state):
        raise InputError(
            f"start must return the first value of each of {arguments.state}, "
            f"but returned {len(call.following)} value(s)"
        )
    return call


def _method(
    traced: TracedStep,
    arguments: Arguments,
    name: str | None,
    problem: Callable[..., Any] | str | None = None,
    start: Callable[..., Any] | None = None,
    named: bool = True,
) -> Algorithm:
    tapes, count = [call.tape for call in traced.all_calls], len(arguments.oracles)
    queried = (channel for tape in tapes for channel in tape.queried)
    used = [Channel(x.component) if x.role is Role.MEAN else x for x in queried]
    terms, tables, network = arguments.rows
    stated = None if isinstance(problem, str) else traced_problem(problem, count)
    posed = problem_of(
        stated,
        used,
        arguments.oracles,
        {*(x for tape in tapes for x in tape.kernels), *[network or 0] * (network is not None)},
    )
    for component, role in set(posed.channels) - set(used):
        oracle = arguments.oracles[component]
        if role is Role.ADJOINT:
            raise InputError(f"problem uses {oracle}.T, which step never calls")
        raise InputError(f"step never calls the oracle {oracle!r}; lower oracles={count}")
    whole = stated[0].whole if stated else set()
    sums = [0] if terms is not None else [c for c in range(count) if network not in (None, c)]
    if whole - set(sums):
        raise InputError("only the first oracle has terms, and only if trace is given terms=n")
    posed = with_rows(posed, sums, whole, terms) if sums else posed
    if len(sizes := {tape.blocks for tape in tapes if tape.blocks}) > 1:
        raise InputError(f"the step splits the coordinates in several ways: {sorted(sizes)} blocks")
    posed = replace(posed, blocks=min(sizes)) if sizes else posed
    first = None if start is None else _traced_start(start, arguments, posed)
    labels = read_labels(arguments.state, len(arguments.state), name)._replace(
        conjugated=tuple(sorted({each for tape in tapes for each in tape.conjugated})),
        oracle_names=own_names(arguments.oracles) * named,
        mode_names=tuple(map(str, arguments.modes)),
    )
    if arguments.counter or arguments.modes or not tapes[0].is_plain:
        if isinstance(problem, str):
            raise InputError("problem='fixed_point' needs constant matrices; state the problem")
        return algorithm_of(traced.recursion(posed, first, labels, tables))
    system = _system(traced.all_calls[0], posed, first, labels)
    if isinstance(problem, str):
        system = about_its_fixed_point(system, problem, traced.continuous)
    return algorithm_with(system, rounded=tapes[0].rounded, continuous=traced.continuous)


def _system(call: Call, problem: Problem, start: Call | None, labels: Labels) -> System:
    tape = call.tape
    names = (
        next((x for x, v in tape.variables if v == point and x not in labels.state_names), "")
        for point in tape.points
    )
    labels = labels._replace(point_names=tuple(names))
    if start is not None:
        own = start.tape
        queries = zip(
            range(own.states, own.states + own.size), own.channels, own.points, strict=True
        )
        labels = labels._replace(start_queries=tuple(queries))
    owners, first = (
        tuple(map(problem.channels.index, tape.channels)),
        start and tuple(start.following),
    )
    return System(tuple(call.following), tuple(tape.points), owners, problem, first, labels)
