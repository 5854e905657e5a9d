"""Simulated runs of a recursion, and a claim followed along them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._exact import Floats
from .._interrupts import whole_imports
from .._kernel.algebra import Form, Vector, unit
from .._kernel.claims import Conclusion, Proof
from .._kernel.errors import InputError
from .._kernel.potential import PotentialClaim
from .._kernel.potential_claims import AnytimeClaim, GainClaim
from .._kernel.recursion import Recursion, origins_of
from .._kernel.steps import Step, StepKind
from .._model.fixed_points import rests
from .._model.listing import only_symbol
from .._model.parameters import bound_at
from .._model.stages import paths, steps_on
from .._numbers import to_fmpq, whole
from .playing import Evaluation, Player, Trail
from .playing_rows import RowPlayer, player_for
from .stepping import Oracle, read_state

# At how many times a flow is recorded.
_TIMES = 201
# A run is continued in rounds of this many iterations, or durations, until it settles.
_ROUND, _ROUNDS, _STILL = 200, 250, 1e-13


class Played(NamedTuple):
    """One run: its states, and the path of each iteration."""

    states: list[list[Floats]]
    trails: list[Trail]
    modes: list[int]


def read_choices(choices: Any, method: Recursion) -> list[tuple[Any, ...]]:
    listed = [tuple(each) if isinstance(each, tuple | list) else (each,) for each in choices or ()]
    for option, *numbers in listed:
        whole(option, "the place of an option in choices", 0)
        ends = [(float(low), float(high)) for _, low, high in method.numbers]
        if len(numbers) != len(ends) or not all(
            a <= float(x) <= b for x, (a, b) in zip(numbers, ends, strict=False)
        ):
            raise InputError(
                f"each of choices is an option's place, and then a number from each of {ends}"
            )
    return listed


def first_state(player: Player, start: Any) -> list[Floats]:
    """A bare vector is the start's free point, if it has one and the state has more parts."""
    if isinstance(player, RowPlayer):
        return player.first_state(start)
    method = player.method
    free = [x for x in method.start.steps if x.kind is StepKind.FREE] if method.start else []
    if len(free) == 1 and not isinstance(start, list | tuple) and np.ndim(start) <= 1:
        return player.begun([np.atleast_1d(np.array(start, dtype=float))])
    if len(free) == 1 and all(np.ndim(x) == 0 for x in start):
        return player.begun([np.array(start, dtype=float)])
    return read_state(start, method, "start")


def play(player: Player, state: list[Floats], length: float) -> tuple[Floats, Played]:
    """The times or the iterations, and the run."""
    if player.method.continuous:
        times = np.linspace(0, length, _TIMES)
        return times, Played(
            list(map(list, player.integrated(np.array(state), times))), [], [0] * _TIMES
        )
    run = Played([state], [], [0])
    for k in range(int(length)):
        state, mode, trail = player.step(state, run.modes[-1], k)
        for rows, row in zip(run, (state, trail, mode), strict=True):
            rows.append(row)  # type: ignore[attr-defined]
    return np.arange(len(run.states), dtype=float), run


class Along:
    """Evaluates a claim's forms along runs. `limit` is a state that stands for the solution."""

    def __init__(
        self, claim: PotentialClaim, oracles: Sequence[Oracle], limit: Sequence[Floats]
    ) -> None:
        self._claim, self._limit, method = claim, limit, claim.method
        self._player = player_for(method, oracles, np.random.default_rng(0))
        problem, first = method.problem, len(method.problem.solution)
        # The queries at the fixed point are at the solution, and the rest follows from its points.
        self._origins: dict[int, Evaluation] = {}
        for path in (path for stage in method.stages for path in paths(stage)):
            trail = Trail([*self._player.unknown, *limit], self._values(1))
            for step in steps_on(path):
                if step.kind in (StepKind.QUERY, StepKind.LOCATE, StepKind.PART):
                    self._player.query(trail, step)
                else:
                    trail.vectors.append(
                        trail.combined(Vector())
                        if not step.vector or step.kind is StepKind.NOISE
                        else limit[0]
                    )
            self._origins = {x.channel: x for x in reversed(trail.made.values())} | self._origins
        self._solution: list[Floats | None] = [None] * first
        for channel, made in self._origins.items():
            self._solution[channel] = made.u
            if (own := only_symbol(problem.points[channel])) is not None and own >= len(
                problem.channels
            ):
                self._solution[own] = made.y
        for channel in {*problem.means, *problem.means.values()} - self._origins.keys():
            trail = Trail(self._solution, ())
            self._player.query(trail, Step(StepKind.QUERY, problem.points[channel], channel))
            self._origins[channel], self._solution[channel] = trail.made[first], trail.made[first].u

    def _values(self, time: float) -> list[float]:
        method = self._claim.method
        return [*[time] * bool(method.counter), *(float(low) for _, low, _ in method.numbers)]

    def __call__(
        self, form: Form, state: Sequence[Floats], time: float, before: Trail | None
    ) -> float:
        """NaN where it reads a probe that only an iteration before can have made."""
        claim, player = self._claim, self._player
        trail, missing = Trail([*self._solution, *state], self._values(time)), set[int]()
        for probe in claim.probes:
            if (symbol := len(trail.vectors)) not in claim.borrowed:
                player.query(trail, probe)
                continue
            point = trail.combined(probe.vector)
            made = [
                x for x in (before.made.values() if before else ()) if x.channel == probe.channel
            ]
            missing |= set() if made else {symbol}
            trail.made[symbol] = min(
                reversed(made),
                key=lambda x: float(np.linalg.norm(x.y - point)),
                default=self._origins[probe.channel],
            )
            trail.vectors.append(trail.made[symbol].u)
        if missing & {*form.values, *(symbol for pair in form.products for symbol in pair)}:
            return math.nan
        own = origins_of(claim.method, claim.probes)[len(self._limit) :]
        origins = [*self._limit, *map(trail.combined, own)]
        for symbol, origin in enumerate(origins, len(self._solution)):
            trail.vectors[symbol] = trail.known(symbol) - origin
        terms = trail.terms(
            form, lambda x: player.value(x) - player.value(self._origins[x.channel])
        )
        return sum(terms) / player.rows


