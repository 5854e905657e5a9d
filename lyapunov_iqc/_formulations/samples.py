"""Runs as unknowns: a system in Gram matrices and function values that meet the classes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.frame import Frame
from .._cones.system import SCALE, Contribution, Geometry, SystemBuilder, Terms
from .._exact import Floats, Matrix
from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, Lift, Vector, unit, units
from .._kernel.claims import RunClaim
from .._kernel.classes import Sense
from .._kernel.horizon import HorizonClaim
from .._kernel.recursion import Transition
from .._kernel.refutation import dot, in_coordinates
from .._kernel.run import Constraint, SymbolicRun
from .._kernel.window import Window
from .._model.properties import is_homogeneous
from .geometry import Scales, embedding
from .horizon import HorizonFormulation
from .on_domains import coordinate_units


def needed(
    run: SymbolicRun, known: Iterable[Constraint], constants: bool = False
) -> Iterator[Constraint]:
    """Those that imply the rest. Those with a constant hold on any run that is small enough."""
    known = list(known)
    defining = {id(each) for member in run.classes for each in member.inequalities}
    # The classical analysis leaves out function values, and so needs the weaker inequalities.
    valued = {
        each.use.component for each in known if each.inequality.form.values.keys() - {CONSTANT}
    }
    for each in known:
        component = each.use.component
        has_all = component and (component in valued or not run.classes[component - 1].is_function)
        implied = has_all and id(each.inequality) not in defining
        if not implied and (constants or is_homogeneous(each.inequality)):
            yield each


class NaturalSizes(NamedTuple):
    # For a number of iterations, rows whose squares sum to a norm that is the same in any units.
    norm: Callable[[int], Floats]
    values: Sequence[float]


def window_sizes(window: Window) -> NaturalSizes:
    scales = Scales(window)
    return NaturalSizes(lambda count: scales.geometry(count, []).preconditioner, scales.value_units)


def _plain(preconditioner: Floats) -> Geometry:
    size = preconditioner.shape[1]
    lengths = np.round(np.log2(np.linalg.norm(preconditioner, axis=0))).astype(int).tolist()
    sizes = [fmpq(2) ** -length for length in lengths]
    return Geometry(ex.identity(size), preconditioner, sizes, ex.zeros(size, 0))


class SampleSystem:
    """Linear conditions on samples. A linear function of them is a vector over the variables."""

    def __init__(self, constant: fmpq | None = None) -> None:
        """`constant` is what the number 1 counts as. By default the samples are made so small
        that no inequality with a constant matters."""
        self.constant = constant
        self.builder = SystemBuilder([])
        # The builder wants its equations as values that must cancel beside some block.
        self._equations: list[Contribution] = []
        self._known: list[tuple[Sample, list[Constraint]]] = []

    def constrain(self, sample: "Sample", known: list[Constraint]) -> None:
        self._known.append((sample, known))
        seen, matrices = set(), defaultdict[tuple[int, str], dict[tuple[str, str], Form]](dict)
        for use, inequality, lift in needed(sample.run, known, self.constant is not None):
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
        slack = self.builder.variable(signed=True) if self.constant else SCALE
        self.equal(positive, slack, size or 1.0)
        self.builder.conditions[0][0].extend(self._equations)
        return Frame.natural(self.builder.build())

    def solution(self, point: Sequence[fmpq]) -> list[Form]:
        """The samples, shrunk together until they meet any inequalities with a constant."""
        share, values = ONE, Vector(enumerate(point))
        for sample, known in self._known if self.constant is None else ():
            for _, inequality, lift in known:
                if room := inequality.form.values.get(CONSTANT, ZERO):
                    form = sample.restricted(inequality.form.at(lift))
                    while room + share * dot(sample.linear(form), values) < 0:
                        share /= 100
        return [sample.form(point) * share for sample, _ in self._known]


class Sample:
    """One unknown run. Its variables are a Gram matrix on the columns of `basis`, and values."""

    def __init__(
        self,
        system: SampleSystem,
        run: SymbolicRun,
        sizes: NaturalSizes,
        iterations: int,
        basis: Matrix,
        scalars: Iterable[int] = (),
    ) -> None:
        """`scalars` are the values, besides those of functions, that need not be zero."""
        builder, size = system.builder, basis.ncols()
        self.run, self.iterations, self._basis = run, iterations, basis
        rows = defaultdict(Vector, enumerate(ex.sparse(basis.tolist())))
        self._lift = Lift([x.at(rows) for x in in_coordinates(run)], units(range(run.values)))
        pairs = combinations_with_replacement(range(size), 2)
        self._products = {pair: builder.variable() for pair in pairs}
        valued = (p for p in run.points_in(iterations) if run.classes[p.channel].is_function)
        slots = [*(slot for point in valued for slot in point.f), *scalars]
        self._values = {slot: builder.variable() for slot in slots}
        self._values |= {CONSTANT: SCALE} if system.constant else {}
        self._value_units = {**dict(enumerate(sizes.values)), CONSTANT: 1.0}
        # A Gram matrix is dual to a form, so its natural norm is the inverse of the run's.
        natural = sizes.norm(iterations) @ ex.to_floats(basis)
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
        """A form of the run, as one in this sample's own coordinates."""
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
        values = {k: point[v] for k, v in self._values.items() if v != SCALE and point[v]}
        return Form(whole.products, Vector(values))


def natural_sizes(claim: RunClaim, run: SymbolicRun) -> NaturalSizes:
    if isinstance(run, Transition):
        return _transition_sizes(run)
    if isinstance(run, Window):
        return window_sizes(run)
    assert isinstance(claim, HorizonClaim)
    whole = HorizonFormulation(claim)
    norm = np.linalg.inv(whole.scales.recursion(()).rows()[run.coordinates]).astype(float)
    return NaturalSizes(lambda _: norm, [whole.value_sizes[slot] for slot in range(run.values)])


def _transition_sizes(run: Transition) -> NaturalSizes:
    """A vector that is no output is as large as it must be to move a point by 1."""
    outputs = coordinate_units(run, None)
    moved = [p.y for p in run.points.values()] + [
        end.lifts[0][1].vectors[len(run.solution)] for end in run.ends
    ]
    points = ex.to_floats(ex.dense(moved, len(run.definitions)) * embedding(run))
    effects = abs(points).max(axis=0, initial=0).tolist()
    own = [
        1 / float(outputs[s]) if s in outputs else x or 1
        for s, x in zip(run.coordinates, effects, strict=True)
    ]
    values = [float(max(outputs.values(), default=ONE)) ** 2] * run.values
    for point in run.points.values():
        values[min(point.f)] = float(outputs.get(max(run.expand(point.u), default=0), ONE))
    return NaturalSizes(lambda _: np.vstack([np.diag(own), points]), values)
