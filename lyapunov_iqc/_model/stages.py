"""From the paths through a traced step, or from constant matrices, to a recursion."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from .._kernel.algebra import (
    ZERO,
    Lift,
    Vector,
    general_solution,
    solve,
    squares,
    unit,
    units,
)
from .._kernel.box import Parameters, Ratio
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role
from .._kernel.recursion import Recursion, Stage
from .._kernel.steps import SideCondition, Step, StepKind
from .._kernel.system import System, relations_among
from .calls import Call
from .matrices import labels_of


def _step(problem: Problem, channel: Channel, point: Vector, output: int) -> Step:
    """The evaluation at this point, which may be written with its own output."""
    if channel.role is Role.ERROR:
        return Step(StepKind.FREE, Vector())
    length = -point.get(output, ZERO)
    return Step(
        StepKind.QUERY, point + unit(output) * length, problem.channels.index(channel), length
    )


def _error_bound(point: Vector, output: int) -> SideCondition:
    return SideCondition(squares(point) - squares(unit(output)))


def stage_of_calls(
    calls: Sequence[Call], problem: Problem, names: Sequence[str], depth: int = 0
) -> Stage:
    """The calls took the same options at `depth` forks, and all the options at later ones.

    `names` are those of the state.
    """
    (tape, following, mode), first = calls[0], len(problem.solution)
    symbols = units(range(first, first + tape.states + tape.size))
    ends = [(0, 0), *(fork[:2] for fork in tape.forks), (tape.size, len(tape.conditions))]
    made, assumed = (range(*pair) for pair in zip(*ends[depth : depth + 2], strict=True))
    steps, labels, conditions = [], [], [tape.conditions[index] for index in assumed]
    for e in made:
        channel, point, own = tape.channels[e], tape.points[e], tape.states + e
        step = tape.special.get(e) or _step(problem, channel, point, own)
        if step.kind is StepKind.LOCATE:
            step = step._replace(channel=problem.channels.index(channel))
        conditions += [_error_bound(point, own)] * (channel.role is Role.ERROR)
        steps.append(step._replace(vector=step.vector.at(symbols)))
        shown = point if step.kind is StepKind.QUERY else unit(own)
        labels.append(next((x for x, v in tape.variables if v == shown and x not in names), ""))
    lift = Lift(symbols, symbols)
    placed = tuple(SideCondition(form.at(lift), sense) for form, sense in conditions)
    stage = Stage(tuple(steps), conditions=placed, labels=tuple(labels))
    if depth == len(tape.forks):
        return replace(stage, following=tuple(x.at(symbols) for x in following), mode=mode)

    def before(call: Call) -> object:
        own, count = call.tape, made.stop
        special = {e: step for e, step in own.special.items() if e < count}
        fork = own.forks[depth][:-1] if depth < len(own.forks) else None
        return (
            own.channels[:count],
            own.points[:count],
            special,
            own.conditions[: assumed.stop],
            fork,
        )

    if any(before(call) != before(calls[0]) for call in calls):
        raise InputError(
            "the step is not the same on every call: it differs before the same choice"
        )
    groups = groupby(calls, key=lambda call: call.tape.forks[depth].taken)
    options = tuple(stage_of_calls(list(each), problem, names, depth + 1) for _, each in groups)
    return replace(stage, options=options, probabilities=tape.forks[depth].probabilities)


def start_of(call: Call, problem: Problem) -> Stage:
    stage = stage_of_calls([call], problem, ())
    free = (Step(StepKind.FREE, Vector()),) * call.tape.states
    return replace(stage, steps=free + stage.steps, labels=None)


def recursion_of_system(s: System, continuous: bool = False) -> Recursion:
    problem, labels, first = s.problem, labels_of(s), len(s.problem.solution)
    if s.order is None:
        raise InputError("the method cannot be run: its evaluations need each other's results")
    order = [*(e for e in range(s.p) if e not in s.queries), *s.order]
    places = [*range(s.n), *(s.n + order.index(e) for e in range(s.p))]
    symbols = units(first + place for place in places)
    made = [
        (problem.channels[s.owners[e]], s.inputs[e].at(symbols), first + places[s.n + e])
        for e in order
    ]
    stage = Stage(
        tuple(_step(problem, *each) for each in made),
        tuple(row.at(symbols) for row in s.update),
        tuple(_error_bound(y, u) for channel, y, u in made if channel.role is Role.ERROR),
        labels=tuple((*labels.point_names, *[""] * s.p)[e] for e in order),
    )
    start = None
    if s.start is not None:
        queries = {symbol: (channel, point) for symbol, channel, point in labels.start_queries}
        count = 1 + max((symbol for row in (*s.start, queries) for symbol in row), default=-1)
        symbols = units(range(first, first + count))
        steps = (
            _step(problem, queries[j][0], queries[j][1].at(symbols), first + j)
            if j in queries
            else Step(StepKind.FREE, Vector())
            for j in range(count)
        )
        start = Stage(tuple(steps), tuple(row.at(symbols) for row in s.start))
    bare = Recursion(problem, (stage,), (), (), start, continuous=continuous)
    return completed(replace(bare, labels=labels._replace(start_queries=())), s.n)


def paths(stage: Stage, before: tuple[Stage, ...] = ()) -> Iterator[tuple[Stage, ...]]:
    for option in stage.options:
        yield from paths(option, (*before, stage))
    if not stage.options:
        yield (*before, stage)


def steps_on(path: Iterable[Stage]) -> list[Step]:
    return [step for stage in path for step in stage.steps]


def all_steps(method: Recursion) -> Iterator[Step]:
    return (step for stage in method.stages for path in paths(stage) for step in steps_on(path))


def by_powers(vector: Vector, method: Recursion) -> dict[Hashable, Vector]:
    """Vectors that are all zero exactly if this one is, whatever the counter and the numbers."""
    if not method.variables:
        return {(): vector}
    found: dict[Hashable, Vector] = {}
    domain = next(
        (x.domain for x in vector.values() if isinstance(x, Ratio)), Parameters(method.variables)
    )
    tops, _ = domain.cleared(vector.values())
    for symbol, top in zip(vector, tops, strict=True):
        for powers, size in top.terms():
            found.setdefault(powers, Vector())[symbol] = size
    return found


class _AtRest:
    """The equations for a method to stay at a solution.

    The unknowns are the parts of the state, and then the free vectors of its steps.
    """

    def __init__(self, method: Recursion, parts: int) -> None:
        self.method, first = method, len(method.problem.solution)
        self.state, self._next = list(range(first, first + parts)), first + parts
        self.free: dict[tuple[int, int], int] = {}
        # That each query is at the solution; that the state stays; and that it does on average.
        self.misses, self.moves, self.mean_moves = list[Vector](), list[Vector](), list[Vector]()
        for stage in method.stages:
            for strategy in self.follow(stage, [*method.problem.solution, *units(self.state)]):
                self.mean_moves += strategy

    def steps(self, stage: Stage, before: Sequence[Vector]) -> list[Vector]:
        problem, own = self.method.problem, list(before)
        for index, (kind, vector, channel, length) in enumerate(stage.steps):
            y, u = problem.points[channel].at(problem.solution), problem.solution[channel]
            if kind is StepKind.FREE:
                self.free[id(stage), index], self._next = self._next, self._next + 1
                own.append(unit(self._next - 1))
            elif kind in (StepKind.QUERY, StepKind.LOCATE):
                self.misses.append(
                    vector.at(own) - (y + u * length if kind is StepKind.QUERY else u)
                )
                own.append(u if kind is StepKind.QUERY else y)
            else:
                own.append(Vector())
        return own

    def follow(self, stage: Stage, before: Sequence[Vector]) -> list[list[Vector]]:
        """The mean move of the state, for some of the choices that are not random."""
        own = self.steps(stage, before)
        if not stage.options:
            still = (
                units(self.state) if not self.method.continuous else [Vector()] * len(self.state)
            )
            self.moves += (
                moves := [x.at(own) - y for x, y in zip(stage.following, still, strict=True)]
            )
            return [moves]
        means = [self.follow(option, own) for option in stage.options]
        if stage.probabilities is None:
            return [each for option in means for each in option]
        weights = Vector(enumerate(stage.probabilities))
        return [[weights.at(part) for part in zip(*(option[0] for option in means), strict=True)]]

    def solved(
        self, equations: Iterable[Vector], known: Sequence[Vector] = ()
    ) -> tuple[list[Vector], bool]:
        """Each symbol in terms of the problem's; and whether all the equations are met."""
        split = [x for each in equations for x in by_powers(each, self.method).values()]
        first = self.state[0]
        solved, unmet = solve(split, range(first + len(known), self._next))
        found = [*known, *(solved.get(s, Vector()) for s in range(first + len(known), self._next))]
        kept = [Vector({s: w for s, w in each.items() if s < first}) for each in found]
        return units(range(first)) + kept, not unmet


