"""Reads a claim about a whole run off a user's loop, or off some iterations of a method."""

import inspect
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq

from .. import _limits
from .._kernel.algebra import ZERO, Form, Vector, solve, unit
from .._kernel.definition import Definition
from .._kernel.errors import InputError, InvalidAlgorithmError
from .._kernel.horizon import HorizonClaim, StepKind
from .._kernel.problem import Channel, Problem
from .._kernel.system import System, fixes_only_solutions_by_linearity
from .._names import brief, unused_letter
from .calls import flattened, numbered_names, own_names, traced_problem
from .check import require_fit
from .linearity import has_fixed_points
from .matrices import labels_of
from .repeatable import CALLS, require_repeatable
from .run_steps import RunLabels, compiled, starts_at_fixed_point, used_channels
from .run_tape import Node, RunOracle, RunTape
from .run_view import RunView, State, forms_of, named_quantity, read_name
from .snapshot import code_of, snapshot
from .spaces import mixed_in_run
from .step_tape import problem_of, with_errors
from .symbols import Iterate, numpy_failures_explained

# A long run that may have a memory is repeated only until about this many steps are made.
_REPEATED_STEPS, _FEWEST_CALLS = 20_000, 12


class Loop(NamedTuple):
    """A method of the catalogue that is a whole run."""

    name: str
    run: Callable[..., Any]
    oracles: int
    problem: Callable[..., Any] | None = None

    def __repr__(self) -> str:
        return self.name


class Wanted(NamedTuple):
    metric: Any
    initial: Any
    over: str
    twins: bool
    limit: fmpq | None
    # Whether the objective is also evaluated at each averaged point, for Jensen's inequality.
    at_each: bool = False


class _Traced:
    """A run that has been made, and what its metrics need to know about it."""

    def __init__(self, problem: Problem, classes: Sequence[Definition]) -> None:
        self.tape, self.classes = RunTape(problem, classes), classes
        self.oracles = [RunOracle(self.tape, index, classes) for index in range(len(classes))]
        self.names: dict[int, str] = {}
        self.starts: list[Iterate] = []
        # The states in order, the names of their parts, and those parts' fixed points.
        self.history: list[State] = []
        self.part_names: list[Sequence[str]] = []
        self.limits: dict[int, Vector] = {}
        self.start_limits: list[Vector | None] = []
        self.part_limits: list[Vector | None] = []
        self.advance: Callable[[State], State] | None = None
        self.first_output = 0
        self.averaged: tuple[tuple[str, str], ...] = ()
        self.evaluated: tuple[tuple[str, int, int], ...] = ()
        self.oracle_names: tuple[str, ...] = ()
        # What to call the vector of a sum's symbol, or the point of an evaluation's.
        self.variables: dict[int, str] = {}

    def free(self, name: str) -> Iterate:
        symbol = self.tape.add(Node(StepKind.FREE, Vector()))
        self.names[symbol], self.limits[symbol] = name, Vector()
        return Iterate(self.tape, unit(symbol))

    def named(self, vector: Iterate, name: str) -> Iterate:
        if len(vector.weights) == 1 and self.names.get(min(vector.weights)) == name:
            return vector
        symbol = self.tape.add(Node(StepKind.LET, vector.weights))
        self.names[symbol] = name
        return Iterate(self.tape, unit(symbol))


def _starts_of(
    loop: Callable[..., Any], count: int, starts: int | None
) -> tuple[list[str], list[str]]:
    parameters = inspect.signature(loop).parameters.values()
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    names = [p.name for p in parameters if p.kind in positional and p.default is p.empty]
    if rest := next((p.name for p in parameters if p.kind is p.VAR_POSITIONAL), None):
        names += [f"component {k + 1}" for k in range(len(names), count)]
        more = count + (starts or 1) - len(names)
        names += ["x"] * more if starts is None else numbered_names(rest, more, names)
    if starts is not None and len(names) != count + starts:
        raise InputError(f"starts={starts}, but after its oracles the loop takes {names[count:]}")
    if len(names) <= count:
        raise InputError(
            f"the loop takes {names}, but with {count} class(es) it needs {count} oracle "
            "argument(s) and then at least one starting point"
        )
    return names[:count], names[count:]


