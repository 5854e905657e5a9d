"""Calls a step once for each path through its choices, with symbols for its counter and numbers."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from .. import _limits
from .._kernel.algebra import ONE, ZERO, Number, Vector
from .._kernel.box import Parameters, Ratio, Undecided, ratio
from .._kernel.errors import InputError
from .._kernel.problem import Problem
from .._kernel.recursion import Recursion, Stage, domain_of
from .._kernel.region import RELATIONS
from .._names import brief
from .._numbers import to_fmpq, to_fraction
from .calls import Arguments, Call, Visit, call_of
from .fixed_points import completed, rests
from .formulas import readable
from .matrices import Labels, labels_of
from .parameters import Reading, Wording, moved
from .repair import ROUNDING_ERROR
from .stages import stage_of_calls, start_of, strategies_of
from .symbols import Fork

_WORDING = Wording(
    "the step",
    "its counter, or a number from any_number",
    "Give trace a start= for a special first state, or modes= for a periodic rule",
    "Its coefficients must be rational in the counter. For Nesterov's theta sequence write "
    "theta = (k + 2) / 2, which gives the momentum k / (k + 3); or write the loop, and use "
    "worst_case",
)
# The largest denominator of a fraction that a float may have been meant for.
_SIMPLE = 10**6
# What numbers from intervals are called, where the method has no such names.
_NUMBER_NAMES = ("alpha", "beta", "gamma", "delta", "eta", "nu", "omega")


def read_counter(counter: object) -> str:
    if counter is not None and not (isinstance(counter, str) and counter.isidentifier()):
        raise TypeError(f"counter must be the name of an argument, as in 'k'; got {brief(counter)}")
    return counter or ""


def read_modes(modes: Iterable[Hashable] | None) -> tuple[Hashable, ...]:
    if modes is None:
        return ()
    if isinstance(modes, str) or not hasattr(modes, "__len__"):
        raise TypeError(f"modes must be a list such as ['up', 'down'], got {brief(modes)}")
    listed = tuple(modes)
    _limits.at_most(len(listed), _limits.BRANCHES, "the number of modes")
    if not listed or len(set(map(str, listed))) < len(listed):
        raise InputError(f"modes must be one or more different values, got {brief(listed)}")
    return listed


def next_plan(forks: Sequence[Fork]) -> list[int] | None:
    """The path after this one: the last fork that has another option takes it."""
    open_forks = [i for i, fork in enumerate(forks) if fork.taken + 1 < fork.options]
    if not open_forks:
        return None
    return [*(fork.taken for fork in forks[: open_forks[-1]]), forks[open_forks[-1]].taken + 1]


def require_few_branches(forks: Sequence[Fork], made: int, most: int, what: str) -> None:
    """From the first path alone, if the others are like it."""
    expected = math.prod(fork.options for fork in forks)
    if (made == 1 and expected > most) or made > most:
        count = f"{expected:,}" if expected > most else f"more than {most:,}"
        raise InputError(f"{what} has {count} branches, and the limit is {most:,}")


class TracedStep(NamedTuple):
    # For each mode, a call for each path.
    calls: list[list[Call]]
    reading: Reading
    counter: str
    intervals: list[tuple[fmpq, fmpq]]
    continuous: bool

    @property
    def all_calls(self) -> list[Call]:
        return [call for own in self.calls for call in own]

    def recursion(
        self, problem: Problem, start: Call | None, labels: Labels, tables: tuple[int, ...]
    ) -> Recursion:
        taken = {self.counter, *labels.state_names, *labels.oracle_names}
        spare = [name for name in _NUMBER_NAMES if name not in taken]
        numbers = tuple((name, *ends) for name, ends in zip(spare, self.intervals, strict=False))
        stages = tuple(stage_of_calls(own, problem, labels.state_names) for own in self.calls)
        if (count := sum(map(strategies_of, stages))) > _limits.BRANCHES:
            raise InputError(
                f"the step's choices can answer its draws in {count:,} ways, and the limit is "
                f"{_limits.BRANCHES}; make the choices before the draws"
            )
        first = start and start_of(start, problem)
        method = Recursion(
            problem, stages, (), (), first, self.counter, numbers, self.continuous, tables=tables
        )
        if method.variables:
            method = self._in_its_own_variables(method)
        rounded = any(call.tape.rounded for call in self.all_calls)
        return with_fixed_point(replace(method, labels=labels), len(labels.state_names), rounded)

    def _in_its_own_variables(self, method: Recursion) -> Recursion:
        domain = Parameters(method.variables)
        ring = domain.ring
        images = [*[ring.constant(0)] * (not self.counter), *ring.gens()]
        images += [ring.constant(0)] * (len(self.reading.names) - len(images))

        def own(x: Ratio) -> Number:
            if x.domain is not self.reading:
                raise InputError(
                    "a method with a counter, or with any_number, cannot also have the parameters "
                    "of a region"
                )
            top, bottom = (each.compose(*images, ctx=ring) for each in (x.top, x.bottom))
            return ratio(top, bottom, domain)

        for formula, relation in moved(tuple(self.reading.requirements), own):
            _require(method, formula, relation)
        found: Recursion = moved(method, own)
        return found


def _require(method: Recursion, formula: Ratio, relation: str) -> None:
    """What the step's own arithmetic takes for granted, such as a divisor that has cancelled."""
    with suppress(Undecided):
        if RELATIONS[relation](domain_of(method).take(formula)):
            return
    if relation == "!=" and not (method.continuous or method.numbers):
        lines = (factor for factor, _ in formula.top.factor()[1] if factor.total_degree() == 1)
        roots = sorted(-line(ZERO) / line.leading_coefficient() for line in lines)
        for root in (root for root in roots if root >= 0 and root.q == 1):
            raise InputError(
                f"the step divides by zero at {method.counter} = {root}; it counts from 0"
            )
        return
    raise InputError(
        f"the step needs {readable(formula)} {relation} 0 for all {' and '.join(method.variables)}"
    )


