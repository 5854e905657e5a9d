"""One analysis as a function of the parameters, in floats: its least level, and its
linearisation."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._analyses.result import Question
from .._cones.inexact import InexactProgram, least_rate_in_floats
from .._exact import Floats
from .._formulations.linearised import FloatClaim, Sum
from .._solvers.conic import Cone, Pencil, pack
from .parameters import ParameterSpace

# The relative size of the changes from which derivatives are taken, and the range that will do.
_NUDGE, _FAINT, _STRONG = 1e-6, 1e-8, 1e-5
# Numbers that a linear prediction gets right to this share are taken to be affine.
_AFFINE = 1e-9
# A bound is solved for again if its guess was off by this factor.
_FAR = 10
# Beside the largest, an unknown with so small a part in the conditions has none.
_NEGLIGIBLE = 1e-13


class Estimate(NamedTuple):
    """What floats say of an analysis at one point."""

    numbers: list[Floats]
    level: float
    proof: Floats


class LinearConditions(NamedTuple):
    """As in an `InexactProgram`. The unknowns are the proof's, the change in the level, those in
    the parameters, and 1."""

    blocks: list[Floats]
    scalars: Floats
    equalities: Floats
    # The proof and the change in the level, from their unknowns.
    proof_of: Callable[[Floats], Floats]
    level_unit: float


def _flat(numbers: Sequence[Floats]) -> Floats:
    return np.concatenate([each.ravel() for each in numbers])


class Criterion:
    """`read` gives the analysis at some parameters. `limit` is None for the objective."""

    def __init__(self, read: Callable[[Floats], Question], limit: float | None, at: Floats) -> None:
        self._question, self.limit = read, limit
        # A point at which the method was seen to make other evaluations.
        self.other_shape: Floats | None = None
        self.rescale(at)

    def rescale(self, at: Floats) -> list[Floats]:
        """Takes the natural units from the method at this point. Returns its numbers."""
        question = self._question(at)
        self.claim = FloatClaim(question.claim, replace(question.ansatz, lookahead=False))
        self.is_rate = question.claim.level_name == "rho"
        self.steps = getattr(question.claim, "steps", 1) if self.claim.is_bilinear else 1
        self._known: tuple[Floats, Floats, Floats] | None = None
        return self.claim.numbers(question.claim) or []

    def _read(self, at: Floats) -> tuple[Question, list[Floats]] | None:
        """None where the family has no valid method, or one of another shape."""
        try:
            numbers = self.claim.numbers((question := self._question(at)).claim)
        except (ValueError, ArithmeticError):
            return None
        if numbers is None:
            self.other_shape = at
        return None if numbers is None else (question, numbers)

    def numbers(self, at: Floats) -> list[Floats] | None:
        return (self._read(at) or (None, None))[1]

    def derivatives(
        self, at: Floats, numbers: list[Floats], units: Floats, space: ParameterSpace
    ) -> Floats:
        """Of the numbers, one row for each parameter. Often they are the same as before."""
        here = _flat(numbers)
        if self._known is not None:
            before, old, rows = self._known
            change = here - old
            if (
                abs(change - (at - before) @ rows).max()
                <= _AFFINE * abs(here).max()
                < abs(change).max()
            ):
                return rows
        rows = np.zeros((len(at), len(here)))
        for j in np.flatnonzero(units).tolist():
            rows[j] = self._slope(at, here, j, _NUDGE * units[j], space)
        self._known = at, here, rows
        return rows

    def _slope(
        self, at: Floats, here: Floats, j: int, step: float, space: ParameterSpace
    ) -> Floats:
        """Zero if the parameter can move to neither side."""
        for sign in (1, -1):
            moved = at.copy()
            moved[j] += sign * step
            if (
                (moved == space.clipped(moved)).all()
                and moved[j] != at[j]
                and (there := self.numbers(moved))
            ):
                return (_flat(there) - here) / float(moved[j] - at[j])
        return 0 * here

    def natural_units(self, at: Floats, numbers: list[Floats], space: ParameterSpace) -> Floats:
        """How far each parameter must move to change the method wholly; 0 if it never does."""
        here, units = _flat(numbers), np.zeros(len(at))
        lengths = (np.linalg.norm(each, axis=1, keepdims=True) + 0 * each for each in numbers)
        sizes = np.maximum(_flat(list(lengths)), 1)
        rows = np.zeros((len(at), len(here)))
        for own in space.groups.values():
            guess = abs(at[own]).max(initial=0) or 1.0
            for j in range(own.start, own.stop):
                for _ in range(4):
                    rows[j] = self._slope(at, here, j, _NUDGE * guess, space)
                    if not (speed := abs(rows[j] / sizes).max()):
                        break
                    change, units[j], guess = speed * _NUDGE * guess, 1 / speed, 1 / speed
                    if _FAINT < change < _STRONG:
                        break
            moving = units[own] > 0
            # The entries of an array are alike.
            units[own] = moving * np.median(units[own][moving]) if moving.any() else 0
        self._known = at, here, rows
        return units

    def conditions(
        self, numbers: list[Floats], level: float, proof: Floats, changes: Floats
    ) -> LinearConditions:
        """Linear at this proof, in the level and in multiples of the `changes` to the numbers."""
        claim, sums = self.claim, self.claim.sums(numbers, level)
        base, ends = [each.at(proof) for each in sums], np.cumsum([x.size for x in numbers])[:-1]

        def slopes(moved: list[Sum], step: float) -> list[tuple[Floats, Floats]]:
            pairs = zip((each.at(proof) for each in moved), base, strict=True)
            return [((new[0] - old[0]) / step, (new[1] - old[1]) / step) for new, old in pairs]

        columns = [slopes(claim.sums(numbers, level + 1), 1)]
        for change in changes:
            step = _NUDGE / (abs(change).max() or 1)
            pairs = zip(numbers, np.split(step * change, ends), strict=True)
            moved = [x + d.reshape(x.shape) for x, d in pairs]
            columns.append(slopes(claim.sums(moved, level), step))
        blocks = [
            np.concatenate([each.entries(), [column[k][0] for column in columns]])
            for k, each in enumerate(sums)
        ]
        values = [
            np.column_stack([x.values, *(c[k][1] for c in columns)]) for k, x in enumerate(sums)
        ]
        return self._scaled(blocks, np.concatenate(values), level, proof)

    def _scaled(
        self, blocks: list[Floats], values: Floats, level: float, proof: Floats
    ) -> LinearConditions:
        claim, width = self.claim, self.claim.width
        scales = _unit_sizes(blocks, values)
        read = np.flatnonzero(scales[:width])
        kept, signed = (
            [*read, *range(width, len(scales))],
            np.isin(read, [*claim.signed, width - 1]),
        )
        blocks += _padded(claim.multiplier_blocks(scales[:width]), len(scales))
        # One number stays as it is in the given proof: its trace, or the weight of the metric.
        scalars = np.eye(len(read), len(kept) + 1)[signed]
        total = scalars[-1].copy()
        if claim.is_bilinear:
            total[: len(read)] = signed + (scales * sum(x.trace(0, 1, 2) for x in blocks))[read]
        size = 1 / (total[: len(read)] @ (proof[read] / scales[read]))
        unit = 1.0 if claim.is_bilinear else abs(level) or scales[width] / size
        scales[width:], total[-1] = size, -1
        scales[width] *= unit

        def proof_of(unknowns: Floats) -> Floats:
            return np.bincount(read, unknowns[: len(read)] * scales[read] / size, width).astype(
                float
            )

        blocks = _padded(((x * scales[:, None, None])[kept] for x in blocks), len(total))
        equalities = np.vstack([np.pad((values * scales)[:, kept], ((0, 0), (0, 1))), total])
        return LinearConditions(blocks, scalars, equalities, proof_of, unit)

    def estimate(self, at: Floats, near: float | None, accuracy: float) -> Estimate | None:
        """The least level, to this relative accuracy; None if there is no proof at any."""
        if (read := self._read(at)) is None:
            return None
        question, numbers = read
        if self.claim.is_bilinear:
            # Within its limit, a constraint needs no least rate, and has more room without it.
            floor = max(question.least_level(), (self.limit or 0) * (1 - accuracy)) ** self.steps
            return self._least_rate(numbers, floor, accuracy)
        return self._least_bound(numbers, near, accuracy)

    def _least_bound(
        self, numbers: list[Floats], near: float | None, accuracy: float, tries: int = 2
    ) -> Estimate | None:
        fixed = np.eye(1, self.claim.width, self.claim.width - 1)[0]
        linear = self.conditions(numbers, near or 0.0, fixed, np.zeros((0, 0)))
        width = linear.scalars.shape[1]
        found = InexactProgram(np.eye(1, width, width - 2)[0], *linear[:3]).least(accuracy)
        if found is None:
            return None
        level = (near or 0.0) + float(found[-2]) * linear.level_unit
        if level < 0:  # floats have failed, or no bound below 0 is wanted
            return None if near is not None else Estimate(numbers, 0.0, linear.proof_of(found))
        if level and not (near and 1 / _FAR < level / near < _FAR) and tries:
            # Only now is its unit known.
            return self._least_bound(numbers, level, accuracy, tries - 1)
        return Estimate(numbers, level, linear.proof_of(found))

    def _least_rate(self, numbers: list[Floats], floor: float, accuracy: float) -> Estimate | None:
        """The proof lies well inside those of a slightly larger rate. One at the very edge may
        have a V that is almost zero on the slowest run, and would then say nothing of that run."""
        claim, ends = self.claim, [self.claim.sums(numbers, level) for level in (0, 1)]
        blocks = [[each.entries() for each in sums] for sums in ends]
        values = np.array([np.concatenate([each.values for each in sums]) for sums in ends])
        scales = _unit_sizes(blocks[1], values[1])
        read, own = np.flatnonzero(scales), claim.multiplier_blocks(scales)
        scalars = np.diag(1 / scales[read])[:, np.isin(read, [*claim.signed, claim.width - 1])]
        slacks = np.array(
            [np.hstack([scalars, *(pack(x)[read] for x in each + own)]) for each in blocks]
        )
        cone = Cone(scalars.shape[1], tuple(x.shape[1] for x in blocks[0] + own))
        parts = (slacks, values.swapaxes(1, 2)[:, read])
        slacks, values = (np.array([a, b - a]) * scales[read, None] for a, b in parts)
        pencil = Pencil(slacks, values, cone)
        if (found := least_rate_in_floats(pencil, floor, accuracy)) is None:
            return None
        return Estimate(
            numbers, found[0], np.bincount(read, found[1] * scales[read], claim.width).astype(float)
        )


def _unit_sizes(blocks: list[Floats], values: Floats) -> Floats:
    """For each unknown, the multiple whose part in the conditions has size 1; 0 if it has none."""
    sizes = np.sqrt(sum((x * x).sum(axis=(1, 2)) for x in blocks) + (values * values).sum(axis=0))
    read = sizes > _NEGLIGIBLE * np.median(sizes)
    return np.where(read, 1 / np.where(read, sizes, 1), 0)


def _padded(blocks: Iterable[Floats], count: int) -> list[Floats]:
    return [np.pad(x, ((0, count - len(x)), (0, 0), (0, 0))) for x in blocks]
