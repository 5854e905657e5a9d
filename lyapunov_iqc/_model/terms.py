"""The record of a step for a finite sum, whose vectors may depend on the term that it draws.

With i for the drawn term, row j of a vector is R_j + S_i, plus D_i if j = i. The three are kept in
one `Vector`, in which the symbols of S and of D are moved up by `_DRAWN` and by twice that.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any, NoReturn

from .._kernel.algebra import Number, Vector
from .._kernel.errors import InputError
from .._kernel.problem import Role
from .._kernel.steps import SideCondition, Step, StepKind
from .oracles import TracedOracle
from .step_tape import StepTape
from .symbols import APART, Iterate

_DRAWN = 10**6
_ONLY = (
    "a step for a finite sum can use gradients, proximal steps, means and choices, but no errors, "
    "noise, free vectors or side conditions"
)


class DrawnTerm:
    """The number of the drawn term. It is good only as an index."""

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(APART.format("term"))

    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __hash__ = __bool__ = _refuse
    __index__ = __int__ = __float__ = __mod__ = __floordiv__ = __truediv__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __rtruediv__ = _refuse


def _split(vector: Vector) -> list[Vector]:
    """R, S and D."""
    return [
        Vector({s % _DRAWN: w for s, w in vector.items() if s // _DRAWN == k}) for k in range(3)
    ]


class TermTape(StepTape):
    def __init__(self, states: int, terms: Number, tables: Collection[int]) -> None:
        super().__init__(states)
        self._terms, self._term = terms, DrawnTerm()
        # The symbols that are the same in every row.
        self._shared = set(range(states)) - set(tables)

    @property
    def is_plain(self) -> bool:
        return False

    def draw(self) -> DrawnTerm:
        if self.has_noise:
            raise InputError("a step can draw only one term; random_term was called twice")
        self.has_noise = True
        return self._term

    def require_drawn(self, index: object) -> None:
        if index is not self._term:
            raise InputError(APART.format("term"))

    def unqueried(self, step: Step) -> Iterate:
        if step.kind is not StepKind.PART:
            raise InputError(_ONLY)
        self._shared.add(self.states + self.size)
        return super().unqueried(step)

    def assume(self, condition: SideCondition) -> None:
        raise InputError(_ONLY)

    def finish(self) -> None:
        super().finish()
        self.variables = [(name, sum(_split(x), Vector())) for name, x in self.variables]

    def _is_table(self, vector: Vector) -> bool:
        R, _, D = _split(vector)
        return bool(D or R.keys() - self._shared)

    def _drawn(self, vector: Vector) -> Iterate:
        """Row i of a combination of the tape's symbols."""
        moved = {s + _DRAWN * (s not in self._shared): w for s, w in vector.items()}
        return Iterate(self, Vector(moved))

    def row(self, table: Iterate, index: object, new: object = None) -> Iterate:
        self.require_drawn(index)
        if not self._is_table(table.weights):
            raise InputError("only a table has rows; list the state's tables in trace's tables=")
        R, S, D = _split(table.weights)
        if new is None:
            return self._drawn(R + S + D)
        change = self._one(self.own(new, "a row").weights, "a row") - R - S - D
        return Iterate(self, table.weights + Vector({s + 2 * _DRAWN: w for s, w in change.items()}))

    def _one(self, vector: Vector, what: str) -> Vector:
        if self._is_table(vector):
            raise InputError(
                f"{what} must be one vector, and is a table; take its row, or its mean"
            )
        return sum(_split(vector), Vector())

    def mean(self, vector: Iterate) -> Iterate:
        if not self._is_table(vector.weights):
            raise InputError("mean takes a table; list the state's tables in trace's tables=")
        R, S, D = _split(vector.weights)
        rows = Vector({s: w for s, w in R.items() if s not in self._shared})
        return self.part(rows) + self._drawn(R - rows + S + D * (1 / self._terms))

    def apply(self, step: Callable[[Iterate], Iterate], given: Iterate, rows: str) -> Iterate:
        """An oracle's step: by the drawn term, by "all" terms, or by one function for "any" row."""
        vector, first = self.own(given, "an oracle's argument").weights, self.states + self.size
        if rows == "all" or (rows == "any" and self._is_table(vector)):
            if max(vector, default=0) >= _DRAWN:
                raise InputError(
                    "every row is evaluated at a point that depends on the drawn term; keep that "
                    "point in the state, and evaluate it in the next iteration"
                )
            return step(given)
        point = self._one(vector, "the argument of one term, or of their mean")
        result = step(Iterate(self, point)).weights
        if rows != "drawn" and point.keys() <= self._shared:
            self._shared.update(range(first, self.states + self.size))
        return self._drawn(result)

    def next_state(
        self, parts: Sequence[Vector], names: Sequence[str]
    ) -> tuple[list[Vector], tuple[Vector, ...]]:
        following, kept = [], []
        for vector, name in zip(parts, names, strict=False):
            R, S, D = _split(vector)
            following.append(R + S + D)
            if name and self._is_table(vector):
                raise InputError(
                    f"the next value of {name} has a row for each term; list it in trace's tables="
                )
            if S and not name:
                raise InputError("only the drawn row of a table can depend on the drawn term")
            kept += [R] * (not name)
        return following, tuple(kept)


class TermOracle:
    """The mean f of the terms, one of them as f[i], all of them as f[:], or another component."""

    def __init__(
        self, tape: TermTape, component: int, rows: str = "", role: Role = Role.ORACLE
    ) -> None:
        self._tape, self._component = tape, component
        self._rows = rows or ("any" if component else "mean")
        self._oracle = TracedOracle(tape, component, Role.MEAN if self._rows == "mean" else role)

    def __getitem__(self, index: object) -> TermOracle:
        if self._rows != "mean":
            raise InputError("only the first oracle has terms")
        if not (is_all := isinstance(index, slice) and index == slice(None)):
            self._tape.require_drawn(index)
        return TermOracle(self._tape, self._component, "all" if is_all else "drawn")

    @property
    def T(self) -> TermOracle:
        if self._rows != "any":
            raise InputError("the terms of a sum have no adjoints")
        return TermOracle(self._tape, self._component, role=Role.ADJOINT)

    def _step(self, name: str, v: Iterate, *length: Any) -> Iterate:
        return self._tape.apply(lambda x: getattr(self._oracle, name)(x, *length), v, self._rows)

    def grad(self, y: Iterate, **options: Any) -> Iterate:
        if options:
            raise InputError(_ONLY)
        return self._step("grad", y)

    def prox(self, v: Iterate, gamma: Any = None, **options: Any) -> Iterate:
        if options:
            raise InputError(_ONLY)
        return self._step("prox", v, gamma)

    def prox_conjugate(self, v: Iterate, sigma: Any = None) -> Iterate:
        return self._step("prox_conjugate", v, sigma)

    def __getattr__(self, name: str) -> NoReturn:
        raise InputError(_ONLY) if hasattr(TracedOracle, name) else AttributeError(name)

    __call__ = __matmul__ = forward = grad
    resolvent = prox