def rests(method: Recursion, on_average: bool = False) -> bool:
    """Whether every solution has a state that no iteration moves, or none moves on average."""
    at_rest = _AtRest(method, len(method.limits))
    return at_rest.solved(at_rest.misses + (at_rest.mean_moves if on_average else at_rest.moves))[1]


def completed(method: Recursion, parts: int) -> Recursion:
    """With its fixed point, or the nearest thing to one, and the subspace that it stays on.

    Each free vector is measured from its value at the fixed point.
    """
    at_rest, first = _AtRest(method, parts), len(method.problem.solution)
    invariants = _invariants(method, parts)
    kept = [relation.at(units(at_rest.state)) for relation in invariants]
    tries = (
        at_rest.solved(at_rest.misses + kept + x) for x in (at_rest.moves, at_rest.mean_moves, [])
    )
    values = (
        next((found for found, met in tries if met), None)
        or at_rest.solved(at_rest.misses + at_rest.moves)[0]
    )
    limits, start = tuple(values[first : first + parts]), method.start
    if start is not None:
        at_rest.misses = []
        own = at_rest.steps(start, method.problem.solution)
        firsts = [x.at(own) - limit for x, limit in zip(start.following, limits, strict=True)]
        values += at_rest.solved(firsts + at_rest.misses, values[first:])[0][len(values) :]

    def centred(stage: Stage) -> Stage:
        steps = (
            step._replace(vector=values[at_rest.free[id(stage), i]])
            if step.kind is StepKind.FREE
            else step
            for i, step in enumerate(stage.steps)
        )
        return replace(stage, steps=tuple(steps), options=tuple(map(centred, stage.options)))

    states = general_solution([x for x in invariants if not x.at(limits)], range(parts))
    # Parts with one fixed point are measured from the first of them, so they can move together.
    leaders = [limits.index(limit) if limit else j for j, limit in enumerate(limits)]
    free = {j for part in states for j in part}
    moves = [unit(j) + unit(i) * int(i != j and i in free) for j, i in enumerate(leaders)]
    return replace(
        method,
        stages=tuple(map(centred, method.stages)),
        limits=limits,
        states=tuple(part.at(moves) for part in states),
        start=start and centred(start),
    )


