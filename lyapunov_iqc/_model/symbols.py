"""The symbols that stand in for iterates and oracles while a user's code runs."""

from __future__ import annotations

import inspect
import operator
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import CodeType, FrameType
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from .. import _exact as ex
from .._kernel.algebra import Vector
from .._kernel.errors import InputError
from .._kernel.problem import Channel
from .._kernel.steps import SideCondition, Step, StepKind
from .._names import brief
from .._numbers import Number, is_rounded, rational, to_fmpq, unwrapped
from .inequality import Relation, Scalar

_RULE = "A step may only add iterates, scale them by fixed numbers and pass them to oracles"
_BY_COORDINATES = (
    "scales an iterate by an array as if coordinate by coordinate (a NumPy array times an iterate "
    "is an array of iterates, to be added to another such array)"
)
INNER = (
    "takes an inner or a matrix product with an iterate, or a function's value, as a coefficient "
    "(assume can state what such a step satisfies)"
)
APART = (
    "the step treats one {0} apart from the others, and a theorem about any number of them needs "
    "all to be alike; for a few, write each {0} out as a component of its own"
)
_LINEAR_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "matmul": operator.matmul,
    "negative": operator.neg,
    "positive": operator.pos,
}


class ProductError(InputError):
    """An iterate stands where a number should, as when a step size is taken for state."""


def not_linear(what: str, kind: type[InputError] = InputError) -> NoReturn:
    raise kind(f"the step is not linear: it {what}. {_RULE}")


def _refuse(what: str) -> Callable[..., NoReturn]:
    def refusal(*_: object, **__: object) -> NoReturn:
        not_linear(what)

    return refusal


class Fork(NamedTuple):
    """A choice among some options, and how much of its tape came before it."""

    evaluations: int
    conditions: int
    options: int
    # None if any may be chosen.
    probabilities: tuple[fmpq, ...] | None
    taken: int


class Tape(ABC):
    """Records what a user's code asks of its oracles."""

    def __init__(self) -> None:
        self.rounded = False
        self.conjugated: set[int] = set()
        # The components that serve as kernels of mirror steps, and so are no part of the problem.
        self.kernels: set[int] = set()
        # The running call of the user's function, and each vector that its variables have held.
        self.code: CodeType | None = None
        self._frame: FrameType | None = None
        self._held: dict[str, Iterate] = {}
        self.variables: list[tuple[str, Vector]] = []
        self.conditions: list[SideCondition] = []
        # The option to take at each of the first forks; at later ones it is the first.
        self.plan: Sequence[int] = ()
        self.forks: list[Fork] = []
        self.has_noise = False
        # The move of each line search, and its directions.
        self.searches: list[tuple[Iterate, list[Vector]]] = []
        # Whether each vector has a row for each agent; and how many blocks it has asked for.
        self.has_agents, self.blocks = False, 0
        self._parts: list[tuple[Step, Vector]] = []

    def part(self, vector: Vector, number: int = 0) -> Iterate:
        """One of its blocks, or the mean of its rows."""
        step = Step(StepKind.PART, vector, length=fmpq(number))
        if vector and all(step != known for known, _ in self._parts):
            self._parts.append((step, self.unqueried(step).weights))
        return Iterate(self, next((own for known, own in self._parts if known == step), Vector()))

    def mean(self, vector: Iterate) -> Iterate:
        if not self.has_agents:
            raise InputError(
                "mean is over the terms of a sum, or the agents of a network; give trace terms= or "
                "network="
            )
        return self.part(vector.weights)

    def row(self, table: Iterate, index: object, new: object = None) -> Iterate:
        """`table[index]`; or, with `new`, the table that has this for that row."""
        if self.has_agents:
            raise InputError(APART.format("agent"))
        not_linear("picks a coordinate of an iterate (for a list of states, give states=n)")

    def assume(self, condition: SideCondition) -> None:
        self.conditions.append(condition)

    def choose(self, options: int, probabilities: tuple[fmpq, ...] | None) -> int:
        if probabilities is None and self.has_noise:
            raise InputError(
                "any_choice comes after a noise, whose mean the choice could move, or after "
                "random_term; make the choice first"
            )
        taken = self.plan[len(self.forks)] if len(self.forks) < len(self.plan) else 0
        self.forks.append(Fork(self.size, len(self.conditions), options, probabilities, taken))
        return min(taken, options - 1)

    @property
    @abstractmethod
    def size(self) -> int:
        """How many new vectors it has made."""

    @abstractmethod
    def unqueried(self, step: Step) -> Iterate:
        """A new vector that no oracle gives: a free one, a noise or a disturbance."""

    def any_number(self, low: fmpq, high: fmpq) -> Any:
        raise InputError(
            "any_number is for a traced step, and for the analyses that hold at every iteration; "
            "in a loop, use any_choice among some values"
        )

    def note_variables(self) -> None:
        """They give the points their names where the method is printed, and change nothing else."""
        frame = inspect.currentframe() if self._frame is None else self._frame
        while frame is not None and frame.f_code is not self.code:
            frame = frame.f_back
        self._frame = frame
        for name, value in frame.f_locals.items() if frame else ():
            if (
                isinstance(value, Iterate)
                and value._tape is self
                and self._held.get(name) is not value
            ):
                self._held[name] = value
                self.variables.append((name, value.weights))

    def finish(self) -> None:
        """Once the user's function has returned."""
        self.note_variables()
        self._frame = self.code = None

    def iterate(self, weights: Vector) -> Iterate:
        return Iterate(self, weights)

    @abstractmethod
    def query(self, channel: Channel) -> tuple[int, Iterate]:
        """The number of a new evaluation, and its output."""

    @abstractmethod
    def place(self, evaluation: int, y: Iterate, step: fmpq, *, reusable: bool) -> None:
        """Say where it is made. A `reusable` one serves for any gradient that is queried there."""

    @abstractmethod
    def output_at(self, channel: Channel, y: Iterate) -> Iterate | None:
        """The output of an earlier evaluation at this point."""

    @abstractmethod
    def point_with(self, channel: Channel, u: Iterate, *, reusable: bool = False) -> Iterate:
        """A point at which the channel has this output."""

    def inner(self, left: Iterate, right: object) -> Scalar:
        if not isinstance(right, Iterate):
            not_linear("takes an inner or a matrix product with an iterate")
        return Scalar(left.weights @ self.own(right, "a side of an inner product").weights)

    def number(self, value: object, name: str) -> fmpq:
        self.rounded |= is_rounded(value)
        return to_fmpq(rational(value, name))

    def own(self, value: object, role: str) -> Iterate:
        """The value, which must be one iterate of this tape."""
        value = unwrapped(value)
        if not isinstance(value, Iterate):
            if _holds_iterates(value):
                raise InputError(f"the step uses an array of iterates as {role}; give one of them")
            not_linear(f"uses {brief(value)} as {role}, where it needs a combination of iterates")
        if value._tape is not self:
            raise InputError("the step uses an iterate of an earlier call; pass it in as state")
        return value


