"""The worst problem in which every component multiplies by one real or complex number."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from .. import _exact as ex
from .._exact import Floats
from .._formulations.geometry import natural_slope
from .._kernel.algebra import Form, Lift, Vector, units
from .._kernel.definition import Definition
from .._kernel.noise import NoiseClaim, is_noisy
from .._kernel.problem import Role
from .._kernel.system import System
from .._model.matrices import matrices_of, reachable_basis
from .._model.outline import Complexes, contains, outline
from .._numbers import float_below, to_fraction
from .linear_problem import Graph, LinearProblem, free_channels, member_near
from .witness import Witness

_MOST_COMBINATIONS = 2500
_RUNNERS_UP = 8
# The sum of the metric is taken over 2 to this power of iterations.
_DOUBLINGS = 40


class Component:
    """A class's linear members, each given by its resolvent 1 / (1 + slope / unit)."""

    def __init__(self, system: System, member: Definition, owner: int) -> None:
        self.member, self.outline = member, outline(member)
        natural = float(natural_slope(system, member, system.owners.index(owner)))
        # With the pole at slope = -unit clear of every circle, the resolvents form a convex set.
        self.unit = max(natural, -2.5 * self.outline.leftmost)
        self.corners = [complex(1 / (1 + slope / self.unit)) for slope in self.outline.corners]

    def samples(self, count: int) -> list[tuple[int, float, complex]]:
        """(piece, place, resolvent), crowded towards the ends, where the action usually is."""
        places = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
        return [
            (piece, place, point)
            for piece in range(self.outline.pieces)
            for place, point in zip(
                places.tolist(), self.along(piece, places).tolist(), strict=True
            )
        ]

    def along(self, piece: int, places: Floats) -> Complexes:
        return self.outline.resolvents(piece, places, self.unit)

    @cached_property
    def centre(self) -> float:
        """A real resolvent well inside the class."""
        return float(np.mean([point.real for _, _, point in self.samples(5)]))

    def member_at(self, point: complex, size: int, nudge: float) -> Graph | None:
        for slope, corner in zip(self.outline.corners, self.corners, strict=True):
            if not nudge and abs(point - corner) < 1e-14:
                graph = Graph.of_slope(slope, size)
                if contains(self.member, *graph):
                    return graph
        resolvent = np.array([[point.real, -point.imag], [point.imag, point.real]])[:size, :size]
        if self.member.only_slope is not None:
            graph = Graph.of_slope(to_fraction(self.member.only_slope), size)
            return graph if contains(self.member, *graph) else None
        return member_near(self.member, resolvent, self.centre, self.unit, nudge)


def components_of(system: System, classes: Sequence[Definition]) -> list[Component]:
    members = system.problem.classes_of_channels(classes)
    return [
        Component(system, members[channel], channel) for channel in free_channels(system.problem)
    ]


