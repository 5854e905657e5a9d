"""What a search can leave out of a claim's window and lose no proof: y*, u*, and unread states."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from .. import _exact as ex
from .._kernel.algebra import Form, Lift, Vector, unit, units
from .._kernel.claims import Conclusion, IterationClaim
from .._kernel.classes import Inequality
from .._kernel.definition import Definition
from .._kernel.metrics import Named
from .._kernel.problem import zero_of_sum
from .._kernel.window import Window
from .._model.matrices import matrices_of, reachable_basis
from .._model.properties import ignores_linear_terms, ignores_origin, is_homogeneous, is_incremental
from .ansatz import Ansatz, defining, incremental


def over_history(claim: IterationClaim, form: Form) -> Form:
    """A form of one iteration, as one with the shape of V that reads the first only."""
    if not claim.history:
        return form
    s = claim.system
    first = s.n + (claim.history + 1) * s.p
    return form.at(Lift(units([*range(s.n + s.p), *range(first, first + s.m)]), units(range(s.p))))


def every_inequality(claim: IterationClaim, has: Callable[[Inequality], bool]) -> bool:
    return all(has(i) for c in claim.classes for i in c.inequalities if is_homogeneous(i))


def kept_parameters(claim: IterationClaim, *, gradients: bool, origin: bool) -> list[int]:
    """Those of the solution's parameters that move some u*, and those that move only y*."""
    problem = claim.system.problem
    moving = {symbol for output in problem.solution[: claim.system.m] for symbol in output}
    return [i for i in problem.parameters if (gradients if i in moving else origin)]


def may_use_deviations(claim: IterationClaim, ansatz: Ansatz) -> bool:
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
        for name, quantity in claim.metrics.items()
    )


def _depends_on_deviations(claim: IterationClaim, form: Form) -> bool:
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


def watched_states(claim: IterationClaim, ansatz: Ansatz) -> tuple[list[Vector], list[Vector]]:
    """The combinations of the state that the oracles or the metric read, and states that span
    their values. The rest of the state need not converge."""
    system, s = claim.system, matrices_of(claim.system)
    if ansatz.mask is not None or s.C.rank() == s.n:
        free = sorted({symbol for part in system.states for symbol in part})
        return [unit(symbol) for symbol in free], system.states
    size = s.n + s.p + s.m
    read = [ex.top_left(ex.gram_of(claim.forms[name], size), size, s.n) for name in claim.metrics]
    rows = ex.observable_rows(s.A, ex.stack([s.C, *read]))
    basis, _ = reachable_basis(system)
    rows = ex.pivot_selector((rows * basis).transpose()).transpose() * rows
    # Orthogonal to the rest, so that a bound in |x - x*|^2 holds for whole states.
    nearest = basis * (basis.transpose() * basis).solve((rows * basis).transpose())
    states = nearest * (rows * nearest).inv()
    return list(ex.sparse(rows.tolist())), list(ex.sparse(states.tolist()))


def tells_twins_apart(claim: IterationClaim) -> bool:
    """Whether some inequality reads more of two runs than their difference."""
    return not every_inequality(claim, lambda each: is_incremental(each) or each.about_solution)


def narrowed(
    claim: IterationClaim, ansatz: Ansatz, iterations: int
) -> tuple[Window, list[Vector], bool]:
    """The window; the combinations of the state that V may read; and whether u* was set to zero."""
    s, whole = claim.system, ansatz.allows is defining
    if claim.twins:
        matter = whole and tells_twins_apart(claim)
        return claim.window(iterations, parameters=None if matter else ()), [], not matter
    in_deviations, (read, states) = may_use_deviations(claim, ansatz), watched_states(claim, ansatz)
    has_origin = whole and not every_inequality(claim, ignores_origin)
    kept = kept_parameters(claim, gradients=not in_deviations, origin=has_origin)
    window = claim.window(iterations, states, kept)
    if claim.conclusion is Conclusion.AVERAGE:
        # What is known of a noise is named by the coordinates before it, which must stay whole.
        read = units(sorted({symbol for part in s.states for symbol in part}))
        window = claim.window(iterations, parameters=None if kept else ())
    return window, read, in_deviations


def with_lookahead(ansatz: Ansatz, classes: Sequence[Definition]) -> Ansatz:
    """Where the classes do not interpolate, a later iteration can tell more of this one."""
    whole = ansatz.allows is defining and not all(member.interpolates for member in classes)
    return replace(ansatz, lookahead=whole)


def narrower(claim: IterationClaim, ansatz: Ansatz) -> Iterator[Ansatz]:
    """Easier searches, from the easiest on. The first is on the larger classes that leave out what
    is not incremental, since a smaller class must never get a weaker answer."""
    short = replace(ansatz, lookahead=False)
    if ansatz.allows is defining and not every_inequality(claim, is_incremental):
        yield replace(short, allows=incremental)
    if ansatz.lookahead:
        yield short
