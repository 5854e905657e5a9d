"""A simulated run, and a proof followed along it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .. import _exact as ex
from .._exact import Floats
from .._formulations.narrowing import over_history
from .._interrupts import whole_imports
from .._kernel.algebra import Form
from .._kernel.claims import Conclusion, IterationClaim
from .._kernel.errors import InputError
from .._kernel.metrics import Named
from .._kernel.potential import PotentialClaim
from .._kernel.problem import zero_of_sum
from .._kernel.recursion import Recursion
from .._kernel.system import System
from .._model.algorithm import Algorithm, algorithm_of, description_of, is_recursion, system_of
from .._model.fixed_points import recursion_of_system
from .._model.linearity import respelt
from .._model.stages import is_random
from .._names import brief
from .._numbers import nonnegative, positive, whole
from .._proof.certificate import Certificate, claim_of, proof_of
from .digests import described_recursion
from .playing import Player
from .playing_rows import player_for
from .recursion_run import Along, Played, curves, first_state, play, read_choices, settled
from .result import Result
from .stepping import Oracle, Stepper, padded, read_oracles, read_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Below this share of the numbers that it is made from, a difference has few digits left.
_ROUND_OFF = 1e-12
# A step below this share of the state changes only its last bits.
_STILL = 1e-15
_PASSED = (
    "the run passes the proved bound at iteration {}, so this problem is not in the proof's "
    "classes, or the fixed point is inaccurate"
)


def simulate(
    method: Algorithm,
    oracles: Any,
    start: Any,
    iterations: int | float,
    *,
    errors: Sequence[Floats] | None = None,
    noise: float = 0,
    seed: int = 0,
    runs: int = 1,
    choices: Sequence[Any] | None = None,
    disturbance: Callable[[int], Any] | float = 0,
) -> Run:
    """Run a method, in floats. A flow is integrated, and `iterations` is then its duration.

    Parameters
    ----------
    oracles : Oracle or array, one for each component
        An array M stands for u = M y, as in `Witness.operators`. For the terms of a sum, or the
        agents' own functions, give a list of them. The network is a matrix, or a function that
        gives one from the iteration.
    start : array
        One row for each part of the state. A method with one part also takes a bare vector;
        for any other, a bare vector is a problem in one dimension, with one entry for each part.
        With a linear map, the parts may differ in shape; the run's arrays then hold them
        flattened, and filled up with zeros. For a method with a counter or choices, or a flow,
        that has a `start` of one point, a bare vector is that point. With terms or agents, each
        part has a row for each of them, and a bare vector stands for equal rows. Blocks of
        coordinates are consecutive, and as equal in size as they can be.
    errors : list of arrays, optional
        As in `Witness.errors`. By default each error has a random direction and its full length.
    noise : float
        The root mean square of Gaussian noise on each forward step, as in `noise_gain`; or of
        that from `noise()`.
    runs : int
        How many runs of a method with random steps are made. `compare` takes their mean.
    choices : list, optional
        As in `Witness.choices`. By default `any_choice` and `any_number` choose at random, and
        `any_vector` gives a random one that meets the side conditions.
    disturbance : float or callable
        The length of each `disturbance()`, in a random direction; or the vector, from the
        iteration.
    """
    if not isinstance(method, Algorithm):
        raise TypeError(f"method must be an Algorithm, got {brief(method)}")
    if is_recursion(method):
        own = cast(Recursion, description_of(method))
        if errors is not None:
            raise InputError("errors= is for a method with constant matrices")
        size = (
            disturbance if callable(disturbance) else float(nonnegative(disturbance, "disturbance"))
        )
        random, level = (
            np.random.default_rng(whole(seed, "seed", 0)),
            float(nonnegative(noise, "noise")),
        )
        player = player_for(own, oracles, random, read_choices(choices, own), level, size)
        length = (
            float(positive(iterations, "the duration"))
            if own.continuous
            else whole(iterations, "iterations", 1)
        )
        return _played(
            method, player, first_state(player, start), length, whole(runs, "runs", 1), level
        )
    if runs != 1 or choices or disturbance:
        raise InputError(
            f"runs=, choices= and disturbance= are for a step that asks for them, and {method} "
            "does not"
        )
    s, count = system_of(method), whole(iterations, "iterations", 1)
    members, level = read_oracles(oracles, s), float(nonnegative(noise, "noise"))
    stepper = Stepper(s, members, errors, level, whole(seed, "seed", 0))
    x, y, u = [read_state(start, s, "start")], list[list[Floats]](), list[list[Floats]]()
    for _ in range(count):
        for rows, row in zip((x, y, u), stepper.step(x[-1]), strict=True):
            rows.append(row)
    shapes = [vector.shape for vector in (*x[0], *y[0], *u[0])]
    longest = max(map(math.prod, shapes)) if len(set(shapes)) > 1 else None
    arrays = (padded(rows, longest) for rows in (x, y, u))
    return Run(
        method, members, next(arrays), next(arrays), next(arrays), shapes, (errors, level, seed)
    )


def _played(
    method: Algorithm, player: Player, state: list[Floats], length: float, runs: int, noise: float
) -> Run:
    (times, first), *others = (play(player, state, length) for _ in range(runs))
    shapes = [part.shape for part in state]
    size = max(map(math.prod, shapes)) if len(set(shapes)) > 1 else None
    made = [list(trail.made.values()) for trail in first.trails]
    # Where paths differ in their evaluations, there is no array of them.
    regular = (
        size is None
        and len({tuple((x.channel, x.y.shape, x.u.shape) for x in row) for row in made}) == 1
    )
    y, u = (np.array([[x[side] for x in row] for row in made * regular]) for side in (1, 2))
    played = (player, times, [first, *(run for _, run in others)])
    return Run(
        method,
        tuple(player.oracles),
        padded(first.states, size),
        y,
        u,
        shapes,
        (None, noise, 0),
        played,
    )


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """The states `x`, points `y` and (sub)gradients `u` of a run, indexed first by iteration.

    Of several runs, they are the first's. A flow has only `x`, at each of its `times`.
    """

    method: Algorithm
    oracles: tuple[Oracle, ...]
    x: Floats
    y: Floats
    u: Floats
    # The shape of each part of the state and of each point, and the errors, noise and seed.
    _shapes: Sequence[tuple[int, ...]] = ()
    _disturbance: tuple[Any, float, int] = (None, 0, 0)
    # For a recursion: what played it, the times, and every run.
    _played: tuple[Player, Floats, list[Played]] | None = None

    @property
    def times(self) -> Floats:
        """That of each state: the iteration, or the time of a flow."""
        return np.arange(len(self.x), dtype=float) if self._played is None else self._played[1]

    def _by_potential(self, certificate: Certificate, fixed_point: Any) -> dict[str, Floats]:
        claim, described = cast(PotentialClaim, claim_of(certificate)), description_of(self.method)
        if claim.ends:
            raise InputError("a bound on one iterate cannot be followed along a run")
        own = described if isinstance(described, Recursion) else recursion_of_system(described)
        if described_recursion(replace(own, counter=claim.method.counter)) != described_recursion(
            claim.method
        ):
            raise InputError(f"the proof is about {certificate.method}, not {self.method}")
        if self._played is None:
            if self._disturbance[:2] != (None, 0):
                raise InputError("a run with errors= or noise= cannot be held against this proof")
            player = Player(own, self.oracles, np.random.default_rng(self._disturbance[2]))
            state = [self._own(part, index) for index, part in enumerate(self.x[0])]
            return _played(algorithm_of(own), player, state, len(self.y), 1, 0)._by_potential(
                certificate, fixed_point
            )
        player, times, runs = self._played
        calm = player_for(own, self.oracles, np.random.default_rng(0))
        limit = (
            settled(calm, runs[0].states[-1], times[-1])
            if fixed_point is None
            else first_state(calm, fixed_point)
        )
        sizes = [
            [0, *(sum(float(np.sum(x**2)) for x in trail.disturbances) for trail in run.trails)]
            for run in runs
        ]
        inputs = self._disturbance[1] ** 2, np.max(sizes, axis=0)
        found = curves(
            claim, proof_of(certificate), Along(claim, self.oracles, limit), times, runs, inputs
        )
        beyond = found["metric"] > found["bound"] * (1 + 1e-6) + 1e-9 * np.nanmax(
            abs(found["metric"])
        )
        if beyond.any() and not is_random(own):
            warnings.warn(_PASSED.format(f"{times[beyond][0]:g}"), stacklevel=4)
        return found

    def _own(self, vector: Floats, index: int) -> Floats:
        """A row of the arrays, in the shape that it had."""
        shape = self._shapes[index] if index < len(self._shapes) else vector.shape
        return vector.ravel()[: math.prod(shape)].reshape(shape)

    def _again(self, method: Algorithm, state: Floats, iterations: int) -> Run:
        errors, _, seed = self._disturbance
        parts = [self._own(part, index) for index, part in enumerate(state)]
        return simulate(method, self.oracles, parts, iterations, errors=errors, seed=seed)

    def compare(self, proof: Result | Certificate, fixed_point: Any = None) -> dict[str, Floats]:
        """Evaluate a certificate along the run.

        Returns arrays by iteration: the "metric" (for an O(1/k) rate, its least value so far),
        the proved "bound" on it, and the "lyapunov" function. `fixed_point` is the state that it
        tends to; by default, the run is continued until it settles. For a method with random steps,
        the metric is the mean over the runs. It warns if any other run passes the bound.
        """
        return self._compared(_certificate_of(proof), fixed_point)[0]

    def _compared(
        self, certificate: Certificate, fixed_point: Any
    ) -> tuple[dict[str, Floats], int]:
        """The curves, and for how many iterations they stand above round-off."""
        if isinstance(claim_of(certificate), PotentialClaim) and certificate.verify():
            own = self._by_potential(certificate, fixed_point)
            return own, _count_above(
                own["metric"], np.array(_ROUND_OFF**2 * np.nanmax(own["metric"]))
            )
        curves, noise = self._curves(certificate, fixed_point)
        metric, bound = curves["metric"], curves["bound"]
        beyond = np.flatnonzero(
            metric > bound * (1 + 1e-6) + 1e-9 * abs(bound[0]) + noise["metric"]
        )
        if len(beyond):
            warnings.warn(_PASSED.format(beyond[0]), stacklevel=3)
        # A run that has settled beyond the bound is no matter of round-off.
        resolved = _count_above(curves["lyapunov"], noise["lyapunov"])
        moving = self._moving()
        if moving < len(self.y):
            resolved = min(resolved, moving + 1)
        return curves, max(resolved, int(beyond.max(initial=-1)) + 1)

    def _moving(self) -> int:
        """How many steps are longer than the round-off in the state."""
        sizes = np.maximum.accumulate(_squares(self.x))[:-1]
        return _count_above(_squares(np.diff(self.x, axis=0)), _ROUND_OFF**2 * sizes)

    def _curves(
        self, certificate: Certificate, fixed_point: Any
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The curves, and the levels below which they are round-off."""
        certificate.verify()
        claim = claim_of(certificate)
        if (
            not (isinstance(claim, IterationClaim) and claim.level_name == "rho")
            or self._disturbance[1]
        ):
            raise InputError(
                "only a rate or a contraction factor, and no noise, can be followed along a run"
            )
        own, theirs = system_of(self.method), claim.system
        if not _is_same_method(own, theirs) and not _is_same_method(
            respelt(own, claim.classes) if len(claim.classes) == len(self.oracles) else own, theirs
        ):
            raise InputError(f"the proof is about {certificate.method}, not {self.method}")
        limit = (
            self._settled()
            if fixed_point is None
            else padded(
                [read_state(fixed_point, own, "fixed_point")],
                self.x.shape[2] if len(set(self._shapes)) > 1 else None,
            )[0]
        )
        rho = float(certificate.rho)
        if claim.twins:
            squares = _squares(self.x - limit)
            bound = squares[0] * rho ** np.arange(len(squares))
            level = _ROUND_OFF**2 * np.maximum.accumulate(_squares(self.x))
            curves = {"metric": squares, "bound": bound, "lyapunov": squares}
            return curves, {"metric": level, "lyapunov": level}
        run = self
        if claim.history or own != theirs:
            run = self._again(certificate.method, self.x[0], len(self.y) + claim.history)
        along = _FormsAlong(run, self._again(certificate.method, limit, 1), claim.history)
        k, noise = np.arange(len(self.y)), {}
        V, noise["lyapunov"] = along(proof_of(certificate).forms["V"])
        metric, noise["metric"] = along(over_history(claim, claim.forms[claim.subject]))
        if claim.conclusion is Conclusion.GEOMETRIC:
            phase = k % claim.steps
            bound = V[phase] * rho ** (k - phase)
        else:
            start = V[0]
            if claim.constants is not None:
                a, b = claim.constants
                start = along(over_history(claim, claim.forms["D"] * a + claim.forms["G"] * b))[0][
                    0
                ]
            metric = (
                metric if getattr(claim, "last_iterate", False) else np.minimum.accumulate(metric)
            )
            bound = start / (k + 1)
        return {"metric": metric, "bound": bound, "lyapunov": V}, noise

    def _settled(self) -> Floats:
        state, size, move = self.x[-1], np.abs(self.x[[0, -1]]).max(), np.inf
        for _ in range(500):
            earlier, state = self._again(self.method, state, 100).x[-2:]
            before, move = move, np.abs(state - earlier).max()
            # Round-off can keep the last few bits moving for ever.
            if move <= _STILL * size or before <= move <= _ROUND_OFF * size:
                return self._again(self.method, state, 200).x[-1]  # type: ignore[no-any-return]
            if not np.isfinite(state).all():
                break
        raise InputError("the run has not settled after 50,000 more iterations; give fixed_point")

    def plot(
        self,
        proof: Result | Certificate | None = None,
        ax: Axes | None = None,
        *,
        fixed_point: Any = None,
        label: str | None = None,
    ) -> Axes:
        """Draw what `compare` returns: the run, the proved bound and the Lyapunov function.

        With no proof, draw the squared length of each step. The curves stop at round-off.
        """
        with whole_imports():
            from .._plots.runs import plot_run

        times = self.times if self._played and self._played[0].method.continuous else None
        if proof is None:
            steps = {"residual": _squares(np.diff(self.x, axis=0))}
            return plot_run(
                steps, self._moving(), ax, label, metric="fixed_point_residual", times=times
            )
        certificate = _certificate_of(proof)
        claim, (curves, resolved) = claim_of(certificate), self._compared(certificate, fixed_point)
        if isinstance(claim, PotentialClaim):
            mean = claim.conclusion in (Conclusion.SUMMABLE, Conclusion.AVERAGE, Conclusion.ENERGY)
            count = len(self._played[2]) if self._played else 1
            name = (f"mean of {count:,} runs" if count > 1 else "run") + ", mean so far" * mean
            return plot_run(curves, resolved, ax, label, metric=None, run=name, times=times)
        assert isinstance(claim, IterationClaim)
        quantity = claim.metrics[claim.subject]
        metric = quantity.name if isinstance(quantity, Named) else None
        summed, least = (
            claim.conclusion is Conclusion.SUMMABLE,
            not getattr(claim, "last_iterate", False),
        )
        return plot_run(curves, resolved, ax, label, metric=metric, summed=summed, least=least)

    def __repr__(self) -> str:
        if self._played and self._played[0].method.continuous:
            return f"Run({self.method} until time {self.times[-1]:g})"
        return f"Run({len(self.x) - 1} iterations of {self.method})"


