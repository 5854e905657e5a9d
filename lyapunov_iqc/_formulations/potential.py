"""A claim about a recursion as a system of cones, and back to a proof."""

from collections.abc import Mapping, Sequence
from itertools import count
from math import prod
from typing import Any, NamedTuple

from .._cones.polynomial import PolynomialSystem
from .._kernel.algebra import ONE, ZERO, Form, Number, Vector
from .._kernel.box import Box, Parameters, Ratio, ratio
from .._kernel.claims import Case, Condition, Proof
from .._kernel.classes import Sense
from .._kernel.potential import PotentialClaim
from .._kernel.run import Constraint
from .._model.parameters import formulas_in
from .assembly import is_useful
from .on_domains import Conditions, positive_basis
from .parametric import Unknown
from .potential_terms import potential_basis


class Shape(NamedTuple):
    """How a proof may depend on the counter, and on numbers from intervals."""

    # Of the potential, and of the multipliers' numerators.
    degree: int = 0
    # How many iterations have a proof of their own.
    early: int = 0
    # Whether both are over the method's own denominators.
    rational: bool = False
    # Whether the potential reads the state alone; and whether it reads function values.
    state_only: bool = False
    values: bool = True
    # The degree of a multiplier in each number from an interval.
    in_numbers: int = 1


def useful(condition: Condition) -> list[Constraint]:
    run = condition.run
    known = run.constraints(run.points_in(condition.iterations))
    own = (x for x in known if is_useful(x, run.classes[x.use.component - 1], run))
    return [*own, *run.facts.values()]


def evaluated(x: Any, values: Mapping[int, Number]) -> Any:
    """A proof, or any part of one, with these for its unknowns. Those that are missing are zero."""
    if isinstance(x, Unknown):
        return sum((weight * values[key] for key, weight in x.items() if key in values), ZERO)
    if isinstance(x, Form):
        return Form(evaluated(x.products, values), Vector(evaluated(x.values, values)))
    if isinstance(x, Proof):
        pieces = tuple(evaluated(piece, values) for piece in x.pieces)
        forms = {name: evaluated(form, values) for name, form in x.forms.items()}
        return Proof(forms, evaluated(x.multipliers, values), pieces)
    if isinstance(x, Mapping):
        return {key: own for key, each in x.items() if (own := evaluated(each, values))}
    return x


class OpenProof:
    """A proof with an unknown for each coefficient of each of its numbers."""

    def __init__(self, claim: PotentialClaim, shape: Shape) -> None:
        self._claim, self._shape, self._new = claim, shape, count().__next__
        self._domain = Parameters(claim.method.variables)
        self.signed: list[int] = []
        # The unknowns of each term of a potential, and of each multiplier, from the least power on.
        self.terms: list[tuple[Form, list[int]]] = []
        self.weights: list[list[int]] = []
        blank = Proof({}, {}, (Proof({}, {}),) * (shape.early + 1) * bool(claim.method.variables))
        first, *later = claim.moments(blank)
        pieces = tuple(Proof(self._potentials(case), self._multipliers(case)) for case in later)
        self.proof = Proof(
            {} if later else self._potentials(first), self._multipliers(first), pieces
        )

    def unknown(self, functions: Sequence[Number] = (ONE,), signed: bool = False) -> Unknown:
        own = Unknown({self._new(): self._own(each) for each in functions})
        self.signed += list(own) * signed
        return own

    def _own(self, x: Number) -> Number:
        return ratio(x.top, x.bottom, self._domain) if isinstance(x, Ratio) else x

    def _divisor(self, case: Case) -> tuple[Number, int]:
        """The product of the different factors of the method's denominators, and its degree."""
        box, method = case.box, self._claim.method
        if box is None or not (self._shape.rational and self._varies(box)):
            return ONE, 0
        formulas = [box.take(x) for x in formulas_in((method.stages, self._claim.probes))]
        factors = [factor for factor, _ in box.cleared(formulas)[1].factor()[1]]
        # One that vanishes at the start would give the potential a pole there.
        usable = [x for x in factors if x.total_degree() == x.degrees()[0] and x.subs({0: 0})]
        own = prod(usable, start=box.ring.constant(1))
        sign = 1 if own(*box.sample) > 0 else -1
        return ratio(own * sign, box.ring.constant(1), box), int(own.total_degree())

    def _varies(self, box: Box | None) -> bool:
        return bool(self._claim.method.counter) and box is not None and box.chart[0].high is None

    def _potentials(self, case: Case) -> dict[str, Form]:
        powers, forms = [ONE], {}
        if self._varies(case.box):
            counter = self._domain.variable(self._claim.method.counter)
            divisor, more = self._divisor(case)
            top = self._shape.degree + more
            powers = [counter**power * self._own(1 / divisor) for power in range(top + 1)]
        for name in self._claim.unknowns:
            forms[name] = Form()
            for term in potential_basis(self._claim, self._shape.state_only, self._shape.values):
                self.terms.append((term, list(weight := self.unknown(powers))))
                forms[name] += term * weight
        return forms

    def _multipliers(self, case: Case) -> dict[str, dict[Any, Unknown]]:
        claim, box, found = case.claim, case.box, {}
        for condition in claim.conditions(claim.run({})):
            name, degrees, divisor = condition.name.partition(".")[0], [], ONE
            if box is not None:
                degrees = [self._shape.degree * (name in ("C1", "C2"))] * bool(
                    self._claim.method.counter
                )
                degrees += [self._shape.in_numbers * (name == "C1")] * len(
                    self._claim.method.numbers
                )
                if name in ("C1", "C2"):
                    divisor, more = self._divisor(case)
                    degrees[0] += more
            functions = [each / divisor for each in positive_basis(box, degrees)]
            found[condition.name] = {
                each.use: self.unknown(functions, each.inequality.sense is Sense.NONNEGATIVE)
                for each in useful(condition)
            }
            self.weights += map(list, found[condition.name].values())
        return found

    def system(
        self, claim: PotentialClaim, at_a_half: PotentialClaim | None = None
    ) -> PolynomialSystem:
        """For the claim, whose numbers may be unknown too; or, with it at the rate 0, for any
        rate."""
        conditions, cases = Conditions(), list(claim.moments(self.proof))
        others = [None] * len(cases) if at_a_half is None else at_a_half.moments(self.proof)
        for case, other in zip(cases, others, strict=True):
            conditions.add(case, other)
        return PolynomialSystem(conditions.matrices, conditions.equations, self.signed)
