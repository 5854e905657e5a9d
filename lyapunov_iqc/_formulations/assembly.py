"""Conditions on a window as a system in unknown multipliers."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.frame import Frame
from .._cones.system import Contribution, Geometry, SystemBuilder, Terms
from .._exact import Matrix
from .._kernel.algebra import ZERO, Form, Lift, units
from .._kernel.classes import Sense
from .._kernel.definition import ONE_SLOPE, Definition
from .._kernel.run import SOLUTION, Constraint, SymbolicRun, Use
from .._kernel.window import Window
from .._model.properties import is_homogeneous
from .ansatz import Ansatz
from .geometry import Motion, Scales, stationary_runs

Weights = dict[str, dict[Use, fmpq]]


def terms_of(form: Form, lift: Lift) -> Terms:
    vectors = lift.vectors
    return Terms(
        [
            (vectors[i], vectors[j], w)
            for (i, j), w in form.products.items()
            if vectors[i] and vectors[j]
        ],
        Form({}, form.values).at(lift).values if form.values else {},
    )


def is_useful(each: Constraint, member: Definition, window: SymbolicRun) -> bool:
    if each.inequality.sides is None:
        # A window has solved for the outputs of a class with one slope.
        if each.inequality.name == ONE_SLOPE:
            return False
        # A rate holds at every scale, so an inequality with a constant is of no use to it.
        return is_homogeneous(each.inequality)
    first, second = (name in window.points for name in each.use[2:])
    if each.inequality.sense is Sense.SEMIDEFINITE:
        return first and second
    trivial = each.use.first == each.use.second and member.adjoint_sign == 1
    # The search may have moved y* to zero, where a linear map's output would be known.
    return (first or second) and not trivial and SOLUTION not in each.use[2:]


class _Family(NamedTuple):
    """The constraints that share one matrix multiplier."""

    places: dict[Use, tuple[int, int]]
    # The terms on the diagonal.
    sizes: list[Terms]


def _families(known: Sequence[tuple[Constraint, Terms]]) -> Iterator[_Family]:
    groups: dict[tuple[int, str], dict[Use, Terms]] = {}
    for each, terms in known:
        if each.inequality.sense is Sense.SEMIDEFINITE:
            groups.setdefault(each.use[:2], {})[each.use] = terms
    for group in groups.values():
        diagonal = {use.first: terms for use, terms in group.items() if use.first == use.second}
        row = {name: index for index, name in enumerate(diagonal)}
        yield _Family(
            {use: (row[use.first], row[use.second]) for use in group}, [*diagonal.values()]
        )


def _matrix(values: dict[Use, fmpq], family: _Family) -> Matrix:
    matrix = ex.zeros(len(family.sizes), len(family.sizes))
    for use, (a, b) in family.places.items():
        matrix[a, b] = matrix[b, a] = values.get(use, ZERO)
    return matrix


class Assembly:
    """Adds conditions over one window to a system, each with multipliers of its own."""

    def __init__(
        self,
        window: Window,
        ansatz: Ansatz,
        *,
        stationary: bool = True,
        builder: SystemBuilder | None = None,
    ) -> None:
        """With `stationary`, conditions may be tight on stationary runs, or on those that move only
        the second run. Several windows may share one `builder`."""
        self.window, self.scales = window, Scales(window)
        self.builder = builder or SystemBuilder([])
        self.builder.value_units += self.scales.value_units[len(self.builder.value_units) :]
        self._multipliers: dict[str, dict[Use, int]] = {}
        self._known: list[tuple[Constraint, Terms]] = []
        weaker = ansatz.uses_consequences
        for each in window.constraints(window.points_in(len(window.iterations)), weaker):
            member = window.classes[each.use.component - 1]
            if is_useful(each, member, window) and ansatz.allows(member, each):
                terms = terms_of(each.inequality.form, each.lift)
                if terms.products or terms.values:
                    self._known.append((each, terms))
        self._known += [(x, terms_of(x.inequality.form, x.lift)) for x in window.facts.values()]
        # Mixtures of runs that break no inequality in use, and the slack that each leaves.
        self.stationary: list[tuple[list[Motion], dict[Use, fmpq]]] = []
        for runs, companions in stationary_runs(window) if stationary else ():
            mixture = self._mixed(runs, companions) if companions else None
            singles = () if mixture else (([run], self._slack_on([run])) for run in runs)
            self.stationary += [mixture] if mixture else [s for s in singles if self._holds(s[1])]

    def _slack_on(self, runs: Sequence[Motion]) -> dict[Use, fmpq]:
        slack: dict[Use, fmpq] = {}
        for run in runs:
            for each, terms in self._known:
                if value := run.value(terms):
                    slack[each.use] = slack.get(each.use, ZERO) + value
        return slack

    def _holds(self, slack: dict[Use, fmpq]) -> bool:
        for each, _ in self._known if slack else ():
            value, sense = slack.get(each.use, ZERO), each.inequality.sense
            if (value and sense is Sense.ZERO) or (value < 0 and sense is Sense.NONNEGATIVE):
                return False
        matrices = (_matrix(slack, family) for family in _families(self._known if slack else []))
        return all(map(ex.is_positive_semidefinite, matrices))

    def _mixed(
        self, runs: list[Motion], companions: list[Motion]
    ) -> tuple[list[Motion], dict[Use, fmpq]] | None:
        """The runs, with the companions at a weight that the bounds on the linear maps allow."""
        own, theirs = self._slack_on(runs), self._slack_on(companions)
        limits = [
            (theirs[use] > 0, -own.get(use, ZERO) / theirs[use])
            for use in theirs
            if use.first == use.second
        ]
        low = max([ZERO, *(limit for lower, limit in limits if lower)])
        high = min((limit for lower, limit in limits if not lower), default=2 * low + 1)
        slack = {
            use: own.get(use, ZERO) + theirs.get(use, ZERO) * (low + high) / 2
            for use in own | theirs
        }
        return (runs + companions, slack) if high > 0 and self._holds(slack) else None

    def require(
        self,
        name: str,
        iterations: int,
        contributions: list[Contribution],
        is_tight: Callable[[Motion], bool] = lambda _: True,
    ) -> None:
        """`is_tight` says on which stationary runs the condition can only hold with equality."""
        tight = [(runs, slack) for runs, slack in self.stationary if all(map(is_tight, runs))]
        useless = {use for _, slack in tight for use in slack if slack[use]}
        early = {point.name for point in self.window.points_in(iterations)}
        later = self.window.points.keys() - early
        # A fact of the claim's is about a noise, which is the last symbol that it reads.
        unseen = set(self.window.coordinates[self.window.sizes[iterations] :])
        # It is of use only in a condition that allows for the variance.
        has_variance = any(
            self.window.scalars.keys() & x.terms.values.keys() for x in contributions
        )
        known = [
            (each, terms)
            for each, terms in self._known
            if later.isdisjoint(each.use[2:])
            if each.use.component or unseen.isdisjoint(max(each.inequality.form.products))
            if each.use.component or has_variance
        ]
        variables = self._multipliers[name] = {}
        for each, terms in known:
            if each.use not in useless or each.inequality.sense is Sense.SEMIDEFINITE:
                signed = each.inequality.sense is Sense.NONNEGATIVE
                variables[each.use] = self.builder.variable(signed=signed)
                contributions.append(Contribution(variables[each.use], terms, -1))
        geometry = self.scales.geometry(iterations, [run for runs, _ in tight for run in runs])
        self.builder.require(contributions, geometry)
        for family in _families(known):
            self._require_semidefinite(family, variables, [slack for _, slack in tight])

    def _require_semidefinite(
        self, family: "_Family", variables: dict[Use, int], slacks: list[dict[Use, fmpq]]
    ) -> None:
        """A matrix multiplier, which must vanish wherever a tight run leaves slack."""
        size, rows = len(family.sizes), units(range(len(family.sizes)))
        contributions = [
            Contribution(variables[use], Terms([(rows[a], rows[b], ex.ONE)]))
            for use, (a, b) in family.places.items()
        ]
        natural = np.diag([(self.scales.size(terms) or 1) ** -0.5 for terms in family.sizes])
        null_vectors = ex.stack((_matrix(slack, family) for slack in slacks), size).transpose()
        null_vectors *= ex.pivot_selector(null_vectors)
        geometry = Geometry(ex.identity(size), natural, [ex.ONE] * size, null_vectors)
        self.builder.require(contributions, geometry)

    def frame(self) -> Frame:
        return Frame.natural(self.builder.build())

    def multipliers(self, point: Sequence[fmpq]) -> Weights:
        return {
            name: {use: point[v] for use, v in variables.items() if point[v]}
            for name, variables in self._multipliers.items()
        }
