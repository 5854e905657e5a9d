"""The search for the least bound of a whole run: few inequalities first, and more where needed."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .._cones.interior import Found, Refuted, find_interior, minimise
from .._cones.large import Solution, exact_point, minimise_large
from .._formulations.horizon import HorizonFormulation, NoBoundError, Posed
from .._formulations.separation import add_worst, attained, dual_run, worst_linear_run
from .._formulations.small_horizon import SmallHorizon
from .._interrupts import whole_imports
from .._kernel.algebra import ONE, ZERO
from .._kernel.errors import InputError
from .._numbers import rounded_up, to_fmpq, to_fraction
from .._proof.certificate import Certificate, verified
from .._solvers import solvers_for
from .result import optional

# The relative error that the solver aims for, and the one that is promised.
_AIM, ACCURACY = 1e-7, 1e-6
_CHAIN_AIM = 1e-6
# Up to this many inequalities, all are used at once; and up to this many, if few give no bound.
_FEW, _MANY = 300, 2600
# A run with more coordinates is solved as a chain, if no more than this many vectors ever wait.
DENSE, _MEMORY, _LARGEST_DENSE = 310, 24, 700
# The exact search, which also finds hidden faces, takes runs up to this many coordinates.
_SMALL = 24
_ROUNDS = 30
# Inequalities are no longer added by rounds once this many rounds have not moved the bound.
_IDLE_ROUNDS = 2
# The weights of the initial conditions are rounded up to this many digits, for a short bound.
_DIGITS = 9


class Outcome(NamedTuple):
    proof: Certificate | None = None
    refuted: bool = False
    message: str = ""
    # Whether the inequalities in use were seen to give no bound, or not the one that was asked.
    unbounded: bool = False


def no_bound(complete: bool, what: str) -> Outcome:
    """A search that tried only some of the inequalities refutes nothing."""
    which = "classes' inequalities" if complete else "inequalities that were tried"
    return Outcome(refuted=complete, message=f"the {which} {what}", unbounded=True)


def _short(number: float | Fraction) -> fmpq:
    return to_fmpq(Fraction(rounded_up(number, _DIGITS)))


def _certificate(
    formulation: HorizonFormulation, posed: Posed, solution: Solution
) -> Certificate | None:
    """The best of the solver's points that passes. Each try is further inside the cone."""
    costly = [v for v, column in enumerate(posed.system.columns) if column.cost]
    for number in (0, 1, 2, 4, 8, 16):
        for point in solution.points[number : number + 1]:
            short = {v: _short(point[v]) for v in costly}
            for fixed in (short, {}) if number < 2 else (short,):
                exact = exact_point(posed.system, point, fixed)
                if exact is None:
                    continue
                claim, proof = formulation.proof(posed, exact)
                if claim.limit is not None:  # a positive constant may be left over
                    claim = replace(claim, bound=_short(to_fraction(claim.bound)))
                if certificate := optional(verified)(claim, proof):
                    return certificate
    return None


def _size(posed: Posed) -> int:
    return int(np.count_nonzero(posed.system.recursion.radii))


def exact_search(
    formulation: HorizonFormulation, solver: str, bound: fmpq | None = None
) -> Outcome:
    formulation.choose_pairs(len(formulation.run.points))
    posed = formulation.posed(bound=bound)
    small = SmallHorizon(formulation, posed, bound)
    found = find_interior(small.frame, ONE, solvers_for(solver))
    if isinstance(found, Refuted):
        what = "give no finite bound" if bound is None else "do not give that bound"
        return no_bound(formulation.can_be_complete, what)
    if not isinstance(found, Found):
        return Outcome(message=found.reason)
    note = ""
    if small.objective is not None:
        least = minimise(found, ONE, small.objective, 0, _AIM)
        found, note = least.found, "" if least.converged else _ROUGH
        short = _short(to_fraction(found.variables()[small.objective]))
        if (shorter := optional(exact_search)(formulation, solver, short)) and shorter.proof:
            return shorter._replace(message=note)
    claim, proof = formulation.proof(posed, small.point(found.variables()))
    return Outcome(
        verified(claim if bound is None else replace(claim, bound=bound), proof), message=note
    )


_ROUGH = "the solver did not converge; a smaller bound may exist"
_BEYOND_FLOATS = (
    "the run's squared distances leave the range of floats, 1e-300 to 1e300, in which the search "
    "works; take fewer steps"
)
_PARTIAL = "only some of the inequalities were used, so a smaller bound may exist"


