"""Reads the matrices of a method off a Python function for one iteration."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._errors import InputError
from .._numbers import Number, positive, rational, to_fmpq, whole
from .algorithm import Algorithm
from .system import LinearSystem, require_size


class _ProductError(InputError):
    """An iterate stands where a number should, as when a step size is taken for state."""


def _not_linear(what: str, kind: type[InputError] = InputError) -> NoReturn:
    raise kind(
        f"the step is not linear: it {what}. A step may only add iterates, "
        "scale them by fixed numbers and pass them to oracles"
    )


def _refuse(what: str) -> Callable[..., NoReturn]:
    def refusal(*_: object, **__: object) -> NoReturn:
        _not_linear(what)

    return refusal


@dataclass
class _Tape:
    """Signal i is state i; signal n + e is the result of evaluation e."""

    states: int
    points: list[Iterate] = field(default_factory=list)
    owners: list[int] = field(default_factory=list)
    rounded: bool = False

    def number(self, value: object, name: str) -> fmpq:
        self.rounded |= isinstance(value, float | np.floating)
        return to_fmpq(rational(value, name))


class Iterate:
    """A linear combination of the state and of the oracles' answers so far."""

    def __init__(self, tape: _Tape, weights: dict[int, fmpq]) -> None:
        self._tape = tape
        self._weights = {signal: weight for signal, weight in weights.items() if weight}

    def _scaled(self, factor: fmpq) -> Iterate:
        return Iterate(self._tape, {s: weight * factor for s, weight in self._weights.items()})

    def _factor(self, value: object) -> fmpq:
        if isinstance(value, Iterate):
            _not_linear("multiplies or divides one iterate by another", _ProductError)
        if isinstance(value, np.ndarray) and value.ndim:
            _not_linear("scales an iterate by an array, not by one number")
        return self._tape.number(value, "a coefficient in the step")

    def __add__(self, other: Iterate | int) -> Iterate:
        if not isinstance(other, Iterate):
            if np.ndim(other) == 0 and other == 0:  # `sum` starts from 0
                return self
            _not_linear(f"adds the constant {other!r} to an iterate")
        weights = dict(self._weights)
        for signal, weight in _own(self._tape, other, "a term")._weights.items():
            weights[signal] = weights.get(signal, ex.ZERO) + weight
        return Iterate(self._tape, weights)

    __radd__ = __add__

    def __neg__(self) -> Iterate:
        return self._scaled(-ex.ONE)

    def __pos__(self) -> Iterate:
        return self

    def __sub__(self, other: Iterate | int) -> Iterate:
        return self + -other

    def __rsub__(self, other: int) -> Iterate:
        return -self + other

    def __mul__(self, factor: Number) -> Iterate:
        return self._scaled(self._factor(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Iterate:
        number = self._factor(divisor)
        if not number:
            raise InputError("the step divides an iterate by zero")
        return self._scaled(1 / number)

    def copy(self) -> Iterate:
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        # NumPy scalars on the left of an iterate arrive here.
        operators = {"add": self.__radd__, "subtract": self.__rsub__, "multiply": self.__rmul__}
        if method == "__call__" and ufunc.__name__ in operators and inputs[1] is self:
            return operators[ufunc.__name__](inputs[0])
        _not_linear(f"applies numpy.{ufunc.__name__} to an iterate")

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse("branches on an iterate")
    __eq__ = __ne__ = _refuse("branches on an iterate")
    __matmul__ = __rmatmul__ = _refuse("takes an inner or a matrix product with an iterate")
    __pow__ = __rpow__ = __rtruediv__ = _refuse("takes a power of an iterate or divides by one")
    __abs__ = __float__ = __int__ = _refuse("applies a nonlinear function to an iterate")
    __array_function__ = __array__ = _refuse("passes an iterate to a NumPy function")
    __getitem__ = _refuse("picks a coordinate of an iterate")


def _own(tape: _Tape, value: object, role: str) -> Iterate:
    if not isinstance(value, Iterate):
        _not_linear(f"uses {value!r} as {role}, where it needs a combination of iterates")
    if value._tape is not tape:
        raise InputError("the step uses an iterate of an earlier trace; pass it in as state")
    return value


class TracedOracle:
    """One component of the problem, as the traced function sees it."""

    def __init__(self, tape: _Tape, component: int) -> None:
        self._tape, self._component = tape, component

    def _evaluate(self, start: Iterate, step: fmpq) -> tuple[Iterate, Iterate]:
        """The y and u with y = start - step u and u in the component at y."""
        tape = self._tape
        u = Iterate(tape, {tape.states + len(tape.points): ex.ONE})
        y = _own(tape, start, "an oracle's argument") - u._scaled(step)
        tape.points.append(y)
        tape.owners.append(self._component)
        require_size(tape.states, len(tape.points))
        return y, u

    def _step(self, gamma: Number) -> fmpq:
        if isinstance(gamma, Iterate):
            _not_linear(
                "uses an iterate as a step size (the order is prox(point, step))", _ProductError
            )
        positive(gamma, "the step size of a prox")
        return self._tape.number(gamma, "the step size of a prox")

    def grad(self, y: Iterate) -> Iterate:
        """The gradient, or the operator's value, at y."""
        tape = self._tape
        weights = _own(tape, y, "an oracle's argument")._weights
        for index, (point, owner) in enumerate(zip(tape.points, tape.owners, strict=True)):
            signal = tape.states + index
            # Asking twice for one gradient is one evaluation.
            if owner == self._component and point._weights == weights and signal not in weights:
                return Iterate(tape, {signal: ex.ONE})
        return self._evaluate(y, ex.ZERO)[1]

    def prox(self, v: Iterate, gamma: Number) -> Iterate:
        """The prox of gamma f, or the resolvent of gamma times the operator, at v."""
        return self._evaluate(v, self._step(gamma))[0]

    def prox_conjugate(self, v: Iterate, sigma: Number) -> Iterate:
        """The prox of sigma f*, or the resolvent of sigma times the inverse operator, at v."""
        inverse = 1 / self._step(sigma)
        return self._evaluate(
            _own(self._tape, v, "an oracle's argument")._scaled(inverse), inverse
        )[1]

    __call__ = forward = grad
    resolvent = prox


def trace(
    step: Callable[..., Iterate | Sequence[Iterate]], oracles: int = 1, *, name: str | None = None
) -> Algorithm:
    """Turn a function for one iteration into an `Algorithm`.

    Parameters
    ----------
    step : callable
        Takes the oracles, then the state, and returns the next state. Arguments with default
        values are left alone. Each oracle offers ``grad(y)`` (or ``forward``), ``prox(v, gamma)``
        (or ``resolvent``) and ``prox_conjugate(v, sigma)``, any number of times.
    oracles : int
        The number of components.
    name : str, optional
        Used where results are printed; by default the function's name.

    Examples
    --------
    >>> def heavy_ball(f, x, x_prev):
    ...     return x - 0.1 * f.grad(x) + 0.5 * (x - x_prev), x
    >>> trace(heavy_ball)
    Algorithm(A=[['3/2', '-1/2'], [1, 0]], B=[['-1/10'], [0]], C=[[1, 0]], D=[[0]])
    """
    count = whole(oracles, "oracles", 1)
    arguments = _required_arguments(step)
    names = arguments[count:]
    if not names:
        raise InputError(
            f"step takes {arguments}, but with oracles={count} it needs {count} "
            "oracle argument(s) and then at least one for the state"
        )
    tape = _Tape(len(names))
    state = [Iterate(tape, {index: ex.ONE}) for index in range(len(names))]
    try:
        returned = step(*(TracedOracle(tape, index) for index in range(count)), *state)
    except (AttributeError, TypeError) as error:
        if "'TracedOracle'" in str(error) or "'Iterate'" in str(error):
            raise InputError(
                f"{error}. With oracles={count}, the oracles are {arguments[:count]}, which offer "
                f"grad, prox and prox_conjugate, and the state is {names}. "
                "If the step takes more oracles than that, raise oracles="
            ) from error
        raise
    except _ProductError as error:
        raise InputError(
            f"{error}. The state is {names}: a parameter must have a default value, "
            "or come from an enclosing function"
        ) from None
    following: list[Any] = list(returned) if isinstance(returned, tuple | list) else [returned]
    if returned is None or len(following) != len(names):
        got = "nothing" if returned is None else f"{len(following)} value(s)"
        raise InputError(f"step must return the next value of each of {names}, but returned {got}")
    for index in sorted(set(range(count)) - set(tape.owners)):
        raise InputError(f"step never calls the oracle {arguments[index]!r}; lower oracles={count}")

    def block(iterates: list[Iterate], signals: range) -> ex.Matrix:
        entries = [each._weights.get(s, ex.ZERO) for each in iterates for s in signals]
        return ex.matrix(len(iterates), len(signals), entries)

    following = [_own(tape, each, "the next state") for each in following]
    x, u = range(tape.states), range(tape.states, tape.states + len(tape.points))
    blocks = (block(rows, signals) for rows in (following, tape.points) for signals in (x, u))
    A, B, C, D = blocks
    own_name = getattr(step, "__name__", None)
    label = name or (None if own_name in ("<lambda>", "step") else own_name)
    system = LinearSystem(A, B, C, D, tuple(tape.owners))
    return Algorithm._from_system(system, names, label, rounded=tape.rounded)


def _required_arguments(step: Callable[..., object]) -> list[str]:
    if not callable(step):
        raise TypeError(f"step must be a function for one iteration, got {step!r}")
    parameters = inspect.signature(step).parameters.values()
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        raise InputError("step must name each oracle and each part of the state, not take *args")
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return [p.name for p in parameters if p.kind in positional and p.default is p.empty]
