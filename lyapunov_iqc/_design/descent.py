"""A local search in a trust region, in which each step is one semidefinite program.

That program is in the proofs and a step of the parameters together, with the conditions linear in
the step. So it sees the kinks at which an optimum lies, where a gradient would not.
"""

from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._cones.inexact import InexactProgram
from .._exact import Floats
from .criterion import Criterion, Estimate
from .parameters import ParameterSpace

# As shares of each parameter's natural unit.
_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 0.1, 2.0, 1e-9
# The search ends where a step, or the last few together, gain less than this share.
_GAIN, _FEW, _MOST_STEPS = 1e-6, 6, 400
# A rate's gap to 1 counts as at least this.
_NARROWEST_GAP = 1e-4
# Where two modes meet, a rate has no slope and steps fail. After so many failures, the search goes
# on with rates that are too high by these shares, since their proofs change more smoothly.
_STUCK, _BLURS = 6, (3e-2, 3e-3)
# What a relative excess over a limit costs at first, and at most, against the objective.
_PENALTY, _MOST_PENALTY = 10.0, 1e5


class Design(NamedTuple):
    at: Floats
    # The objective's first, then each constraint's.
    estimates: list[Estimate]


class Descent:
    def __init__(self, criteria: Sequence[Criterion], space: ParameterSpace, units: Floats) -> None:
        self.criteria, self.space, self.units = criteria, space, units
        self._penalty, self._failures = _PENALTY, 0
        self._is_bilinear = any(each.claim.is_bilinear for each in criteria)

    def excess(self, design: Design) -> float:
        """The shares by which the constraints pass their limits, summed."""
        pairs = zip(self.criteria[1:], design.estimates[1:], strict=True)
        return sum(
            max(x.level / (criterion.limit or 1) ** criterion.steps - 1, 0)
            for criterion, x in pairs
        )

    def rank(self, design: Design) -> tuple[float, float]:
        """Lower is better. Meeting the limits comes first."""
        return max(self.excess(design), _GAIN), design.estimates[0].level

    def scale(self, design: Design) -> float:
        """Against which a change in the objective is measured. Near 1, a rate's gap counts."""
        level = abs(design.estimates[0].level)
        is_rate = self.criteria[0].is_rate
        return min(level, max(10 * abs(1 - level), _NARROWEST_GAP)) if is_rate else level

    def merit(self, design: Design, scale: float) -> float:
        return design.estimates[0].level / scale + self._penalty * self.excess(design)

    def evaluate(
        self, at: Floats, near: Sequence[Estimate | None], accuracy: float
    ) -> Design | None:
        estimates = []
        for criterion, guess in zip(self.criteria, near, strict=True):
            if (estimate := criterion.estimate(at, guess and guess.level, accuracy)) is None:
                return None
            estimates.append(estimate)
        return Design(at, estimates)

    def _step(
        self, design: Design, slopes: list[Floats], radii: Floats, accuracy: float
    ) -> Design | None:
        """What the linearised conditions predict."""
        at, moving = design.at, np.flatnonzero(self.units)
        reach, count = (radii * self.units)[moving], len(self.criteria)
        parts = [
            criterion.conditions(*estimate, rows[moving] * reach[:, None])
            for criterion, estimate, rows in zip(
                self.criteria, design.estimates, slopes, strict=True
            )
        ]
        # Each criterion's own unknowns, then each constraint's excess, the step, and 1.
        ends = np.cumsum([0, *(each.scalars.shape[1] - len(moving) - 1 for each in parts)])
        width = ends[-1] + count - 1 + len(moving) + 1
        eye, shared = np.eye(width), range(width - len(moving) - 1, width)
        blocks, scalars, equalities = [], [], []
        for k, part in enumerate(parts):
            places = [*range(ends[k], ends[k + 1]), *shared]
            for block in part.blocks:
                blocks.append(np.zeros((width, *block.shape[1:])))
                blocks[-1][places] = block
            scalars.append(part.scalars @ eye[places])
            equalities.append(part.equalities @ eye[places])
        changes = eye[ends[1:] - 1] * np.array([[each.level_unit] for each in parts])
        cost, one = changes[0] / self.scale(design), eye[-1]
        for k, (criterion, estimate) in enumerate(
            zip(self.criteria, design.estimates, strict=True)
        ):
            if criterion.limit is not None:
                over = (changes[k] + estimate.level * one) / criterion.limit**criterion.steps - one
                scalars.append(np.array([excess := eye[ends[-1] + k - 1], excess - over]))
                cost = cost + self._penalty * excess
        step = eye[shared[:-1]]
        room = [
            np.minimum(abs(end - at)[moving] / reach, 1)
            for end in (self.space.low, self.space.high)
        ]
        scalars += [step + np.outer(room[0], one), np.outer(room[1], one) - step]
        program = InexactProgram(cost, blocks, np.concatenate(scalars), np.concatenate(equalities))
        if (found := program.least(min(accuracy, 1e-9) if self._is_bilinear else accuracy)) is None:
            return None
        moved, predicted = at.copy(), []
        moved[moving] += reach * (step @ found)
        for k, (part, old) in enumerate(zip(parts, design.estimates, strict=True)):
            predicted.append(
                Estimate(
                    old.numbers, old.level + changes[k] @ found, part.proof_of(found[ends[k] :])
                )
            )
        return Design(self.space.clipped(moved), predicted)

    def path(self, design: Design, gain: float = _GAIN) -> Iterator[Design]:
        """The designs on the way down. The penalty rises for as long as a limit is passed."""
        self._penalty = _PENALTY
        while self._penalty <= _MOST_PENALTY:
            design = yield from self._descend(design, gain)
            for blur in _BLURS if self._is_bilinear else ():
                if self._failures >= _STUCK:
                    design = yield from self._descend(design, blur / 100, blur)
                    design = yield from self._descend(design, gain)
            if self.excess(design) <= _GAIN:
                return
            self._penalty *= 10

    def _descend(
        self, design: Design, gain: float, blur: float = 0
    ) -> Generator[Design, None, Design]:
        """With `blur`, rates are taken this share of their scale too high."""
        self._failures = 0
        if blur:
            design = (
                self.evaluate(design.at, design.estimates, blur * self._share(design)) or design
            )
        radii, last_move = np.full(len(design.at), _FIRST_RADIUS), 0 * design.at
        gains, slopes, scaled_at = [1.0], None, design
        for _ in range(_MOST_STEPS):
            scale = self.scale(design)
            if not scale or radii.max() < _LEAST_RADIUS or sum(gains[-_FEW:]) < gain * _FEW:
                break
            if slopes is None:
                pairs = zip(self.criteria, design.estimates, strict=True)
                slopes = [
                    g.derivatives(design.at, x.numbers, self.units, self.space) for g, x in pairs
                ]
            now, accuracy = self.merit(design, scale), min(1e-3, max(gains[-1] / 100, gain / 10))
            guess = self._step(design, slopes, radii, accuracy)
            hoped = 1.0 if guess is None else now - self.merit(guess, scale)
            if hoped < gain and accuracy <= gain:
                break
            fine = self._share(design) * max(min(hoped / 100, 1e-3), gain / 10, blur)
            new = guess and self.evaluate(guess.at, guess.estimates, fine)
            gained = -1.0 if new is None else now - self.merit(new, scale)
            if new is None or gained <= 0:
                radii, gains[-1] = (
                    np.sqrt(radii * radii.max()) / 3,
                    min(gains[-1], max(abs(hoped), gain * _FEW)),
                )
                self._failures += 1
                if (
                    not blur
                    and hoped < 10 * accuracy
                    and (finer := self.evaluate(design.at, design.estimates, gain / 10))
                ):
                    design = finer
                continue
            move = (new.at - design.at) / np.where(self.units, self.units, 1)
            # A parameter that turns back has overshot, and one that is held back needs more room.
            radii = radii * np.where(
                move * last_move < 0, 0.6, np.where(abs(move) > 0.9 * radii, 1.5, 1)
            )
            radii = np.clip(
                radii * (0.6 if gained < hoped / 4 else 1), radii.max() / 100, _LARGEST_RADIUS
            )
            design, last_move, slopes = new, move, None
            gains.append(gained)
            yield design
            if self._has_drifted(design, scaled_at):
                design = scaled_at = self._rescaled(design)
        return design

    def _share(self, design: Design) -> float:
        """The relative change in a level that moves the merit by about 1."""
        weight = self._penalty if len(self.criteria) > 1 else 1
        return self.scale(design) / (abs(design.estimates[0].level) or 1) / weight

    def _has_drifted(self, design: Design, since: Design) -> bool:
        """Whether the units that were natural there may no longer be."""
        ratio = design.estimates[0].level / since.estimates[0].level
        return not 0.1 < ratio < 10 or bool(
            (abs(design.at - since.at) > self.units).any() and self._is_bilinear
        )

    def _rescaled(self, design: Design) -> Design:
        pairs = zip(self.criteria, design.estimates, strict=True)
        return Design(design.at, [x._replace(numbers=g.rescale(design.at)) for g, x in pairs])