class SlopeSearch:
    """Maximises the rate that `metric` sees or, without one, the stretch in one step."""

    def __init__(self, system: System, classes: Sequence[Definition], metric: Form | None) -> None:
        self._system, self._metric = system, metric
        self._components = components_of(system, classes)
        free = free_channels(system.problem)
        channels = [system.problem.channels[channel] for channel in system.owners]
        # An adjoint multiplies by the conjugate of its map's number.
        self._adjoints = np.array([role is Role.ADJOINT for _, role in channels])
        self._owners = [
            free.index(channel if channel in free else component)
            for channel, (component, _) in zip(system.owners, channels, strict=True)
        ]
        s = matrices_of(system)
        A, B, C = s.A, s.B, s.C
        if system.start is not None:
            basis, inverse = reachable_basis(system)
            A, B, C = inverse * A * basis, inverse * B, C * basis
        if metric is not None and C.rank() < A.nrows():
            size = s.n + s.p + s.m
            read = ex.top_left(ex.gram_of(metric, size), size, s.n)
            read = read if system.start is None else read * basis
            seen = ex.observable_rows(A, ex.stack([C, read]))
            inverse = ex.pivot_selector(seen)
            A, B, C = seen * A * inverse, seen * B, C * inverse
        self._A, self._B, self._C, self._D = map(ex.to_floats, (A, B, C, s.D))
        self._units = np.array([self._components[owner].unit for owner in self._owners])
        self.point: list[complex] = []
        self.estimate = -1.0
        # The worst corners, with their rates, in case the very worst is of no use.
        self._corners: list[tuple[float, list[complex]]] = []
        # Whether the witness only approaches the worst problem, on which the metric is blind.
        self.is_limit = False

    def _closed_loops(self, points: Complexes) -> tuple[Any, Any, Any, Any]:
        """For each row of resolvents: whether it has a run, and the maps from the state to the
        next one, to the points and to the outputs."""
        Y = (points if points.imag.any() else points.real)[:, self._owners]
        if self._adjoints.any():
            Y = np.where(self._adjoints, Y.conj(), Y)
        U = (1 - Y) * self._units
        eye = np.eye(len(self._D))
        loop = Y[:, :, None] * eye - self._D * U[:, None, :]
        solvable = abs(loop.diagonal(0, 1, 2)).min(axis=1) > 1e-13
        if self._system.problem.errors:  # then the loop need not be triangular
            solvable &= abs(np.linalg.det(loop)) > 1e-13
        loop[~solvable] = eye
        # NumPy 1 would take a right side with one axis fewer for a stack of vectors.
        inner = np.linalg.solve(loop, self._C[None])
        outputs = U[:, :, None] * inner
        return solvable, self._A + self._B @ outputs, Y[:, :, None] * inner, outputs

    def _rates(self, points: Complexes) -> Floats:
        """One rate for each row of resolvents."""
        solvable, transition, _, _ = self._closed_loops(points)
        if len(self._A) == 1:
            sizes = abs(transition[:, 0])
        elif self._metric is None:
            sizes = np.linalg.svd(transition, compute_uv=False)
        else:
            sizes = abs(np.linalg.eigvals(transition))
        return np.where(solvable, sizes.max(axis=1, initial=0) ** 2, -1)

    def _offer_all(self, choices: list[list[complex]]) -> list[tuple[float, list[complex]]]:
        """Keep the worst combination if it beats the one so far. Returns the worst few."""
        if prod(map(len, choices)) <= _MOST_COMBINATIONS:
            points = np.array(list(product(*choices)), dtype=complex)
        else:
            random = np.random.default_rng(0)
            points = np.stack([random.choice(c, _MOST_COMBINATIONS) for c in choices], 1)
        if not len(points):
            return []
        rates = self._rates(points)
        order = np.argsort(-rates, kind="stable")[:_RUNNERS_UP]
        worst = list(zip(rates[order].tolist(), points[order].tolist(), strict=True))
        if worst[0][0] > self.estimate + 1e-14:
            self.estimate, self.point = worst[0]
        return worst

    def try_corners(self) -> "SlopeSearch":
        """Quick, and for classes of functions usually final."""
        self._corners = self._offer_all([component.corners for component in self._components])
        return self

    def try_outlines(self) -> "SlopeSearch":
        components = self._components
        count = max(3, min(17, round((400 / 2) ** (1 / len(components)))))
        points = [[point for _, _, point in each.samples(count)] for each in components]
        self._offer_all([[*some, *(p.conjugate() for p in some if p.imag)] for some in points])
        for _ in range(12 if self.point else 0):
            before = self.estimate
            for index in range(len(components)):
                self._climb(index)
            if len(components) == 1 or self.estimate < before + 1e-11:
                break
        return self

    def _climb(self, index: int) -> None:
        """Move one component to its worst place, on finer and finer grids."""
        component = self._components[index]
        grid = np.linspace(0, np.pi / 2, 25)
        for piece in range(component.outline.pieces):
            for mirrored in (False, True) if component.outline.arcs and index else (False,):
                angles = grid
                for _ in range(5):
                    along = component.along(piece, np.sin(angles) ** 2)
                    points = np.tile(self.point, (len(angles), 1))
                    points[:, index] = along.conj() if mirrored else along
                    rates = self._rates(points)
                    best = int(np.argmax(rates))
                    if rates[best] > self.estimate + 1e-14:
                        self.point, self.estimate = points[best].tolist(), float(rates[best])
                    if rates[best] < self.estimate - 10 * (rates[best] - rates.min()) / 25:
                        break
                    angles = angles[best] + (grid / grid[-1] * 2 - 1) * (angles[1] - angles[0])

    def witness(self) -> Witness | None:
        """The worst problem so far, made exact."""
        if not self.point:
            return None
        best = self._exact(self.point, 0.0)
        for rate, corner in self._corners:
            if corner != self.point and self._may_beat(rate, best):
                best = worse(best, self._exact(corner, 0.0))
        # At a corner the slow mode can be hidden from the metric; next to it, it is not.
        if best is None or best.rho <= self.estimate * (1 - 1e-7):
            nearby = self._exact(self.point, 1e-13)
            best = worse(best, nearby)
            self.is_limit = best is nearby
        return best

    def _may_beat(self, rate: float, witness: Witness | None) -> bool:
        if witness is None:
            return True
        may_cycle = self._metric is not None and rate > 1 - 1e-9 and not witness.diverges
        return may_cycle or witness.rho < rate * (1 - 1e-7)

    def _exact(self, point: list[complex], nudge: float) -> Witness | None:
        size = 2 if any(each.imag for each in point) else 1
        pairs = zip(self._components, point, strict=True)
        graphs = [component.member_at(each, size, nudge) for component, each in pairs]
        return self._witness_on(graphs)

    def _witness_on(self, graphs: Sequence[Graph | None]) -> Witness | None:
        return witness_for(self._system, graphs, self._metric)


