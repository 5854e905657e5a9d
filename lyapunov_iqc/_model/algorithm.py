"""A first-order method as a linear system in feedback with its oracles."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .. import _limits
from .._kernel.algebra import Vector, solve, unit, units
from .._kernel.box import Ratio
from .._kernel.errors import InputError
from .._kernel.problem import Problem, zero_of_sum
from .._kernel.recursion import Recursion
from .._kernel.system import System
from .._names import brief, match, printable
from .._numbers import unwrapped, whole
from . import python_control
from .calls import traced_problem
from .fixed_points import recursion_of_system
from .formulas import readable
from .iteration_listing import IterationListing
from .matrices import Labels, Matrices, labels_of, matrices_of, read_vectors, require_size
from .notation import BREAK, Notation
from .recursion_listing import RecursionListing
from .repair import repair
from .step_tape import problem_of
from .vocabulary import Vocabulary


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Algorithm:
    """The method ``x+ = A x + B u``, ``y = C x + D u``, with ``u[e]`` a (sub)gradient at ``y[e]``.

    Parameters
    ----------
    A, B, C, D : array_like
        Ints, floats or fractions. They are kept as exact rationals; 0.1 is read as 1/10.
        Sparse and SymPy matrices, and text such as ``"[1.5 -0.5; 1 0]"``, are read too;
        an irrational entry is rounded to 20 digits.
        Each column of B stands for one evaluation of an oracle.
    components : sequence of int, optional
        For each evaluation, the component that it evaluates, counted from 1.
        By default every evaluation has a component of its own.
    problem : callable or "fixed_point", optional
        As in `trace`.
    state_names : sequence of str, optional
        Used where certificates are printed.
    name : str, optional
        Used where results are printed.
    continuous : bool
        Whether ``A x + B u`` is the derivative of x, so that the method is a flow.

    Attributes
    ----------
    adjustment : float
        If float entries missed the fixed-point conditions by a rounding error, they are moved
        to nearby rationals that meet them. This is the relative size of the move, else 0.
        It includes any move that cancelled a common factor of a transfer function.
    """

    # Its constant matrices, if it has any; and all of it, if they do not say all.
    _matrices: System | None
    _recursion: Recursion | None

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        D: Any,
        *,
        components: Sequence[int] | None = None,
        problem: Callable[..., Any] | str | None = None,
        state_names: Sequence[str] | None = None,
        name: str | None = None,
        continuous: bool = False,
    ) -> None:
        arrays = [ex.read_array(m, label) for m, label in zip((A, B, C, D), "ABCD", strict=True)]
        n, p = (len(np.atleast_1d(arrays[index])) for index in (0, 3))
        if n == 0 or p == 0:
            raise InputError("A and D must not be empty: a method needs a state and an oracle")
        require_size(n, p)
        sizes = f" (A has {n} rows, one per state, and D has {p}, one per evaluation)"
        shapes = (n, n, " (A is square)"), (n, p, sizes), (p, n, sizes), (p, p, " (D is square)")
        blocks = [
            read_vectors(m, x, *shape) for m, x, shape in zip(arrays, "ABCD", shapes, strict=True)
        ]
        outputs = units(range(n, n + p))
        update, inputs = (
            tuple(x + u.at(outputs) for x, u in zip(*pair, strict=True))
            for pair in (blocks[:2], blocks[2:])
        )
        owners, labels = _read_components(components, p), read_labels(state_names, n, name)
        system = System(update, inputs, owners, zero_of_sum(max(owners) + 1), None, labels)
        system, rounded = _posed(system, problem, continuous), any(map(ex.has_floats, arrays))
        vars(self).update(vars(algorithm_with(system, rounded=rounded, continuous=continuous)))

    @property
    def _system(self) -> System:
        if self._matrices is None:
            raise AttributeError(f"{self} has no constant matrices: {_unusual(self._whole)}")
        return self._matrices

    @property
    def _whole(self) -> Any:
        return self._recursion or self._matrices

    @property
    def state_names(self) -> tuple[str, ...]:
        return labels_of(self._whole).state_names

    @property
    def name(self) -> str | None:
        return labels_of(self._whole).name

    @property
    def adjustment(self) -> float:
        return labels_of(self._whole).adjustment

    @cached_property
    def A(self) -> ex.Fractions:
        """A read-only array of `Fraction`, like B, C and D. Use ``.astype(float)`` for floats."""
        return ex.to_fractions(matrices_of(self._system).A)

    @cached_property
    def B(self) -> ex.Fractions:
        return ex.to_fractions(matrices_of(self._system).B)

    @cached_property
    def C(self) -> ex.Fractions:
        return ex.to_fractions(matrices_of(self._system).C)

    @cached_property
    def D(self) -> ex.Fractions:
        return ex.to_fractions(matrices_of(self._system).D)

    @property
    def components(self) -> tuple[int, ...]:
        """For each evaluation, its component, counted from 1."""
        return tuple(
            self._system.problem.channels[channel].component + 1 for channel in self._system.owners
        )

    @classmethod
    def from_control(
        cls,
        system: Any,
        *,
        components: Sequence[int] | None = None,
        problem: Callable[..., Any] | str | None = None,
    ) -> Algorithm:
        """Convert a python-control `StateSpace` or `TransferFunction`; a continuous one is a flow.

        The system maps gradients u to points y with no sign change in the loop:
        gradient descent is ``-gamma / (z - 1)``, and gradient flow ``-1 / s``. A `StateSpace` keeps
        its state. A transfer function gets the smallest state that realises it: common factors are
        cancelled, and `adjustment` records those that were common only up to a rounding error. A
        loop with no pole at 1 needs `problem="fixed_point"`; see `trace`.
        """
        found = python_control.realisation_of(system)
        continuous = system.isctime(strict=True)
        if found is None:
            blocks = system.A, system.B, system.C, system.D
            return cls(*blocks, components=components, problem=problem, continuous=continuous)
        owners = _read_components(components, found.D.nrows())
        exact = Matrices(found.A, found.B, found.C, found.D, owners)
        # With one evaluation the pole at 1 is all the structure there is, and it is exact by now.
        labels = read_labels(None, exact.n, None)._replace(adjustment=found.change)
        posed = _posed(exact.system(labels), problem, continuous)
        return algorithm_with(posed, rounded=exact.p > 1, continuous=continuous, kind=cls)

    def to_control(self) -> Any:
        """The method as a python-control `StateSpace`, in floats."""
        matrices, discrete = matrices_of(self._system), self._recursion is None
        return python_control.state_space(matrices, self.state_names, discrete)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algorithm) and self._whole == other._whole

    def __hash__(self) -> int:
        if self._recursion is not None:
            return hash((len(self._recursion.limits), self._recursion.variables))
        return hash((*sorted(self._system.update[0].items()), self._system.owners))

    def __repr__(self) -> str:
        if self._recursion is None:
            return matrices_text(self._system)
        return f"Algorithm({'; '.join(self._formulas(Notation(rounds=True)))})"

    def _formulas(self, notation: Notation) -> list[str]:
        """One iteration, with each component written as a function, since no class is known."""
        if own := self._recursion:
            notation = replace(notation, counter=own.counter or "t" * own.continuous)
        words = Vocabulary(self._whole.problem, None, notation, own.variables if own else ())
        if self._recursion is None:
            return IterationListing(self._system, words).formulas()
        return RecursionListing(self._recursion, words).formulas()

    def _repr_latex_(self) -> str | None:
        if self._recursion is None and self._system.order is None:
            return None
        lines = self._formulas(Notation(latex=True, rounds=True))
        body = r" \\ ".join(lines).replace(BREAK, "")
        return rf"$$\begin{{gathered}} {body} \end{{gathered}}$$"

    def __str__(self) -> str:
        return method_name(self._whole)


def system_of(method: Algorithm) -> System:
    """For the analyses that need constant matrices in discrete time."""
    if (own := method._recursion) is None:
        return method._system
    able = "anytime_rate, worst_case" if own.counter else "linear_rate, anytime_rate, worst_case"
    if own.continuous:
        able = "anytime_rate" if own.counter else "linear_rate, anytime_rate"
    raise InputError(
        f"this does not apply to {method}, since {_unusual(own)}; use {able} or simulate"
    )


def _unusual(method: Recursion) -> str:
    if method.continuous:
        return "it is a flow in continuous time"
    if method.counter:
        return f"its coefficients depend on {method.counter}"
    if method.problem.parts:
        return "it has terms, agents or blocks"
    return "it has choices, modes, noise or side conditions"


def description_of(method: Algorithm) -> System | Recursion:
    return method._recursion or method._system


def is_recursion(method: object) -> bool:
    return isinstance(method, Algorithm) and method._recursion is not None


def algorithm_of(described: System | Recursion) -> Algorithm:
    if isinstance(described, System):
        return algorithm_with(described)
    method = object.__new__(Algorithm)
    vars(method).update(_matrices=None, _recursion=described)
    return method


def algorithm_with(
    system: System,
    *,
    rounded: bool = False,
    continuous: bool = False,
    kind: type[Algorithm] = Algorithm,
) -> Algorithm:
    """`rounded` says that the coefficients may have rounding errors."""
    method = object.__new__(kind)
    if rounded:
        # A flow has the fixed points of its Euler step.
        system = _plus_state(repaired(_plus_state(system, int(continuous))), -int(continuous))
    flow = recursion_of_system(system, continuous=True) if continuous else None
    vars(method).update(_matrices=system, _recursion=flow)
    return method


def _plus_state(s: System, weight: int) -> System:
    update = tuple(row + unit(i) * fmpq(weight) for i, row in enumerate(s.update))
    return replace(s, update=update) if weight else s


def _posed(system: System, problem: Callable[..., Any] | str | None, continuous: bool) -> System:
    if problem is None or isinstance(problem, str):
        return system if problem is None else about_its_fixed_point(system, problem, continuous)
    stated = traced_problem(problem, system.m)
    posed = problem_of(stated, [], [f"component {channel + 1}" for channel in range(system.m)])
    if len(posed.channels) > system.m:
        raise InputError("matrices cannot say which evaluations are of an adjoint; use trace")
    return replace(system, problem=posed)


def about_its_fixed_point(s: System, name: str, continuous: bool = False) -> System:
    """With the problem whose solutions are the loop's own fixed points."""
    match(name, ["fixed_point"], "problem")
    oracles = [channel for channel in range(s.m) if channel not in s.problem.errors]
    first = s.m + len(oracles)
    points = [unit(s.m + oracles.index(k)) if k in oracles else Vector() for k in range(s.m)]
    state = [x.at(units(range(first, first + s.n))) for x in s.states]
    signals = state + [unit(channel) * int(channel in oracles) for channel in s.owners]
    moves = [
        row.at(signals) - x * int(not continuous) for row, x in zip(s.update, state, strict=True)
    ]
    misses = [points[s.owners[e]] - s.inputs[e].at(signals) for e in s.queries]
    zeros = solve(moves + misses, range(first, first + s.n))[1]
    return replace(
        s, problem=Problem(s.problem.channels, tuple(points), tuple(zeros), len(oracles))
    )