def with_fixed_point(method: Recursion, parts: int, rounded: bool) -> Recursion:
    """Floats such as 1 - 0.9 and 0.9 do not sum to 1. Simple fractions near them may."""
    whole = completed(method, parts)
    if not rounded or rests(whole, on_average=True):
        return whole
    changes = [0.0]

    def simple(x: fmpq) -> fmpq:
        near = to_fmpq(to_fraction(x).limit_denominator(_SIMPLE))
        change = abs(float((near - x) / x)) if x else 0.0
        changes.append(change * (change <= ROUNDING_ERROR))
        return near if change <= ROUNDING_ERROR else x

    def number(x: Number) -> Number:
        if not isinstance(x, Ratio):
            return simple(x)
        ring = x.domain.ring
        top, bottom = (
            ring.from_dict({k: simple(c) for k, c in p.terms()}) for p in (x.top, x.bottom)
        )
        return ratio(top, bottom, x.domain)

    def vector(x: Vector) -> Vector:
        return Vector({symbol: number(weight) for symbol, weight in x.items()})

    def mended(stage: Stage) -> Stage:
        steps = tuple(
            x._replace(vector=vector(x.vector), length=number(x.length)) for x in stage.steps
        )
        following, options = tuple(map(vector, stage.following)), tuple(map(mended, stage.options))
        kept = tuple(map(vector, stage.kept))
        return replace(stage, steps=steps, following=following, options=options, kept=kept)

    other = completed(replace(method, stages=tuple(map(mended, method.stages))), parts)
    labels = labels_of(method)._replace(adjustment=max(changes))
    return replace(other, labels=labels) if rests(other, on_average=True) else whole


def traced_step(
    step: Callable[..., Any], arguments: Arguments, continuous: bool = False
) -> TracedStep:
    names = (arguments.counter or "k", *(f"number{i + 1}" for i in range(_limits.NUMBERS)))
    reading = Reading(names, (ONE,) * len(names), wording=_WORDING)
    slots: dict[Hashable, tuple[fmpq, fmpq]] = {}

    def number(call: Hashable, low: fmpq, high: fmpq) -> Any:
        slots.setdefault((call, low, high), (low, high))
        _limits.at_most(len(slots), _limits.NUMBERS, "the number of calls of any_number")
        return reading.symbols()[names[1 + list(slots).index((call, low, high))]]

    count = reading.symbols()[names[0]] if arguments.counter else None
    calls: list[list[Call]] = []
    try:
        for mode in range(len(arguments.modes) or 1):
            calls.append([])
            plan: Sequence[int] | None = ()
            while plan is not None:
                calls[-1].append(call_of(step, arguments, Visit(count, mode, plan, number)))
                forks = calls[-1][-1].tape.forks
                require_few_branches(forks, sum(map(len, calls)), _limits.BRANCHES, "the step")
                plan = next_plan(forks)
    except TypeError as error:
        if "'Symbol'" in str(error) and not reading.refusals:
            raise InputError(
                f"the step cannot be read with symbols ({error}). {_WORDING.root}"
            ) from error
        raise
    finally:
        for refusal in reading.refusals:
            raise refusal
    if continuous and not (len(calls) == 1 and not arguments.modes and calls[0][0].tape.is_plain):
        raise InputError(
            "a flow can have no modes, choices, noise, side conditions, terms, agents or blocks"
        )
    return TracedStep(calls, reading, arguments.counter, list(slots.values()), continuous)