def _from_loop(
    loop: Callable[..., Any], classes: Sequence[Definition], problem: Any, starts: int | None
) -> _Traced:
    oracles, names = _starts_of(loop, len(classes), starts)
    traced = _Traced(problem_of(traced_problem(problem, len(classes)), [], oracles), classes)
    tape, traced.starts = traced.tape, [traced.free(f"{name}_0") for name in names]
    tape.code, traced.oracle_names = code_of(loop), own_names(oracles)
    try:
        with numpy_failures_explained():
            returned = loop(*traced.oracles, *traced.starts)
        tape.finish()
    except (AttributeError, TypeError) as error:
        if "'RunOracle'" not in str(error) and "'Iterate'" not in str(error):
            raise
        raise InputError(
            f"{error}. With {len(classes)} class(es), the oracles are {oracles} and the starts are "
            f"{names}. Give one class for each oracle, and a default to each other parameter"
        ) from error
    if returned is None or (isinstance(returned, list) and not returned):
        raise InputError("the loop must return its last point, or a list of its iterates")
    states = returned if isinstance(returned, list) else [returned]
    for k, state in enumerate(states):
        traced.history.append(tuple(tape.own(part, "an output") for part in flattened(state)))
        stem, size = "out" + f"[{k}]" * isinstance(returned, list), len(traced.history[-1])
        traced.part_names.append([stem + f"[{j}]" * (size > 1) for j in range(size)])
    traced.variables = _variables(traced, names, isinstance(returned, list))
    queried = {channel.component for channel, _, _ in tape.evaluations}
    for index in sorted(set(range(len(classes))) - queried):
        raise InputError(f"the loop never calls the oracle {oracles[index]!r}; give fewer classes")
    traced.limits = starts_at_fixed_point(tape, list(traced.limits))
    traced.start_limits = list(traced.limits.values())
    # For the state's distance, the parts are taken to be the next values of the starts.
    whole = len(traced.history[-1]) == len(names)
    traced.part_limits = list(traced.start_limits) if whole else [None]
    return traced


def _variables(traced: _Traced, starts: Sequence[str], listed: bool) -> dict[int, str]:
    """Each value of a variable gets the next index. A list of outputs is named after the starts."""
    held = list(traced.tape.variables)
    if (
        listed
        and len({len(state) for state in traced.history}) == 1
        and len(traced.history[0]) <= len(starts)
    ):
        own = starts[: len(traced.history[0])]
        firsts = [(x, start.weights) for x, start in zip(own, traced.starts, strict=False)]
        parts = (
            (x, part.weights)
            for state in traced.history
            for x, part in zip(own, state, strict=True)
        )
        held = [*firsts, *parts, *(each for each in held if each[0] not in own)]
    counts, last, names = Counter[str](), dict[str, Vector](), dict[int, str]()
    # A start's own variable comes first, so that a copy of it, such as `before`, gives no name.
    for name, vector in sorted(held, key=lambda each: each[0] not in starts):
        if last.get(name) != vector:
            last[name], index = vector, counts[name]
            counts[name] += 1
            if vector == unit(symbol := min(vector, default=0)):
                names.setdefault(symbol, f"{name}_{index}")
    return names


def _queried(tape: RunTape, channel: Channel, start: Iterate, step: fmpq) -> tuple[Iterate, Vector]:
    """The point and the output of one evaluation by the method."""
    if not step and (known := tape.evaluation_at(channel, start, implicit=False)):
        return start, known[0]
    index, output = tape.query(channel)
    point = start - output.scaled(step)
    tape.place(index, point, step, reusable=not step)
    return point, output.weights


def _iterated(traced: _Traced, s: System, state: State) -> tuple[State, list[Iterate]]:
    """The next state, and each evaluation's point."""
    tape, channels = traced.tape, s.problem.channels
    errors = {e: tape.query(channels[s.owners[e]]) for e in range(s.p) if e not in s.queries}
    signals = [part.weights for part in state]
    signals += [errors[e][1].weights if e in errors else Vector() for e in range(s.p)]
    points = [state[0]] * s.p
    # With no formula for the fixed point, each part of the state is measured from it.
    measured = s.fixed_point is None
    for e in s.order or ():
        channel = s.owners[e]
        start = s.inputs[e].at(signals) + (
            s.problem.points[channel] + unit(channel) * s.step(e)
        ) * int(measured)
        points[e], output = _queried(tape, channels[channel], tape.iterate(start), s.step(e))
        signals[s.n + e] = output - unit(channel) * int(measured)
    for e, (index, _) in errors.items():
        tape.place(index, tape.iterate(s.inputs[e].at(signals)), ZERO, reusable=False)
    return tuple(tape.iterate(row.at(signals)) for row in s.update), points


