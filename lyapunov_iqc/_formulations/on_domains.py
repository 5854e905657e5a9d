"""The cases of a proof with unknown numbers, as matrices whose entries are polynomials."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from math import comb, prod
from typing import Any

from flint import fmpq

from .._cones.polynomial_matrix import PolynomialMatrix, discounted
from .._kernel.algebra import ONE, Number, Vector, unit
from .._kernel.box import Box, Ratio, ratio
from .._kernel.claims import Case
from .._kernel.region import expanded
from .._kernel.run import SymbolicRun
from .._kernel.verifier import assemble
from .._model.parameters import sides_of
from .parametric import weights_of

Entries = Mapping[tuple[int, int], Vector]


def positive_basis(box: Box | None, degrees: Iterable[int]) -> list[Number]:
    """Polynomials that are nonnegative on the box, and span those of these degrees."""
    if box is None:
        return [ONE]
    sides = []
    for name, side, degree in zip(box.names, sides_of(box), degrees, strict=True):
        x = box.variable(name)
        above, below = (
            ONE if end is None else sign * (x - end)
            for end, sign in zip(side[:2], (1, -1), strict=True)
        )
        count = degree * (side.low != side.high)
        sides.append([above**k * below ** (count - k) for k in range(count + 1)])
    return [prod(each, start=ONE) for each in product(*sides)]


def _coefficients(rows: Mapping[Any, Vector], box: Box | None) -> list[dict[Any, Vector]]:
    """The rows are together a positive combination of these, in which no number varies.

    With one variable, they are the coefficients of its powers once its range is 0 to infinity.
    """
    numbers = [weight for row in rows.values() for weight in row.values()]
    if box is None or not any(isinstance(x, Ratio) for x in numbers):
        return [dict(rows)]
    tops, bottom = box.cleared(numbers)
    powers = sorted({power for top in tops for power in top.monoms()})
    monomials = [
        box.ring.from_dict({power: 1 if bottom(*box.sample) > 0 else -1}) for power in powers
    ]
    table = box.bernstein(monomials)
    sizes = [comb(len(table) - 1, k) for k in range(len(table))]
    images = {
        power: Vector({k: row[column] * sizes[k] for k, row in enumerate(table) if row[column]})
        for column, power in enumerate(powers)
    }
    found, unread = [defaultdict[object, Vector](Vector) for _ in table], iter(tops)
    for key, row in rows.items():
        for unknown in row:
            for k, weight in Vector(next(unread).to_dict()).at(images).items():
                found[k][key][unknown] = weight
    return list(map(dict, found))


def _denominators(run: SymbolicRun, box: Box | None) -> dict[int, Number]:
    """For each coordinate, a factor that makes all the run's vectors polynomial in it."""
    if box is None:
        return {}
    weights = defaultdict[int, list[Number]](list)
    for symbol in range(len(run.definitions)):
        for coordinate, weight in run.expand(unit(symbol)).items():
            weights[coordinate].append(weight)
    return {s: ratio(box.cleared(own)[1], box.ring.constant(1), box) for s, own in weights.items()}


class Conditions:
    """Collects what the verifier will need. Weights of single inequalities are left to the
    caller."""

    def __init__(self) -> None:
        self.matrices: list[PolynomialMatrix] = []
        self.equations: list[Vector] = []

    def add(self, case: Case, at_a_half: Case | None = None) -> None:
        """With the same `at_a_half`, the case is at the rate 0, and the rate is left open."""
        remainders = list(assemble(case.claim, case.proof))
        others = remainders if at_a_half is None else assemble(at_a_half.claim, at_a_half.proof)
        for own, other in zip(remainders, others, strict=True):
            run = own.condition.run
            low = high = expanded(own.form, run.definitions)
            if other is not own:
                high = expanded(other.form, run.definitions)
            self.add_matrix(_with_rate(low.products, high.products), case.box, run)
            for slot, row in _with_rate(low.values, high.values).items():
                self.equations += (
                    x for each in _coefficients({slot: row}, case.box) for x in each.values()
                )
            for name, weight in own.weights.items():
                if name.startswith("matrix"):
                    self.add_matrix(_with_rate(weight.products, weight.products), case.box)

    def add_matrix(self, entries: Entries, box: Box | None, run: SymbolicRun | None = None) -> None:
        factors = {} if run is None else _denominators(run, box)
        rows = {
            (i, j): x * (factors.get(i, ONE) * factors.get(j, ONE)) for (i, j), x in entries.items()
        }
        units, parts = {} if run is None else coordinate_units(run, box), _coefficients(rows, box)
        if box is not None and sum(side.low != side.high for side in sides_of(box)) == 1:
            whole = {(i, j, k): x for k, part in enumerate(parts) for (i, j), x in part.items()}
            self.matrices += [PolynomialMatrix(whole, units)] * bool(whole)
        else:
            self.matrices += (
                PolynomialMatrix({(i, j, 0): x for (i, j), x in part.items()}, units)
                for part in parts
                if part
            )


def _with_rate(low: Mapping[Any, Number], high: Mapping[Any, Number]) -> dict[Any, Vector]:
    rows = {key: weights_of(x) for key, x in low.items()}
    for key in high.keys() | low.keys() if high is not low else ():
        change = weights_of(high.get(key, 0)) - rows.setdefault(key, Vector())
        rows[key] |= {discounted(unknown): 2 * weight for unknown, weight in change.items()}
    return {key: row for key, row in rows.items() if row}


def coordinate_units(run: SymbolicRun, box: Box | None) -> dict[int, fmpq]:
    """An output is as large as a point times a slope of its class, or over its step."""
    units: dict[int, fmpq] = {}
    for point in run.points.values():
        member, own = run.classes[point.channel], run.expand(point.u)
        last = max(own, default=0)
        slopes = [abs(x) for x in (member.low, member.high) if isinstance(x, fmpq) and x]
        length = run.expand(point.y).get(last)
        steps = [1 / abs(length)] if isinstance(length, fmpq) else []
        units.setdefault(
            last, max(slopes) if member.single_valued and slopes else min(steps or [ONE])
        )
    for symbol, (source, _) in getattr(run, "sources", {}).items():
        units.setdefault(symbol, units.get(source, ONE))
    return units
