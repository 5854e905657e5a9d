"""The Slater condition, (43) in Upadhyaya et al., under which the LMIs lose nothing."""

from collections.abc import Sequence

from .. import _exact as ex
from .._cones.interior import Found, Refuted, find_interior
from .._cones.system import SCALE, Contribution, Terms
from .._kernel.claims import IterationClaim
from .ansatz import Ansatz
from .assembly import Assembly
from .narrowing import kept_parameters


def slater_holds(claim: IterationClaim, solvers: Sequence[str]) -> bool | None:
    """Whether some run meets every inequality strictly; None if the solvers cannot tell.

    By the theorem of alternatives there is no such run exactly when a nonzero, nonnegative
    combination of the inequalities is never positive.
    """
    kept = None if claim.twins else kept_parameters(claim, gradients=True, origin=False)
    window = claim.window(claim.iterations, parameters=kept)
    assembly = Assembly(window, Ansatz(), stationary=False)
    contributions: list[Contribution] = []
    assembly.require("Slater", len(window.iterations), contributions)
    # One more value slot makes the multipliers sum to the scale, so that they are not all zero.
    builder = assembly.builder
    tally = Terms([], {len(builder.value_units): ex.ONE})
    builder.value_units.append(0.0)
    contributions += [Contribution(index, tally) for index in builder.signed]
    contributions.append(Contribution(SCALE, tally, -1))
    outcome = find_interior(assembly.frame(), ex.ONE, solvers)
    return isinstance(outcome, Refuted) if isinstance(outcome, Found | Refuted) else None
