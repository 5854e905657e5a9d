"""The Slater condition, (43) in Upadhyaya et al., under which the LMIs lose nothing."""

from collections.abc import Sequence

from .. import _exact as ex
from .._cones.interior import Found, Refuted, find_interior
from .._cones.system import SCALE, Contribution, Terms
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.window import Window
from .ansatz import Ansatz
from .assembly import Assembly
from .lyapunov import kept_parameters


def slater_holds(claim: LyapunovClaim | ContractionClaim, solvers: Sequence[str]) -> bool | None:
    """Whether some run meets every inequality strictly; None if the solvers cannot tell.

    By the theorem of alternatives there is no such run exactly when a nonzero, nonnegative
    combination of the inequalities is never positive.
    """
    if isinstance(claim, LyapunovClaim):
        kept = kept_parameters(claim, gradients=True, origin=False)
        window = Window(claim.system, claim.classes, claim.iterations, parameters=kept)
    else:
        window = Window(claim.system, claim.classes, 1, twins=True)
    assembly = Assembly(window, Ansatz(), rests=False)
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