def _from_system(s: System, classes: Sequence[Definition], count: int) -> _Traced:
    by_linearity = (
        s.fixed_point is None and s.start is None and fixes_only_solutions_by_linearity(s, classes)
    )
    if s.order is None or not (s.fixed_point or (by_linearity and has_fixed_points(s, classes))):
        raise InvalidAlgorithmError(
            f"{labels_of(s).name or 'the method'} is not a method for its problem; check says why"
        )
    _limits.at_most(count * s.p, _limits.RUN_EVALUATIONS, "the number of evaluations in the run")
    traced, names = _Traced(s.problem, classes), labels_of(s).state_names
    # In terms of the problem's own symbols, some of which its parameters are.
    fixed = list(s.fixed_point or [Vector()] * s.n)
    if by_linearity:
        names = tuple(f"{name} less its fixed point" for name in names)
    if s.start is None:
        traced.starts = [traced.free(f"{name}_0") for name in names]
        traced.limits = dict(zip(traced.limits, fixed, strict=True))
    else:
        _start(traced, s, s.start, fixed)
    traced.start_limits = list(fixed)
    point = s.problem.solution[s.m]
    # The point is the first part of the state, or else where a nonsmooth component was queried.
    rough = [
        e for e in s.queries if not classes[s.problem.channels[s.owners[e]].component].single_valued
    ]
    queried = [
        e for e in s.queries if s.problem.points[s.owners[e]].at(s.problem.solution) == point
    ]
    chosen = (
        None
        if fixed[0] == point or not queried
        else ([e for e in queried if e in rough] or queried)[-1]
    )
    point_name = f"{unused_letter('yzpq', names)}{(chosen or 0) + 1}"
    if chosen is not None:
        traced.evaluated = (
            (point_name, chosen + 1, s.problem.channels[s.owners[chosen]].component),
        )
    traced.oracle_names = labels_of(s).oracle_names
    wished = [*labels_of(s).point_names, *[""] * s.p]
    state, traced.first_output = tuple(traced.starts), int(chosen is None)
    traced.history, traced.part_names = (
        [state] * traced.first_output,
        [[f"{x}_0" for x in names]] * traced.first_output,
    )
    for k in range(1, count + 1):
        state, points = _iterated(traced, s, state)
        pairs = [*zip(names, state, strict=True), *zip(wished, points, strict=False)]
        for index, (name, x) in enumerate(pairs):
            if name and x.weights == unit(symbol := min(x.weights, default=0)):
                traced.variables.setdefault(symbol, f"{name}_{k - (index >= s.n)}")
        extra = () if chosen is None else (points[chosen],)
        traced.history.append((*extra, *state))
        traced.part_names.append(
            [f"{point_name}_{k - 1}"] * len(extra) + [f"{x}_{k}" for x in names]
        )
    traced.part_limits = [None] * (chosen is not None) + list(fixed)
    traced.advance = lambda parts: _iterated(traced, s, parts)[0]
    return traced


def _start(traced: _Traced, s: System, start: Sequence[Vector], fixed: Sequence[Vector]) -> None:
    """Makes the first state from free points, which stay where it is the fixed point."""
    tape, labels = traced.tape, labels_of(s)
    queries = {symbol: (channel, point) for symbol, channel, point in labels.start_queries}
    rows = [*start, *(point for _, point in queries.values())]
    used = sorted({symbol for row in rows for symbol in row} - queries.keys())
    free = {j: traced.free(f"s{k + 1}").weights for k, j in enumerate(used)}
    made, stationary = dict(free), dict(free)
    for symbol, (channel, point) in queries.items():
        before = tape.iterate(point.at(made | {symbol: Vector()}))
        made[symbol] = _queried(tape, channel, before, -point.get(symbol, ZERO))[1]
        stationary[symbol] = s.problem.solution[s.problem.channels.index(channel)]
    firsts = zip(start, labels.state_names, strict=True)
    traced.starts = [traced.named(tape.iterate(x.at(made)), f"{name}_0") for x, name in firsts]
    symbols = [min(vector) for vector in free.values()]
    solved, _ = solve(
        (x.at(stationary) - rest for x, rest in zip(start, fixed, strict=True)), symbols
    )
    traced.limits = {
        symbol: Vector({k: w for k, w in solved.get(symbol, {}).items() if k not in symbols})
        for symbol in symbols
    }


