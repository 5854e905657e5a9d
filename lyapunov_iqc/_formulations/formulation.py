"""Any claim about a method with constant coefficients as a system of cones, and back to a proof."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property, partial

from flint import fmpq

from .._cones.frame import Frame
from .._cones.system import SCALE, Contribution
from .._kernel.algebra import ONE, ZERO, Form, Vector
from .._kernel.claims import Condition, IterationClaim, Proof, RunClaim, Term
from .._kernel.region import expanded
from .._kernel.verifier import assemble
from .._kernel.window import Window
from .ansatz import Ansatz, FreeForm, free_form
from .assembly import Assembly, Weights, terms_of
from .geometry import MANY_STATES, Motion
from .narrowing import narrowed, over_history


def lower_bounds(claim: RunClaim, conditions: Sequence[Condition]) -> dict[str, Condition]:
    """The unknown forms that had best equal a fixed one, with the condition that says "at least".

    That is so of a form that every other condition only subtracts, as R does unless it is monotone.
    """
    found = {}
    for name in claim.unknowns:
        first, *others = (
            c for c in conditions if any(t.form == name and t.coefficient != -1 for t in c.terms)
        )
        if not others and [term.form in claim.unknowns for term in first.terms] == [True, False]:
            found[name] = first
    return found


def settled_forms(claim: IterationClaim, conditions: Sequence[Condition]) -> dict[str, Form]:
    bounds = lower_bounds(claim, conditions).items()
    return {name: over_history(claim, claim.forms[each.terms[1].form]) for name, each in bounds}


def free_forms(
    claim: IterationClaim,
    ansatz: Ansatz,
    settled: Collection[str],
    states: Sequence[Vector],
    in_deviations: bool,
    new_variable: Callable[[], int],
) -> dict[str, FreeForm]:
    """The ansatz restricts V alone."""
    return {
        name: free_form(
            claim, ansatz if name == "V" else Ansatz(), states, in_deviations, new_variable
        )
        for name in claim.unknowns
        if name not in settled
    }


class Formulation:
    """The system for a claim, whose unknowns are its forms and its multipliers.

    A level that multiplies an unknown form is left open, as the system's rate; the claim's own then
    only says whether it is 1. `least` gives the claim at any value of some number that multiplies
    fixed forms, and makes that number the variable `objective`.
    """

    def __init__(
        self,
        claim: IterationClaim,
        ansatz: Ansatz,
        least: Callable[[fmpq], IterationClaim] | None = None,
    ) -> None:
        self._whole, self._least, self._ansatz = claim, least, ansatz
        claim = self.claim = self._shortened(least(ONE) if least else claim)
        brief = ansatz.memoryless and not ansatz.reads_outputs
        self.window, read, self.in_deviations = narrowed(claim, ansatz, claim.iterations - brief)
        self._assemblies = {
            self.window: Assembly(self.window, ansatz, stationary=not self.window.facts)
        }
        main = self._assemblies[self.window]
        self.scales, self._builder = main.scales, main.builder
        if len(read) >= MANY_STATES and ansatz.mask is None:
            read = main.scales.orthonormal(read)
        conditions = claim.conditions(self.window)
        settled = lower_bounds(claim, conditions)
        self._fixed = {**claim.forms, **settled_forms(claim, conditions)}
        self._free = free_forms(
            claim, ansatz, settled, read, self.in_deviations, self._builder.variable
        )
        self.objective = self._builder.variable(signed=True) if least else SCALE
        # The conditions are affine in the rate and in the objective, so two values tell all.
        at_zero = self._shortened(least(ZERO)).conditions(self.window) if least else conditions
        rates = (
            [claim.at(x).conditions(self.window) for x in (ZERO, ONE)]
            if self._free
            else [conditions] * 2
        )
        skipped = {*claim.metrics, *(condition.name for condition in settled.values())}
        self._conditions = [c for c in conditions if c.name not in skipped]
        self.rate = claim.rate if self._free else ONE
        for condition, *variants in zip(conditions, at_zero, *rates, strict=True):
            if condition.name not in skipped:
                self._require(condition, variants, self._iterations(condition, brief))

    def _shortened(self, claim: IterationClaim) -> IterationClaim:
        return replace(claim, history=0) if self._ansatz.memoryless and claim.history else claim

    def _iterations(self, condition: Condition, brief: bool) -> int:
        """With `brief`, V reads the state alone."""
        if not brief:
            return self._ansatz.restriction.iterations(condition)

        def reads_outputs(term: Term) -> bool:
            form = self._fixed.get(term.form, Form()) if term.coefficient else Form()
            return bool(form.values) or any(j >= self.claim.system.n for _, j in form.products)

        return max(term.k + reads_outputs(term) for term in condition.terms)

    def _require(self, condition: Condition, variants: list[Condition], iterations: int) -> None:
        """`variants` have the objective at 0, the level at 0, and the level at 1."""
        parts = []
        for term, *others in zip(condition.terms, *(each.terms for each in variants), strict=True):
            fixed, low, high = (other.coefficient for other in others)
            if term.form in self._free:
                factors = [(x, flag) for x, flag in ((low, False), (high - low, True)) if x]
                basis = self._free[term.form].basis(term.lift)
                parts += [Contribution(*each, *factor) for factor in factors for each in basis]
            else:
                terms = terms_of(self._fixed[term.form], term.lift)
                shares = ((SCALE, fixed), (self.objective, term.coefficient - fixed))
                parts += [Contribution(variable, terms, x) for variable, x in shares if x]
        run = condition.run
        assert isinstance(run, Window)
        if run not in self._assemblies:
            self._assemblies[run] = Assembly(
                run, self._ansatz, stationary=False, builder=self._builder
            )
        is_tight = partial(self._is_tight, condition)
        self._assemblies[run].require(condition.name, iterations, parts, is_tight)

    def _sums(self, condition: Condition) -> dict[str, fmpq]:
        """Each unknown form's weight on a stationary run, where it never changes."""
        sums = dict.fromkeys(self.claim.unknowns, ZERO)
        for term in (term for term in condition.terms if term.form in sums):
            sums[term.form] += term.coefficient
        return sums

    @cached_property
    def _zero_when_stationary(self) -> set[str]:
        """The unknown forms are never negative, so C1 gives (1 - rho) V + R <= 0 at a fixed
        point."""
        return {name for name, weight in self._sums(self._conditions[0]).items() if weight < 0}

    def _is_tight(self, condition: Condition, run: Motion) -> bool:
        """Whether nothing in the condition is positive on this stationary run."""
        positive = {name for name, weight in self._sums(condition).items() if weight > 0}
        unknown = (
            term for term in condition.terms if term.form in positive - self._zero_when_stationary
        )
        fixed = (
            t for t in condition.terms if t.form not in self.claim.unknowns and t.coefficient > 0
        )
        return all(
            self._free[term.form].vanishes_on(term.lift, run) for term in unknown
        ) and not any(run.value(terms_of(self._fixed[term.form], term.lift)) for term in fixed)

    def frame(self) -> Frame:
        return Frame.natural(self._builder.build())

    def proof(
        self, point: Sequence[fmpq], level: fmpq | None = None
    ) -> tuple[IterationClaim, Proof]:
        """`level` is the rate at which the point was found; or a value of the objective, which may
        be above the point's own."""
        whole = self._whole
        claim = whole if level is None else (self._least or whole.at)(level)
        forms = {name: self._fixed.get(name, Form()) for name in claim.unknowns}
        forms |= {name: free.form(point) for name, free in self._free.items()}
        if claim.history != self.claim.history:
            forms = {name: over_history(claim, form) for name, form in forms.items()}
        weights: Weights = {}
        for assembly in self._assemblies.values():
            weights |= assembly.multipliers(point)
        if any(run.facts for run in self._assemblies):
            _cancel_by_facts(claim, Proof(forms, weights), weights)
        return claim, Proof(forms, weights)


def _cancel_by_facts(claim: RunClaim, proof: Proof, weights: Weights) -> None:
    """Cancels what the search did not see: a noise times u*, and the rounding of the level."""
    for condition, form, _ in list(assemble(claim, proof)):
        run, own = condition.run, weights[condition.name]
        left = expanded(form, run.definitions)
        for use, (_, fact, _) in run.facts.items():
            key = min(fact.form.products)
            if fact.form.values and (slot := min(fact.form.values)) in left.values:
                own[use] = own.get(use, ZERO) + left.values.pop(slot)
            elif key[0] < run.parameters and key in left.products and use not in own:
                own[use] = left.products[key]