def witness_for(
    system: System, graphs: Sequence[Graph | None], metric: Form | None
) -> Witness | None:
    members = [graph for graph in graphs if graph is not None]
    if len(members) < len(graphs):
        return None
    try:
        problem = LinearProblem(system, members)
    except ZeroDivisionError:
        return None
    return problem.one_step_witness() if metric is None else problem.asymptotic_witness(metric)


def worse(first: Witness | None, second: Witness | None) -> Witness | None:
    if first is None or second is None:
        return first or second
    return second if (second.rho, second.diverges) > (first.rho, first.diverges) else first


class GainSearch(SlopeSearch):
    """Maximises the noise gain, which on a linear problem is the square of an H2 norm.

    Each noise is one more part of the state, which is zero after the first iteration.
    """

    def __init__(self, claim: NoiseClaim) -> None:
        s, members = claim.system, claim.system.problem.classes_of_channels(claim.classes)
        noisy = [e for e in s.queries if is_noisy(s, members[s.owners[e]], e)]
        self._states, self._noises = s.n, range(s.n, s.n + len(noisy))
        noises = dict(zip(noisy, units(self._noises), strict=True))
        outputs = units(range(self._noises.stop, self._noises.stop + s.p + s.m))
        received = units(range(s.n)) + [u + noises.get(e, Vector()) for e, u in enumerate(outputs)]
        read = units(range(s.n)) + outputs if claim.reads_true_outputs else received
        update, inputs = (tuple(row.at(received) for row in rows) for rows in (s.update, s.inputs))
        widened = System((*update, *[Vector()] * len(noisy)), inputs, s.owners, s.problem)
        super().__init__(widened, claim.classes, None)
        self._form = claim.forms["P"].at(Lift(read, units(range(s.p))))
        size = widened.n + s.p
        self._gram = ex.to_floats(ex.gram_of(self._form, size + s.m))[:size, :size]
        self._values = ex.to_floats(ex.dense([self._form.values], s.p)).ravel()

    def _rates(self, points: Complexes) -> Floats:
        """Here, the gains. A loop that is not stable counts for nothing."""
        solvable, transition, places, outputs = self._closed_loops(points)
        states = np.broadcast_to(np.eye(len(self._A)), transition.shape)
        vectors = np.concatenate([states, outputs], axis=1)
        total = _adjoint(vectors) @ self._gram @ vectors
        total = total + _adjoint(places) @ (self._values[:, None] / 2 * outputs)
        for _ in range(_DOUBLINGS):
            total, transition = (
                total + _adjoint(transition) @ total @ transition,
                transition @ transition,
            )
        gains = total.diagonal(0, 1, 2).real[:, self._noises].sum(axis=1)
        return np.where(solvable & np.isfinite(gains), gains, -1)

    def witness(self) -> Witness | None:
        return self._exact(self.point, 0.0) if self.point else None

    def _witness_on(self, graphs: Sequence[Graph | None]) -> Witness | None:
        found = witness_for(self._system, graphs, self._form)
        if found is None or found.rho >= 1:
            return None
        problem = LinearProblem(self._system, [Graph(*graph) for graph in found.graphs])
        gain = float_below(problem.energy(self._form, self._noises))
        return replace(found, start=0 * found.start[: self._states], bound=gain)


def _adjoint(matrices: Any) -> Any:
    return matrices.conj().swapaxes(1, 2)
