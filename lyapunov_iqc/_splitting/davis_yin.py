"""Closed forms for `algorithms.davis_yin(gamma, lam)` on three convex functions.

`classes` is in the method's order. In the notation of Yi and Ryu that is g, h, f.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from .._kernel.errors import InputError
from .._model import properties
from .._model.classes import OracleClass, definition_of
from .._names import brief, match
from .._numbers import Number
from .douglas_rachford import read_positive, require


class _Setting(NamedTuple):
    """The relaxation, and each function's (mu, L) times the step."""

    lam: float
    g: tuple[float, float]
    h: tuple[float, float]
    f: tuple[float, float]


def is_convex(member: object) -> bool:
    return isinstance(member, OracleClass) and properties.is_convex(definition_of(member))


def _read(gamma: Number, lam: Number, classes: Sequence[OracleClass]) -> _Setting:
    step, t = read_positive(gamma=gamma, lam=lam)
    if not isinstance(classes, Sequence) or len(classes) != 3 or not all(map(is_convex, classes)):
        raise InputError(
            f"this bound assumes three classes of convex functions; got {brief(classes)}"
        )
    slopes = (properties.slopes_of(definition_of(member)) for member in classes)
    g, h, f = ((step * low, step * high) for low, high in slopes)
    require(h[1] < math.inf, "that component 2 is smooth", L=h[1])
    return _Setting(t, g, h, f)


def yi_ryu_1(
    gamma: Number, lam: Number, classes: Sequence[OracleClass], *, side: str | None = None
) -> float:
    """An upper bound on rho: the paper's rho_f^2 or rho_g^2, for `side` "f" or "g".

    By default, the lesser of those whose assumption holds. A value above 1 bounds a stretch.
    """
    s = _read(gamma, lam, classes)
    pairs = {"f": (s.f, s.g), "g": (s.g, s.f)}
    chosen = list(pairs.values()) if side is None else [pairs[match(side, pairs, "side")]]
    reach = max(abs(2 - s.lam - slope) for slope in s.h)
    values, most = [], 0.0
    for disk, other in chosen:
        near, far = (1 / (1 + slope) for slope in disk)
        centre = (near + far) / 2
        most = max(most, 1 / centre)
        if s.lam * centre < 1:
            weight = s.lam * reach**2 / (1 / centre - s.lam)
            worst = max((1 - s.lam / (1 + z)) ** 2 + weight / (1 + z) ** 2 for z in other)
            values.append((1 - s.lam * near * far / centre) * worst)
    require(bool(values), f"lam < {most:.7g} at this step", lam=s.lam)
    return min(values)


def _averaged(s: _Setting, curvature: float) -> float:
    most = 2 - curvature / 2
    require(s.lam < most, f"lam < {most:.7g} at this step", lam=s.lam)
    return 1 / most


def yi_ryu_2(gamma: Number, lam: Number, classes: Sequence[OracleClass]) -> float:
    """An upper bound on rho. The paper's expression is the factor, which is squared here."""
    s = _read(gamma, lam, classes)
    theta = _averaged(s, sum(s.h))

    def gain(disk: tuple[float, float]) -> float:
        return min((2 * z + s.h[0]) / (1 + z) ** 2 if z < math.inf else 0 for z in disk)

    root = math.sqrt(max(theta - gain(s.f), 0) * max(theta - gain(s.g), 0))
    return (1 - s.lam * theta + s.lam * root) ** 2


def _smooth_last(gamma: Number, lam: Number, classes: Sequence[OracleClass]) -> _Setting:
    s = _read(gamma, lam, classes)
    require(s.f[1] < math.inf, "that component 3 is smooth", L=s.f[1])
    _averaged(s, s.h[1])
    return s


def condat_richtarik(gamma: Number, lam: Number, classes: Sequence[OracleClass]) -> float:
    """The earlier rho of Condat and Richtarik, for lam = 1 (fact 7 in Yi and Ryu)."""
    s = _smooth_last(gamma, lam, classes)
    require(s.lam == 1, "lam = 1", lam=s.lam)
    require(s.g[0] + s.h[0] > 0, "that component 1 or 2 is strongly convex", mu=0)
    return max(*((1 - z) ** 2 / (1 + s.g[0]) for z in s.h), s.f[1] / (s.f[1] + 2))


def lee_yi_ryu_3(gamma: Number, lam: Number, classes: Sequence[OracleClass]) -> float:
    """The earlier rho of Lee, Yi and Ryu from the strong convexity of component 3."""
    s = _smooth_last(gamma, lam, classes)
    theta, (mu, L) = _averaged(s, s.h[1]), s.f
    root = math.sqrt(theta * max(theta - 2 * mu / (L * L + 2 * mu + 1), 0))
    return (1 - s.lam * theta + s.lam * root) ** 2


def lee_yi_ryu_4(gamma: Number, lam: Number, classes: Sequence[OracleClass]) -> float:
    """The earlier rho of Lee, Yi and Ryu from the strong convexity of component 1."""
    s = _smooth_last(gamma, lam, classes)
    mu, L, room = s.g[0], s.f[1], 2 - s.lam
    least = min(room * mu / (1 + L * L), (room * (mu + L) + 2 * mu * L) / (1 + L) ** 2)
    return 1 - 2 * s.lam * least / (room + 2 * mu)


def lee_yi_ryu_5(gamma: Number, lam: Number, classes: Sequence[OracleClass]) -> float:
    """The earlier rho of Lee, Yi and Ryu from the strong convexity of component 2."""
    s = _smooth_last(gamma, lam, classes)
    gain, L = s.h[0] * (1 - s.h[1] / (2 * (2 - s.lam))), s.f[1]
    return 1 - 2 * s.lam * min(gain / (1 + L * L), (L + gain) / (1 + L) ** 2)
