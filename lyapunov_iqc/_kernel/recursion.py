"""A method whose iteration may depend on a counter, fork, or be a flow; and one iteration of it.

An iteration is a tree of stages. The symbols on a path through it are the problem's, then the
parts of the state, then one for each step.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from .algebra import CONSTANT, ONE, ZERO, Lift, Number, Vector, unit, units
from .box import Box, Range
from .definition import Definition
from .errors import InputError
from .parts import SplitRun, has_one_result
from .problem import Problem
from .steps import SideCondition, Step, StepKind
from .system import relations_among


@dataclass(frozen=True)
class Stage:
    """Some steps, and what is assumed of them. Then one of the `options`, or the next state."""

    steps: tuple[Step, ...]
    following: tuple[Vector, ...] = ()
    conditions: tuple[SideCondition, ...] = ()
    options: tuple[Stage, ...] = ()
    # None if any option may be taken, and not one at random.
    probabilities: tuple[Number, ...] | None = None
    # The mode of the next iteration.
    mode: int = 0
    # In a finite sum, `following` is for the drawn term, and this has each table's other rows.
    kept: tuple[Vector, ...] = field(default=(), kw_only=True)
    labels: Any = field(default=None, compare=False)

    def strategies(self, noisy: bool = False) -> Iterator[Stage]:
        """The same, with each way of making the choices that are not random."""
        noisy |= any(step.kind is StepKind.NOISE for step in self.steps)
        own = [list(option.strategies(noisy)) for option in self.options]
        if self.probabilities is not None or not own:
            yield from (replace(self, options=chosen) for chosen in product(*own))
        elif noisy:
            raise InputError("a choice comes after a noise, whose mean it could move")
        else:
            for chosen in (each for option in own for each in option):
                yield replace(self, options=(chosen,), probabilities=(ONE,))


@dataclass(frozen=True)
class Recursion:
    """`stages` has the iteration for each mode. For a flow, it gives the state's derivative."""

    problem: Problem
    stages: tuple[Stage, ...]
    # The x* from which the state is measured, in the problem's symbols.
    limits: tuple[Vector, ...]
    # Each part of x - x* in some free vectors, on a subspace that no run leaves.
    states: tuple[Vector, ...]
    # The first state, from steps that follow the problem's symbols. By default it is free.
    start: Stage | None = None
    # The coefficients may depend on the counter, or the time, and on `numbers` that are chosen
    # anew from their intervals before each iteration.
    counter: str = ""
    numbers: tuple[tuple[str, Number, Number], ...] = ()
    continuous: bool = False
    # In a finite sum, the parts of the state that have a row for each term.
    tables: tuple[int, ...] = field(default=(), kw_only=True)
    labels: Any = field(default=None, compare=False)

    @property
    def variables(self) -> tuple[str, ...]:
        return (*[self.counter] * bool(self.counter), *(name for name, _, _ in self.numbers))


def domain_of(method: Recursion, count: int = 0, onwards: bool = True) -> Box:
    """The values of its variables from this iteration on, or at this one. Time starts after 0."""
    counter = Range(count * ONE, None if onwards else count * ONE, onwards and method.continuous)
    sides = [counter] * bool(method.counter) + [Range(low, high) for _, low, high in method.numbers]
    return Box(method.variables, ((ZERO, ONE),) * len(sides), tuple(sides))


class End(NamedTuple):
    """Where a path through an iteration leads."""

    probability: Number
    mode: int
    # The mean of a form at the next state is its sum at these lifts, with these weights.
    lifts: list[tuple[Number, Lift]]
    # The option taken at each fork, and the run's symbol for each of the path's.
    path: tuple[int, ...]
    symbols: list[int]
    # Those of the next state and of its probes.
    later: list[int]
    # After a term is drawn, the same in the other rows; and the places that depend on the draw.
    kept: Sequence[int] = ()
    drawn: Collection[int] = ()