class _Equation(Relation):
    __bool__ = _refuse("branches on an iterate")


class Iterate:
    """A linear combination of the state and of the oracles' outputs so far.

    To NumPy it is one entry of an array, so an array of iterates is an ordinary array of objects.
    """

    def __init__(self, tape: Tape, weights: Vector, *, spread: bool = False) -> None:
        """`spread` marks an entry of an array of numbers times one iterate."""
        self._tape, self.weights, self._spread = tape, weights, spread

    def scaled(self, factor: fmpq) -> Iterate:
        return Iterate(self._tape, self.weights * factor, spread=self._spread)

    def _factor(self, value: object) -> fmpq:
        if isinstance(value, Iterate) or _holds_iterates(value):
            not_linear("multiplies or divides one iterate by another", ProductError)
        if isinstance(value, Scalar):
            not_linear(INNER)
        if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.size != 1):
            not_linear(_BY_COORDINATES)
        return self._tape.number(value, "a coefficient in the step")

    def __add__(self, other: Iterate | int) -> Iterate:
        if not isinstance(other, Iterate):
            if _holds_iterates(other):
                refuse_scaling_by_coordinates(_boxed(other).flat)
                return cast(Iterate, _boxed(self) + other)
            if np.size(other) == 1 and other == 0:  # `sum` starts from 0
                return self.copy()
            not_linear(f"adds the constant {brief(other)} to an iterate")
        return self._tape.iterate(self.weights + self._tape.own(other, "a term").weights)

    __radd__ = __add__

    def __neg__(self) -> Iterate:
        return self.scaled(-ex.ONE)

    def __pos__(self) -> Iterate:
        return self.copy()

    def __sub__(self, other: Iterate | int) -> Iterate:
        return self + -other

    def __rsub__(self, other: int) -> Iterate:
        return -self + other

    def __mul__(self, factor: Number) -> Iterate:
        if isinstance(factor, np.ndarray) and factor.size > 1 and not _holds_iterates(factor):
            multiples = (self.weights * self._factor(entry) for entry in factor.flat)
            entries = [Iterate(self._tape, each, spread=True) for each in multiples]
            return cast(Iterate, _boxed(entries).reshape(factor.shape))
        return self.scaled(self._factor(factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Iterate:
        number = self._factor(divisor)
        if not number:
            raise InputError("the step divides an iterate by zero")
        return self.scaled(1 / number)

    def __matmul__(self, other: object) -> Any:
        return self._tape.inner(self, other)

    def __eq__(self, other: object) -> Relation:  # type: ignore[override]
        """For `assume`."""
        if not (isinstance(other, Iterate) or (type(other) is int and not other)):
            not_linear("branches on an iterate")
        difference = self - other
        return _Equation(difference @ difference, equality=True)

    def __getitem__(self, term: object) -> Iterate:
        return self._tape.row(self, term)

    def __setitem__(self, term: object, row: Iterate) -> None:
        self.weights = self._tape.row(self, term, row).weights

    def copy(self) -> Iterate:
        return self.scaled(ex.ONE)

    def __deepcopy__(self, _: object) -> Iterate:
        return self.copy()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, out = ufunc.__name__, options.pop("out", None)
        if method != "__call__" or name not in _LINEAR_UFUNCS:
            not_linear(f"applies numpy.{name} to an iterate")
        if options or (out and not (isinstance(out[0], np.ndarray) and out[0].dtype == object)):
            raise InputError(
                f"the step cannot be traced: it has numpy.{name} write an iterate into an array, "
                "or gives it options; write total = total + x, starting from 0"
            )
        if inputs[0] is self:
            result = _LINEAR_UFUNCS[name](*inputs)
        else:  # an array on the left would only send its operator back here
            reflected = f"__r{_LINEAR_UFUNCS[name].__name__}__"
            result = getattr(self, reflected)(inputs[0])
        if out:
            out[0][...] = result
        return out[0] if out else result

    def __array_function__(
        self, function: Callable[..., Any], _: object, args: Any, options: dict[str, Any]
    ) -> Any:
        if function in (np.stack, np.vstack) and len(args) == 1 and options in ({}, {"axis": 0}):
            return np.concatenate([_boxed(each).reshape(-1) for each in args[0]])
        if function in (np.copy, np.zeros_like) and args:
            return self.copy() if function is np.copy else self.scaled(ex.ZERO)
        if function is np.dot and len(args) == 2:
            return (
                args[0] @ args[1]
                if all(isinstance(a, Iterate) for a in args)
                else args[0] * args[1]
            )
        # Even a sum or a mean would be over the coordinates of one vector.
        not_linear(f"applies numpy.{function.__name__} to the coordinates of an iterate")

    def _sympy_(self) -> NoReturn:
        # On this error a SymPy number on the left leaves the operation to the iterate.
        raise sys.modules["sympy"].SympifyError("an iterate")

    __bool__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse("branches on an iterate")
    __ne__ = _refuse("branches on an iterate")
    __rmatmul__ = _refuse("takes an inner or a matrix product with an iterate")
    __pow__ = __rpow__ = __rtruediv__ = _refuse("takes a power of an iterate or divides by one")
    __abs__ = __float__ = __int__ = _refuse("applies a nonlinear function to an iterate")
    __round__ = __floordiv__ = __mod__ = _refuse("rounds an iterate")


def tape_of(vector: object, caller: str) -> Tape:
    if not isinstance(vector, Iterate):
        raise InputError(f"{caller} takes one vector of a step or of a loop, got {brief(vector)}")
    return vector._tape


def refuse_scaling_by_coordinates(entries: Iterable[object]) -> None:
    """For an array that stands where one iterate should."""
    if any(isinstance(entry, Iterate) and entry._spread for entry in entries):
        not_linear(_BY_COORDINATES)


def _holds_iterates(value: object) -> bool:
    return (
        isinstance(value, np.ndarray)
        and value.dtype == object
        and any(isinstance(entry, Iterate) for entry in value.flat)
    )


def _boxed(value: object) -> NDArray[np.object_]:
    """In an array, an iterate no longer intercepts NumPy's functions."""
    return np.asarray(value, dtype=object)


@contextmanager
def numpy_failures_explained() -> Iterator[None]:
    """An array of iterates fails inside NumPy, in words that say nothing about the step."""
    try:
        yield
    except (TypeError, ValueError, AttributeError) as error:
        if isinstance(error, InputError):
            raise
        signs = ("ufunc", "dtype('O')", "object arrays", "SympifyError", "attribute 'conjugate'")
        if isinstance(error.__cause__, InputError):
            what = "stores an iterate in an array of floats (use dtype=object)"
        elif any(sign in str(error) for sign in signs):
            what = f"passes iterates to a function that needs numbers ({error})"
        else:
            raise
        raise InputError(f"the step cannot be traced: it {what}. {_RULE}") from error


_RECORDING = ContextVar[Tape | None]("recording", default=None)


@contextmanager
def recording(tape: Tape | None) -> Iterator[None]:
    """While a user's step or loop runs. Each thread has its own."""
    token = _RECORDING.set(tape)
    try:
        yield
    finally:
        _RECORDING.reset(token)


def current_tape(caller: str) -> Tape:
    if (tape := _RECORDING.get()) is None:
        raise InputError(
            f"{caller} can be called only inside a step that trace reads, or a loop that "
            "worst_case reads"
        )
    return tape
