"""Narrowing the bracket around the least feasible rate."""

import math
from collections.abc import Sequence
from fractions import Fraction

from .._numbers import round_up, to_fmpq
from .._solvers import is_automatic
from .frame import Frame
from .interior import AlmostInfeasible, Effort, Found, Outcome, Refuted, Unsettled, find_interior
from .least_rate import least_rate
from .tolerances import SECANT_ACCURACY, SIGN_ACCURACY, THIN

# One solve, whose failure needs no certificate.
_ONE_SOLVE = Effort(uncertified_below=math.inf)


class RateSearch:
    def __init__(self, frame: Frame, steps: int, solvers: Sequence[str]) -> None:
        self._frame, self._steps, self._solvers = frame, steps, solvers
        # From the largest rho to the least.
        self.feasible: list[tuple[Fraction, Found]] = []
        # The rates that were not found feasible, from the least to the largest, and why.
        self._below: list[tuple[Fraction, type[Outcome]]] = [(Fraction(0), Refuted)]
        # The last (rho, margin) in the present frame on each side of the root, which is a kink.
        self._last: dict[bool, tuple[float, float]] = {}
        self._root = math.nan

    @property
    def _low(self) -> Fraction:
        return self._below[-1][0]

    @property
    def settled(self) -> bool:
        """Whether the lower end of the bracket was refuted, and not merely given up."""
        return self._below[-1][1] is Refuted

    def start(self, rho: Fraction, tol: float) -> Outcome:
        """Try a rate that is likely the least. If it fails, follow the central path to the least.

        The outcome is that of the best rate found, or else of this one.
        """
        if not is_automatic(self._solvers):
            return self.at(rho, certify=False)
        outcome = find_interior(self._frame, to_fmpq(rho) ** self._steps, self._solvers, _ONE_SOLVE)
        if isinstance(outcome, Found):
            self.feasible.append((rho, outcome))
            return outcome
        if isinstance(outcome, Unsettled):
            return self.at(rho, certify=False)
        ends = least_rate(outcome.frame, self._steps, float(rho), tol)
        if isinstance(outcome, Refuted) or outcome.margin < -THIN:
            self._below.append((rho, type(outcome)))
        elif ends is None or ends.found is None:
            outcome = self.at(rho, certify=False)
        if ends is None or ends.high >= 1 or self.feasible:
            return outcome
        if ends.found is not None:
            self._record(ends.high, ends.found)
            if not ends.refuted and ends.found.margin < THIN:
                self._frame = ends.found.centred()
        elif not isinstance(self.at(ends.high, SECANT_ACCURACY), Found):
            return outcome
        self._root = float(ends.low + ends.high) / 2
        if ends.refuted and (ends.low > self._low or not self.settled):
            self._below.append((ends.low, Refuted))
        return self.feasible[-1][1]

    def _record(self, rho: Fraction, found: Found) -> None:
        self.feasible.append((rho, found))
        self._below[1:] = [each for each in self._below[1:] if each[0] < rho]

    def at(
        self, rho: Fraction, accuracy: float = SIGN_ACCURACY, *, certify: bool = True
    ) -> Outcome:
        """Unless it must `certify`, a clearly negative margin is taken for infeasibility."""
        faces = not any(found.frame.certain for _, found in self.feasible)
        effort = Effort(accuracy, faces, -math.inf if certify else -THIN)
        outcome = find_interior(self._frame, to_fmpq(rho) ** self._steps, self._solvers, effort)
        if isinstance(outcome, Found):
            self._record(rho, outcome)
        elif self.feasible or not self._low or not isinstance(outcome, Unsettled):
            self._below.append((rho, type(outcome)))
        # A face that was only guessed may cut off the solutions at other rates.
        if isinstance(outcome, Found) and outcome.frame.certain:
            frame = outcome.centred() if outcome.margin < THIN else outcome.frame
            if frame is not self._frame:
                self._frame, self._last = frame, {}
        accurate = accuracy <= SECANT_ACCURACY
        if accurate and not isinstance(outcome, Unsettled) and outcome.frame is self._frame:
            self._predict(float(rho), outcome.margin)
        return outcome

    def _predict(self, rho: float, margin: float) -> None:
        """A secant through the last two margins of one sign."""
        if (earlier := self._last.get(margin > 0)) and earlier[0] != rho:
            slope = (margin - earlier[1]) / (rho - earlier[0])
            self._root = rho - margin / slope if slope > 0 else math.nan
        self._last[margin > 0] = rho, margin

    def narrow(self, tol: float) -> None:
        """Refuting a rate can cost far more than doubting it, so only the last is refuted."""
        self._close_in(tol, certify=False)
        if self._below[-1][1] is AlmostInfeasible:
            self.at(self._below.pop()[0], SECANT_ACCURACY)
            while self._below[-1][1] is AlmostInfeasible:  # it was wrong once
                self._below.pop()
            self._close_in(tol, certify=True)

    def _close_in(self, tol: float, *, certify: bool) -> None:
        stalls, tried = 0, math.nan
        while (width := float(self.feasible[-1][0] - self._low)) > tol:
            low, high = float(self._low), float(self.feasible[-1][0])
            root, rho = self._root, self._root + 0.4 * tol
            if high - 0.95 * tol < root < high + tol:
                rho = high - 0.99 * tol
            elif root < low + 0.5 * tol:
                # A prediction that has just failed still says that the root is near.
                rho = low + (0.9 * tol if low - tol < root != tried else width / 8)
            tried = root
            trial = round_up(Fraction(rho), tol / 100) if low < rho < high else self._low
            closing = rho > high - tol
            if stalls >= (6 if closing else 4) or not self._low < trial < self.feasible[-1][0]:
                trial, stalls = round_up(self._low + Fraction(width / 2), width / 50), 0
            frame = self._frame
            self.at(trial, SECANT_ACCURACY, certify=certify or float(trial) >= high - tol)
            stalls += float(self.feasible[-1][0] - self._low) > width / 2
            if frame is not self._frame:  # its margins make a much better secant
                stalls = min(stalls, 2)
