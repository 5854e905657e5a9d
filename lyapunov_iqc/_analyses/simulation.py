"""A simulated run, and a proof followed along it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _exact as ex
from .._exact import Floats
from .._formulations.narrowing import over_history
from .._interrupts import whole_imports
from .._kernel.algebra import Form
from .._kernel.claims import Conclusion, IterationClaim
from .._kernel.errors import InputError
from .._kernel.metrics import Named
from .._kernel.problem import zero_of_sum
from .._kernel.system import System
from .._model.algorithm import Algorithm, system_of
from .._model.linearity import respelt
from .._names import brief
from .._numbers import nonnegative, whole
from .._proof.certificate import Certificate, claim_of, proof_of
from .result import Result
from .stepping import Oracle, Stepper, padded, read_oracles, read_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Below this share of the numbers that it is made from, a difference has few digits left.
_ROUND_OFF = 1e-12
# A step below this share of the state changes only its last bits.
_STILL = 1e-15


def simulate(
    method: Algorithm,
    oracles: Any,
    start: Any,
    iterations: int,
    *,
    errors: Sequence[Floats] | None = None,
    noise: float = 0,
    seed: int = 0,
) -> Run:
    """Run a method, in floats.

    Parameters
    ----------
    oracles : Oracle or array, one for each component
        An array M stands for u = M y, as in `Witness.operators`.
    start : array
        One row for each part of the state. A method with one part also takes a bare vector;
        for any other, a bare vector is a problem in one dimension, with one entry for each part.
        With a linear map, the parts may differ in shape; the run's arrays then hold them
        flattened, and filled up with zeros.
    errors : list of arrays, optional
        As in `Witness.errors`. By default each error has a random direction and its full length.
    noise : float
        The root mean square of Gaussian noise on each forward step, as in `noise_gain`.
    """
    if not isinstance(method, Algorithm):
        raise TypeError(f"method must be an Algorithm, got {brief(method)}")
    s, count = system_of(method), whole(iterations, "iterations", 1)
    members, level = read_oracles(oracles, s), float(nonnegative(noise, "noise"))
    stepper = Stepper(s, members, errors, level, whole(seed, "seed", 0))
    x, y, u = [read_state(start, s, "start")], list[list[Floats]](), list[list[Floats]]()
    for _ in range(count):
        for rows, row in zip((x, y, u), stepper.step(x[-1]), strict=True):
            rows.append(row)
    shapes = [vector.shape for vector in (*x[0], *y[0], *u[0])]
    size = max(map(math.prod, shapes)) if len(set(shapes)) > 1 else None
    arrays = (padded(rows, size) for rows in (x, y, u))
    return Run(
        method, members, next(arrays), next(arrays), next(arrays), shapes, (errors, level, seed)
    )


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """The states `x`, points `y` and (sub)gradients `u` of a run, indexed first by iteration."""

    method: Algorithm
    oracles: tuple[Oracle, ...]
    x: Floats
    y: Floats
    u: Floats
    # The shape of each part of the state and of each point, and the errors, noise and seed.
    _shapes: Sequence[tuple[int, ...]] = ()
    _disturbance: tuple[Any, float, int] = (None, 0, 0)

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
        tends to; by default, the run is continued until it settles. It warns if the run passes the
        bound.
        """
        return self._compared(_certificate_of(proof), fixed_point)[0]

    def _compared(
        self, certificate: Certificate, fixed_point: Any
    ) -> tuple[dict[str, Floats], int]:
        """The curves, and for how many iterations they stand above round-off."""
        curves, noise = self._curves(certificate, fixed_point)
        metric, bound = curves["metric"], curves["bound"]
        beyond = np.flatnonzero(
            metric > bound * (1 + 1e-6) + 1e-9 * abs(bound[0]) + noise["metric"]
        )
        if len(beyond):
            warnings.warn(
                f"the run passes the proved bound at iteration {beyond[0]}, so this problem is "
                "not in the proof's classes, or the fixed point is inaccurate",
                stacklevel=3,
            )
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

        if proof is None:
            steps = {"residual": _squares(np.diff(self.x, axis=0))}
            return plot_run(steps, self._moving(), ax, label, metric="fixed_point_residual")
        certificate = _certificate_of(proof)
        claim, (curves, resolved) = claim_of(certificate), self._compared(certificate, fixed_point)
        assert isinstance(claim, IterationClaim)
        quantity = claim.metrics[claim.subject]
        metric = quantity.name if isinstance(quantity, Named) else None
        summed, least = (
            claim.conclusion is Conclusion.SUMMABLE,
            not getattr(claim, "last_iterate", False),
        )
        return plot_run(curves, resolved, ax, label, metric=metric, summed=summed, least=least)

    def __repr__(self) -> str:
        return f"Run({len(self.y)} iterations of {self.method})"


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
