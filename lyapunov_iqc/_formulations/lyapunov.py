"""A Lyapunov claim as a system in its unknowns, and a solution of it as a proof."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from flint import fmpq

from .. import _exact as ex
from .._cones.frame import Frame
from .._cones.system import SCALE, Contribution, SystemBuilder
from .._exact import Matrix
from .._lmi.claim import Condition, LyapunovClaim, Term
from .._lmi.form import Form, Terms
from .._lmi.window import Use, Window
from .._numbers import to_fraction
from .ansatz import Ansatz, defining, free_form
from .geometry import Scales, resting_runs, unused_slots, value_at

Multipliers = dict[str, dict[Use, Fraction]]


class Assembly:
    """Adds conditions over one window to a system, each with multipliers of its own."""

    def __init__(self, window: Window, ansatz: Ansatz, *, rests: bool = True) -> None:
        self.window, self.scales = window, Scales(window)
        self.builder = SystemBuilder(self.scales.value_units)
        self._multipliers: dict[str, dict[Use, int]] = {}
        self._known: dict[Use, tuple[Terms, bool]] = {}
        self._derived = ansatz.allows is not defining
        for each in window.uses(window.iterations, derived=self._derived):
            if ansatz.allows(window.classes[each.use.component - 1], each):
                terms = each.terms()
                if terms.products or terms.values:
                    self._known[each.use] = terms, each.inequality.equality
        # The runs that break no inequality in use, and the inequalities with slack on each.
        self.resting_runs: list[tuple[Matrix, set[Use]]] = []
        for run in resting_runs(window) if rests else ():
            slack = self._slack_on(run)
            if slack is not None:
                self.resting_runs.append((run, slack))

    def _slack_on(self, run: Matrix) -> set[Use] | None:
        slack = set()
        for use, (terms, equality) in self._known.items():
            if value := value_at(terms, run):
                if equality or value < 0:
                    return None
                slack.add(use)
        return slack

    def require(
        self,
        name: str,
        iterations: int,
        contributions: list[Contribution],
        is_tight: Callable[[Matrix], bool] = lambda _: True,
    ) -> None:
        """`is_tight` says on which resting runs the condition can only hold with equality."""
        tight = [(run, slack) for run, slack in self.resting_runs if is_tight(run)]
        useless = set().union(*(slack for _, slack in tight))
        variables = self._multipliers[name] = {}
        for each in self.window.uses(iterations, derived=self._derived):
            if each.use in self._known and each.use not in useless:
                terms, equality = self._known[each.use]
                variables[each.use] = self.builder.variable(signed=not equality)
                contributions.append(Contribution(variables[each.use], terms, -1))
        null_vectors = [run for run, _ in tight] + unused_slots(self.window)
        self.builder.require(contributions, self.scales.geometry(iterations, null_vectors))

    def frame(self) -> Frame:
        return Frame.natural(self.builder.build())

    def multipliers(self, point: list[fmpq]) -> Multipliers:
        return {
            name: {use: to_fraction(point[v]) for use, v in variables.items() if point[v]}
            for name, variables in self._multipliers.items()
        }


class LyapunovFormulation:
    """The system for a claim at every rate. The claim's own rho only says whether it is 1.

    With `bounded`, a variable `constant` for V <= constant (|x - x*|^2 + ...) is added.
    """

    def __init__(self, claim: LyapunovClaim, ansatz: Ansatz, *, bounded: bool = False) -> None:
        s = claim.method._system
        self.in_deviations = in_deviations = _may_use_deviations(claim, ansatz)
        states = _watched_states(claim, ansatz)
        window = Window(
            s,
            claim.classes,
            claim.iterations,
            # Orthogonal to the rest, so that a bound in |x - x*|^2 holds for whole states.
            states=states.transpose() * (states * states.transpose()).inv(),
            free_gradients=not in_deviations,
            free_origin=ansatz.allows is defining and not every_inequality(claim, "ignores_origin"),
        )
        self.assembly = assembly = Assembly(window, ansatz)
        new = assembly.builder.variable
        self._free = {"V": free_form(claim, ansatz, states, in_deviations, new)}
        # R = T loses nothing unless R must also be monotone.
        if claim.last_iterate:
            self._free["R"] = free_form(claim, Ansatz(), states, in_deviations, new)
        self._gradient_weight = (
            Fraction(0) if in_deviations else to_fraction(min(assembly.scales.slopes) ** -2)
        )
        self.claim = replace(claim, constants=self._constants(1)) if bounded else claim
        self.constant = new(signed=True) if bounded else None
        self._fixed = {**self.claim.forms, "R": claim.over_history(claim.forms["T"])}
        skipped = {"P", "T"} if claim.last_iterate else {"P", "T", "C3"}
        for condition in self.claim.conditions(window):
            if condition.name not in skipped:
                terms = [c for term in condition.terms for c in self._contributions(term)]
                is_tight = partial(self._is_tight, condition)
                assembly.require(condition.name, condition.iterations, terms, is_tight)

    def _constants(self, value: Fraction | int) -> tuple[Fraction, Fraction]:
        return Fraction(value), value * self._gradient_weight

    def _contributions(self, term: Term) -> list[Contribution]:
        if term.form in self._free:
            parts = self._free[term.form].basis(term.lift)
        else:
            variable = self.constant if term.form == "bound" else None
            terms = self._fixed[term.form].through(term.lift).by_rows()
            parts = [(SCALE if variable is None else variable, terms)]
        return [Contribution(*part, term.sign, term.discounted) for part in parts]

    def _is_tight(self, condition: Condition, run: Matrix) -> bool:
        """On a resting run V and R are constant, so C1 gives (1 - rho) V + R <= 0."""
        if condition.name in ("C1", "C3", "C4"):
            return True
        if condition.name == "C0":
            bound = condition.terms[0]
            return not value_at(self._fixed["bound"].through(bound.lift).by_rows(), run)
        return self.claim.rho < 1 or self._free["V"].vanishes_on(condition.terms[0].lift, run)

    def proof(
        self, rho: Fraction, point: list[fmpq]
    ) -> tuple[LyapunovClaim, dict[str, Form], Multipliers]:
        count = self.claim.form_shape[1]
        forms = {name: free.form(point, count) for name, free in self._free.items()}
        constants = None
        if self.constant is not None:
            constants = self._constants(to_fraction(point[self.constant]))
        claim = replace(self.claim, rho=rho, constants=constants)
        return claim, {"R": self._fixed["R"], **forms}, self.assembly.multipliers(point)


def every_inequality(claim: LyapunovClaim, attribute: str) -> bool:
    return all(getattr(each, attribute) for c in claim.classes for each in c._inequalities)


def _may_use_deviations(claim: LyapunovClaim, ansatz: Ansatz) -> bool:
    """Whether u* = 0 loses nothing: no class, metric or restriction can tell it from another u*."""
    s = claim.method._system
    if s.m == 1:
        return True
    if ansatz.mask is not None or (ansatz.state_only and ansatz.values):
        return False
    if ansatz.allows is defining and not every_inequality(claim, "ignores_linear_terms"):
        return False
    own = [quantity for quantity in (claim.P, claim.T) if isinstance(quantity, Form)]
    return all(_depends_on_deviations(claim, form) for form in own)  # the ready ones all do


def _depends_on_deviations(claim: LyapunovClaim, form: Form) -> bool:
    """Whether the form is unchanged by adding linear functions that sum to zero."""
    s = claim.method._system
    if not form:
        return True
    size = s.n + s.p + s.m
    gradients = s.spread * s.balanced
    shifts = ex.stack([ex.zeros(s.n, s.m - 1), gradients, s.balanced])
    solution = ex.selection(range(size - s.m, size), size)
    points = ex.beside(s.C, s.D, -s.D * s.spread)
    weighted = ex.stack(
        p * w for p, w in zip(ex.rows_of(points), form.values.entries(), strict=True)
    )
    change = shifts.transpose() * form.gram * 2 + gradients.transpose() * weighted
    # Only coordinates in which the u* sum to zero occur.
    return not change * ex.kernel(ex.row([1] * s.m) * solution)


def _watched_states(claim: LyapunovClaim, ansatz: Ansatz) -> Matrix:
    """The part of the state that the oracles or the metric read. The rest need not converge."""
    s = claim.method._system
    if ansatz.mask is not None or s.C.rank() == s.n:
        return ex.identity(s.n)
    read = [ex.top_left(claim.forms[name].gram, s.n + s.p + s.m, s.n) for name in "PT"]
    return ex.observable_rows(s.A, ex.stack([s.C, *read]))
