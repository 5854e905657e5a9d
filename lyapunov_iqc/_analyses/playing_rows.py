"""Running a method for a finite sum, or for a network. Each vector has a row for each term or
agent."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from .._exact import Floats
from .._kernel.errors import InputError
from .._kernel.problem import Role
from .._kernel.recursion import Recursion, Stage
from .._kernel.steps import Step, StepKind
from .._model.stages import paths, steps_on
from .._names import brief
from .playing import Evaluation, Player, Trail
from .stepping import Oracle, evaluate, read_oracle, read_oracles

# By how much the sums of a mixing matrix may miss 1.
_SUMS = 1e-9


def _read_members(given: Any, component: int) -> list[Oracle]:
    is_list = isinstance(given, Sequence) or (isinstance(given, np.ndarray) and given.ndim == 3)
    if not is_list or not len(given):
        raise TypeError(
            f"component {component + 1} needs a list with an oracle for each term or agent, got "
            f"{brief(given)}"
        )
    return list(map(read_oracle, given))


def _needed_in_every_row(method: Recursion) -> set[int]:
    """The identities of the steps that a mean reads, or the rows that are not drawn."""
    found, first = set[int](), len(method.problem.solution) + len(method.limits)
    for path in (path for stage in method.stages for path in paths(stage)):
        read = {symbol for row in path[-1].kept for symbol in row}
        for symbol, step in reversed(list(enumerate(steps_on(path), first))):
            if symbol in read or step.kind is StepKind.PART:
                read.update(step.vector)
                found.add(id(step))
    return found


class RowPlayer(Player):
    """A vector that all rows share is repeated in each."""

    def __init__(self, method: Recursion, oracles: Any, *others: Any) -> None:
        super().__init__(method, oracles, *others)
        problem = method.problem
        listed = list(oracles) if isinstance(oracles, Sequence) else [oracles]
        if problem.components == 1 and len(listed) > 1:
            listed = [listed]
        if len(listed) != problem.components:
            raise InputError(
                f"oracles has {len(listed)} entries, but the method has {problem.components} "
                "components"
            )
        self.oracles = listed
        members = {c: _read_members(listed[c], c) for c in problem.means}
        self.rows = len(next(iter(members.values())))
        if {self.rows} != set(map(len, members.values())) or problem.terms not in (None, self.rows):
            counts = " and ".join(str(len(own)) for own in members.values())
            raise InputError(
                "each list needs an oracle for each "
                f"{'agent' if problem.mixing else f'of the {problem.terms} terms'}; got "
                f"{counts}"
            )
        shared = {
            c: [read_oracle(listed[c])] * self.rows
            for c in range(len(listed))
            if c not in (*members, *problem.mixing)
        }
        self._members = [
            [(members | shared).get(c, [Oracle()] * self.rows)[i] for c in range(len(listed))]
            for i in range(self.rows)
        ]
        self._whole, self._k = _needed_in_every_row(method), 0
        # In an iteration of a finite sum, the term.
        self._drawn: int | None = None

    @property
    def has_gradients(self) -> bool:
        mixing = self.method.problem.mixing
        return all(x.grad for own in self._members for c, x in enumerate(own) if c not in mixing)

    def spread(self, vector: Floats) -> Floats:
        return np.broadcast_to(vector, (self.rows, *vector.shape))

    def part(self, step: Step, given: Floats) -> Floats:
        return self.spread(given.mean(axis=0))

    def _mixing(self, component: int) -> Floats:
        given: Callable[[int], Any] | Any = self.oracles[component]
        matrix = np.asarray(given(self._k) if callable(given) else given, dtype=float)
        if matrix.shape != (self.rows,) * 2 or not all(
            np.allclose(matrix.sum(axis=x), 1, 0, _SUMS) for x in (0, 1)
        ):
            raise InputError(
                f"the network must be a {self.rows} by {self.rows} matrix whose rows and columns "
                "sum to 1, or a function that gives one for each iteration"
            )
        return matrix

    def evaluated(self, step: Step, length: float, given: Floats) -> tuple[Floats, Floats]:
        problem, is_drawn = (
            self.method.problem,
            self._drawn is not None and id(step) not in self._whole,
        )
        component, role = problem.channels[step.channel]
        if component in problem.mixing:
            return given, np.tensordot(self._mixing(component), given, 1)
        if role is Role.MEAN and length:
            raise InputError("a simulation has no prox of the mean of the terms")

        def at(row: int) -> Floats:
            if role is Role.MEAN:
                own = [evaluate(x, problem, component, 0, given[row]) for x in self._members]
                return cast(Floats, np.array(own).mean(axis=0))
            return np.array(evaluate(self._members[row], problem, step.channel, length, given[row]))

        if is_drawn or (step.channel not in problem.means and (given == given[0]).all()):
            y, u = map(self.spread, at(self._drawn or 0))
        else:
            y, u = np.stack(list(map(at, range(self.rows))), axis=1)
        return y, u

    def value(self, made: Evaluation) -> float:
        """Summed over the rows."""
        component, role = self.method.problem.channels[made.channel]
        functions = [own[component].value for own in self._members]
        if not all(functions):
            raise InputError(
                f"the values of component {component + 1} are needed; give each Oracle a value="
            )
        points = self.spread(made.y[0]) if role is Role.MEAN else made.y
        return sum(
            float(np.asarray(f(y)).item()) for f, y in zip(functions, points, strict=True) if f
        )

    def step(self, state: Sequence[Floats], mode: int, k: int) -> tuple[list[Floats], int, Trail]:
        is_sum = self.method.problem.terms is not None
        self._k, self._drawn = k, int(self.random.integers(self.rows)) if is_sum else None
        try:
            return super().step(state, mode, k)
        finally:
            self._drawn = None

    def next_state(self, stage: Stage, trail: Trail) -> list[Floats]:
        following = super().next_state(stage, trail)
        if self._drawn is None:
            return following
        state = [self.spread(part[self._drawn].copy()) for part in following]
        for part, others in zip(self.method.tables, stage.kept, strict=True):
            state[part] = np.array(trail.combined(others))
            state[part][self._drawn] = following[part][self._drawn]
        return state

    def first_state(self, start: Any) -> list[Floats]:
        """A bare vector is every row's; an array has the rows; and a list has each part."""
        method, begun = self.method, self.method.start
        is_state = isinstance(start, list | tuple) and all(np.ndim(x) for x in start)
        given = list(start) if is_state or np.ndim(start) == 3 else [start]
        parts = [np.atleast_1d(np.array(part, dtype=float)) for part in given]
        parts = [self.spread(part) if part.ndim == 1 else part for part in parts]
        free = sum(step.kind is StepKind.FREE for step in begun.steps) if begun else 0
        fits = all(
            x.shape == (self.rows, *parts[0].shape[1:]) and np.isfinite(x).all() for x in parts
        )
        if not fits or len(parts) not in (free, len(method.limits)):
            raise InputError(
                f"start must be finite: one vector, or {self.rows} rows of them, for each of the "
                f"state's {len(method.limits)} parts"
                + f" or of the start's {free} points"
                * bool(free)
            )
        state = parts if len(parts) == len(method.limits) else self.begun(parts)
        shared = (x for j, x in enumerate(state) if j not in method.tables)
        if method.problem.terms is not None and not all((x == x[0]).all() for x in shared):
            raise InputError("only a table can start with rows that differ")
        return state


def player_for(method: Recursion, oracles: Any, *others: Any) -> Player:
    """`others` are as `Player` takes them."""
    if method.problem.means:
        return RowPlayer(method, oracles, *others)
    return Player(method, read_oracles(oracles, method), *others)
