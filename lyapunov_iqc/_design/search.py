"""One local search of a family, from its start or from a seeded change to the best design."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._analyses.linear import linear_rate
from .._analyses.result import Question, Result, question_of
from .._cones.interior import NUMERICAL_ERRORS
from .._exact import Floats
from .._explore.points import UNDECIDED, Record
from .._kernel.errors import InputError
from .._model.algorithm import Algorithm
from .criterion import Criterion
from .descent import Descent, Design
from .parameters import ParameterSpace

# A restart descends until its steps gain this share, and goes on only if it is this near the best.
_COARSE_GAIN, _PROMISING = 1e-3, 3e-3
# A limit is aimed at from this share below, which leaves room for short numbers and an exact proof.
_INSIDE = 6e-6
# How far a start is moved off a point at which two evaluations coincide, as a multiple of a nudge.
_OFF = 1000


class Analysed(NamedTuple):
    """An analysis with its options fixed, its classes, and its limit; None for the objective."""

    analysis: Callable[..., Result]
    classes: Any
    limit: float | None


class LocalOptimum(NamedTuple):
    """Ordered from the best on."""

    excess: float
    level: float
    at: tuple[float, ...]


@dataclass(frozen=True)
class Search:
    family: Callable[..., Any]
    space: ParameterSpace
    analysed: Sequence[Analysed]
    # On the clock of `time.time`, which other processes share.
    deadline: float

    def descent(
        self, at: Floats, analysed: Sequence[Analysed] = (), units: Floats | None = None
    ) -> Descent:
        def read(each: Analysed, point: Floats) -> Question:
            return question_of(each.analysis, self.family(**self.space.named(point)), each.classes)

        criteria = [
            Criterion(partial(read, each), each.limit and each.limit * (1 - _INSIDE), at)
            for each in analysed or self.analysed
        ]
        if units is None:
            units = criteria[0].natural_units(at, criteria[0].numbers(at) or [], self.space)
        return Descent(criteria, self.space, units)

    def start(self) -> tuple[Floats, Floats]:
        """The start, at which the method has its usual shape; and the parameters' units."""
        at = self.space.start
        for _ in range(len(at) + 1):
            descent = self.descent(at)
            if (other := descent.criteria[0].other_shape) is None:
                break
            at = self.space.clipped(at + _OFF * (other - at))
        if not descent.units.any():
            raise InputError(
                "no parameter can move: the method does not depend on them, or box fixes them"
            )
        return at, descent.units

    def path(
        self, at: Floats, units: Floats, to_beat: LocalOptimum | None = None
    ) -> Iterator[LocalOptimum]:
        """Every design on the way down from this point."""
        descent = self.descent(at, units=units)
        if (design := self._first(descent, at)) is None:
            return
        for gain in [_COARSE_GAIN] * bool(to_beat) + [None]:
            later = descent.path(design) if gain is None else descent.path(design, gain)
            for design in chain([design], later):  # noqa: B020
                yield (found := LocalOptimum(*descent.rank(design), tuple(design.at.tolist())))
                if time.time() > self.deadline:
                    return
            if (
                to_beat
                and found.level > to_beat.level + _PROMISING * descent.scale(design)
                and found.excess >= to_beat.excess
            ):
                return

    def _first(self, descent: Descent, at: Floats) -> Design | None:
        """A method that diverges has no gain at any level, so it is first made to converge."""
        unknown = [None] * len(self.analysed)
        if design := descent.evaluate(at, unknown, _COARSE_GAIN):
            return design
        pairs = zip(self.analysed, descent.criteria, strict=True)
        lacking = next((x for x, each in pairs if not each.estimate(at, None, _COARSE_GAIN)), None)
        if lacking is None or not isinstance(self.family(**self.space.named(at)), Algorithm):
            return None
        rate = self.descent(at, [Analysed(linear_rate, lacking.classes, None)], descent.units)
        start = rate.evaluate(at, [None], _COARSE_GAIN)
        for step in rate.path(start) if start else ():
            if time.time() > self.deadline:
                break
            if step.estimates[0].level < 1:
                for each in descent.criteria:
                    each.rescale(step.at)
                if design := descent.evaluate(step.at, unknown, _COARSE_GAIN):
                    return design
        return None

    def shortened(self, best: LocalOptimum, units: Floats) -> Iterator[Floats]:
        """Roundings of the design that lose next to nothing, from the shortest on."""
        at = np.array(best.at)
        descent = self.descent(at, units=units)
        near = descent.evaluate(at, [None] * len(self.analysed), _INSIDE / 20)
        for digits in range(1, 10) if near else ():
            assert near is not None
            short = self.space.rounded(at, units, digits)
            if design := descent.evaluate(short, near.estimates, _INSIDE / 20):
                loss = (design.estimates[0].level - near.estimates[0].level) / descent.scale(near)
                if max(loss, descent.excess(design) - descent.excess(near)) < _INSIDE / 3:
                    yield short
        yield self.space.rounded(at, units, 12)

    def _confirmed(
        self, found: LocalOptimum | None, best: LocalOptimum, units: Floats
    ) -> LocalOptimum | None:
        """Far from the start floats can fail, and one false best would mislead all later
        restarts."""
        if found is None or found >= best:
            return found
        descent = self.descent(at := np.array(found.at), units=units)
        again = descent.evaluate(at, [None] * len(self.analysed), _INSIDE / 20)
        return again and LocalOptimum(*descent.rank(again), found.at)

    def __call__(
        self, best: LocalOptimum, bases: list[LocalOptimum], units: Floats, seed: Sequence[int]
    ) -> Record:
        """A restart, as a worker's task."""
        found = None
        if time.time() < self.deadline:
            random = np.random.default_rng(seed)
            base = bases[int(len(bases) * random.random() ** 2)]
            at = _shaken(np.array(base.at), self.space, units, random)
            with suppress(ValueError, *NUMERICAL_ERRORS), np.errstate(all="ignore"):
                found = self._confirmed(min(self.path(at, units, best), default=None), best, units)
        return Record(UNDECIDED, reason=json.dumps(found))


def _shaken(
    at: Floats, space: ParameterSpace, units: Floats, random: np.random.Generator
) -> Floats:
    """The local minima of a schedule lie near permutations of each other, with a few long steps."""
    new, kind = at.copy(), random.random()
    arrays = [own for own in space.groups.values() if np.count_nonzero(units[own]) > 2]
    if not arrays or kind < 0.1:
        return space.clipped(
            at + units * random.normal(size=len(at)) * 0.3 ** random.integers(1, 3)
        )
    own = arrays[random.integers(len(arrays))]
    places = own.start + np.flatnonzero(units[own])
    if kind < 0.45:
        new[random.choice(places)] *= random.choice([2, 3])
    else:
        first, last = np.sort(random.choice(len(places), 2, replace=False))
        span = places[first : last + 1]
        new[span] = (
            np.roll(at[span], random.integers(1, len(span))) if kind < 0.8 else at[span[::-1]]
        )
    return space.clipped(new)