def bound_of(
    formulation: HorizonFormulation, given: fmpq | None, solver: str, tick: Callable[[], object]
) -> Outcome:
    """A proof of the `given` bound, or of the least."""
    if given is not None:
        _require_small(formulation)
        try:
            return exact_search(formulation, solver, given)
        except NoBoundError as error:
            return no_bound(formulation.can_be_complete, f"give no finite bound: {error}")
    if formulation.scales.leave_the_floats:
        found = optional(least_bound)(formulation, solver, tick)
        return found if found and found.proof else Outcome(message=_BEYOND_FLOATS)
    found = least_bound(formulation, solver, tick)
    # A solver only creeps towards a bound of 0.
    tiny = found.proof and 0 < found.proof.bound < _AIM * formulation.natural_bound
    if tiny and len(formulation.run.points) <= _SMALL:
        return min(found, optional(bound_of)(formulation, ZERO, solver, tick) or found, key=badness)
    return found


def _require_small(formulation: HorizonFormulation) -> None:
    if (count := len(formulation.run.points)) > _SMALL:
        raise InputError(
            f"bound= takes runs of up to {_SMALL} evaluations, and this one has {count}, counting "
            "those that the metric and the initial condition add; leave it out for the least bound"
        )


def least_bound(
    formulation: HorizonFormulation, solver: str, tick: Callable[[], object]
) -> Outcome:
    points, pairs = len(formulation.run.points), formulation.pair_count()
    reaches = [1] * (pairs > _FEW) + [points if pairs <= _MANY else 4]
    best = None
    for reach in reaches:
        formulation.choose_pairs(reach)
        try:
            posed = formulation.posed()
            if reach < reaches[-1] and posed.is_on_a_face:
                continue
            outcome = _refined(formulation, posed, solver, tick, all_pairs=reach >= points)
        except NoBoundError as error:
            complete = reach >= points and formulation.can_be_complete
            outcome = no_bound(complete, f"give no finite bound: {error}")
        else:
            if points <= _SMALL and outcome.message not in ("", _PARTIAL):
                # The exact search refutes with a Farkas certificate, as a runaway solver does not.
                exact = optional(exact_search)(formulation, solver)
                return (
                    min(exact, outcome._replace(refuted=False), key=badness) if exact else outcome
                )
        best = outcome if best is None else min(outcome, best, key=badness)
        if best.proof is not None and (best.message != _PARTIAL or pairs > _MANY):
            break
    assert best is not None
    return best


def badness(outcome: Outcome) -> tuple[bool, Fraction, bool]:
    proof = outcome.proof
    return proof is None, Fraction(0) if proof is None else proof.bound, not outcome.refuted


def _refined(
    formulation: HorizonFormulation,
    posed: Posed,
    solver: str,
    tick: Callable[[], object],
    all_pairs: bool,
) -> Outcome:
    with whole_imports():
        from .._cones.chain import memory

    chained = _size(posed) > DENSE and memory(posed.system) <= _MEMORY
    if not chained and _size(posed) > _LARGEST_DENSE:
        raise InputError(
            f"the run has {_size(posed):,} unknown vectors, and its steps reach far back; over "
            f"{_LARGEST_DENSE}, no more than {_MEMORY} earlier vectors may be needed at any time"
        )
    linear = None if all_pairs else worst_linear_run(formulation)
    floor = 0 if linear is None else attained(formulation, linear)
    tries: list[tuple[Posed, Solution]] = []
    idle, least = 0, all_pairs
    # Past this many, a round costs too much; or nearly as much as all pairs at once, which follow.
    pairs = formulation.pair_count()
    most = pairs // 3 if pairs <= _MANY else _MANY + 4 * _size(posed)
    for _ in range(_ROUNDS):
        solution = minimise_large(
            posed.system, _CHAIN_AIM if chained else _AIM, chained=chained, solver=solver, tick=tick
        )
        before = min((each.value for _, each in tries), default=np.inf)
        tries.append((posed, solution))
        idle = idle + 1 if solution.value > before * (1 - 2 * _AIM) or not solution.points else 0
        least = least or solution.value <= floor * (1 + ACCURACY / 2)
        if least or chained or idle >= _IDLE_ROUNDS or len(formulation.entries) > most:
            break
        if not add_worst(
            formulation, dual_run(posed, solution), ACCURACY, (2 + 2 * idle) * _size(posed)
        ):
            least = not posed.is_on_a_face
            break
        posed = formulation.posed()
    for posed, solution in sorted(tries, key=lambda each: each[1].value)[:2]:
        if proof := _certificate(formulation, posed, solution):
            error = solution.error + float(proof.bound) / (solution.value or 1) - 1
            attains = float(proof.bound) <= floor * (1 + ACCURACY)
            note = (
                _PARTIAL
                if not (least and formulation.whole_matrices)
                else _ROUGH * bool(error > ACCURACY)
            )
            return Outcome(proof, message="" if attains else note)
    if tries[-1][1].unbounded:
        return no_bound(all_pairs and formulation.can_be_complete, "give no finite bound")
    return Outcome(message="the solver found no point that could be made exact")