def _certificate_of(proof: Result | Certificate) -> Certificate:
    certificate = proof.certificate if isinstance(proof, Result) else proof
    if not isinstance(certificate, Certificate):
        raise InputError(f"proof must be a proved result or a certificate, got {brief(proof)}")
    return certificate


def _count_above(values: Floats, noise: Floats) -> int:
    """How many values there are, up to the last one that is not lost in the noise."""
    return int(np.flatnonzero(~(abs(values) <= noise)).max(initial=-1)) + 1


def _is_same_method(own: System, theirs: System) -> bool:
    """A proof about function values may add evaluations at the end, which no step reads."""
    return own == replace(theirs, inputs=theirs.inputs[: own.p], owners=theirs.owners[: own.p])


def _squares(states: Floats) -> Floats:
    squares: Floats = (states**2).reshape(len(states), -1).sum(axis=1)
    return squares


class _FormsAlong:
    """Evaluates forms with the shape of V at each iteration of a run."""

    def __init__(self, run: Run, limit: Run, history: int) -> None:
        s = system_of(run.method)
        self._run, self._limit, self._span = run, limit, history + 1
        self._count = len(run.y) - history
        solution = limit.u[0][[s.owners.index(channel) for channel in range(s.m)]]
        self._solution = solution - solution.mean(axis=0) * (s.problem == zero_of_sum(s.m))
        # What makes each output of a linear map the solution's at a fixed point, where it is not
        # already.
        self._moved = (self._solution[list(s.owners)] - limit.u[0]) * (s.fixed_point is None)

    def __call__(self, form: Form) -> tuple[Floats, Floats]:
        """The values, and the levels below which they are round-off."""
        run, limit, s = self._run, self._limit, system_of(self._run.method)
        gram = ex.to_floats(ex.gram_of(form, s.n + self._span * s.p + s.m))
        weights = ex.to_floats(ex.dense([form.values], self._span * s.p)).ravel()
        totals, noise = np.zeros((2, self._count))
        sizes = np.zeros(len(gram))
        for k in range(self._count):
            parts = [
                run.x[k] - limit.x[0],
                *run.u[k : k + self._span] + self._moved,
                self._solution,
            ]
            vectors = np.concatenate(parts).reshape(len(gram), -1)
            totals[k] = np.sum(gram * (vectors @ vectors.T))
            # Each vector is wrong by a share of the largest size that it has had.
            lengths = np.linalg.norm(vectors, axis=1)
            sizes = np.maximum(sizes, lengths)
            sizes[: s.n] = np.maximum(sizes[: s.n], _squares(run.x[k]) ** 0.5)
            noise[k] = lengths @ abs(gram) @ sizes
        for index in np.flatnonzero(weights).tolist():
            offset, e = divmod(index, s.p)
            value = run.oracles[s.owners[e]].value
            if value is None:
                raise InputError(
                    f"the certificate reads the values of component {s.owners[e] + 1}; "
                    "give its Oracle a value="
                )
            values = np.array(
                [value(run._own(y, s.n + e)) for y in run.y[offset : offset + self._count, e]]
            ).ravel()
            totals += weights[index] * (values - value(run._own(limit.y[0, e], s.n + e)))
            noise += abs(weights[index]) * np.maximum.accumulate(abs(values))
        return totals, _ROUND_OFF * noise
