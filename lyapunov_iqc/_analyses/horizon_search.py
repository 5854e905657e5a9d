"""The search for the least bound of a whole run: few inequalities first, and more where needed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .._cones.interior import Found, Refuted, find_interior, minimise
from .._cones.large import Solution, exact_point, minimise_large
from .._formulations.horizon import HorizonFormulation, NoBoundError, Posed
from .._formulations.separation import add_worst, attained, dual_run, violation, worst_linear_run
from .._formulations.small_horizon import SmallHorizon
from .._interrupts import whole_imports
from .._kernel.algebra import ONE, ZERO
from .._kernel.errors import InputError
from .._numbers import rounded_down, rounded_up, to_fmpq, to_fraction
from .._proof.certificate import Certificate, verified
from .._solvers import solvers_for
from .result import optional

# The relative error that is promised by default, and the share of it that the solver aims for.
ACCURACY, _AIM = 1e-6, 0.1
# Short matrix multipliers leave a bound well above the least, so on a very long run its last
# digits are not sought.
# It is also far above its natural size, and the solver starts from this many times that.
_BANDED_AIM, _BANDED_SIZE = 0.1, 1e6
# Up to this many inequalities, all are used at once; and up to this many, if few leave a gap.
_FEW, _MANY = 300, 2600
# Up to this many, all are used once distant pairs are seen to lower the bound.
_MOST = 5200
# A run is solved as a chain from this many coordinates on, if few enough vectors ever wait. Up to
# `DENSE`, it is solved as a whole if more pairs help.
CHAINED, _MEMORY, DENSE, _LARGEST_DENSE = 90, 24, 310, 700
# The exact search, which also finds hidden faces, takes runs up to this many coordinates.
_SMALL = 24
_ROUNDS = 30
# Inequalities are no longer added by rounds once this many rounds have not moved the bound.
_IDLE_ROUNDS = 2
# The price of a run's size, as a multiple of the tolerance, that picks one of few dimensions.
_PRICE = 10
# If such a run misses the other pairs by no more than this, they can lower the bound very little.
_NEARLY = 3e-4
# How often the worst linear problem is refined, where a note would be needed without it.
_REFINEMENTS = 6
# The weights of the initial conditions are rounded up to this many digits, for a short bound.
_DIGITS = 9


@dataclass
class Budget:
    """How hard to search, and the most that some run has been seen to attain."""

    solver: str = "auto"
    tol: float = ACCURACY
    # On the clock of `time.monotonic`.
    deadline: float = math.inf
    on_step: Callable[[], object] = lambda: None
    floor: float = 0.0

    @property
    def is_spent(self) -> bool:
        return time.monotonic() > self.deadline

    def tick(self) -> bool:
        self.on_step()
        return self.is_spent

    def is_met_by(self, bound: float, share: float = 1) -> bool:
        return bound <= self.floor * (1 + share * self.tol)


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
        least = minimise(found, ONE, small.objective, 0, _AIM * ACCURACY)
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


def bound_of(formulation: HorizonFormulation, given: fmpq | None, budget: Budget) -> Outcome:
    """A proof of the `given` bound, or of the least."""
    if given is not None:
        _require_small(formulation)
        try:
            return exact_search(formulation, budget.solver, given)
        except NoBoundError as error:
            return no_bound(formulation.can_be_complete, f"give no finite bound: {error}")
    if formulation.scales.leave_the_floats:
        found = optional(least_bound)(formulation, budget)
        return found if found and found.proof else Outcome(message=_BEYOND_FLOATS)
    found = least_bound(formulation, budget)
    # A solver only creeps towards a bound of 0.
    tiny = found.proof and 0 < found.proof.bound < _AIM * ACCURACY * formulation.natural_bound
    if tiny and len(formulation.run.points) <= _SMALL:
        return min(found, optional(bound_of)(formulation, ZERO, budget) or found, key=badness)
    return found


def with_gap(outcome: Outcome, budget: Budget) -> Outcome:
    """A note that a smaller bound may exist also says how much smaller, where that is known."""
    if outcome.proof is None or not outcome.message:
        return outcome
    cause = "time ran out, so a smaller bound may exist" if budget.is_spent else outcome.message
    if budget.floor > 0:
        gap = rounded_up(100 * max(float(outcome.proof.bound) / budget.floor - 1, 0), 2)
        floor = rounded_down(budget.floor, 7)
        cause += f"; a run attains {floor}, so this one is at most {gap}% too high"
    return outcome._replace(message=cause)


def _require_small(formulation: HorizonFormulation) -> None:
    if (count := len(formulation.run.points)) > _SMALL:
        raise InputError(
            f"bound= takes runs of up to {_SMALL} evaluations, and this one has {count}, counting "
            "those that the metric and the initial condition add; leave it out for the least bound"
        )


def least_bound(formulation: HorizonFormulation, budget: Budget) -> Outcome:
    points, pairs = len(formulation.run.points), formulation.pair_count()
    # Beside the dense multipliers of a linear map, leaving out pairs saves little.
    is_worth_trying = pairs > _FEW and (
        pairs > _MANY or len(formulation.linear_entries) < pairs / 2
    )
    reaches = [1] * is_worth_trying + [points if pairs <= _MANY else 4]
    best = None
    for reach in reaches:
        formulation.choose_pairs(reach)
        try:
            posed = formulation.posed()
            if reach < reaches[-1] and posed.is_on_a_face:
                continue
            rounds = _Rounds(formulation, budget, all_pairs=reach >= points)
            outcome = rounds.outcome(posed)
        except NoBoundError as error:
            complete = reach >= points and formulation.can_be_complete
            outcome = no_bound(complete, f"give no finite bound: {error}")
        except InputError:  # the run is too long for more pairs
            if best is None:
                raise
            break
        else:
            if points <= _SMALL and outcome.message not in ("", _PARTIAL) and not budget.is_spent:
                # The exact search refutes with a Farkas certificate, as a runaway solver does not.
                exact = optional(exact_search)(formulation, budget.solver)
                return (
                    min(exact, outcome._replace(refuted=False), key=badness) if exact else outcome
                )
        best = outcome if best is None else min(outcome, best, key=badness)
        if outcome.proof and not outcome.message:  # then a smaller bound needs no note either
            best = best._replace(message="")
        if best.proof and (best.message != _PARTIAL or pairs > _MANY or rounds.is_enough):
            break
    assert best is not None
    return best


def badness(outcome: Outcome) -> tuple[bool, Fraction, bool]:
    proof = outcome.proof
    return proof is None, Fraction(0) if proof is None else proof.bound, not outcome.refuted


class _Rounds:
    """Adds inequalities for as long as the worst run shows a gap, and they lower the bound."""

    def __init__(self, formulation: HorizonFormulation, budget: Budget, all_pairs: bool) -> None:
        self._formulation, self._budget, self._all_pairs = formulation, budget, all_pairs
        self._tries: list[tuple[Posed, Solution]] = []
        # Whether the bound is known to be the least; and whether more would not be worth its time.
        self._is_least, self._is_near = all_pairs, False

    @property
    def is_enough(self) -> bool:
        return self._is_least or self._is_near or self._budget.is_spent

    @property
    def _best(self) -> float:
        return min((solution.value for _, solution in self._tries), default=math.inf)

    def _lowers(self, posed: Posed, chained: bool) -> bool:
        budget, before = self._budget, self._best
        aim = budget.tol * (1 if chained else _AIM)
        system = posed.system
        if chained and not self._formulation.whole_matrices:
            *columns, one = system.columns
            system = system._replace(columns=[*columns, one._replace(size=one.size * _BANDED_SIZE)])
            aim = max(aim, _BANDED_AIM) if _size(posed) > _LARGEST_DENSE else aim
        solution = minimise_large(
            system, aim, chained=chained, solver=budget.solver, tick=budget.tick
        )
        self._tries.append((posed, solution))
        self._is_least |= budget.is_met_by(solution.value, 1 / 2)
        return bool(solution.points) and solution.value < before * (1 - 2 * aim)

    def _as_a_chain(self, posed: Posed) -> bool:
        """Returns whether the pairs beyond a chain's are likely to help."""
        self._lowers(posed, chained=True)
        if self.is_enough or _size(posed) > DENSE or not self._formulation.whole_matrices:
            return False
        self._formulation.choose_pairs(2)
        self._is_near = self._best < math.inf and not self._lowers(
            self._formulation.posed(), chained=True
        )
        return not self.is_enough

    def _as_a_whole(self, posed: Posed) -> None:
        formulation, pairs, idle = self._formulation, self._formulation.pair_count(), 0
        # Past this many, a round costs too much; or nearly as much as all pairs at once.
        most = pairs // 3 if pairs <= _MANY else _MANY + 4 * _size(posed)
        for number in range(_ROUNDS):
            idle = 0 if self._lowers(posed, chained=False) else idle + 1
            solution = self._tries[-1][1]
            if idle and solution.points and not self.is_enough:
                self._look_for_a_small_run(posed, solution)
            if number and not idle and not self.is_enough and pairs <= _MOST:
                formulation.choose_pairs(len(formulation.run.points))
                self._all_pairs = self._is_least = True
                self._lowers(formulation.posed(), chained=False)
            if self.is_enough or idle >= _IDLE_ROUNDS or len(formulation.entries) > most:
                return
            run = dual_run(posed, solution)
            if not add_worst(formulation, run, self._budget.tol, (2 + 2 * idle) * _size(posed)):
                self._is_least = not posed.is_on_a_face
                return
            posed = formulation.posed()

    def _look_for_a_small_run(self, posed: Posed, solution: Solution) -> None:
        """Of all the worst runs for these pairs, the smallest often meets the others too."""
        formulation, budget, size = self._formulation, self._budget, len(solution.gram)
        if posed.is_on_a_face or budget.solver != "auto":
            return
        worth = solution.value / posed.system.columns[-1].size
        price = _PRICE * budget.tol * worth * formulation.value_sizes[formulation.unit_slot]
        penalty = np.eye(size) * (price / np.trace(solution.gram)) ** 0.5
        priced = minimise_large(posed.system, budget.tol / 1000, tick=budget.tick, penalty=penalty)
        run = dual_run(posed, priced)
        value, miss = attained(formulation, run), violation(formulation, run)
        if miss <= budget.tol and formulation.can_be_complete:
            budget.floor = max(budget.floor, value)
        self._is_least = budget.is_met_by(self._best)
        self._is_near = miss <= _NEARLY and self._best <= value * (1 + 10 * budget.tol)

    def outcome(self, posed: Posed) -> Outcome:
        with whole_imports():
            from .._cones.chain import memory

        formulation, budget, size = self._formulation, self._budget, _size(posed)
        chained = size > CHAINED and not self._all_pairs and memory(posed.system) <= _MEMORY
        if not chained and size > _LARGEST_DENSE:
            raise InputError(
                f"the run has {size:,} unknown vectors, and its steps reach far back; over "
                f"{_LARGEST_DENSE}, no more than {_MEMORY} earlier vectors may be needed at a time"
            )
        if not self._all_pairs and (linear := worst_linear_run(formulation)):
            budget.floor = max(budget.floor, attained(formulation, linear))
        if not chained or self._as_a_chain(posed):
            self._as_a_whole(formulation.posed() if chained else posed)
        for posed, solution in sorted(self._tries, key=lambda each: each[1].value)[:2]:
            if proof := _certificate(formulation, posed, solution):
                return Outcome(proof, message=self._note(float(proof.bound), solution))
        if self._tries[-1][1].unbounded:
            return no_bound(self._all_pairs and formulation.can_be_complete, "give no finite bound")
        return Outcome(message="the solver found no point that could be made exact")

    def _note(self, bound: float, solution: Solution) -> str:
        budget, formulation = self._budget, self._formulation
        is_exact = self._is_least and formulation.whole_matrices
        is_rough = solution.error + bound / (solution.value or 1) - 1 > budget.tol
        if budget.is_met_by(bound) or (is_exact and not is_rough):
            return ""
        if linear := optional(worst_linear_run)(formulation, _REFINEMENTS):
            budget.floor = max(budget.floor, attained(formulation, linear))
        return "" if budget.is_met_by(bound) else _ROUGH if is_exact else _PARTIAL
