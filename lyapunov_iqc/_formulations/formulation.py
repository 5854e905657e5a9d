"""A Lyapunov claim as a system in its unknowns, and a solution of it as a proof."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq

from .. import _exact as ex
from .._cones.system import SCALE, Contribution
from .._kernel.algebra import ONE, ZERO, Form, Lift, Vector, unit, units
from .._kernel.claims import Condition, Term
from .._kernel.classes import Inequality
from .._kernel.metrics import Named
from .._kernel.problem import zero_of_sum
from .._kernel.rates import LyapunovClaim
from .._kernel.verifier import Proof
from .._kernel.window import Window
from .._model.matrices import matrices_of, reachable_basis
from .._model.properties import ignores_linear_terms, ignores_origin, is_homogeneous
from .ansatz import Ansatz, defining, free_form
from .assembly import Assembly, terms_of
from .geometry import MANY_STATES, Motion


class LyapunovFormulation:
    """The system for a claim at every rate. The claim's own rho only says whether it is 1.

    With `bounded`, a variable `constant` for V <= constant |x - x*|^2 is added; with
    `and_gradients`, that bound also takes in |u*|^2.
    """

    def __init__(
        self,
        claim: LyapunovClaim,
        ansatz: Ansatz,
        *,
        bounded: bool = False,
        and_gradients: bool = False,
    ) -> None:
        self._history = claim.history
        claim = replace(claim, history=0) if ansatz.memoryless else claim
        brief = ansatz.memoryless and not ansatz.reads_answers
        self.in_deviations = in_deviations = _may_use_deviations(claim, ansatz)
        read, states = _watched_states(claim, ansatz)
        has_origin = ansatz.allows is defining and not every_inequality(claim, ignores_origin)
        window = Window(
            claim.system,
            claim.classes,
            claim.iterations - brief,
            states=states,
            parameters=kept_parameters(claim, gradients=not in_deviations, origin=has_origin),
        )
        self.assembly = assembly = Assembly(window, ansatz)
        if len(read) >= MANY_STATES and ansatz.mask is None:
            read = assembly.scales.orthonormal(read)
        new = assembly.builder.variable
        self._free = {"V": free_form(claim, ansatz, read, in_deviations, new)}
        # R = T loses nothing unless R must also be monotone.
        if claim.last_iterate:
            self._free["R"] = free_form(claim, Ansatz(), read, in_deviations, new)
        self._gradient_weight = min(assembly.scales.slopes) ** -2 if and_gradients else ZERO
        self.claim = replace(claim, constants=(ONE, self._gradient_weight)) if bounded else claim
        self.constant = new(signed=True) if bounded else None
        self._fixed = {**self.claim.forms, "R": over_history(claim, claim.forms["T"])}
        skipped = {"P", "T"} if claim.last_iterate else {"P", "T", "C3"}
        for condition in self.claim.conditions(window):
            if condition.name not in skipped:
                terms = [c for term in condition.terms for c in self._contributions(term)]
                is_tight = partial(self._is_tight, condition)
                iterations = self._iterations_read(condition) if brief else condition.iterations
                assembly.require(condition.name, iterations, terms, is_tight)

    def _iterations_read(self, condition: Condition) -> int:
        """If V reads the state alone."""
        if condition.name == "C1":
            return self.claim.steps
        forms = [self._fixed[term.form] for term in condition.terms if term.form != "V"]
        n = self.claim.system.n
        return int(any(form.values or any(j >= n for _, j in form.products) for form in forms))

    def _contributions(self, term: Term) -> list[Contribution]:
        if term.form in self._free:
            parts = self._free[term.form].basis(term.lift)
        else:
            variable = self.constant if term.form == "bound" else None
            terms = terms_of(self._fixed[term.form], term.lift)
            parts = [(SCALE if variable is None else variable, terms)]
        return [Contribution(*part, term.sign, term.discounted) for part in parts]

    def _is_tight(self, condition: Condition, run: Motion) -> bool:
        """On a resting run V and R are constant, so C1 gives (1 - rho) V + R <= 0."""
        if condition.name in ("C1", "C3", "C4"):
            return True
        lift = condition.terms[0].lift
        if condition.name == "C0":
            return not run.value(terms_of(self._fixed["bound"], lift))
        return bool(self.claim.rho < 1) or self._free["V"].vanishes_on(lift, run)

    def proof(self, rho: fmpq, point: Sequence[fmpq]) -> tuple[LyapunovClaim, Proof]:
        forms = {"R": self._fixed["R"], **{n: free.form(point) for n, free in self._free.items()}}
        constants = None
        if self.constant is not None:
            constants = point[self.constant], point[self.constant] * self._gradient_weight
        claim = replace(self.claim, rho=rho, constants=constants, history=self._history)
        if claim.history != self.claim.history:
            forms = {name: over_history(claim, form) for name, form in forms.items()}
        return claim, Proof(forms, self.assembly.multipliers(point))


def over_history(claim: LyapunovClaim, form: Form) -> Form:
    """A form of one iteration, as one with the shape of V that reads the first only."""
    if not claim.history:
        return form
    s = claim.system
    first = s.n + (claim.history + 1) * s.p
    return form.at(Lift(units([*range(s.n + s.p), *range(first, first + s.m)]), units(range(s.p))))


def every_inequality(claim: LyapunovClaim, has: Callable[[Inequality], bool]) -> bool:
    return all(has(i) for c in claim.classes for i in c.inequalities if is_homogeneous(i))


def kept_parameters(claim: LyapunovClaim, *, gradients: bool, origin: bool) -> list[int]:
    """Those of the solution's parameters that move some u*, and those that move only y*."""
    problem = claim.system.problem
    moving = {symbol for answer in problem.solution[: claim.system.m] for symbol in answer}
    return [i for i in problem.parameters if (gradients if i in moving else origin)]


