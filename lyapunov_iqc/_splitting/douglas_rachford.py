"""Closed forms for `algorithms.douglas_rachford(gamma, lam)`."""

import math
from typing import NamedTuple

import numpy as np

from .._exact import Floats
from .._kernel.errors import InputError
from .._numbers import Number, positive


class StepAndRelaxation(NamedTuple):
    gamma: float
    lam: float
    rho: float


class Example(NamedTuple):
    """A problem that attains a bound. Give both parts to `simulate`."""

    operators: tuple[Floats, Floats]
    start: Floats


def read_positive(**values: Number) -> list[float]:
    return [float(positive(value, name)) for name, value in values.items()]


def require(holds: bool, assumption: str, **values: float) -> None:
    if not holds:
        given = ", ".join(f"{name}={value:g}" for name, value in values.items())
        raise InputError(f"this bound assumes {assumption}; got {given}")


def ryu_4_1(gamma: Number, lam: Number, *, mu: Number, beta: Number) -> float:
    """The tight rho for `Cocoercive(beta)` and `StronglyMonotone(mu)`, for lam < 2."""
    step, t, m, b = read_positive(gamma=gamma, lam=lam, mu=mu, beta=beta)
    require(t < 2, "lam < 2", lam=t)
    return ryu_4_1_case(t, m * step, b / step)[1]


def ryu_4_1_case(t: float, m: float, b: float) -> tuple[int, float]:
    """The case of the theorem that applies, and rho, for a step of 1."""
    mb = m * b

    def dominates(m: float, b: float) -> bool:
        return mb - m + b < 0 and t <= 2 * (b + 1) * (m - b - mb) / (
            m + mb - b - b * b - 2 * mb * b
        )

    squares = m * m + b * b + m + b
    if dominates(m, b):
        return 1, (1 - t * b / (b + 1)) ** 2
    if mb > m + b and t <= 2 * (squares + mb - mb**2) / (squares + mb * (m + b) - 2 * mb**2):
        return 2, (1 - t * (1 + mb) / ((m + 1) * (b + 1))) ** 2
    if t >= 2 * (mb + m + b) / (2 * mb + m + b):
        return 3, (1 - t) ** 2
    if dominates(b, m):
        return 4, (1 - t * m / (m + 1)) ** 2
    top = ((2 - t) * (mb + m) + t * (b - mb)) * ((2 - t) * (mb + b) + t * (m - mb))
    return 5, (2 - t) / 4 * top / (mb * (2 * mb * (1 - t) + (2 - t) * (m + b + 1)))


def ryu_4_3(gamma: Number, lam: Number, *, mu: Number, L: Number) -> float:
    """The tight rho for `Monotone() & Lipschitz(L)` and `StronglyMonotone(mu)`, for lam < 2."""
    step, t, m, k = read_positive(gamma=gamma, lam=lam, mu=mu, L=L)
    require(t < 2, "lam < 2", lam=t)
    return ryu_4_3_case(t, m * step, k * step)[1]


def ryu_4_3_case(t: float, m: float, k: float) -> tuple[int, float]:
    """The case of the theorem that applies, and rho, for a step of 1."""
    a, b, lifted = 2 * (t - 1) * m + t - 2, t - 2 * (m + 1), k * k + 1
    length = math.hypot(a, k * b)
    if m * (k * k * b - a) <= math.sqrt(lifted) * length:
        return 1, ((t + length / math.sqrt(lifted)) / (2 * (m + 1))) ** 2
    if k < 1 and m > lifted / (k - 1) ** 2:
        top = 2 * (m + 1) * (k + 1) * (m * (k - 1) ** 2 - lifted)
        bottom = 2 * m * m * (1 - k) + m * (k**3 - 3 * k * k - k - 1) - (k + 1) * lifted
        if t <= top / bottom:
            return 2, (1 - t * (k + m) / ((m + 1) * (k + 1))) ** 2
    shift = 2 * m * (t + k * k - 1)
    top = (t * lifted - shift) * (t * (lifted + 2 * m) - 2 * (m + 1) * lifted)
    return 3, (2 - t) / (4 * m * lifted) * top / (shift - (2 - t) * (1 - k * k))


def giselsson_5_6(gamma: Number, lam: Number, *, mu: Number, beta: Number) -> float:
    """An upper bound on rho for `Cocoercive(beta)` and `StronglyMonotone(mu)`, for lam < 2."""
    step, t, m, b = read_positive(gamma=gamma, lam=lam, mu=mu, beta=beta)
    require(t < 2, "lam < 2", lam=t)
    spread = 1 / (step * m) + step / b
    share = t / 2 * spread / (1 + spread)
    return (abs(1 - t + share) + share) ** 2


def giselsson_5_6_optimum(*, mu: Number, beta: Number) -> StepAndRelaxation:
    """The parameters that minimise `giselsson_5_6`, at which it is tight."""
    m, b = read_positive(mu=mu, beta=beta)
    root = 1 / math.sqrt(m * b)
    return StepAndRelaxation(
        math.sqrt(b / m), (2 * root + 1) / (root + 1), (root / (root + 1)) ** 2
    )


