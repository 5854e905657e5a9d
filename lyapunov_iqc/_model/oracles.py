"""A component of the problem, as a user's code sees it while it is traced."""

from __future__ import annotations

from typing import NoReturn, cast

from flint import fmpq

from .._kernel.algebra import ZERO, Vector, squares, value
from .._kernel.classes import Sense
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Role
from .._kernel.steps import SideCondition, Step, StepKind
from .._numbers import Number, nonnegative, positive
from .inequality import Scalar
from .step_tape import StepTape
from .symbols import APART, Iterate, ProductError, Tape, not_linear

_ARGUMENT = "an oracle's argument"


class TracedOracle:
    def __init__(self, tape: Tape, component: int, role: Role = Role.ORACLE) -> None:
        self._tape, self._channel = tape, Channel(component, role)

    @property
    def T(self) -> TracedOracle:
        """The adjoint of a linear map."""
        role = Role.ADJOINT if self._channel.role is Role.ORACLE else Role.ORACLE
        return TracedOracle(self._tape, self._channel.component, role)

    def _step(self, gamma: Number | None) -> fmpq:
        if gamma is None:
            raise InputError(
                "a prox or a resolvent needs its step size, as in A.resolvent(x, gamma); "
                "for (I + A)^-1 write A.resolvent(x, 1)"
            )
        if isinstance(gamma, Iterate):
            not_linear(
                "uses an iterate as a step size (the order is prox(point, step))", ProductError
            )
        positive(gamma, "the step size of a prox")
        return self._tape.number(gamma, "the step size of a prox")

    def _level(self, error: Number) -> fmpq:
        if type(error) is int and not error:
            return ZERO
        nonnegative(error, "error")
        if self._channel.role is Role.ADJOINT:
            raise InputError("an adjoint cannot be taken with error=")
        return self._tape.number(error, "error")

    def _error(self) -> tuple[int, Iterate]:
        return self._tape.query(Channel(self._channel.component, Role.ERROR))

    def _evaluate(self, start: Iterate, step: fmpq, level: fmpq) -> tuple[Iterate, Iterate]:
        """The y and u with y = start - step u, up to an error, and u in the component at y."""
        tape = self._tape
        if tape.code is not None:
            tape.note_variables()
        inexact = self._error() if level else None
        index, u = tape.query(self._channel)
        move = u.scaled(-step) if inexact is None else inexact[1] - u.scaled(step)
        y = start + move
        tape.place(index, y, step, reusable=not step or bool(level))
        if inexact is not None:
            tape.place(inexact[0], move.scaled(level), ZERO, reusable=False)
        return y, u

    def grad(self, y: Iterate, *, error: Number = 0) -> Iterate:
        """The gradient, or the operator's value, at y; or any d within `error` |grad| of it."""
        point, level = self._tape.own(y, _ARGUMENT), self._level(error)
        # Querying twice for one gradient is one evaluation.
        known = self._tape.output_at(self._channel, point)
        u = self._evaluate(point, ZERO, ZERO)[1] if known is None else known
        if not level:
            return u
        index, deviation = self._error()
        self._tape.place(index, u.scaled(level), ZERO, reusable=False)
        return u + deviation

    def prox(self, v: Iterate, gamma: Number | None = None, *, error: Number = 0) -> Iterate:
        """The prox of gamma f, or the resolvent of gamma times the operator, at v.

        With `error`, any y that has a subgradient u with |y - v + gamma u| <= error |y - v|;
        `grad(y)` then gives that u.
        """
        return self._evaluate(self._tape.own(v, _ARGUMENT), self._step(gamma), self._level(error))[
            0
        ]

    def prox_conjugate(self, v: Iterate, sigma: Number | None = None) -> Iterate:
        """The prox of sigma f*, or the resolvent of sigma times the inverse operator, at v."""
        inverse = 1 / self._step(sigma)
        self._tape.conjugated.add(self._channel.component)
        return self._evaluate(self._tape.own(v, _ARGUMENT).scaled(inverse), inverse, ZERO)[1]

    def grad_conjugate(self, u: Iterate) -> Iterate:
        """A point at which u is a subgradient; for an indicator, one that maximises <u, y>."""
        self._tape.conjugated.add(self._channel.component)
        return self._tape.point_with(self._channel, self._tape.own(u, _ARGUMENT))

    def line_search(self, x: Iterate, *directions: Iterate) -> Iterate:
        """A minimiser over x plus any combination of the directions.

        All that is used of it is that a subgradient there is orthogonal to each direction, and to
        each move that is made of them; `grad` at the result gives that one.
        """
        tape, start = self._tape, self._tape.own(x, _ARGUMENT)
        if not directions:
            raise InputError("line_search needs a point, and then one or more directions")
        move = tape.unqueried(Step(StepKind.FREE, Vector()))
        gradient = self.grad(point := start + move)
        # An earlier move lies in the span of its own directions, and so maybe in that of these.
        span = [tape.own(each, "a direction").weights for each in directions]
        tape.searches.append((move, span))
        moves = [earlier for earlier, own in tape.searches if all(each in span for each in own)]
        for each in (*moves, *directions):
            tape.assume(SideCondition((gradient @ each).form, Sense.ZERO))
        return point

    def mirror_step(self, x: Iterate, gamma: Number, *terms: Iterate | TracedOracle) -> Iterate:
        """The y that minimises the sum of the terms, plus this kernel's divergence(y, x) / gamma.

        A vector d is the term <d, y>, and an oracle is its function. Unless `problem` says
        otherwise, a kernel is no part of the problem.
        """
        tape, step = self._tape, self._step(gamma)
        functions = [each for each in terms if isinstance(each, TracedOracle)]
        slopes = (tape.own(x, "a term") for x in terms if not isinstance(x, TracedOracle))
        tape.kernels.add(self._channel.component)
        target = self.grad(x) - sum(slopes, Iterate(tape, Vector())).scaled(step)
        if not functions:
            return tape.point_with(self._channel, target, reusable=True)
        y = tape.unqueried(Step(StepKind.FREE, Vector()))
        for each in functions:
            target -= each.grad(y).scaled(step)
        tape.assume(SideCondition(squares((self.grad(y) - target).weights), Sense.ZERO))
        return y

    def divergence(self, y: Iterate, x: Iterate) -> Scalar:
        """Bregman's, f(y) - f(x) - <grad f(x), y - x>, for `assume` or for a metric."""
        return cast(Scalar, -(self.grad(x) @ (y - x)) + self.value(y) - self.value(x))

    def value(self, y: Iterate) -> Scalar:
        """f(y) - f(y*), for `assume`. The function is taken to have a subgradient at y."""
        tape, point = self._tape, self._tape.own(y, "a point")
        assert isinstance(tape, StepTape)
        if tape.value_at(self._channel, point) is None:
            self.grad(y)
        return Scalar(value(cast(int, tape.value_at(self._channel, point))))

    def __getitem__(self, index: object) -> TracedOracle:
        """In a problem, `f[:]` is every term or agent."""
        if self._tape.has_agents:
            raise InputError(APART.format("agent"))
        if not (isinstance(self._tape, StepTape) and index == slice(None)):
            raise InputError("only the first oracle has terms, and only if trace is given terms=n")
        self._tape.whole.add(self._channel.component)
        return self

    def __matmul__(self, y: Iterate) -> Iterate:
        """K @ x, as for a matrix."""
        return self.grad(y)

    __call__ = forward = grad
    resolvent = prox


class MixingOracle:
    """W keeps the mean of the rows, so its channel sees only the deviations from it."""

    is_linear = True

    def __init__(self, tape: Tape, component: int) -> None:
        self._tape, self._deviations = tape, TracedOracle(tape, component)

    def __matmul__(self, v: Iterate) -> Iterate:
        mean = self._tape.mean(own := self._tape.own(v, "what is mixed"))
        return mean + self._deviations.grad(Iterate(self._tape, own.weights - mean.weights))

    __call__ = __matmul__

    def __getitem__(self, _: object) -> NoReturn:
        raise InputError(APART.format("agent"))

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(f"a mixing matrix W offers only W @ x, or W(x), and not W.{name}")