def repaired(system: System) -> System:
    rows = (*system.update, *system.inputs, *system.problem.points, *system.problem.zeros)
    if any(isinstance(x, Ratio) for row in (*rows, *(system.start or ())) for x in row.values()):
        return system  # a family is taken as it is written
    matrices, change = repair(matrices_of(system), system.fixed_point is not None)
    labels = labels_of(system)
    return (
        matrices.system(labels._replace(adjustment=labels.adjustment + change))
        if change
        else system
    )


def method_name(system: System | Recursion) -> str:
    return printable(labels_of(system).name or "the method")


def blocks_of(s: System) -> list[list[list[Any]]]:
    """A, B, C and D as lists, whose entries may depend on parameters."""
    return [
        [[row.get(column, ex.ZERO) for column in columns] for row in rows]
        for rows in (s.update, s.inputs)
        for columns in (range(s.n), range(s.n, s.n + s.p))
    ]


def matrices_text(system: System) -> str:
    def entry(x: Any) -> int | str:
        return readable(x) if isinstance(x, Ratio) or x.q != 1 else int(x)

    s = system
    A, B, C, D = ([list(map(entry, line)) for line in block] for block in blocks_of(s))
    extra = f", components={[channel + 1 for channel in s.owners]}" * (
        s.owners != tuple(range(s.p))
    )
    if system.problem != zero_of_sum(system.m):
        channels = (system.problem.channels[channel] for channel in s.owners)
        extra = f", evaluating [{', '.join(f'{role.value} {c + 1}' for c, role in channels)}]"
    return f"Algorithm(A={A}, B={B}, C={C}, D={D}{extra})"


