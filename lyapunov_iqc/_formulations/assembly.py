"""Conditions on a window as a system in unknown multipliers."""

from collections.abc import Callable, Sequence

from flint import fmpq

from .._cones.frame import Frame
from .._cones.system import Contribution, SystemBuilder, Terms
from .._kernel.algebra import Form, Lift, unit
from .._kernel.classes import Sense
from .._kernel.run import Constraint, Use
from .._kernel.window import Window
from .._model.properties import is_homogeneous
from .ansatz import Ansatz, defining, incremental
from .geometry import Motion, Scales, resting_runs

Multipliers = dict[str, dict[Use, fmpq]]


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


class Assembly:
    """Adds conditions over one window to a system, each with multipliers of its own."""

    def __init__(
        self, window: Window, ansatz: Ansatz, *, rests: bool = True, shifts: bool = False
    ) -> None:
        """With `rests`, conditions may be tight on runs that rest; with `shifts`, on those
        that move only the origins."""
        self.window, self.scales = window, Scales(window)
        self.builder = SystemBuilder(self.scales.value_units)
        self._multipliers: dict[str, dict[Use, int]] = {}
        self._known: list[tuple[Constraint, Terms]] = []
        weaker = ansatz.allows not in (defining, incremental)
        for each in window.constraints(window.points_in(len(window.iterations)), weaker):
            point = window.points.get(each.use.first) or window.points[each.use.second]
            # A rate holds at every scale, so an inequality with a constant is of no use to it.
            if is_homogeneous(each.inequality) and ansatz.allows(window.classes[point.port], each):
                terms = terms_of(each.inequality.form, each.lift)
                if terms.products or terms.values:
                    self._known.append((each, terms))
        # The runs that break no inequality in use, and the inequalities with slack on each.
        self.resting_runs: list[tuple[Motion, set[Use]]] = []
        shifted = [Motion(window, unit(symbol)) for symbol in range(window.parameters * shifts)]
        for run in resting_runs(window) if rests else shifted:
            slack = self._slack_on(run)
            if slack is not None:
                self.resting_runs.append((run, slack))

    def _slack_on(self, run: Motion) -> set[Use] | None:
        slack = set()
        for each, terms in self._known:
            if value := run.value(terms):
                if each.inequality.sense is Sense.ZERO or value < 0:
                    return None
                slack.add(each.use)
        return slack

    def require(
        self,
        name: str,
        iterations: int,
        contributions: list[Contribution],
        is_tight: Callable[[Motion], bool] = lambda _: True,
    ) -> None:
        """`is_tight` says on which resting runs the condition can only hold with equality."""
        tight = [(run, slack) for run, slack in self.resting_runs if is_tight(run)]
        useless = set[Use]().union(*(slack for _, slack in tight))
        early = {point.name for point in self.window.points_in(iterations)}
        later = self.window.points.keys() - early
        variables = self._multipliers[name] = {}
        for each, terms in self._known:
            if each.use not in useless and later.isdisjoint(each.use[2:]):
                signed = each.inequality.sense is Sense.NONNEGATIVE
                variables[each.use] = self.builder.variable(signed=signed)
                contributions.append(Contribution(variables[each.use], terms, -1))
        geometry = self.scales.geometry(iterations, [run for run, _ in tight])
        self.builder.require(contributions, geometry)

    def frame(self) -> Frame:
        return Frame.natural(self.builder.build())

    def multipliers(self, point: Sequence[fmpq]) -> Multipliers:
        return {
            name: {use: point[v] for use, v in variables.items() if point[v]}
            for name, variables in self._multipliers.items()
        }
