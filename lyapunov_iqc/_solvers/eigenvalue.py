"""The least r at which (A + r B) x can lie inside a cone: a generalised eigenvalue problem.

A slack S = (A + high B) x inside the cone shows that r <= high, and a dual Z inside it with
(A + low B)' Z = 0 shows that r > low. Their inner product is (high - low) <Z, B x>, so following
the central path S Z = mu I closes the bracket, in about as many steps as one rate would take to
solve. The steps are Mehrotra's, in the direction of Helmberg, Kojima and Monteiro. The problem
is not convex, and the path can be lost. Like any solver here, this one only suggests.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._exact import Floats
from .conic import Bracket, Pencil
from .lapack import least_eigenvalue, orthonormalised, roots_of

_ITERATIONS = 60
# The first bracket's width, for an r of about 1, and its centre's share of the way from floor to 1.
_FIRST_WIDTH, _START = 0.4, 0.1
# The corrector aims at this power of the share of the bracket that the predictor leaves.
_BOLDNESS = 1.3
# A step that is to narrow the bracket by less than this needs no predictor.
_GENTLE = 0.3
# This share of S Z goes to the multiplier of the slack's fixed trace. Without it the slack runs off
# along any direction that is almost in the cone at every r.
_REGULARISATION = 0.3
# Steps this short mean that the path is lost, or that floats have run out.
_STALLED = 3e-3
# A path that has risen above this r is lost too.
_ASTRAY = 3
# A singular value below this share of the largest marks a dependent row or column.
_DEPENDENT = 1e-13


class Pace(NamedTuple):
    # The share of the way to the boundary that a step takes.
    stride: float
    # How much the rates are held back while the equations are far from met.
    damping: float


# A path that is lost is tried once more, more cautiously.
PACES = (Pace(0.95, 1), Pace(0.85, 2))


def _unit_lengths(lengths: Floats) -> Floats:
    return 1 / np.where(lengths > 0, lengths, 1)


def _orthonormalising(columns: Floats) -> Floats:
    """Combinations of the columns that are orthonormal, and span the same."""
    if (quick := orthonormalised(columns)) and abs(quick[1]).max() < _DEPENDENT**-0.5:
        return quick[1]
    _, values, right = np.linalg.svd(columns, full_matrices=False)
    kept = values > _DEPENDENT * values[0]
    combinations: Floats = right[kept].T / values[kept]
    return combinations


def _conditioned(pencil: Pencil, r: float) -> Floats:
    """Slacks and independent equalities side by side, in variables that are orthonormal at r."""
    slacks, equalities, cone = pencil
    lengths = np.sqrt((slacks * slacks).sum(axis=(0, 2)))
    scale = _unit_lengths(lengths)[:, None]
    slacks, equalities = slacks * scale, equalities * scale
    equalities *= _unit_lengths(abs(equalities[:, lengths > 0]).sum(axis=(0, 1)))
    unseen = equalities[:, lengths == 0]
    equalities[:, lengths == 0] *= _unit_lengths(abs(unseen).sum(axis=(0, 2)))[:, None]
    if equalities.size:
        equalities = equalities @ _orthonormalising(equalities[0] + r * equalities[1])
    both = np.concatenate([slacks, equalities], axis=2)
    both = _orthonormalising((both[0] + r * both[1]).T).T @ both
    count = len(cone.identity)
    return np.concatenate([cone.spread(both[..., :count]), both[..., count:]], axis=2)


class _Path:
    """NumPy's overhead is most of the cost. So one row holds the scalars, the cone's panels, and
    then the equalities or their prices; and `dot` stands for `@`, which takes longer to start."""

    def __init__(self, pencil: Pencil, floor: float, pace: Pace) -> None:
        cone, start = pencil.cone, floor + _START * (1 - floor)
        self.floor, self.panels, self.stride = floor, cone.panels, pace.stride
        self.low, self.high = start - _FIRST_WIDTH / 2, start + _FIRST_WIDTH / 2
        self.constant, self.slope = _conditioned(pencil, start)
        self.identity = cone.spread(cone.identity)
        self.k, self.end, self.degree = cone.scalars, len(self.identity), float(cone.identity.sum())
        w, length = self.constant.shape
        self.point = np.zeros((2, length))  # the slack, and the dual
        self.point[:, : self.end] = self.identity
        self.trace = self.point[0].copy()
        self.change = np.zeros((2, length))
        # Views of both, which are only ever changed in place.
        self.blocks, self.changes = (
            [row[panel].reshape(n, n) for row in rows for panel, n in cone.panels]
            for rows in (self.point, self.change)
        )
        self.x = (self.constant + start * self.slope) @ self.point[0]
        self.damping = pace.damping  # it falls with the residuals
        # The unknowns are the changes of x, `high`, the prices and `low`. The equations are the
        # dual's, the bracket's width, the equalities, and the slack's fixed trace.
        self.newton = np.zeros((w + length - self.end + 2,) * 2)
        self.newton[w, w], self.newton[w, -1] = 1, -1
        self.primal, self.right = np.empty((w + 1, length)), np.empty(len(self.newton))

    def _weighted(self, rows: Floats, dual: Floats) -> Floats:
        """Z dS / S for each row dS."""
        parts = [rows[:, : self.k] * (dual[: self.k] * self.centre[: self.k])]
        for panel, n in self.panels:
            halves = rows[:, panel].reshape(-1, n).dot(self.centre[panel].reshape(n, n))
            parts.append((dual[panel].reshape(n, n) @ halves.reshape(-1, n, n)).reshape(-1, n * n))
        return np.concatenate(parts, axis=1)

    def _linearise(self) -> None:
        k, end, w, (slack, dual) = self.k, self.end, len(self.x), self.point
        self.roots = [roots_of(block)[1] for block in self.blocks]
        inverses = (root.T.dot(root).ravel() for root in self.roots[: len(self.panels)])
        self.centre = np.concatenate([1 / slack[:k], *inverses])
        self.mu = float(slack.dot(dual)) / self.degree
        primal, newton = self.primal, self.newton
        primal[:w], primal[w] = self.constant + self.high * self.slope, self.x.dot(self.slope)
        across = self.constant + self.low * self.slope
        self.across = across[:, :end].copy()
        self.traces = self.across.dot(self.identity)
        self.priced = across[:, end:].dot(dual[end:])
        self.miss = self.x.dot(primal[:w]) - slack
        # Far from the path, B x says little of how r matters; this damps the rates' moves.
        primal[w, :end] += self.damping * self.identity
        scaled = self._weighted(np.concatenate([primal, self.miss[None]]), dual)
        self.scaled, self.scaled_miss = scaled[:-1], scaled[-1]
        newton[:w, : w + 1], newton[:w, w + 1 : -1] = (
            self.across.dot(self.scaled.T),
            -across[:, end:],
        )
        newton[:w, -1] = -(self.slope.dot(dual) + self.damping * self.traces)
        newton[w + 1 : -1, : w + 1] = primal[:, end:].T
        newton[-1, : w + 1] = primal.dot(self.trace)
        self.right[w + 1 : -1], self.right[-1] = -self.miss[end:], -self.miss.dot(self.trace)
        self.factors = lapack.dgetrf(newton)[:2]

    def _direction(self, share: float, aim: Floats) -> tuple[Floats, Floats, float]:
        """The unknowns, the change of the point, and the length of the step."""
        k, end, w = self.k, self.end, len(self.x)
        shift = _REGULARISATION * share * self.mu
        self.right[:w] = self.across.dot(aim) + self.priced - shift * self.traces
        self.right[w] = (share - 1) * (self.high - self.low)
        step = lapack.dgetrs(*self.factors, self.right)[0]
        if (excess := self.floor - self.high - step[w]) > 0 and self.high > self.floor:
            # The rate is known not to lie there. The slack's trace gives way instead.
            response = lapack.dgetrs(*self.factors, np.eye(1, len(step), len(step) - 1)[0])[0]
            step += excess / response[w] * response
        change = self.change
        change[0, :end] = (step[: w + 1].dot(self.primal) + self.miss)[:end]
        change[1, :end] = aim - step[: w + 1].dot(self.scaled) - self.point[1, :end]
        change[1, end:] = step[w + 1 : -1]
        for lopsided in self.changes[len(self.panels) :]:
            np.multiply(lopsided + lopsided.T, 0.5, out=lopsided)
        least = min((change[:, :k] / self.point[:, :k]).ravel().tolist())
        for root, block in zip(self.roots, self.changes, strict=True):
            least = min(least, least_eigenvalue(root.dot(block).dot(root.T)))
        return step, change, self.stride / max(-least, self.stride)

    def advance(self, width: float) -> float:
        """Takes one step towards a bracket of this width, and returns its length."""
        self._linearise()
        share, aim, w = width / (self.high - self.low), -self.scaled_miss, len(self.x)
        if share < _GENTLE:
            _, change, length = self._direction(0, aim)
            share = max(share, (1 - length) ** _BOLDNESS)
            aim = aim - length * self._weighted(change[:1], change[1])[0]
        step, change, length = self._direction(share, aim + share * self.mu * self.centre)
        self.point += length * change
        self.x += length * step[:w]
        self.high += length * float(step[w])
        self.low += length * float(step[-1])
        self.damping *= 1 - length
        return length


def brackets(pencil: Pencil, floor: float, width: float, pace: Pace) -> Iterator[Bracket]:
    """The iterates of about this width, each better centred than the last; r is in (floor, 1)."""
    path = _Path(pencil, floor, pace)
    for _ in range(_ITERATIONS):
        if not path.advance(width) > _STALLED or path.low > _ASTRAY:
            return
        if path.high - path.low < 2 * width:
            yield Bracket(path.low, path.high, *pencil.cone.gathered(path.point))
