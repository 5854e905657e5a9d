"""Running a method on a user's own oracles, in floats ((19) in Upadhyaya et al.)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._exact import Floats
from .._kernel.algebra import Vector
from .._kernel.errors import InputError
from .._kernel.problem import Problem, Role
from .._kernel.recursion import Recursion
from .._kernel.system import System
from .._model.matrices import labels_of
from .._names import brief

# An error that its own step bounds is found by repeating the iteration until it settles.
_REPEATS, _SETTLED = 500, 1e-14


@dataclass(frozen=True)
class Oracle:
    """One component of a concrete problem. Give what the method needs of it.

    Parameters
    ----------
    grad : callable, optional
        ``grad(y)``: the gradient, or the operator's value.
    prox : callable, optional
        ``prox(v, gamma)``: the prox of gamma f, or the resolvent of gamma times the operator.
    value : callable, optional
        ``value(y)``: the function's value, for Lyapunov functions and metrics that read it.
    adjoint : callable, optional
        ``adjoint(w)``: for a linear map K, which is given as `grad`, the product K' w.
    """

    grad: Callable[[Any], Any] | None = None
    prox: Callable[[Any, float], Any] | None = None
    value: Callable[[Any], float] | None = None
    adjoint: Callable[[Any], Any] | None = None


def _linear_oracle(matrix: Floats) -> Oracle:
    if np.isinf(matrix).any():
        return Oracle(prox=lambda v, _: 0 * v, value=lambda _: 0.0)
    return Oracle(
        grad=lambda y: matrix @ y,
        prox=lambda v, gamma: np.linalg.solve(np.eye(len(matrix)) + gamma * matrix, v),
        value=lambda y: float(y @ matrix @ y) / 2,
        adjoint=lambda w: matrix.T @ w,
    )


def read_oracles(oracles: Any, s: System | Recursion) -> tuple[Oracle, ...]:
    listed, count = (
        list(oracles) if isinstance(oracles, Sequence) else [oracles],
        s.problem.components,
    )
    if len(listed) != count:
        raise InputError(
            f"oracles has {len(listed)} entries, but the method has {count} components"
        )
    return tuple(
        read_oracle(x, (c, Role.ADJOINT) in s.problem.channels) for c, x in enumerate(listed)
    )


def read_oracle(given: Any, any_shape: bool = False) -> Oracle:
    if (
        isinstance(given, np.ndarray)
        and given.ndim == 2
        and (any_shape or len(given) == given.shape[1])
    ):
        return _linear_oracle(given)
    if not isinstance(given, Oracle):
        raise TypeError(
            "each oracle must be an Oracle(grad=..., prox=...) or a square array, got "
            f"{brief(given)}"
        )
    return given


def read_state(value: Any, s: System | Recursion, name: str) -> list[Floats]:
    """Only a linear map with an adjoint can join parts of different shapes."""
    count = len(labels_of(s).state_names)
    two_spaces = any(role is Role.ADJOINT for _, role in s.problem.channels)
    if two_spaces and isinstance(value, list | tuple) and len(value) == count:
        parts = [np.atleast_1d(np.array(part, dtype=float)) for part in value]
    else:
        state = np.array(value, dtype=float)
        if count == 1 and (state.ndim < 2 or len(state) != 1):
            state = np.atleast_1d(state)[None]
        parts = [np.atleast_1d(part) for part in state] if state.ndim else []
    if len(parts) != count or not all(np.isfinite(part).all() for part in parts):
        raise InputError(
            f"{name} must be finite, with one row for each of {list(labels_of(s).state_names)}; "
            f"got {len(parts)} of them"
        )
    return parts


def evaluate(
    oracles: Sequence[Oracle], problem: Problem, channel: int, step: float, given: Floats
) -> tuple[Floats, Floats]:
    """The point and the output of a forward step, or of an implicit one of this length."""
    component, role = problem.channels[channel]
    needed = "adjoint" if role is Role.ADJOINT else "prox" if step else "grad"
    if (function := getattr(oracles[component], needed)) is None or (step and role is Role.ADJOINT):
        raise InputError(
            f"the method needs {needed} of component {component + 1}, whose Oracle has none"
        )
    output = np.asarray(function(given.copy(), *[step] * bool(step)), dtype=float)
    if (component, Role.ADJOINT) in problem.channels and not step:
        return given, np.atleast_1d(output)
    if output.size != given.size:
        raise InputError(
            f"the oracle of component {component + 1} was given shape {given.shape} "
            f"and returned shape {output.shape}"
        )
    output = output.reshape(given.shape)
    return (output, (given - output) / step) if step else (given, output)


class Stepper:
    """`errors` has a matrix for each component with errors; without it, errors are random."""

    def __init__(
        self, s: System, oracles: Sequence[Oracle], errors: Any, noise: float, seed: int
    ) -> None:
        if s.order is None:
            raise InputError("the method cannot be run: its evaluations need each other's results")
        if errors is not None and len(errors) != len(s.problem.errors):
            raise InputError(f"errors needs {len(s.problem.errors)} matrices, got {len(errors)}")
        self._system, self._oracles, self._errors, self._noise = s, oracles, errors, noise
        self._random = np.random.default_rng(seed)
        self._rows = {
            id(row): [(i, float(w)) for i, w in row.items()] for row in (*s.update, *s.inputs)
        }

    def _combined(self, row: Vector, signals: dict[int, Floats], like: Floats) -> Floats:
        terms = [weight * signals[i] for i, weight in self._rows[id(row)] if i in signals]
        if len({term.shape for term in terms}) > 1:
            raise InputError(f"the method adds vectors of shapes {[term.shape for term in terms]}")
        return sum(terms[1:], terms[0]) if terms else 0 * like

    def step(self, state: Sequence[Floats]) -> tuple[list[Floats], list[Floats], list[Floats]]:
        """The next state, and each evaluation's point and output."""
        s, errors, draws = self._system, dict[int, Floats](), dict[int, Floats]()

        def drawn(e: int, like: Floats) -> Floats:
            return (
                draws[e]
                if e in draws
                else draws.setdefault(e, self._random.normal(size=like.shape))
            )

        for _ in range(_REPEATS):
            signals, y, u = {**dict(enumerate(state)), **errors}, {}, {}
            for e in s.order or ():
                y[e], u[e] = evaluate(
                    self._oracles,
                    s.problem,
                    s.owners[e],
                    float(s.step(e)),
                    self._combined(s.inputs[e], signals, state[0]),
                )
                linear = (
                    s.problem.channels[s.owners[e]].component,
                    Role.ADJOINT,
                ) in s.problem.channels
                noisy = self._noise and not s.step(e) and not linear
                signals[s.n + e] = (
                    u[e] + self._noise / u[e].size ** 0.5 * drawn(e, u[e]) if noisy else u[e]
                )
            settled = True
            for e in set(range(s.p)) - set(s.queries):
                y[e] = self._combined(s.inputs[e], signals, state[0])
                if self._errors is None:
                    u[e] = drawn(e, y[e]) * np.linalg.norm(y[e]) / np.linalg.norm(drawn(e, y[e]))
                else:
                    u[e] = self._errors[s.problem.errors.index(s.owners[e])] @ y[e]
                change = np.linalg.norm(u[e] - errors.get(s.n + e, 0))
                settled &= bool(
                    change <= _SETTLED * (np.linalg.norm(u[e]) + np.linalg.norm(state[0]))
                )
                errors[s.n + e] = u[e]
            if settled:
                following = [
                    self._combined(row, signals, x) for row, x in zip(s.update, state, strict=True)
                ]
                return following, [y[e] for e in range(s.p)], [u[e] for e in range(s.p)]
        raise InputError("no error of the full size that the step allows could be found")


def padded(rows: Sequence[Sequence[Floats]], size: int | None) -> Floats:
    """As one array. With a `size`, vectors are flattened and filled up with zeros."""
    if size is None:
        return np.array(rows)
    return np.array([[np.pad(v.ravel(), (0, size - v.size)) for v in row] for row in rows])
