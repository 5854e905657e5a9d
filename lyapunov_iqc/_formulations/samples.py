"""Runs as unknowns: a system in Gram matrices and function values that meet the classes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.frame import Frame
from .._cones.system import SCALE, Contribution, Geometry, SystemBuilder, Terms
from .._exact import Floats, Matrix
from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, Lift, Vector, unit, units
from .._kernel.classes import Sense
from .._kernel.refutation import constraints, dot, in_coordinates
from .._kernel.run import Constraint
from .._kernel.window import Window
from .._model.properties import is_homogeneous
from .geometry import Scales


def needed(window: Window, iterations: int, pointwise: bool = False) -> Iterable[Constraint]:
    """The constraints that imply the rest, on a run that is small enough."""
    defining = {id(each) for member in window.classes for each in member.inequalities}
    for each in constraints(window, iterations, pointwise):
        if (pointwise or id(each.inequality) in defining) and is_homogeneous(each.inequality):
            yield each


def _plain(preconditioner: Floats) -> Geometry:
    size = preconditioner.shape[1]
    lengths = np.round(np.log2(np.linalg.norm(preconditioner, axis=0))).astype(int).tolist()
    sizes = [fmpq(2) ** -length for length in lengths]
    return Geometry(ex.identity(size), preconditioner, sizes, ex.zeros(size, 0))


class SampleSystem:
    """Linear conditions on samples. A linear function of them is a vector over the variables."""

    def __init__(self, window: Window, pointwise: bool = False) -> None:
        self.window, self.pointwise, self.scales = window, pointwise, Scales(window)
        self.builder = SystemBuilder([])
        # The builder wants its equations as values that must cancel beside some block.
        self._equations: list[Contribution] = []
        self.samples: list[Sample] = []

    def sample(self, iterations: int, basis: Matrix) -> "Sample":
        """A new run, in the span of these columns of the window's first coordinates."""
        sample = Sample(self, iterations, basis)
        self.samples.append(sample)
        seen, matrices = set(), defaultdict[tuple[int, str], dict[tuple[str, str], Form]](dict)
        for use, inequality, lift in needed(self.window, iterations, self.pointwise):
            form = sample.restricted(inequality.form.at(lift))
            if inequality.sense is Sense.SEMIDEFINITE:
                matrices[use[:2]][use[2:]] = form
            elif (key := (inequality.sense, *sorted(sample.linear(form).items()))) not in seen:
                seen.add(key)
                if inequality.sense is Sense.ZERO:
                    self.zero(sample.linear(form))
                elif form:
                    slack = self.builder.variable(signed=True)
                    self.equal(sample.linear(form), slack, sample.size(form))
        for entries in matrices.values():
            self._semidefinite(sample, entries)
        return sample

    def _semidefinite(self, sample: "Sample", entries: dict[tuple[str, str], Form]) -> None:
        row = {a: None for (a, b), form in entries.items() if a == b and form}
        places = dict(zip(row, units(range(len(row))), strict=True))
        contributions = [
            Contribution(variable, Terms([(places[a], places[b], weight)]))
            for (a, b), form in entries.items()
            if a in row and b in row
            for variable, weight in sample.linear(form).items()
        ]
        if row:
            natural = np.diag([sample.size(entries[a, a]) ** 0.5 for a in row])
            self.builder.require(contributions, _plain(natural))

    def zero(self, linear: Vector, size: float = 1.0) -> None:
        if linear:
            slot = len(self.builder.value_units)
            self.builder.value_units.append(1 / size)
            self._equations += [Contribution(v, Terms([], {slot: w})) for v, w in linear.items()]

    def equal(self, linear: Vector, signed: int, size: float) -> None:
        """`size` is that of the function on runs of natural size."""
        self.zero(linear - unit(signed), size)

    def frame(self, positive: Vector, size: float) -> Frame:
        """The whole system, in which this function must be positive."""
        self.equal(positive, SCALE, size or 1.0)
        self.builder.conditions[0][0].extend(self._equations)
        return Frame.natural(self.builder.build())

    def solution(self, point: Sequence[fmpq]) -> list[Form]:
        """The samples, shrunk together until they meet any inequalities with a constant."""
        share, values = ONE, Vector(enumerate(point))
        if not all(is_homogeneous(i) for c in self.window.classes for i in c.stated):
            for sample in self.samples:
                for _, inequality, lift in constraints(self.window, sample.iterations):
                    if room := inequality.form.values.get(CONSTANT, ZERO):
                        form = sample.restricted(inequality.form.at(lift))
                        while room + share * dot(sample.linear(form), values) < 0:
                            share /= 100
        return [sample.form(point) * share for sample in self.samples]


class Sample:
    """One unknown run. Its variables are a Gram matrix on the columns of `basis`, and values."""

    def __init__(self, system: SampleSystem, iterations: int, basis: Matrix) -> None:
        window, builder, size = system.window, system.builder, basis.ncols()
        self.iterations, self._basis = iterations, basis
        rows = defaultdict(Vector, enumerate(ex.sparse(basis.tolist())))
        self._lift = Lift([x.at(rows) for x in in_coordinates(window)], units(range(window.values)))
        pairs = combinations_with_replacement(range(size), 2)
        self._products = {pair: builder.variable() for pair in pairs}
        valued = (p for p in window.points_in(iterations) if window.classes[p.port].is_function)
        self._values = {slot: builder.variable() for point in valued for slot in point.f}
        self._value_units = system.scales.value_units
        # A Gram matrix is dual to a form, so its natural norm is the inverse of the run's.
        natural = system.scales.geometry(iterations, []).preconditioner @ ex.to_floats(basis)
        lengths = np.linalg.norm(natural, axis=0)
        upper = np.linalg.qr(natural / lengths, mode="r")
        self._inverse = np.linalg.inv(upper) / lengths[:, None]
        axes = units(range(size))
        contributions = [
            Contribution(variable, Terms([(axes[i], axes[j], ONE if i == j else 2 * ONE)]))
            for (i, j), variable in self._products.items()
        ]
        builder.require(contributions, _plain(self._inverse.T))

    def restricted(self, form: Form) -> Form:
        """A form of the window, as one in this run's own coordinates."""
        values = Vector({slot: w for slot, w in form.values.items() if slot in self._values})
        return Form(form.products, values).at(self._lift)

    def linear(self, restricted: Form) -> Vector:
        products = {self._products[pair]: w for pair, w in restricted.products.items()}
        return Vector(products | {self._values[k]: w for k, w in restricted.values.items()})

    def size(self, restricted: Form) -> float:
        matrix = np.zeros_like(self._inverse)
        for pair, weight in restricted.products.items():
            matrix[pair] = float(weight) / 2
        products = np.linalg.norm(self._inverse.T @ (matrix + matrix.T) @ self._inverse)
        values = (abs(float(w)) * self._value_units[k] for k, w in restricted.values.items())
        return float(products + sum(values))

    def form(self, point: Sequence[fmpq]) -> Form:
        gram = ex.zeros(self._basis.ncols(), self._basis.ncols())
        for (i, j), variable in self._products.items():
            gram[i, j] = gram[j, i] = point[variable]
        whole = ex.form_from(self._basis * gram * self._basis.transpose(), ex.zeros(1, 0))
        return Form(
            whole.products, Vector({k: point[v] for k, v in self._values.items() if point[v]})
        )
