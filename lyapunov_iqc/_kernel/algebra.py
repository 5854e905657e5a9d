"""Sparse vectors, quadratic forms and linear equations, in exact arithmetic."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

# A rational, or anything else that adds, multiplies, divides and compares as exactly.
Number: TypeAlias = Any
ZERO, ONE, _MINUS_ONE = fmpq(0), fmpq(1), fmpq(-1)
# Among a form's function values, the place of the number 1.
CONSTANT = -1


class Vector(dict[int, Number]):
    """A linear combination of numbered symbols. It holds no zero weight."""

    __slots__ = ()

    def add(self, other: Mapping[int, Number], factor: Number) -> Vector:
        """In place; every other operation makes a new vector."""
        for symbol, weight in other.items():
            term = weight if factor is ONE else weight * factor
            if total := self[symbol] + term if symbol in self else term:
                self[symbol] = total
            else:
                self.pop(symbol, None)
        return self

    def __add__(self, other: Vector) -> Vector:
        return Vector(self).add(other, ONE)

    def __sub__(self, other: Vector) -> Vector:
        return Vector(self).add(other, _MINUS_ONE) if other else Vector(self)

    def __mul__(self, factor: Number) -> Vector:
        return Vector().add(self, factor)

    def __matmul__(self, other: Vector) -> Form:
        """The inner product."""
        return Form().add_product(self, other, ONE)

    def at(self, vectors: Sequence[Vector] | Mapping[int, Vector]) -> Vector:
        """The same combination of other vectors."""
        total = Vector()
        for symbol, weight in self.items():
            total.add(vectors[symbol], weight)
        return total


def unit(symbol: int) -> Vector:
    return Vector({symbol: ONE})


def units(symbols: Iterable[int]) -> list[Vector]:
    return [unit(symbol) for symbol in symbols]


class Lift(NamedTuple):
    """What the symbols of a form, and its function values, stand for."""

    vectors: Sequence[Vector]
    values: Sequence[Vector] | Mapping[int, Vector] = ()


@dataclass
class Form:
    """The sum of `products[i, j]` <v_i, v_j> over i <= j, and of `values[k]` f_k."""

    products: dict[tuple[int, int], Number] = field(default_factory=dict)
    values: Vector = field(default_factory=Vector)

    def add_product(self, left: Vector, right: Vector, factor: Number) -> Form:
        products = self.products
        for i, first in left.items():
            scaled = factor if first is ONE else first * factor
            for j, second in right.items():
                key, term = (i, j) if i <= j else (j, i), scaled * second
                if total := products[key] + term if key in products else term:
                    products[key] = total
                else:
                    products.pop(key, None)
        return self

    def add(self, other: Form, lift: Lift, factor: Number) -> Form:
        """In place, add a multiple of another form, taken at what its symbols stand for."""
        for (i, j), weight in other.products.items():
            if (left := lift.vectors[i]) and (right := lift.vectors[j]):
                self.add_product(left, right, weight * factor)
        for k, weight in other.values.items():
            self.values.add(unit(k) if k == CONSTANT else lift.values[k], weight * factor)
        return self

    def at(self, lift: Lift) -> Form:
        return Form().add(self, lift, ONE)

    def __add__(self, other: Form) -> Form:
        sums = dict(self.products)
        for key, weight in other.products.items():
            sums[key] = sums[key] + weight if key in sums else weight
        return Form({key: each for key, each in sums.items() if each}, self.values + other.values)

    def __mul__(self, factor: Number) -> Form:
        products = {key: weight * factor for key, weight in self.products.items() if factor}
        return Form(products, Vector().add(self.values, factor))

    def __sub__(self, other: Form) -> Form:
        return self + other * -ONE

    def __bool__(self) -> bool:
        return bool(self.products or self.values)


def squares(*vectors: Vector) -> Form:
    """The sum of their squared norms."""
    total = Form()
    for vector in vectors:
        total.add_product(vector, vector, ONE)
    return total


def value(slot: int) -> Form:
    return Form({}, unit(slot))


def solve(
    equations: Iterable[Vector], unknowns: Sequence[int]
) -> tuple[dict[int, Vector], list[Vector]]:
    """Set each equation to zero, and solve for as many unknowns as that fixes, the first first.

    Returns those unknowns in terms of the other symbols, and the equations that are left over.
    """
    solved: dict[int, Vector] = {}
    waiting = [Vector(equation) for equation in equations]
    # A pivot that depends on parameters may vanish for some of them, so those come last.
    for constant_only in (True, False):
        for unknown in unknowns:
            for row in waiting:
                if unknown in row and (isinstance(row[unknown], fmpq) or not constant_only):
                    pivot = row.pop(unknown)
                    formula = row * (-1 / pivot)
                    row.clear()
                    for other in (*waiting, *solved.values()):
                        if unknown in other:
                            other.add(formula, other.pop(unknown))
                    solved[unknown] = formula
                    break
    return solved, [row for row in waiting if row]


def general_solution(equations: Iterable[Vector], unknowns: Sequence[int]) -> list[Vector]:
    """Each of the symbols 0, 1, ..., all of them unknown, in terms of those that stay free."""
    solved, _ = solve(equations, unknowns)
    return [solved.get(symbol, unit(symbol)) for symbol in range(len(unknowns))]