def giselsson_5_6_example(gamma: Number, lam: Number, *, mu: Number, beta: Number) -> Example:
    """The slow coordinate of the paper's example, where the functions are 0 and an indicator.

    It attains the bound if lam is large enough, as it is at the optimum.
    """
    step, t, m, b = read_positive(gamma=gamma, lam=lam, mu=mu, beta=beta)
    base = 1 + step * m + step**2 * m / b
    least = 2 * base / (base + step * m)
    require(least * (1 - 1e-12) <= t < 2, f"{least:.7g} <= lam < 2 to be attained", lam=t)
    return Example((np.zeros((1, 1)), np.full((1, 1), math.inf)), np.ones((1, 1)))


def _corner(mu: float, squared_modulus: float, assumption: str, **values: float) -> complex:
    """The slope at which the class's two constraints meet."""
    require(squared_modulus >= mu * mu * (1 - 1e-12), assumption, mu=mu, **values)
    return complex(mu, math.sqrt(max(squared_modulus - mu * mu, 0)))


def _lipschitz_corner(mu: Number, L: Number) -> complex:
    m, k = read_positive(mu=mu, L=L)
    return _corner(m, k * k, "mu <= L", L=k)


def _cocoercive_corner(mu: Number, beta: Number) -> complex:
    m, b = read_positive(mu=mu, beta=beta)
    return _corner(m, m / b, "mu beta <= 1", beta=b)


def _reflection(gamma: Number, lam: Number, slope: complex) -> tuple[float, complex]:
    step, t = read_positive(gamma=gamma, lam=lam)
    reflection = (1 - step * slope) / (1 + step * slope)
    most = 4 / (1 + abs(reflection))
    require(t < most, f"lam < {most:.7g} at this step", lam=t)
    return t, reflection


def _reflected_rho(gamma: Number, lam: Number, slope: complex) -> float:
    t, reflection = _reflection(gamma, lam, slope)
    return (abs(1 - t / 2) + t / 2 * abs(reflection)) ** 2


def _reflected_optimum(slope: complex) -> StepAndRelaxation:
    return StepAndRelaxation(1 / abs(slope), 2.0, _reflected_rho(1 / abs(slope), 2, slope))


def _reflected_example(gamma: Number, lam: Number, slope: complex) -> Example:
    """The second operator's reflection undoes the turn of the first one's."""
    t, reflection = _reflection(gamma, lam, slope)
    turn = np.exp(-1j * np.angle(reflection)) * (1 if t <= 2 else -1)
    second = np.diag([math.inf, math.inf])
    if abs(1 + turn) > 1e-12:
        second = _as_matrix(1j * ((1 - turn) / (1 + turn)).imag / float(gamma))
    return Example((_as_matrix(slope), second), np.array([[1.0, 0.0]]))


def _as_matrix(z: complex) -> Floats:
    return np.array([[z.real, -z.imag], [z.imag, z.real]])


def giselsson_6_5(gamma: Number, lam: Number, *, mu: Number, L: Number) -> float:
    """The tight rho for `StronglyMonotone(mu) & Lipschitz(L)` and `Monotone()`."""
    return _reflected_rho(gamma, lam, _lipschitz_corner(mu, L))


def giselsson_6_5_optimum(*, mu: Number, L: Number) -> StepAndRelaxation:
    """The parameters that minimise `giselsson_6_5`."""
    return _reflected_optimum(_lipschitz_corner(mu, L))


def giselsson_6_5_example(gamma: Number, lam: Number, *, mu: Number, L: Number) -> Example:
    """Two scaled rotations that attain `giselsson_6_5`."""
    return _reflected_example(gamma, lam, _lipschitz_corner(mu, L))


def giselsson_7_4(gamma: Number, lam: Number, *, mu: Number, beta: Number) -> float:
    """The tight rho for `StronglyMonotone(mu) & Cocoercive(beta)` and `Monotone()`."""
    return _reflected_rho(gamma, lam, _cocoercive_corner(mu, beta))


def giselsson_7_4_optimum(*, mu: Number, beta: Number) -> StepAndRelaxation:
    """The parameters that minimise `giselsson_7_4`."""
    return _reflected_optimum(_cocoercive_corner(mu, beta))


def giselsson_7_4_example(gamma: Number, lam: Number, *, mu: Number, beta: Number) -> Example:
    """Two scaled rotations that attain `giselsson_7_4`."""
    return _reflected_example(gamma, lam, _cocoercive_corner(mu, beta))


def seidman_4(gamma: Number, lam: Number) -> float:
    """The weight theta of `seidman.nonsmooth`, for lam < 2."""
    step, t = read_positive(gamma=gamma, lam=lam)
    require(t < 2, "lam < 2", lam=t)
    return step**2 * t * (2 - t)


def seidman_5(gamma: Number, lam: Number, *, L: Number) -> float:
    """The weight theta of `seidman.smooth`, for lam < 2."""
    step, t, k = read_positive(gamma=gamma, lam=lam, L=L)
    require(t < 2, "lam < 2", lam=t)
    s = (2 - t) / (step * k)
    return 4 * t * step * s / (1 + s + math.hypot(1, s))  # (42b), free of cancellation
