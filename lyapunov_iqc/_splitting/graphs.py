"""Scaled relative graphs of classes, of their resolvents and of Davis-Yin splitting."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import algorithms
from .._interrupts import whole_imports
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._model.check import Classes, require_valid
from .._model.classes import OracleClass, definition_of
from .._model.custom_class import custom_class
from .._model.outline import Complexes, Triple, circles_of, outline
from .._model.properties import is_incremental, only_slope
from .._model.registry import public_class
from .._names import brief
from .._numbers import Number, positive, rational
from .._witness.slopes import SlopeSearch

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class ScaledRelativeGraph:
    """The z with c0 + c1 Re z + c2 |z|^2 >= 0 for each (c0, c1, c2) of `circles`."""

    circles: tuple[Triple, ...]
    _name: str

    @cached_property
    def _as_class(self) -> Definition:
        def stated(a: Any, b: Any) -> Any:
            dy, du = a.y - b.y, a.u - b.u
            return [
                c0 * (dy @ dy) + c1 * (dy @ du) + c2 * (du @ du) >= 0 for c0, c1, c2 in self.circles
            ]

        return definition_of(custom_class("graph", stated))

    def _depth(self, z: Any) -> Any:
        """About the distance to the edge; negative outside."""
        z, depths = np.asarray(z, dtype=complex), []
        for c0, c1, c2 in np.array(self.circles, dtype=float):
            if c2:
                centre = -c1 / (2 * c2)
                radius = math.sqrt(max(centre**2 - c0 / c2, 0))
                depths.append(math.copysign(1, c2) * (abs(z - centre) - radius))
            else:
                depths.append((c0 + c1 * z.real) / abs(c1 or c0))
        return np.min(depths, axis=0)

    def contains(self, z: Any) -> Any:
        """For a number or an array of them, up to rounding."""
        return self._depth(z) >= -1e-9 * np.maximum(np.abs(z), self._scale)

    @cached_property
    def _moduli(self) -> list[float]:
        """At the vertices, where the modulus along the edge is largest and least."""
        ends = (end for arc in outline(self._as_class).arcs for end in arc)
        return [math.sqrt(uu / yy) if yy else math.inf for yy, _, uu in ends]

    @property
    def _scale(self) -> float:
        return max((modulus for modulus in self._moduli if modulus < math.inf), default=0) or 1

    @property
    def max_modulus(self) -> float:
        """The tight Lipschitz constant of the class; infinite if it has none."""
        return max(self._moduli) if any(c2 < 0 for _, _, c2 in self.circles) else math.inf

    @cached_property
    def boundary(self) -> Complexes:
        """Points along the edge, in no particular order."""
        edge, unit = outline(self._as_class), 2 * self._scale
        places = np.sin(np.linspace(0, np.pi / 2, 101)) ** 2
        with np.errstate(all="ignore"):
            upper = [unit * (1 / edge.resolvents(i, places, unit) - 1) for i in range(edge.pieces)]
        points = np.concatenate([np.zeros(0, dtype=complex), *upper])
        points = points[np.isfinite(points)]
        return np.concatenate([points, points.conj()])

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        with whole_imports():
            from .._plots.graphs import plot_region

        reach = 1.1 * self.max_modulus if self.max_modulus < math.inf else 2.5 * self._scale
        return plot_region(self._depth, reach or 1, self.boundary, ax, label or self._name)

    def __repr__(self) -> str:
        return f"Region({self._name}, max_modulus={self.max_modulus:.7g})"


def region(oracle_class: OracleClass) -> ScaledRelativeGraph:
    """The scaled relative graph of a class; for functions, that of their subdifferentials.

    For an intersection it is the intersection of the graphs, which can be larger than needed.
    """
    if not isinstance(oracle_class, OracleClass):
        raise TypeError(
            f"oracle_class must be a class such as Monotone(), got {brief(oracle_class)}"
        )
    member = definition_of(oracle_class)
    if (only := only_slope(member)) is not None:
        return ScaledRelativeGraph(((-(only**2), 2 * only, Fraction(-1)),), repr(oracle_class))
    circles = circles_of(i for i in member.inequalities if is_incremental(i) and not i.anchored)
    if not circles:
        raise InputError(
            f"{oracle_class} says nothing of two arbitrary points, so its graph is the whole plane"
        )
    return ScaledRelativeGraph(tuple(circles), repr(oracle_class))


def resolvent(oracle_class: OracleClass, gamma: Number) -> ScaledRelativeGraph:
    """The graph of (I + gamma A)^-1 for A in the class: the image under z -> 1 / (1 + gamma z)."""
    step = positive(gamma, "gamma")
    circles = tuple(
        (c2, c1 * step - 2 * c2, c0 * step**2 - c1 * step + c2)
        for c0, c1, c2 in region(oracle_class).circles
    )
    return ScaledRelativeGraph(circles, f"resolvent of {oracle_class}")


@dataclass(frozen=True, repr=False, eq=False)
class DavisYinSet:
    """The values of 1 - lam (a + b) + lam (2 - gamma c) a b.

    a and b range over the graphs of the two resolvents, and c over that of the forward operator.
    `max_modulus` is the largest one found, an estimate of the contraction `factor`.
    """

    _gamma: float
    _lam: float
    _regions: tuple[ScaledRelativeGraph, ScaledRelativeGraph, ScaledRelativeGraph]
    max_modulus: float

    def sample(self, count: int = 100_000, *, seed: int = 0) -> Complexes:
        """Points of the set, most of them from the edges of the three graphs."""
        random = np.random.default_rng(seed)

        def draw(graph: ScaledRelativeGraph) -> Complexes:
            one, other = random.choice(graph.boundary, (2, count))
            mixed = one + (other - one) * random.random(count) ** 12
            return np.asarray(np.where(graph.contains(mixed), mixed, one), dtype=complex)

        a, c, b = map(draw, self._regions)
        values: Any = 1 - self._lam * (a + b - (2 - self._gamma * c) * a * b)
        return np.asarray(values, dtype=complex)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """The set, and the circle of its largest modulus."""
        with whole_imports():
            from .._plots.graphs import plot_cloud

        return plot_cloud(self.sample(1_500_000), self.max_modulus, ax, label or "Davis-Yin set")

    def __repr__(self) -> str:
        return f"DavisYinSet(max_modulus={self.max_modulus:.7g})"


def davis_yin(gamma: Number, lam: Number, classes: Classes) -> DavisYinSet:
    """The set for `algorithms.davis_yin(gamma, lam)` on three classes, in the method's order."""
    method = algorithms.davis_yin(gamma, lam)
    system, members = require_valid(method, classes)
    first, middle, last = map(public_class, members)
    regions = resolvent(first, gamma), region(middle), resolvent(last, gamma)
    if any(each.max_modulus == math.inf for each in regions):
        raise InputError(
            "the set is unbounded: a resolvent or the forward operator is not Lipschitz"
        )
    operators = [region(member)._as_class for member in (first, middle, last)]
    with np.errstate(all="ignore"):
        worst = SlopeSearch(system, operators, None).try_corners().try_outlines().estimate
    step, weight = float(positive(gamma, "gamma")), float(rational(lam, "lam"))
    return DavisYinSet(step, weight, regions, math.sqrt(worst))