def _named_metric(
    traced: _Traced, view: RunView, name: str, history: list[State], over: str
) -> list[Form]:
    if over != "last" and (len(history) < 2 or name == "duality_gap"):
        raise InputError(
            f"over={over!r} needs a loop that returns a list of its iterates, and a metric of one "
            "iterate; for the duality gap, give a metric of your own"
        )
    skipped = len(traced.part_limits) - len(traced.starts) if traced.advance else 0
    limits = traced.part_limits[skipped * (name == "state_distance") :]
    limits = [None] if name == "distance" and traced.advance is None else limits

    def move(k: int, state: State) -> list[Iterate]:
        if traced.advance is not None:
            after = (
                history[k + 1][skipped:]
                if 0 <= k < len(history) - 1
                else traced.advance(state[skipped:])
            )
            names = [
                f"{x.rpartition('_')[0]}_{int(x.rpartition('_')[2]) + 1}"
                for x in traced.part_names[-1][skipped:]
            ]
            after = after if over != "last" else tuple(map(traced.named, after, names))
            return [b - a for a, b in zip(state[skipped:], after, strict=True)]
        if k < 1 or over == "average":
            raise InputError(
                "'fixed_point_residual' needs a loop that returns a list of its iterates; "
                "for |T(x) - x|^2, give problem= and use 'optimality_residual'"
            )
        return [b - a for a, b in zip(history[k - 1], state, strict=True)]

    states = list(enumerate(history))[-1 if over == "last" else 0 :]
    if over == "best" and name == "fixed_point_residual" and traced.advance is None:
        states = states[1:]
    if over == "average":
        columns = zip(*history[traced.first_output :], strict=True)
        means = [sum(parts[1:], parts[0]) / len(parts) for parts in columns]
        ends = traced.part_names[traced.first_output], traced.part_names[-1]
        traced.averaged = tuple(zip(*ends, strict=True))
        states = [
            (
                -1,
                tuple(
                    traced.named(x, "mean" + f"[{j}]" * (len(means) > 1))
                    for j, x in enumerate(means)
                ),
            )
        ]
    parts = slice(skipped * (name == "state_distance"), None)
    return [
        named_quantity(name, view, traced.tape, state[parts], limits, partial(move, k, state)).form
        for k, state in states
    ]


def _initial(traced: _Traced, view: RunView, initial: Any, history: list[State]) -> list[Form]:
    if initial is None or callable(initial):
        return [] if initial is None else forms_of(initial(view), "initial")
    name, state = read_name(initial, "initial"), tuple(traced.starts)
    if name == "duality_gap":
        raise InputError("for a duality gap at the start, give initial as a function of the run")

    def move() -> list[Iterate]:
        if traced.advance is None:
            raise InputError("for a loop, give the first step's length as a function of the run")
        after = history[1] if traced.first_output else history[0][1:]
        return [b - a for a, b in zip(state, after, strict=True)]

    name = "state_distance" if name == "distance" else name
    return [named_quantity(name, view, traced.tape, state, traced.start_limits, move).form]


