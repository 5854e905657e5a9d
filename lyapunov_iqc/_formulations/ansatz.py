"""Which Lyapunov functions and which inequalities a search may use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from .._cones.system import Terms
from .._kernel.algebra import ONE, Form, Lift, Vector, unit, units
from .._kernel.claims import IterationClaim
from .._kernel.definition import Definition
from .._kernel.problem import Role
from .._kernel.refutation import Restriction
from .._kernel.run import Constraint
from .._model.properties import is_incremental
from .geometry import Motion

_TWO = fmpq(2)


def defining(member: Definition, each: Constraint) -> bool:
    return not any(each.inequality is weaker for weaker in member.consequences)


def incremental(member: Definition, each: Constraint) -> bool:
    return defining(member, each) and is_incremental(each.inequality)


def pointwise(member: Definition, each: Constraint) -> bool:
    return Restriction(pointwise=True).permits(each)


@dataclass(frozen=True)
class Ansatz:
    # V reads the state and no subgradient.
    state_only: bool = False
    # V reads function values.
    values: bool = True
    # Which entries of Q, in the coordinates of the certificate, may be nonzero.
    mask: tuple[tuple[bool, ...], ...] | None = None
    allows: Callable[[Definition, Constraint], bool] = defining
    # How many of the claim's last iterations of history V leaves to R.
    shorter: int = 0
    # The proof leaves out the claim's history; and, if V reads the state alone, the iteration
    # after the last step.
    memoryless: bool = False
    # Every condition may use the whole window, and not only the iterations that it reads.
    lookahead: bool = False

    @property
    def restriction(self) -> Restriction:
        """The proofs that a refutation must rule out, of which the search tries enough."""
        return Restriction(self.state_only, self.mask, self.allows is pointwise, not self.lookahead)

    @property
    def uses_consequences(self) -> bool:
        """Whether it needs the weaker inequalities, as it leaves out some of the defining ones."""
        return self.allows not in (defining, incremental)

    @property
    def reads_outputs(self) -> bool:
        return self.values or not self.state_only


INCREMENTAL = Ansatz(allows=incremental)
POINTWISE = Ansatz(state_only=True, values=False, allows=pointwise)


class FreeForm(NamedTuple):
    """A form with unknown weights on products of `features` and on function values."""

    features: list[Vector]
    products: dict[int, tuple[int, int]]
    values: dict[int, int]
    # What each function value brings with it: -<u*, y - y*> if V is in deviations.
    companions: dict[int, Form]

    def basis(self, lift: Lift) -> list[tuple[int, Terms]]:
        """Each variable's terms. The companions are left out: where they exist, u* is zero."""
        rows = [feature.at(lift.vectors) for feature in self.features]
        return [
            *((variable, Terms([], lift.values[slot])) for variable, slot in self.values.items()),
            *(
                (variable, Terms([(rows[a], rows[b], ONE if a == b else _TWO)]))
                for variable, (a, b) in self.products.items()
            ),
        ]

    def vanishes_on(self, lift: Lift, run: Motion) -> bool:
        seen = [run.of(feature.at(lift.vectors)) for feature in self.features]
        return not any(seen[a] and seen[b] for a, b in self.products.values())

    def form(self, point: Sequence[fmpq]) -> Form:
        total = Form()
        partners = [Vector() for _ in self.features]
        for variable, (a, b) in self.products.items():
            partners[b].add(self.features[a], point[variable] if a == b else 2 * point[variable])
        for feature, partner in zip(self.features, partners, strict=True):
            total.add_product(partner, feature, ONE)
        for variable, slot in self.values.items():
            total.values.add(unit(slot), point[variable])
            if slot in self.companions:
                total += self.companions[slot] * point[variable]
        return total


def free_form(
    claim: IterationClaim,
    ansatz: Ansatz,
    states: Sequence[Vector],
    in_deviations: bool,
    new_variable: Callable[[], int],
) -> FreeForm:
    """`states` are the combinations of the state that the form may read."""
    s, span = claim.system, claim.history + 1 - ansatz.shorter
    first = s.n + (claim.history + 1) * s.p
    solution = units(range(first, first + s.m))
    deviations = [
        [unit(s.n + k * s.p + e) - solution[channel] for e, channel in enumerate(s.owners)]
        for k in range(span)
    ]
    features = list(states)
    if ansatz.mask is not None:
        features = units(range(s.n + span * s.p)) + solution
    elif not ansatz.state_only:
        features += [each for outputs in deviations for each in outputs]
        features += [solution[i] for i in s.problem.parameters if i < s.m and not in_deviations]
    products = {
        new_variable(): (a, b)
        for b in range(len(features))
        for a in range(b + 1)
        if ansatz.mask is None or ansatz.mask[a][b]
    }
    channels = [s.problem.channels[channel] for channel in s.owners] * span
    values = {
        new_variable(): slot
        for slot, (component, role) in enumerate(channels)
        if ansatz.values and role is Role.ORACLE and claim.classes[component].is_function
    }
    companions, state = {}, units(range(s.n))
    if in_deviations and values and any(s.problem.solution[: s.m]):
        for k, outputs in enumerate(deviations):
            signals = state + outputs
            for e, channel in enumerate(s.owners):
                companions[k * s.p + e] = solution[channel] * -ONE @ s.inputs[e].at(signals)
            state = [row.at(signals) for row in s.update]
    return FreeForm(features, products, values, companions)