def _may_use_deviations(claim: LyapunovClaim, ansatz: Ansatz) -> bool:
    """Whether u* = 0 loses nothing: no class, metric or restriction can tell it from another u*."""
    s = claim.system
    if not any(s.problem.solution[: s.m]):
        return True
    if ansatz.mask is not None or (ansatz.state_only and ansatz.values) or s.problem.errors:
        return False
    if ansatz.allows is defining and not every_inequality(claim, ignores_linear_terms):
        return False
    usual = s.problem == zero_of_sum(s.m)  # for which the ready metrics all depend on deviations
    return all(
        (usual and isinstance(quantity, Named)) or _depends_on_deviations(claim, claim.forms[name])
        for name, quantity in (("P", claim.P), ("T", claim.T))
    )


def _depends_on_deviations(claim: LyapunovClaim, form: Form) -> bool:
    """Whether the form is unchanged by the linear terms that move u*."""
    if not form:
        return True
    window = Window(claim.system, claim.classes, 1)
    lift = window.lift(0)
    own = window.parameters
    level = [Vector({s: w for s, w in vector.items() if s >= own}) for vector in lift.vectors]
    change = form.at(lift) - form.at(Lift(level, lift.values))
    for e, weight in form.values.items():
        origin = window.origins[e]
        change.add_product(origin.u, window.iterations[0][e].y - origin.y, weight)
    return window.vanishes(change)


def _watched_states(claim: LyapunovClaim, ansatz: Ansatz) -> tuple[list[Vector], list[Vector]]:
    """The combinations of the state that the oracles or the metric read, and states that span
    their values. The rest of the state need not converge."""
    system, s = claim.system, matrices_of(claim.system)
    if ansatz.mask is not None or s.C.rank() == s.n:
        free = sorted({symbol for part in system.states for symbol in part})
        return [unit(symbol) for symbol in free], system.states
    size = s.n + s.p + s.m
    read = [ex.top_left(ex.gram_of(claim.forms[name], size), size, s.n) for name in "PT"]
    rows = ex.observable_rows(s.A, ex.stack([s.C, *read]))
    basis, _ = reachable_basis(system)
    rows = ex.pivot_selector((rows * basis).transpose()).transpose() * rows
    # Orthogonal to the rest, so that a bound in |x - x*|^2 holds for whole states.
    nearest = basis * (basis.transpose() * basis).solve((rows * basis).transpose())
    states = nearest * (rows * nearest).inv()
    return list(ex.sparse(rows.tolist())), list(ex.sparse(states.tolist()))
