"""Jensen's inequality for a function's value at an average of the run's points.

It is a sum of one tangent inequality for each point. Their inner products cancel, so the sum
leaves a run's memory short, as the separate inequalities would not.
"""

from collections.abc import Iterator

from flint import fmpq

from .._kernel.algebra import ONE
from .._kernel.horizon import Horizon, HorizonClaim
from .._kernel.run import Point, Use
from .._model.properties import is_convex

# Fewer points than this are better compared with their average one by one.
_MANY_POINTS = 8


def averages(claim: HorizonClaim, run: Horizon) -> Iterator[tuple[Point, dict[Use, fmpq]]]:
    """Each average whose value a metric reads, with the weight of each tangent inequality."""
    for mean in (run.made[symbol] for symbol in claim.metrics[-1].values):
        weights = _weights(run, mean) if is_convex(run.classes[mean.channel]) else {}
        if len(weights) >= _MANY_POINTS and min(weights.values()) > 0:
            component = mean.channel + 1
            yield mean, {Use(component, "tangent", k, mean.name): w for k, w in weights.items()}


def _weights(run: Horizon, mean: Point) -> dict[str, fmpq]:
    """Of other points of its component, which sum to 1 and combine to it; or none."""
    origin = run.references[mean.channel].y
    others = (p for p in run.points.values() if p.channel == mean.channel and p is not mean)
    by_last_symbol = {max(p.y - origin, default=-1): p for p in others}
    rest, weights = mean.y - origin, {}
    for symbol in range(max(rest, default=-1), -1, -1):
        if symbol in rest and (point := by_last_symbol.get(symbol)):
            weights[point.name] = rest[symbol] / point.y[symbol]
            rest.add(point.y - origin, -weights[point.name])
        elif symbol in rest:
            if (definition := run.definitions[symbol]) is None:
                return {}
            rest.add(definition, rest.pop(symbol))
    return weights if sum(weights.values()) == ONE else {}
