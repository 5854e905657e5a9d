"""A Lyapunov claim as a system in its unknowns, and a solution of it as a proof."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix
from .._lmi.claim import Condition, LyapunovClaim, Term
from .._lmi.form import Form, Lift
from .._lmi.window import Available, Use, Window
from .._numbers import to_fraction
from .ansatz import Ansatz, defining, free_form
from .frame import Frame
from .geometry import Scales, resting_runs, value_at
from .system import SCALE, Contribution, SystemBuilder

Multipliers = dict[str, dict[Use, Fraction]]


class Assembly:
    """Adds conditions over one window to a system, each with multipliers of its own."""

    def __init__(self, window: Window, ansatz: Ansatz) -> None:
        self.window, self.scales = window, Scales(window)
        self.builder = SystemBuilder(self.scales.value_units)
        self._ansatz = ansatz
        self._forms: dict[Use, Form] = {}
        self._multipliers: dict[str, dict[Use, int]] = {}

    def inequalities(self, iterations: int) -> list[tuple[Available, Form]]:
        found = []
        for each in self.window.uses(iterations, derived=self._ansatz.allows is not defining):
            if self._ansatz.allows(self.window.classes[each.use.component - 1], each):
                if each.use not in self._forms:
                    self._forms[each.use] = each.form() * -ex.ONE
                if self._forms[each.use]:
                    found.append((each, self._forms[each.use]))
        return found

    def possible_resting_runs(self) -> list[Matrix]:
        """The resting runs that break none of the inequalities in use."""
        known = self.inequalities(self.window.iterations)

        def possible(run: Matrix) -> bool:
            values = ((each.inequality.equality, value_at(form, run)) for each, form in known)
            return all(value == 0 if equality else value <= 0 for equality, value in values)

        return [run for run in resting_runs(self.window) if possible(run)]

    def subtract_inequalities(
        self, name: str, iterations: int, runs: list[Matrix]
    ) -> list[Contribution]:
        """Terms for new multipliers, in a condition that holds with equality on `runs`."""
        contributions = []
        self._multipliers[name] = {}
        for each, form in self.inequalities(iterations):
            if not any(value_at(form, run) for run in runs):
                variable = self.builder.variable(signed=not each.inequality.equality)
                self._multipliers[name][each.use] = variable
                contributions.append(Contribution(variable, form))
        return contributions

    def require(
        self, condition: Condition, terms: list[Contribution], runs: list[Matrix]
    ) -> None:
        terms = terms + self.subtract_inequalities(condition.name, condition.iterations, runs)
        size = self.window.vectors_in(condition.iterations)
        unused = [
            ex.selection([index], self.window.size).transpose()
            for index in _untouched(terms, self.window.size)
            if index < size
        ]
        self.builder.require(terms, self.scales.geometry(condition.iterations, runs + unused))

    def frame(self) -> Frame:
        return Frame.natural(self.builder.build())

    def multipliers(self, point: list[fmpq]) -> Multipliers:
        return {
            name: {use: to_fraction(point[v]) for use, v in variables.items() if point[v]}
            for name, variables in self._multipliers.items()
        }


def _untouched(terms: Iterable[Contribution], size: int) -> set[int]:
    left = set(range(size))
    for term in terms:
        lines = term.form.gram.tolist()
        left = {index for index in left if not any(lines[index])}
        if not left:
            break
    return left


class LyapunovFormulation:
    """The system for a claim at every rate. The claim's own rho only says whether it is 1.

    With `bounded`, a variable `constant` for V <= constant (|x - x*|^2 + ...) is added.
    """

    def __init__(self, claim: LyapunovClaim, ansatz: Ansatz, *, bounded: bool = False) -> None:
        s = claim.method.system
        self.in_deviations = in_deviations = _may_use_deviations(claim, ansatz)
        states = _watched_states(claim, ansatz)
        window = Window(
            s,
            claim.classes,
            claim.iterations,
            states=ex.right_inverse(states),
            free_gradients=not in_deviations,
            free_origin=ansatz.allows is defining and not _all(claim, "ignores_origin"),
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
        self._fixed = {**self.claim.forms, "R": _over_history(claim, claim.forms["T"])}
        runs = assembly.possible_resting_runs()
        skipped = {"P", "T"} if claim.last_iterate else {"P", "T", "C3"}
        for condition in self.claim.conditions(window):
            if condition.name not in skipped:
                terms = [c for term in condition.terms for c in self._contributions(term)]
                tight = [run for run in runs if self._is_tight(condition, run)]
                assembly.require(condition, terms, tight)

    def _constants(self, value: Fraction | int) -> tuple[Fraction, Fraction]:
        return Fraction(value), value * self._gradient_weight

    def _contributions(self, term: Term) -> list[Contribution]:
        if term.form in self._free:
            forms = self._free[term.form].basis(term.lift)
        else:
            variable = self.constant if term.form == "bound" else None
            form = self._fixed[term.form].through(term.lift)
            forms = [(SCALE if variable is None else variable, form)]
        return [
            Contribution(variable, form if term.sign > 0 else form * -ex.ONE, term.discounted)
            for variable, form in forms
        ]

    def _is_tight(self, condition: Condition, run: Matrix) -> bool:
        """On a resting run V and R are constant, so C1 gives (1 - rho) V + R <= 0."""
        if condition.name in ("C1", "C3", "C4"):
            return True
        if condition.name == "C0":
            bound = condition.terms[0]
            return not value_at(self._fixed["bound"].through(bound.lift), run)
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


def _all(claim: LyapunovClaim, attribute: str) -> bool:
    return all(getattr(each, attribute) for c in claim.classes for each in c._inequalities)


def _may_use_deviations(claim: LyapunovClaim, ansatz: Ansatz) -> bool:
    """Whether u* = 0 loses nothing: no class, metric or restriction can tell it from another u*."""
    s = claim.method.system
    if s.m == 1:
        return True
    restricts_values = ansatz.mask is not None or (ansatz.state_only and ansatz.values)
    if ansatz.keep_solution_gradients or restricts_values:
        return False
    if ansatz.allows is defining and not _all(claim, "ignores_linear_terms"):
        return False
    return all(depends_on_deviations(claim, claim.forms[name]) for name in "PT")


def depends_on_deviations(claim: LyapunovClaim, form: Form) -> bool:
    """Whether the form is unchanged by adding linear functions that sum to zero."""
    s = claim.method.system
    if not form:
        return True
    size = s.n + s.p + s.m
    gradients = s.spread * s.balanced
    shifts = ex.stack([ex.zeros(s.n, s.m - 1), gradients, s.balanced])
    solution = ex.selection(range(size - s.m, size), size)
    points = ex.beside(s.C, s.D, -s.D * s.spread)
    weighted = ex.stack(p * w for p, w in zip(ex.rows_of(points), form.values.entries(), strict=True))
    change = shifts.transpose() * form.gram * 2 + gradients.transpose() * weighted
    # Only coordinates in which the u* sum to zero occur.
    return ex.is_zero(change * ex.kernel(ex.row([1] * s.m) * solution))


def _watched_states(claim: LyapunovClaim, ansatz: Ansatz) -> Matrix:
    """The part of the state that the oracles or the metric ever read. The rest need not converge."""
    s = claim.method.system
    if ansatz.mask is not None:
        return ex.identity(s.n)
    read = [ex.top_left(claim.forms[name].gram, s.n + s.p + s.m, s.n) for name in "PT"]
    return ex.observable_rows(s.A, ex.stack([s.C, *read]))


def _over_history(claim: LyapunovClaim, form: Form) -> Form:
    """A form of one iteration, as one over the claim's history that reads the first only."""
    s = claim.method.system
    size, count = claim.form_shape
    vectors = ex.selection([*range(s.n + s.p), *range(size - s.m, size)], size)
    return form.through(Lift(vectors, ex.selection(range(s.p), count)))


