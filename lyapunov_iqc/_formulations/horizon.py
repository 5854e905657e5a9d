"""A claim about a whole run, as a large system in the multipliers of some of its inequalities."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .._cones.large import Column, LargeSystem, forced_zeros, hidden_zeros
from .._cones.system import Terms
from .._kernel.algebra import CONSTANT, ONE, ZERO, Lift, Vector, unit
from .._kernel.claims import Proof
from .._kernel.classes import Inequality, Sense
from .._kernel.definition import ONE_SLOPE
from .._kernel.horizon import HorizonClaim
from .._kernel.problem import Role
from .._kernel.run import Constraint, Point, Use
from .._kernel.steps import StepKind
from .._model.properties import bounds_subgradients, ignores_linear_terms, ignores_origin
from .assembly import terms_of
from .jensen import averages
from .recession import Direction, Span, affine_directions, directions, null_equalities, pivots
from .run_scales import RunScales

# A matrix multiplier over more points than this is a sum of small ones over neighbours.
_WHOLE_MATRIX, _NEIGHBOURS = 36, 3


class Entry(NamedTuple):
    """A constraint that the search may use. Those with one `matrix` share a matrix multiplier."""

    use: Use
    sense: Sense
    terms: Terms
    matrix: tuple[int, int, int] | None = None
    # For a sum of inequalities that share one multiplier, the weight of each.
    parts: dict[Use, fmpq] | None = None


class Posed(NamedTuple):
    system: LargeSystem
    entries: list[Entry]
    # The function value that each of the first equalities is about.
    slots: list[int]
    free_directions: list[Direction]

    @property
    def is_on_a_face(self) -> bool:
        """If so, a dual point is only a limit of runs, and cannot tell what else they break."""
        return len(self.system.equalities) > len(self.slots)


class NoBoundError(Exception):
    """The inequalities in use leave the metric unbounded. The message says how."""


class HorizonFormulation:
    """Function values are measured from the tangents at the solution, so that where nothing can
    tell one u* from another, u* is in no term. With `general_only`, what could tell is left out.
    With `jensen`, an average of many points is compared with them only by Jensen's inequality."""

    def __init__(
        self, claim: HorizonClaim, *, general_only: bool = False, jensen: bool = False
    ) -> None:
        self.claim, self.run = claim, claim.run({})
        run, self._general_only = self.run, general_only
        self.scales = RunScales(claim, run)
        self._points = {next(iter(point.f)): point for point in run.points.values()}
        means = list(averages(claim, run)) if jensen else []
        # The solution comes last.
        graphs: dict[int, list[Point]] = {}
        for point in run.points.values():
            assert point.origin is not None
            if not any(point is mean for mean, _ in means):
                graphs.setdefault(id(point.origin), [point.origin]).insert(-1, point)
        self.graphs = list(graphs.values())
        # The metrics and the initial quantities come first, and are the run's last facts.
        facts = [Entry(use, f.inequality.sense, self._tilted(f)) for use, f in run.facts.items()]
        self.fact_count, self.whole_matrices = len(claim.metrics) + len(claim.initials), True
        self.assumed = facts[: -self.fact_count]
        facts = facts[-self.fact_count :] + self.assumed
        self.linear_entries = list(self._linear_entries())
        self.entries = [*facts, *self.linear_entries, *(self._jensen(*each) for each in means)]
        # Whether choosing every pair gives all that is known of the classes.
        self.can_be_complete = self.whole_matrices and not (
            general_only or means or leaves_out_pairs(claim) or self._applies_maps_elsewhere()
        )
        self._chosen: set[Use] = set()
        self.unit_slot = next(iter(run.largest)) if claim.limit is None else CONSTANT
        self.value_sizes = self._value_sizes()

    @property
    def natural_bound(self) -> float:
        return self.value_sizes[min(self.run.least)] / self.value_sizes[self.unit_slot]

    def _applies_maps_elsewhere(self) -> bool:
        """A proof may then need a linear map's inequalities at the solution, which are not used."""
        linear = (p for p in self.run.points.values() if self.run.classes[p.channel].linear)
        moves = (p.y - (p.origin or p).y for p in linear)
        return any(symbol < self.run.parameters for move in moves for symbol in move)

    def _jensen(self, mean: Point, parts: dict[Use, fmpq]) -> Entry:
        values = mean.f * -ONE
        for use, weight in parts.items():
            values.add(self.run.points[use.first].f, weight)
        return Entry(next(iter(parts)), Sense.NONNEGATIVE, Terms([], values), parts=parts)

    def _value_sizes(self) -> dict[int, float]:
        moves = [(p.y - (p.origin or p).y, p.u - (p.origin or p).u) for p in self._points.values()]
        y, u = (self.scales.lengths([move[side] for move in moves]) for side in (0, 1))
        sizes = {**dict(zip(self._points, (y * u).tolist(), strict=True)), CONSTANT: 1.0}
        own = self.scales.sizes([entry.terms for entry in self.entries[: self.fact_count]], sizes)
        count = len(self.claim.metrics)
        sizes[next(iter(self.run.least))] = float(own[:count].min()) or 1.0
        sizes[next(iter(self.run.largest))] = float(own[count:].max(initial=0)) or 1.0
        return sizes

    def _tilted(self, known: Constraint) -> Terms:
        form = known.inequality.form.at(known.lift)
        for slot, weight in form.values.items():
            if (point := self._points.get(slot)) and point.origin:
                form.add_product(point.origin.u, point.y - point.origin.y, weight)
        vectors = {symbol: unit(symbol) for key in form.products for symbol in key}
        return Terms(
            [(vectors[i], vectors[j], w) for (i, j), w in form.products.items()], form.values
        )

    def inequalities(self, graph: Sequence[Point]) -> list[Inequality]:
        """Those that hold between two points of one graph."""
        twins, member = not self.run.at_solution, self.run.classes[graph[0].channel]
        adjoint = self.run.problem.channels[graph[0].channel].role is Role.ADJOINT
        return [
            each
            for each in member.inequalities
            if each.sides is None and not (twins and each.about_solution)
            if not adjoint or member.holds_for_adjoint(each)
            if not self._general_only
            or (ignores_origin(each) and (ignores_linear_terms(each) or not (twins or graph[-1].u)))
            or graph[0].channel in self.run.problem.errors
        ]

    def choose(self, inequality: Inequality, a: Point, b: Point) -> bool:
        """Returns whether that is new."""
        known = self.run.constraint(inequality, a, b)
        twin = known and known.use._replace(first=b.name, second=a.name)
        if (
            known is None
            or known.use in self._chosen
            or (inequality.symmetric and twin in self._chosen)
        ):
            return False
        self._chosen.add(known.use)
        origin, (dy, du, y, u) = a.origin or a, known.lift.vectors
        if ignores_linear_terms(inequality) or not origin.u:
            terms = terms_of(inequality.form, Lift([dy, du, y, u - origin.u], known.lift.values))
        else:
            terms = self._tilted(known)
        solved = inequality.name == ONE_SLOPE and self.run.vanishes(inequality.form.at(known.lift))
        if not solved and (terms.products or terms.values.keys() - {CONSTANT}):
            self.entries.append(Entry(known.use, inequality.sense, terms))
        return True

    def choose_use(self, use: Use) -> None:
        points = [self.run.points[name] for name in use[2:] if name in self.run.points]
        if points and (known := self.run.find(use)) and known.inequality.sides is None:
            a, b = (self.run.points.get(name) or points[0].origin or points[0] for name in use[2:])
            self.choose(known.inequality, a, b)

    def choose_pairs(self, reach: int) -> None:
        """Each point with the solution, and with those up to `reach` places from it.

        A subgradient that nothing bounds or reads can only be cancelled against all the others.
        """
        read = {s for step in self.claim.steps for s in step.vector}
        idle = {
            point.name
            for symbol, point in self.run.made.items()
            if symbol not in read and not self.claim.steps[symbol - len(self.run.solution)].length
            if self.claim.steps[symbol - len(self.run.solution)].kind is StepKind.QUERY
            if not bounds_subgradients(self.run.classes[point.channel])
        }
        for graph in self.graphs:
            *points, origin = graph
            pairs = [(point, origin) for point in points]
            pairs += [(a, b) for i, a in enumerate(points) for b in points[i + 1 : i + 1 + reach]]
            pairs += [
                (a, b)
                for b in [p for p in points if p.name in idle][-2:]
                for a in points
                if a is not b
            ]
            for each, (a, b) in product(self.inequalities(graph), pairs):
                self.choose(each, a, b)
                self.choose(each, b, a)

    def pair_count(self) -> int:
        return sum(
            len(graph) ** (1 if each.anchored else 2) // (1 + each.symmetric)
            for graph in self.graphs
            for each in self.inequalities(graph)
        )

    def _linear_entries(self) -> Iterator[Entry]:
        run, matrices = self.run, 0
        for component, member in enumerate(run.components):
            channels = [
                i
                for i, (c, role) in enumerate(run.problem.channels)
                if c == component and role in (Role.ORACLE, Role.ADJOINT)
            ]
            points = [point for point in run.points.values() if point.channel in channels]
            whole = len(points) <= _WHOLE_MATRIX * (len(channels) if not member.adjoint_sign else 1)
            span = len(points) if whole else _NEIGHBOURS * len(channels)
            groups = [points[i : i + span] for i in range(max(1, len(points) - span + 1))]
            for each in (each for each in member.inequalities if each.sides is not None):
                self.whole_matrices &= whole
                if each.sense is Sense.ZERO:
                    pairs = {
                        (a.name, b.name): (a, b)
                        for g in groups
                        for i, a in enumerate(g)
                        for j, b in enumerate(g)
                        if not member.adjoint_sign or i < j + (member.adjoint_sign < 0)
                    }
                    dual = [run.references[channel] for channel in channels[1:] if run.at_solution]
                    for a, b in [*pairs.values(), *product(points, dual)]:
                        if (known := run.constraint(each, a, b)) and (
                            terms := terms_of(each.form, known.lift)
                        ).products:
                            yield Entry(known.use, each.sense, terms)
                    continue
                for group in groups:
                    side = [
                        p
                        for p in group
                        if (k := run.constraint(each, p, p)) and any(k.lift.vectors)
                    ]
                    matrices += 1
                    for (i, a), (j, b) in combinations_with_replacement(enumerate(side), 2):
                        known = run.constraint(each, a, b)
                        assert known is not None
                        yield Entry(
                            known.use, each.sense, terms_of(each.form, known.lift), (matrices, i, j)
                        )

    def posed(self, *, faces: bool = True, bound: fmpq | None = None) -> Posed:
        """The system of the chosen inequalities, on the face where all of its solutions lie; or
        all those that prove a given `bound`."""
        entries, found, null_rows = list(self.entries), list[Direction](), list[Vector]()
        named = {s for entry in entries for a, b, _ in entry.terms.products for s in (*a, *b)}
        # The solution's symbols are in no definition, so those that no term names play no part.
        parameters = [symbol for symbol in range(self.run.parameters) if symbol in named]
        parameters += [symbol for symbol in self.run.second_run if symbol in named]
        waiting = list(self._directions(parameters, bound)) if faces else []
        reason, span = "the classes do not bound its function values", Span(self.run.coordinates)
        while True:
            by_slot: dict[int, Vector] = defaultdict(Vector)
            for index, entry in enumerate(entries):
                for slot, weight in entry.terms.values.items():
                    by_slot[slot][index] = weight
            by_slot[next(iter(self.run.least))][len(entries)] = ONE
            costs = by_slot.pop(self.unit_slot, Vector())
            equalities = [*by_slot.values(), *null_rows]
            signed = {i for i, entry in enumerate(entries) if entry.sense is Sense.NONNEGATIVE}
            zeros = forced_zeros(equalities, signed, len(entries))
            if zeros is None:
                raise NoBoundError(reason)
            for direction in waiting if not zeros else ():
                if (slack := self._slack(direction, entries)) is not None:
                    found.append(direction)
                    span.add(direction)
                    waiting = [each for each in waiting if span.outside(each)]
                    null_rows += null_equalities(self.run, direction, [e.terms for e in entries])
                    zeros, reason = slack, direction.meaning or reason
                    break
            else:
                if not zeros and len(equalities) > len(by_slot):
                    sizes = self.scales.sizes([entry.terms for entry in entries], self.value_sizes)
                    last = self.value_sizes[next(iter(self.run.least))]
                    zeros = hidden_zeros(equalities, signed, np.append(sizes, last))
                if not zeros:
                    break
            if zeros:
                places = {
                    old: new for new, old in enumerate(sorted({*range(len(entries))} - zeros))
                }
                rows = ({places[i]: w for i, w in row.items() if i in places} for row in null_rows)
                entries, null_rows = [entries[i] for i in places], [Vector(r) for r in rows if r]
        return Posed(self._system(entries, equalities, costs, found), entries, list(by_slot), found)

    def _directions(self, parameters: list[int], bound: fmpq | None) -> Iterator[Direction]:
        claim, run, count = self.claim, self.run, len(self.claim.metrics)
        yield from directions(claim, run, parameters)
        # Without their extremes, these are the metrics, and minus the initial quantities.
        facts = [entry.terms for entry in self.entries[: self.fact_count]]
        if bound is None or claim.limit is not None or self.fact_count > 2:
            yield from affine_directions(claim, run, parameters, [(ONE, f) for f in facts[count:]])
            return
        for each in affine_directions(claim, run, parameters, [(ONE, facts[0]), (bound, facts[1])]):
            metric, initial = (each.value(terms, self._points) for terms in facts)
            each.extremes = {min(run.least): metric, min(run.largest): -initial}
            each.meaning = ""
            yield each

    def _slack(self, direction: Direction, entries: list[Entry]) -> set[int] | None:
        """The entries that are useless since a run can move in this direction for nothing."""
        slack = set()
        facts = [i for i, entry in enumerate(entries) if not entry.use.component]
        for index in [*reversed(facts), *range(len(facts), len(entries))]:
            entry = entries[index]
            if value := direction.value(entry.terms, self._points):
                if value < 0 or entry.sense is not Sense.NONNEGATIVE:
                    return None
                slack.add(index)
        return slack

    def _system(
        self, entries: list[Entry], equalities: list[Vector], costs: Vector, found: list[Direction]
    ) -> LargeSystem:
        touched = {s for entry in entries for a, b, _ in entry.terms.products for s in (*a, *b)}
        for symbol in reversed(range(len(self.run.definitions))):
            touched.update(self.run.definitions[symbol] or () if symbol in touched else ())
        absent = set(range(len(self.run.definitions))) - touched
        lengths = self.scales.recursion(absent).radii
        absent |= pivots(self.run, found, lengths, absent)
        sizes = self.scales.sizes([entry.terms for entry in entries], self.value_sizes).tolist()
        matrices: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
        for index, entry in enumerate(entries):
            if entry.matrix is not None:
                matrices[entry.matrix[0]][index] = entry.matrix[1:]
        for places in matrices.values():
            roots = {a: (sizes[index] or 1) ** 0.5 for index, (a, b) in places.items() if a == b}
            for index, (a, b) in places.items():
                sizes[index] = roots.get(a, 1) * roots.get(b, 1)
        columns = [
            Column(
                _negated(entry.terms),
                costs.get(i, ZERO),
                entry.sense is Sense.NONNEGATIVE,
                size or 1,
            )
            for i, (entry, size) in enumerate(zip(entries, sizes, strict=True))
        ]
        columns.append(Column(Terms([]), ZERO, False, self.value_sizes[next(iter(self.run.least))]))
        return LargeSystem(
            columns, equalities, list(matrices.values()), self.scales.recursion(absent)
        )

    def proof(self, posed: Posed, point: Sequence[fmpq]) -> tuple[HorizonClaim, Proof]:
        weights: dict[Use, fmpq] = defaultdict(fmpq)
        for entry, weight in zip(posed.entries, point, strict=False):
            for use, share in (entry.parts or {entry.use: ONE}).items():
                weights[use] += weight * share
        bound = sum((c.cost * x for c, x in zip(posed.system.columns, point, strict=True)), ZERO)
        anchors = sum(direction.is_first_start for direction in posed.free_directions)
        claim = replace(self.claim, bound=bound, anchors=anchors)
        return claim, Proof({}, {"bound": {use: w for use, w in weights.items() if w}})


def _negated(terms: Terms) -> Terms:
    return Terms([(left, right, -weight) for left, right, weight in terms.products], terms.values)


def is_special(claim: HorizonClaim) -> bool:
    """Whether some inequality can tell one solution, or one u*, from another."""
    return any(
        not ignores_origin(each)
        or ((claim.twins or claim.problem.solution[channel]) and not ignores_linear_terms(each))
        for channel, member in enumerate(claim.classes)
        for each in member.inequalities
        if not (claim.twins and each.about_solution)
    )


def leaves_out_pairs(claim: HorizonClaim) -> bool:
    """Between two runs, an evaluation is compared only with its twin, and not with later ones."""
    channels = [
        step.channel for step in claim.steps if step.kind in (StepKind.QUERY, StepKind.LOCATE)
    ]
    return claim.twins and len(set(channels)) < len(channels)
