"""The paths of a whole run through its choices, and those of one strategy as one run."""

import math
from collections.abc import Callable, Sequence
from itertools import groupby, product
from typing import NamedTuple, cast

from .. import _limits
from .._kernel.algebra import ONE, Form, Lift, Number, Vector, units
from .._kernel.errors import InputError
from .branches import next_plan, require_few_branches
from .traced_run import TracedRun


class RunPath(NamedTuple):
    """A run, and what is to be bounded on it."""

    traced: TracedRun
    metrics: list[Form]
    initials: list[Form]
    # The first symbol that only those forms need.
    loop_end: int

    @property
    def plan(self) -> list[int]:
        return [fork.taken for fork in self.traced.tape.forks]


def all_paths(read: Callable[[Sequence[int]], RunPath]) -> list[RunPath]:
    paths, plan = list[RunPath](), cast(list[int] | None, [])
    while plan is not None:
        paths.append(read(plan))
        forks = paths[-1].traced.tape.forks
        require_few_branches(forks, len(paths), _limits.RUN_BRANCHES, "the run")
        plan = next_plan(forks)
    for index, name in paths[0].traced.unqueried.items():
        if all(index in path.traced.unqueried for path in paths):
            raise InputError(f"the loop never calls the oracle {name!r}; give fewer classes")
    return paths


def strategies(paths: Sequence[RunPath], depth: int = 0) -> list[list[tuple[Number, RunPath]]]:
    """For each way of making the choices that are not random, its paths and their chances."""
    forks = paths[0].traced.tape.forks
    if depth == len(forks):
        return [[(ONE, paths[0])]]
    groups = groupby(paths, key=lambda path: path.plan[depth])
    options = [strategies(list(own), depth + 1) for _, own in groups]
    if (chances := forks[depth].probabilities) is None:
        return [each for option in options for each in option]
    if (count := math.prod(map(len, options))) > _limits.RUN_BRANCHES:
        raise InputError(
            f"the run's choices can answer its draws in {count:,} ways or more, and the limit is "
            f"{_limits.RUN_BRANCHES}"
        )
    return [
        [(share * x, path) for share, own in zip(chances, chosen, strict=True) for x, path in own]
        for chosen in product(*options)
    ]


def joined(first: RunPath, weighted: Sequence[tuple[Number, RunPath]]) -> RunPath:
    """One run with all the paths, whose forms are the means. It is made of `first`, which is the
    first path once more."""
    whole, tape = first.traced, first.traced.tape
    count = tape.first + tape.size
    symbols, before = units(range(count)), weighted[0][1]
    metrics, initials = ([x * weighted[0][0] for x in own] for own in first[1:3])
    for number, (chance, path) in enumerate(weighted[1:], 2):
        own, earlier = path.traced.tape, before.traced.tape
        fork = next(x for x, y in zip(own.forks, earlier.forks, strict=False) if x != y)
        shared = tape.first + fork.evaluations
        if any(own.nodes[s] != earlier.nodes.get(s) for s in range(tape.first, shared)):
            raise InputError("the run is not the same on every call: it differs before one choice")
        if (len(path.metrics), len(path.initials)) != (len(metrics), len(initials)):
            raise InputError("each branch of the run needs as many metrics and initial quantities")
        new = own.size - fork.evaluations
        symbols, count = symbols[:shared] + units(range(count, count + new)), count + new
        lift = Lift(symbols, symbols)
        _append(whole, path.traced, symbols, shared, number)
        tape.conditions += (
            x._replace(form=x.form.at(lift)) for x in own.conditions[fork.conditions :]
        )
        for total, form in zip(metrics + initials, path.metrics + path.initials, strict=True):
            total.add(form, lift, chance)
        before = path
    return RunPath(whole, metrics, initials, count if weighted[1:] else first.loop_end)


def _append(
    whole: TracedRun, other: TracedRun, symbols: Sequence[Vector], shared: int, number: int
) -> None:
    """Its vectors from `shared` on. Their names get the `number` of the branch."""
    tape, taken = whole.tape, {*whole.names.values(), *whole.variables.values()}

    def renamed(name: str) -> str:
        stem, mark, index = name.rpartition("_")
        own = f"{stem}{number}_{index}" if mark else f"{name}[{number}]"
        return renamed(own) if own in taken else own

    for symbol in range(shared, len(symbols)):
        node = other.tape.nodes[symbol]
        new = tape.add(node._replace(vector=node.vector.at(symbols)))
        whole.names |= {new: renamed(other.names[symbol])} if symbol in other.names else {}
        whole.limits |= {new: other.limits[symbol]} if symbol in other.limits else {}
        if symbol in other.variables:
            whole.variables[new] = renamed(other.variables[symbol])
    tape.evaluations += ((x, y.at(symbols), u.at(symbols)) for x, y, u in other.tape.evaluations)
    tape.rounded |= other.tape.rounded
    tape.conjugated |= other.tape.conjugated