def _solved_for(player: Player, near: Floats) -> list[Floats] | None:
    """The fixed point, for a problem in one point whose components all have gradients."""
    with whole_imports():
        from scipy.optimize import root

    method, problem = player.method, player.method.problem
    point = unit(len(problem.channels))
    if (
        problem.free > 1
        or any(
            x != point for channel, x in enumerate(problem.points) if channel not in problem.mixing
        )
        or not player.has_gradients
    ):
        return None
    near = near.mean(axis=0) if problem.means else near

    def at(flat: Floats) -> Trail:
        x = player.spread(flat.reshape(near.shape))
        queries = (Step(StepKind.QUERY, point, channel) for channel in range(len(problem.channels)))
        return Trail([*(player.evaluated(step, 0, x)[1] for step in queries), x], ())

    def miss(flat: Floats) -> Floats:
        return np.concatenate([at(flat).combined(zero).ravel() for zero in problem.zeros])

    found = root(miss, near.ravel(), method="lm", options={"xtol": _STILL, "ftol": _STILL}).x
    # A point that is not quite a solution would make the bound look false.
    size = max(np.linalg.norm(miss(x)) for x in (near.ravel(), found + 1, found + abs(found)))
    return (
        list(map(at(found).combined, method.limits))
        if np.linalg.norm(miss(found)) <= _STILL * size
        else None
    )


def settled(player: Player, state: list[Floats], duration: float) -> list[Floats]:
    if limit := _solved_for(player, state[0]):
        return limit
    if player.method.counter or not rests(player.method):
        raise InputError(
            "give fixed_point, a state at the solution: this method does not soon reach one"
        )
    size = max(abs(part).max() for part in state) or 1
    for _ in range(_ROUNDS):
        before, state = (
            state,
            play(player, state, duration if player.method.continuous else _ROUND)[1].states[-1],
        )
        if max(abs(a - b).max() for a, b in zip(before, state, strict=True)) <= _STILL * size:
            return state
    raise InputError("the run has not settled; give fixed_point")


def curves(
    claim: PotentialClaim,
    proof: Proof,
    along: Along,
    times: Floats,
    runs: Sequence[Played],
    inputs: tuple[float, Floats],
) -> dict[str, Floats]:
    """The metric's mean over the runs, and its bound. `inputs` are the noise's variance, and the
    squared size of each iteration's disturbances."""
    metric = np.mean(
        [
            [
                along(claim.P, state, time, before)
                for state, time, before in zip(
                    run.states, times, [None, *run.trails, *[None] * len(times)], strict=False
                )
            ]
            for run in runs
        ],
        axis=0,
    )
    first = partial(along, state=runs[0].states[0], time=0, before=None)
    if isinstance(claim, AnytimeClaim):
        factors = (bound_at(claim, to_fmpq(Fraction(time))) for time in times)
        return {
            "metric": metric,
            "bound": first(claim.initial)
            * np.array([math.inf if x is None else float(x) for x in factors]),
        }
    potential = (proof.pieces or (proof,))[0].forms.get(claim.unknowns[0], Form())
    start = first(
        potential
        if claim.constants is None
        else claim.forms["D"] * claim.constants[0] + claim.forms["G"] * claim.constants[1]
    )
    level, count, (variance, sizes) = float(claim.level), times + 1, inputs
    if claim.conclusion is Conclusion.GEOMETRIC:
        return {
            "metric": metric,
            "bound": start * (np.exp(level * times) if claim.method.continuous else level**times),
        }
    if isinstance(claim, GainClaim) and claim.norm == "peak":
        return {
            "metric": metric,
            "bound": start * float(claim.rho) ** times + level * np.maximum.accumulate(sizes),
        }
    supplied: Any = 0.0
    if isinstance(claim, GainClaim):
        # The last state has no iteration after it, and so is given no more.
        supplied = level * (
            max(variance, first(claim.sampling)) * count
            if claim.norm == "mean"
            else np.cumsum(np.append(sizes[1:], 0))
        )
    return {"metric": np.cumsum(metric) / count, "bound": (start + supplied) / count}
