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
from .._kernel.algebra import ONE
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
# The search ends after this many rounds of new inequalities that do not move the bound.
_IDLE_ROUNDS = 2
# The weights of the initial conditions are rounded up to this many digits, for a short bound.
_DIGITS = 9


class Outcome(NamedTuple):
    proof: Certificate | None = None
    refuted: bool = False
    message: str = ""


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
        return Outcome(refuted=True, message=f"the classes' inequalities {what}")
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
_PARTIAL = "only some of the inequalities were used, so a smaller bound may exist"


def require_small(formulation: HorizonFormulation) -> None:
    if (count := len(formulation.run.points)) > _SMALL:
        raise InputError(
            f"bound= takes runs of up to {_SMALL} evaluations, and this one has {count}, counting "
            "those that the metric and the initial condition add; leave it out for the least bound"
        )


def least_bound(
    formulation: HorizonFormulation, solver: str, tick: Callable[[], object]
) -> Outcome:
    points = len(formulation.run.points)
    reaches = [1] * (formulation.pair_count() > _FEW) + [points] * (
        formulation.pair_count() <= _MANY
    )
    outcome = Outcome()
    for reach in reaches + [4] * (reaches[-1] == 1):
        formulation.choose_pairs(reach)
        try:
            posed = formulation.posed()
            if reach < reaches[-1] and posed.is_on_a_face:
                continue
            outcome = _refined(formulation, posed, solver, tick, complete=reach >= points)
        except NoBoundError as error:
            which = "classes' inequalities" if reach >= points else "inequalities that were tried"
            outcome = Outcome(refuted=True, message=f"the {which} give no finite bound: {error}")
            continue
        if outcome.proof is not None and outcome.message != _ROUGH:
            return outcome
        if points <= _SMALL:
            exact = optional(exact_search)(formulation, solver)
            # The exact search refutes with a Farkas certificate, which a runaway solver does not.
            return (
                outcome
                if exact is None
                else min(exact, outcome._replace(refuted=False), key=badness)
            )
        if outcome.proof is not None:
            break
    return outcome


def badness(outcome: Outcome) -> tuple[bool, Fraction, bool]:
    proof = outcome.proof
    return proof is None, Fraction(0) if proof is None else proof.bound, not outcome.refuted


def _refined(
    formulation: HorizonFormulation,
    posed: Posed,
    solver: str,
    tick: Callable[[], object],
    complete: bool,
) -> Outcome:
    with whole_imports():
        from .._cones.chain import memory

    chained = _size(posed) > DENSE and memory(posed.system) <= _MEMORY
    if not chained and _size(posed) > _LARGEST_DENSE:
        raise InputError(
            f"the run has {_size(posed):,} unknown vectors, and its steps reach far back; over "
            f"{_LARGEST_DENSE}, no more than {_MEMORY} earlier vectors may be needed at any time"
        )
    linear = None if complete else worst_linear_run(formulation)
    floor = 0 if linear is None else attained(formulation, linear)
    tries: list[tuple[Posed, Solution]] = []
    idle, least = 0, complete
    for _ in range(_ROUNDS):
        solution = minimise_large(
            posed.system, _CHAIN_AIM if chained else _AIM, chained=chained, solver=solver, tick=tick
        )
        before = min((each.value for _, each in tries), default=np.inf)
        tries.append((posed, solution))
        idle = idle + 1 if solution.value > before * (1 - 2 * _AIM) or not solution.points else 0
        least = (
            least
            or solution.value <= floor * (1 + ACCURACY / 2)
            or (idle >= _IDLE_ROUNDS and bool(solution.points) and not posed.is_on_a_face)
        )
        if (
            least
            or chained
            or idle > _IDLE_ROUNDS
            or len(formulation.entries) > _MANY + 4 * _size(posed)
        ):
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
        which = "the classes' inequalities" if complete else "the inequalities that were tried"
        return Outcome(refuted=True, message=f"{which} give no finite bound")
    return Outcome(message="the solver found no point that could be made exact")
