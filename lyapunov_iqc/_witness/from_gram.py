"""Worst-case operators from the primal solution of the contraction problem (Ryu et al., 2.4).

The solution is the Gram matrix of the state and the oracles' outputs. Each oracle gets a
resolvent that maps its input to its output there: a scaled rotation in their plane for an
operator, and a symmetric matrix of rank one plus a multiple of the identity for a function.
"""

from collections.abc import Sequence

import numpy as np

from .. import _exact as ex
from .._cones.tolerances import NEAR_ZERO, RESTART
from .._exact import Floats
from .._formulations.geometry import embedding
from .._kernel.window import Window
from .._numbers import to_fraction
from .linear_problem import Graph, member_near
from .slopes import Component, components_of, witness_for, worse
from .witness import Witness

# The exact closed loop has a row for each evaluation and dimension, and costs their fifth power.
_MOST_ROWS = 48
# A solver's point can lie outside its class by more than rounding, and is then moved inwards.
_RETREATS = (0, NEAR_ZERO, RESTART)


def witness_from_gram(window: Window, gram: Floats, enough: float) -> Witness | None:
    """The problem of least dimension whose rho is `enough`, or else the worst one found."""
    system = window.system
    components = components_of(system, window.classes)
    if not all(component.outline.pieces for component in components):
        return None
    lengths = np.sqrt(np.maximum(np.diag(gram), 1e-300))
    values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
    coordinates = (lengths[:, None] * vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]
    points = [
        window.iterations[0][system.owners.index(channel)] for channel in range(len(components))
    ]
    symbols = embedding(window)
    moves = ([p.y - (p.origin or p).y, p.u - (p.origin or p).u] for p in points)
    pairs = [ex.to_floats(ex.dense(pair, symbols.nrows()) * symbols) for pair in moves]
    best = None
    for size in range(1, min(len(gram), max(2, _MOST_ROWS // system.p)) + 1):
        graphs = [
            _interpolant(component, *(pair @ coordinates[:, :size]))
            for component, pair in zip(components, pairs, strict=True)
        ]
        best = worse(best, witness_for(system, graphs, None))
        if best is not None and best.rho >= enough:
            break
    return best


def _interpolant(component: Component, y: Floats, u: Floats) -> Graph | None:
    member = component.member
    if member.only_slope is not None:
        return Graph.of_slope(to_fraction(member.only_slope), len(y))
    given = y + u / component.unit
    if not given.any():
        resolvent = component.centre * np.eye(len(y))
    elif member.is_function:
        resolvent = _symmetric(given, y, [corner.real for corner in component.corners])
    else:
        resolvent = _rotation(given, y, component.centre)
    inwards = component.centre * np.eye(len(y)) - resolvent
    nearby = (resolvent + share * inwards for share in _RETREATS)
    graphs = (member_near(member, each, component.centre, component.unit) for each in nearby)
    return next(filter(None, graphs), None)


def _symmetric(given: Floats, result: Floats, corners: Sequence[float]) -> Floats:
    low, high = min(corners, default=0), max(corners, default=1)
    rest = result - low * given
    square = float(rest @ rest)
    extra = 1 / max(float(rest @ given), square / (high - low)) if square and high > low else 0
    return low * np.eye(len(given)) + extra * np.outer(rest, rest)


def _rotation(given: Floats, result: Floats, elsewhere: float) -> Floats:
    length = np.linalg.norm(given)
    first, real = given / length, given @ result / length**2
    turn = result / length - real * first
    turn -= (turn @ first) * first
    plane = np.outer(first, first)
    if np.linalg.norm(turn) > 1e-12:
        plane += np.outer(turn, turn) / (turn @ turn)
    skew = np.outer(turn, first) - np.outer(first, turn)
    resolvent: Floats = elsewhere * np.eye(len(given)) + (real - elsewhere) * plane + skew
    return resolvent
