"""The natural sizes of a long run's vectors, from the run itself on many linear problems.

They vary by many orders of magnitude along a run that converges. Each output is then written as
a multiple of its question plus a new coordinate of size one, so that nothing small is ever the
difference of two things that are large.
"""

import math
from collections.abc import Collection
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._cones.large import Recurrence, sparse_rows
from .._cones.system import Terms
from .._exact import Floats
from .._kernel.algebra import CONSTANT, Vector
from .._kernel.definition import Definition
from .._kernel.horizon import Horizon, HorizonClaim
from .._kernel.problem import Role
from .._kernel.run import Point
from .._kernel.steps import Step, StepKind
from .._model.properties import is_incremental

_PROBLEMS = 96
# A run is slowest on a slope that lies near an end of the class, the nearer the longer the run.
_LADDER = np.append(10.0 ** -np.arange(0.3, 8, 0.5), 0)
# No coordinate is taken to be a smaller share of its output than this.
_LEAST_SHARE = 1e-4
# Floats hold the square of a number with up to this many digits on either side of the point.
_DECADES = 150


def _places(count: int) -> Floats:
    """For each class and problem, where the slope lies from 0 to 1. The corners come first."""
    random = np.random.default_rng(0)
    corners = np.array(list(product((0, 1), repeat=min(count, 4)))).T[
        np.minimum(np.arange(count), 3)
    ]
    ladder = np.tile(np.concatenate([_LADDER, 1 - _LADDER]), _PROBLEMS // (2 * len(_LADDER)) + 1)
    return np.hstack([corners, [random.permutation(ladder)[:_PROBLEMS] for _ in range(count)]])


def _on_the_edge(places: Floats, member: Definition) -> NDArray[Any]:
    """An operator's slopes fill a disk, whose edge is where the worst ones lie."""
    real = member.is_function or member.adjoint_sign == 1
    return places + (0j if real else 1j * np.sqrt(places * (1 - places)))


def _bound(member: Definition, symbol: int) -> float | None:
    """The c of an inequality |v|^2 <= c^2 on one of an inequality's symbols."""
    forms = (each.form for each in member.inequalities)
    bounds = (
        f.values[CONSTANT] for f in forms if CONSTANT in f.values and (symbol, symbol) in f.products
    )
    return min((float(bound) ** 0.5 for bound in bounds), default=None)


class RunScales:
    """`samples` has each symbol's value on each of the problems."""

    def __init__(self, claim: HorizonClaim, run: Horizon, places: Floats | None = None) -> None:
        self._run, self._claim = run, claim
        self.places = _places(len(claim.classes)) if places is None else places
        self._shares = np.array(list(map(_on_the_edge, self.places, claim.classes)))
        self._first_steps: dict[int, float] = {}
        self.samples = np.zeros((len(run.definitions), self._shares.shape[1]), dtype=complex)
        self._random = np.random.default_rng(0)
        diameters = filter(None, (_bound(member, 0) for member in claim.classes))
        self._length = min(
            [*diameters, *[float(claim.limit or 1) ** 0.5] * bool(claim.initials)], default=1
        )
        self._weights = [{s: float(w) for s, w in (d or {}).items()} for d in run.definitions]
        self._radii = [0.0] * len(run.definitions)
        made: dict[int, tuple[Step, Point | None]] = {}
        for symbol, step in enumerate(claim.steps, len(run.solution)):
            if (
                step.kind is not StepKind.LET
                and (own := max(run.symbols[symbol], default=-1)) >= run.parameters
            ):
                made.setdefault(own, (step, run.made.get(symbol)))
        for twin in () if run.at_solution else (p.origin or p for p in run.points.values()):
            member = run.classes[twin.channel]
            steepest = _bound(member, 3) or self._length * float(member.high or 1)
            self._radii[min(twin.y)], self._radii[min(twin.u)] = self._length, steepest
        self._uses = {s: abs(float(w)) for d in run.definitions[::-1] for s, w in (d or {}).items()}
        self._reach = self._length
        for symbol, definition in enumerate(run.definitions):
            if definition is not None:
                self.samples[symbol] = self.of(self._weights[symbol])
            elif symbol in run.sources:
                self.samples[symbol] = self.samples[source := run.sources[symbol][0]] / 2
                self._radii[symbol] = abs(self.samples[source]).max() or self._radii[source]
            elif symbol in made and (point := made[symbol][1]) is not None:
                self._output(symbol, made[symbol][0], point)
            elif symbol in made or run.at_solution:
                self._start(symbol, first=symbol == min(made, default=0))

    def of(self, vector: dict[int, float] | Vector) -> Floats:
        total: Floats = sum(
            (float(w) * self.samples[s] for s, w in vector.items()), 0j * self.samples[0]
        )
        return total

    def _start(self, symbol: int, *, first: bool) -> None:
        run, size = self._run, self._length
        bounds = [
            -f.inequality.form.products.get((symbol, symbol), 0)
            for f in run.facts.values()
            if f.use.inequality.startswith("initial")
        ]
        slopes = [
            abs(float(s))
            for r in run.references
            if symbol in r.u
            for s in (run.classes[r.channel].high,)
            if s
        ]
        if not first and (bounded := self._size_from_a_fact(symbol)):
            size = bounded
        elif max(bounds, default=0) > 0:
            size /= float(max(bounds)) ** 0.5
        elif slopes:
            size *= min(slopes)
        # Every other problem has the first start alone. The solution's own symbols are zero on all.
        signs = self._random.choice([-1, 1], self.samples.shape[1]) * (
            np.arange(self.samples.shape[1]) % 2
        )
        self.samples[symbol] = size * (1 if first else signs * (symbol >= run.parameters))
        self._radii[symbol] = size

    def _size_from_a_fact(self, symbol: int) -> float:
        """For a noise or a free vector whose square is bounded by earlier vectors; or else 0."""
        for use, (_, fact, _) in self._run.facts.items():
            weight = fact.form.products.get((symbol, symbol), 0)
            if weight < 0 and not use.inequality.startswith(("metric", "initial")):
                earlier = ((i, j, w) for (i, j), w in fact.form.products.items() if j < symbol)
                sizes = abs(self.samples).max(axis=1)
                total = sum(abs(float(w)) * sizes[i] * sizes[j] for i, j, w in earlier)
                total += abs(float(fact.form.values.get(CONSTANT, 0)))
                return math.sqrt(total / -float(weight))
        return 0.0

    def _output(self, symbol: int, step: Step, point: Point) -> None:
        run, origin = self._run, point.origin or point
        member, (component, role) = run.classes[point.channel], run.problem.channels[point.channel]
        share = self._shares[component].conj() if role is Role.ADJOINT else self._shares[component]
        query = point.u - origin.u if step.kind is StepKind.LOCATE else point.y - origin.y
        query = Vector({s: w for s, w in query.items() if s < symbol})
        given, length = self.of(query), float(step.length)
        low, high = (None if end is None else float(end) for end in (member.low, member.high))
        if step.kind is StepKind.LOCATE:
            outputs = (_bound(member, 0) or self._reach) * np.exp(1j * np.angle(given)) * share
        elif step.kind is StepKind.ERROR:
            outputs = (2 * share - 1) * (given if query else self._reach)
        elif length > 0:
            least = low if low is not None and length * low > -1 else 0
            most = 1 / self._first_steps.setdefault(component, length) if high is None else high
            slope, scale = least * (1 - share) + share * most, 1 - share * (high is None)
            outputs = given * slope / (scale + length * slope)
        elif high is None and (steepest := _bound(member, 3)):
            outputs = steepest * np.exp(1j * np.angle(given)) * share
        else:
            growth = min((float(part.growth) for part in member.parts if part.growth), default=None)
            most = high if high is not None else growth or 1 / self._uses.get(symbol, 1)
            outputs = given * ((low or 0) + share * (most - (low or 0)))
        weight = float(np.vdot(given, given).real)
        centre = float(np.vdot(given, outputs).real) / weight if weight else 0.0
        radius = max(abs(outputs - centre * given).max(), _LEAST_SHARE * abs(outputs).max())
        if step.kind is StepKind.QUERY:
            self._reach = abs(given).max() or self._reach
        self.samples[symbol] = outputs
        self._weights[symbol] = {s: centre * float(w) for s, w in query.items() if centre}
        self._radii[symbol] = radius or self._reach * (high or 1 / (length or 1))

    def recursion(self, absent: Collection[int]) -> Recurrence:
        """With some of the free symbols left out."""
        return Recurrence(
            [
                {} if s in absent else {e: w for e, w in ws.items() if e not in absent}
                for s, ws in enumerate(self._weights)
            ],
            [0.0 if symbol in absent else radius for symbol, radius in enumerate(self._radii)],
        )

    def lengths(self, vectors: list[Vector]) -> Floats:
        rows, samples = sparse_rows(vectors, len(self.samples)), self.samples
        # A vector that happens to vanish on every problem still has its own coordinates.
        floor = _LEAST_SHARE * (abs(rows) @ np.array(self._radii))
        lengths: Floats = np.maximum(abs(rows @ samples).max(axis=1, initial=0), floor)
        return lengths

    def sizes(self, terms: list[Terms], values: dict[int, float]) -> Floats:
        """How large each sum is, before any cancellation between its terms."""
        products: list[Any] = [
            (*product, index) for index, each in enumerate(terms) for product in each.products
        ]
        left, right = (self.lengths([p[side] for p in products]) for side in (0, 1))
        weights = np.array([abs(float(p[2])) for p in products])
        total = np.bincount([p[3] for p in products], weights * left * right, len(terms))
        own = [
            sum(abs(float(w)) * values.get(k, 0) for k, w in each.values.items()) for each in terms
        ]
        sizes: Floats = total + np.array(own)
        return sizes

    @property
    def leave_the_floats(self) -> bool:
        """Whether the square of some vector overflows, or underflows on every problem."""
        sizes = abs(self.samples).max(axis=1)
        return not np.all((sizes == 0) | (abs(np.log10(sizes)) < _DECADES))

    @property
    def are_members(self) -> bool:
        """Whether the problems are real members of the classes, and not only of the right size."""
        claim = self._claim
        plain = all(
            len(c.parts) == 1 and c.low is not None and all(map(is_incremental, c.inequalities))
            for c in claim.classes
        ) and not any(member.adjoint_sign == -1 for member in claim.classes)
        plain &= not (claim.assumed or claim.problem.parts)
        for step in claim.steps:
            member = self._run.classes[step.channel]
            solvable = member.single_valued or step.length > 0
            plain &= step.kind in (StepKind.LET, StepKind.FREE) or (
                step.kind is StepKind.QUERY and solvable and (member.low or 0) * step.length > -1
            )
        return plain
