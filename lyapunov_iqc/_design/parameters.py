"""A family's parameters, which are numbers or arrays, as one vector."""

import math
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from .. import _limits
from .._exact import Floats
from .._kernel.errors import InputError
from .._names import brief
from .._numbers import rational

# The linearised LMI has an unknown for each, and each derivative needs a call of the family.
_MOST = 1000


def _floats(value: object, what: str, finite: bool = True) -> Floats:
    if isinstance(value, list | tuple | np.ndarray):
        try:
            entries = np.array(value, dtype=object)
        except ValueError:
            raise InputError(f"{what} must be a number or a rectangular array") from None
        numbers = [
            _floats(np.array(x).item() if np.ndim(x) == 0 else str(x), what, finite)
            for x in entries.flat
        ]
        return np.array(numbers, dtype=float).reshape(entries.shape)
    infinite = not finite and isinstance(value, float) and math.isinf(value)
    return np.array(value if infinite else float(rational(value, what)))


class ParameterSpace:
    def __init__(self, start: Mapping[str, Any], box: Mapping[str, Any] | None) -> None:
        arrays = {name: _floats(value, f"the start of {name}") for name, value in start.items()}
        self._shapes = {name: array.shape for name, array in arrays.items()}
        self.start = np.concatenate([array.ravel() for array in arrays.values()])
        if not len(self.start):
            raise InputError("start has no numbers to vary")
        _limits.at_most(len(self.start), _MOST, "the number of parameters")
        ends = accumulate((array.size for array in arrays.values()), initial=0)
        self.groups = dict(zip(arrays, (slice(*pair) for pair in pairwise(ends)), strict=True))
        self.low, self.high = (np.full(len(self.start), end) for end in (-np.inf, np.inf))
        if box is not None and not isinstance(box, Mapping):
            raise TypeError(f"box must be a dict such as {{'gamma': (0, 1)}}, got {brief(box)}")
        for name, pair in (box or {}).items():
            if name not in arrays:
                raise InputError(f"box has {name!r}, and the parameters are {', '.join(arrays)}")
            self._limit(name, pair)

    def _limit(self, name: str, pair: Any) -> None:
        if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
            raise InputError(f"the range of {name} must be (low, high), got {brief(pair)}")
        own, shape = self.groups[name], self._shapes[name]
        for limits, end in zip((self.low, self.high), pair, strict=True):
            if end is not None:
                given = _floats(end, f"each end of the range of {name}", finite=False)
                if given.shape not in ((), shape):
                    raise InputError(
                        f"each end of the range of {name} must be a number, or have its shape"
                    )
                limits[own] = given.ravel()
        if np.any(self.start[own] < self.low[own]) or np.any(self.start[own] > self.high[own]):
            raise InputError(f"the start of {name} must lie in its range, {brief(pair)}")

    def named(self, vector: Floats) -> dict[str, Any]:
        return {
            name: vector[own].reshape(shape).copy()
            if (shape := self._shapes[name])
            else vector[own].item()
            for name, own in self.groups.items()
        }

    def clipped(self, vector: Floats) -> Floats:
        return np.clip(vector, self.low, self.high)

    def rounded(self, vector: Floats, units: Floats, digits: int) -> Floats:
        """To so many digits of each parameter's natural unit."""
        pairs = zip(vector.tolist(), units.tolist(), strict=True)
        short = (round(x, digits - math.ceil(math.log10(unit))) if unit else x for x, unit in pairs)
        return self.clipped(np.fromiter(short, float) + 0.0)

    def on_edge(self, vector: Floats) -> tuple[str, ...]:
        at_an_end = (self.low < self.high) & ((vector == self.low) | (vector == self.high))
        return tuple(name for name, own in self.groups.items() if at_an_end[own].any())