def origins_of(method: Recursion, probes: Sequence[Step]) -> list[Vector]:
    """From where the state and the probes are measured, in the problem's symbols."""
    problem = method.problem
    own = [*units(range(len(problem.solution))), *method.limits]
    for kind, vector, channel, _ in probes:
        mean = problem.mean(vector.at(own)) if problem.means else Vector()
        own.append(mean if kind is StepKind.PART else unit(channel))
    return own[len(problem.solution) :]


class Transition(SplitRun):
    """A state with its probes, and then perhaps one iteration, along every path at once.

    A probe is a query at the state, whose output and function value a potential may read. One
    that has no single result must be at a point that the iteration before has evaluated. If the
    state is `fresh`, there was no such iteration, and that probe counts as the solution's. Where
    that iteration always leaves its output in the state, `outputs` says how, by its symbol. A
    probe may also be a part. The `invariants` are combinations of `lift` that are taken to be zero.
    """

    def __init__(
        self,
        method: Recursion,
        classes: Sequence[Definition],
        probes: Sequence[Step],
        *,
        first: bool = False,
        fresh: bool = False,
        outputs: Mapping[int, Vector] | None = None,
        invariants: Sequence[Vector] = (),
    ) -> None:
        super().__init__(method.problem, classes)
        self.method, self.probes, self._origins = method, probes, origins_of(method, probes)
        self._outputs = outputs or {}
        self.variance, self.ends = self.value("variance"), list[End]()
        own = list(range(len(self.solution)))
        if first and method.start is not None:
            self.begun = self._follow(method.start, own)
            state = [x.at(units(self.begun)) for x in method.start.following]
        elif method.start is None and relations_among(method.states):
            raise InputError("a free first state lies on no subspace")
        else:
            used = sorted({symbol for part in method.states for symbol in part})
            free = {j: unit(self.add(Step(StepKind.FREE, Vector()))) for j in used}
            state = [
                x + part.at(free) for x, part in zip(method.limits, method.states, strict=True)
            ]
        # The run's symbols for the problem's and for the state; and those with the probes'.
        self.base = own + self.state_of(state, method.limits)
        self._declare_state()
        self.current = self._probed(self.base, probes, None, fresh)
        self.now = self.lift(self.current)
        for relation in invariants:
            self.vanish(relation.at(self.now.vectors))
        self.separate()

    def _declare_state(self) -> None:
        if self.problem.terms is not None:
            raise InputError("a finite sum draws a term in each iteration")

    def state_of(self, parts: Sequence[Vector], limits: Sequence[Vector]) -> list[int]:
        moves = [x - limit for x, limit in zip(parts, limits, strict=True)]
        for relation in relations_among(self.method.states):
            if self.expand(relation.at(moves).at(self.symbols)):
                raise InputError("the state leaves the subspace that it is said to stay on")
        return [self.add(Step(StepKind.LET, part)) for part in parts]

    def _known(self, step: Step, among: Sequence[int]) -> int | None:
        """The last of these evaluations that answers the query."""
        given = self.expand(step.vector.at(self.symbols))
        for symbol in reversed(among):
            point = self.made.get(symbol)
            if not point or point.channel != step.channel:
                continue
            if self.expand(point.y + point.u * step.length) == given:
                if self.steps[symbol].kind is StepKind.LOCATE:
                    symbol = self.add(Step(StepKind.LET, self.steps[symbol].vector))
                    self.made[symbol] = point
                return symbol
        return None

    def _symbol_for(self, step: Step, own: Sequence[int]) -> int:
        """The run's symbol for a step that follows these."""
        step = step._replace(vector=step.vector.at(units(own)))
        if step.kind is StepKind.ERROR:
            raise InputError("in a recursion, an error is a free vector with a side condition")
        unique = step.kind is StepKind.QUERY and has_one_result(step, self.problem, self.components)
        return self._known(step, list(self.made) * unique) or self.add(step)

    def _follow(self, stage: Stage, before: Sequence[int]) -> list[int]:
        own = list(before)
        for step in stage.steps:
            own.append(self._symbol_for(step, own))
        self._assume(stage, own)
        return own

    def _assume(self, stage: Stage, own: Sequence[int]) -> None:
        for form, sense in stage.conditions:
            if CONSTANT in form.values:
                raise InputError("a side condition of a recursion has a constant")
            moved = SideCondition(form.at(Lift(units(own), units(own))), sense)
            self.impose(f"side condition {len(self.facts) + 1}", moved)

    def _probed(
        self, base: Sequence[int], probes: Sequence[Step], path: Sequence[int] | None, fresh: bool
    ) -> list[int]:
        own = list(base)
        for probe in probes:
            own.append(self.probe(probe, own, path, fresh))
        return own

    def probe(
        self, probe: Step, own: Sequence[int], path: Sequence[int] | None, fresh: bool = False
    ) -> int:
        """`path` has the evaluations of the iteration before, if that is part of the run."""
        if probe.kind is StepKind.PART:
            return self._symbol_for(probe, own)
        step = probe._replace(vector=probe.vector.at(units(own)))
        output = self._outputs.get(len(own), Vector()).at(units(own))
        unique = has_one_result(probe, self.problem, self.components)
        if probe.kind is not StepKind.QUERY or (output and unique):
            raise InputError("a probe must be a query, and its output is given only if not unique")
        if self.classes[probe.channel].varying:
            raise InputError("a probe applies a matrix that may change")
        if unique or (path is None and not (fresh or output)):
            return self._symbol_for(probe, own)
        if path is None and fresh:
            return probe.channel
        if path is None:
            u = self.symbols[symbol := self.add(Step(StepKind.LET, output))]
            self.evaluated(symbol, step, step.vector.at(self.symbols) - u * step.length, u)
            return symbol
        if not (known := self._known(step, path)):
            raise InputError("a probe may have no result, and no step has evaluated its point")
        if output and self.expand((unit(known) - output).at(self.symbols)):
            raise InputError("the iteration does not leave a probe's output where it is said to")
        return known

    def lift(self, own: Sequence[int]) -> Lift:
        """The solution, x - x*, and each probe's u - u* and f(y) - f(y*)."""
        origins = [Vector()] * len(self.solution) + self._origins
        vectors = [(unit(s) - x).at(self.symbols) for s, x in zip(own, origins, strict=True)]
        return Lift(vectors, self.values_of(own))

    def iterate(self, strategy: Stage, later: Sequence[Step]) -> None:
        """`later` are the probes as they are at the next iteration."""
        self.strategy = strategy
        waiting = [(strategy, self.base, ONE, tuple[int, ...]())]
        while waiting:
            stage, before, chance, path = waiting.pop()
            own, chances = self._follow(stage, before), stage.probabilities or ()
            if not stage.options:
                if not 0 <= stage.mode < len(self.method.stages):
                    raise InputError("a stage leads to a mode that the method lacks")
                self.ends.append(
                    self._end(End(chance, stage.mode, [], path, own, []), stage, later)
                )
            elif len(chances) != len(stage.options) or sum(chances, ZERO) != 1:
                raise InputError("the probabilities of a draw do not sum to 1")
            for index, (option, share) in reversed(
                list(enumerate(zip(stage.options, chances, strict=False)))
            ):
                if not share > 0:
                    raise InputError("a probability is not positive")
                waiting.append((option, own, chance * share, (*path, index)))
        self.separate()

    def next_state(self, following: Sequence[Vector], own: Sequence[int]) -> list[int]:
        state = self.state_of([x.at(units(own)) for x in following], self.method.limits)
        return [*own[: len(self.solution)], *state]

    def _end(self, end: End, stage: Stage, later: Sequence[Step]) -> End:
        state, made = self.next_state(stage.following, end.symbols), [*self.current, *end.symbols]
        after = self._probed(state, later, made, False)
        return end._replace(lifts=[(ONE, self.lift(after))], later=after)