def _invariants(method: Recursion, parts: int) -> list[Vector]:
    """The combinations of the state that are zero at the start, and after every iteration."""
    if method.start is None:
        return []
    first, relations = len(method.problem.solution), relations_among(method.start.following)
    ends = [path[-1].following for stage in method.stages for path in paths(stage)]
    while relations:
        states = [
            x.at(units(range(first, first + parts)))
            for x in general_solution(relations, range(parts))
        ]
        # One long vector for each relation: all that it comes to after a step. They must share
        # their denominators, so each path's are cleared together.
        columns: dict[Hashable, int] = {}
        after = [Vector() for _ in relations]
        for number, following in enumerate(ends):
            size = 1 + max((s for row in following for s in row), default=0) + first + parts
            symbols = [*units(range(first)), *states, *units(range(first + parts, size))]
            rows = [relation.at(following).at(symbols) for relation in relations]
            joined = Vector({i * size + s: w for i, row in enumerate(rows) for s, w in row.items()})
            for powers, vector in by_powers(joined, method).items():
                for place, weight in vector.items():
                    column = columns.setdefault((number, powers, place % size), len(columns))
                    after[place // size][column] = weight
        if len(kept := [weights.at(relations) for weights in relations_among(after)]) == len(
            relations
        ):
            break
        relations = kept
    return relations


def strategies_of(stage: Stage) -> int:
    """In how many ways the choices that are not random can be made."""
    counts = list(map(strategies_of, stage.options))
    return math.prod(counts) if stage.probabilities is not None or not counts else sum(counts)


def is_random(method: Recursion) -> bool:
    draws = (x.probabilities for stage in method.stages for path in paths(stage) for x in path)
    return any(draws) or any(step.kind is StepKind.NOISE for step in all_steps(method))


def free_parts(method: Recursion) -> dict[int, Vector]:
    """Each free vector of the state, as a combination of its parts."""
    states = method.states
    return {j: unit(j) * 2 - states[j] for j in sorted({s for part in states for s in part})}


def stages_on(strategy: Stage, path: Sequence[int]) -> Iterator[Stage]:
    yield strategy
    for index in path:
        yield (strategy := strategy.options[index])