def _claim(traced: _Traced, wanted: Wanted, labels: RunLabels) -> HorizonClaim:
    tape, loop_end = traced.tape, traced.tape.first + len(traced.tape.nodes)
    shown = len(traced.history) if callable(wanted.metric) or wanted.over != "last" else 1
    if wanted.metric == "fixed_point_residual" and traced.advance is None:
        shown = max(shown, 2)
    pairs = list(zip(traced.history, traced.part_names, strict=True))[-shown:]
    history = traced.history[:-shown] + [tuple(map(traced.named, *pair)) for pair in pairs]
    view, tape.measuring = RunView(tape, traced.oracles, traced.starts, history), True
    for state in history[traced.first_output :] if wanted.at_each else ():
        view.value(state[0])
    with numpy_failures_explained():
        if callable(wanted.metric):
            metrics = forms_of(wanted.metric(view), "metric")
        else:
            metrics = _named_metric(
                traced, view, read_name(wanted.metric, "metric"), history, wanted.over
            )
        initials = _initial(traced, view, wanted.initial, history)
    if wanted.twins and any(form.values for form in metrics + initials):
        raise InputError(
            "with runs=2 every vector is a difference, so there are no function values"
        )
    problem = with_errors(tape.problem, used_channels(tape))
    kept = {
        *traced.names,
        *(s for form in metrics + initials for key in form.products for s in key),
    }
    steps = compiled(tape, problem, kept, loop_end, traced.limits)
    # A sum that was written out where it is used may live on as the point of an evaluation.
    places = {min(y): min(u) for _, y, u in reversed(tape.evaluations) if len(y) == 1 and u}
    variables: dict[int, str] = {}
    conjugated = tuple(sorted({*labels.conjugated, *tape.conjugated}))
    for symbol, name in traced.variables.items():
        node = tape.nodes.get(symbol)
        own = steps.symbols[symbol] or (steps.symbols[places[symbol]] if symbol in places else None)
        # The result of a step on a conjugate is the evaluation's output.
        is_dual = node and node.length and node.channel.component in conjugated
        if own and node and (is_dual or node.kind in (StepKind.LET, StepKind.LOCATE)):
            variables.setdefault(max(own), name)
    for symbol in traced.names:  # an output is a copy of the last sum
        if (
            (source := tape.nodes[symbol].vector)
            and traced.variables.get(min(source))
            and len(source) == 1
        ):
            variables.setdefault(min(steps.symbols[symbol]), traced.variables[min(source)])
    labels = labels._replace(
        averaged=traced.averaged,
        evaluated=traced.evaluated,
        oracle_names=traced.oracle_names,
        variables=tuple(variables.items()),
        symbols={min(steps.symbols[symbol]): name for symbol, name in traced.names.items()},
        adjustment=labels.adjustment + steps.adjustment,
        conjugated=conjugated,
    )
    forms = (tuple(map(steps.form, each)) for each in (metrics, initials))
    claim = HorizonClaim(
        problem, tuple(traced.classes), steps.steps, next(forms), next(forms), ZERO
    )
    claim = replace(claim, limit=wanted.limit, twins=wanted.twins, labels=labels)
    for reason in mixed_in_run(claim):
        raise InvalidAlgorithmError(f"the run is not valid on these classes: {reason}")
    return claim


def _repeatably(read: Callable[[], HorizonClaim], *code: object) -> HorizonClaim:
    """`code` is all of the user's that `read` calls."""

    def difference(first: HorizonClaim, later: HorizonClaim, number: int) -> str | None:
        what = "runs" if first.steps != later.steps else "metrics or initial conditions"
        return None if first == later else f"calls 1 and {number} give different {what}"

    before, first = snapshot(code), read()
    if before is None or snapshot(code) != before:
        calls = min(CALLS, max(_FEWEST_CALLS, _REPEATED_STEPS // len(first.steps)))
        advice = "Draw any numbers before the call, or seed the generator inside the loop"
        require_repeatable("the run", read, first, difference, advice, calls)
    return first


def claim_of_loop(
    loop: Any, classes: Sequence[Definition], problem: Any, starts: int | None, wanted: Wanted
) -> HorizonClaim:
    name, own = getattr(loop, "__name__", None), None if isinstance(loop, Loop) else loop
    if isinstance(loop, Loop):
        if len(classes) != loop.oracles:
            raise InputError(
                f"classes has length {len(classes)}, but {loop} has {loop.oracles} component(s)"
            )
        name, loop, problem = loop.name, loop.run, problem or loop.problem
    if not callable(loop):
        raise TypeError(f"method must be a loop or an Algorithm, got {brief(loop)}")

    def read() -> HorizonClaim:
        try:
            traced = _from_loop(loop, classes, problem, starts)
        except InputError as error:
            raise InputError(
                str(error).replace("the step ", "the run ").replace("A step ", "A run ")
            ) from None
        require_fit(traced.tape.problem, classes, "the run")
        traced.oracle_names *= own is not None
        return _claim(traced, wanted, RunLabels(None if name == "<lambda>" else name, {}))

    return _repeatably(read, own, wanted.metric, wanted.initial)


def claim_of_system(
    s: System, classes: Sequence[Definition], count: int, wanted: Wanted
) -> HorizonClaim:
    labels = labels_of(s)
    name = f"{count} iteration{'s' * (count > 1)} of {labels.name or 'the method'}"
    own = RunLabels(name, {}, labels.adjustment, labels.conjugated)
    return _repeatably(
        lambda: _claim(_from_system(s, classes, count), wanted, own), wanted.metric, wanted.initial
    )