def read_labels(state_names: Any, states: int, name: Any) -> Labels:
    name = _text(name)
    if name is not None and not isinstance(name, str):
        raise TypeError(f"name must be a string, got {brief(name)}")
    _limits.at_most(len(name or ""), _limits.NAME_LENGTH, "the length of name")
    return Labels(_read_names(state_names, states), name)


def _read_components(components: Any, evaluations: int) -> tuple[int, ...]:
    if components is None:
        return tuple(range(evaluations))
    # Slices, since only in an array does a double count as a whole number.
    given = components.reshape(-1, 1) if isinstance(components, np.ndarray) else components
    numbers = [whole(c, "each entry of components (they count from 1)", 1) for c in given]
    if len(numbers) != evaluations:
        raise InputError(
            f"components needs {evaluations} entries, one per evaluation; got {brief(numbers)}"
        )
    if len(set(numbers)) != max(numbers):
        raise InputError(f"components must use every number from 1 up, got {brief(numbers)}")
    return tuple(number - 1 for number in numbers)


def _text(value: Any) -> Any:
    """MATLAB's text comes in an array, and padded if it is one of several rows."""
    value = unwrapped(value)
    return str(value).rstrip() if isinstance(value, np.str_) else value


def _read_names(names: Any, states: int) -> tuple[str, ...]:
    if names is None:
        return ("x",) if states == 1 else tuple(f"x{i + 1}" for i in range(states))
    if isinstance(names, np.ndarray):
        names = [_text(name) for name in names.flat]
    if isinstance(names, str) or not all(isinstance(name, str) and name for name in names):
        raise TypeError(f"state_names must be a list of non-empty strings, got {brief(names)}")
    if not len(names) == len(set(names)) == states:
        raise InputError(f"state_names needs {states} different names, got {brief(names)}")
    _limits.at_most(max(map(len, names)), _limits.NAME_LENGTH, "the length of a state name")
    return tuple(names)
