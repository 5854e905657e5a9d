"""Real members of the classes, mostly nonlinear, written without the package's inequalities.

Each has a (sub)gradient that vanishes at 0, until it is `moved`.
"""

import numpy as np

import lyapunov_iqc as li

SIZE = 2


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def piecewise_quadratic(random, low, high):
    """Curvature that jumps between `low` and `high`, along two random orthogonal axes."""
    turn, knot = rotation(random.uniform(0, 6)), random.uniform(0.1, 2, SIZE)
    inner, outer = random.choice([low, high, random.uniform(low, high)], (2, SIZE))

    def grad(y):
        z = turn @ y
        return turn.T @ (outer * z + (inner - outer) * np.clip(z, -knot, knot))

    def value(y):
        z = abs(turn @ y)
        return np.sum(inner * z**2 + (outer - inner) * np.maximum(z - knot, 0) ** 2) / 2

    def prox(v, gamma):
        z = turn @ v
        near = np.clip(z / (1 + gamma * inner), -knot, knot)
        return turn.T @ (near + (z - near * (1 + gamma * inner)) / (1 + gamma * outer))

    return li.Oracle(grad, prox, value)


def kinked(random, mu):
    weight = random.uniform(0, 1, SIZE)
    return li.Oracle(
        prox=lambda v, t: np.sign(v) * np.maximum(abs(v) - t * weight, 0) / (1 + t * mu),
        value=lambda y: weight @ abs(y) + mu / 2 * y @ y,
    )


def ball(random):
    radius = random.uniform(0.1, 2)
    return li.Oracle(
        prox=lambda v, _: v * radius / max(radius, np.linalg.norm(v)), value=lambda _: 0.0
    )


def linear(slope):
    matrix = abs(slope) * rotation(np.angle(slope))
    return li.Oracle(
        lambda y: matrix @ y, lambda v, t: np.linalg.solve(np.eye(SIZE) + t * matrix, v)
    )


def on_circle(random, low, high):
    return linear((low + high) / 2 + (high - low) / 2 * np.exp(1j * random.uniform(0, 6.3)))


def wavy():
    """|y|^2 + 3 sin^2 is not convex, is 8-smooth, and is gradient dominated with mu = 1/32."""
    return li.Oracle(
        grad=lambda y: 2 * y + 3 * np.sin(2 * y), value=lambda y: np.sum(y**2 + 3 * np.sin(y) ** 2)
    )


def quadratic(random, low, high):
    turn = rotation(random.uniform(0, 6))
    matrix = turn.T @ np.diag(random.choice([low, high, random.uniform(low, high)], SIZE)) @ turn
    return li.Oracle(
        lambda y: matrix @ y,
        lambda v, t: np.linalg.solve(np.eye(SIZE) + t * matrix, v),
        lambda y: y @ matrix @ y / 2,
    )


def moved(oracle, point, gradient):
    """The same, with its zero moved to `point` and then tilted by `gradient`."""
    return li.Oracle(
        oracle.grad and (lambda y: oracle.grad(y - point) + gradient),
        lambda v, t: point + oracle.prox(v - t * gradient - point, t),
        oracle.value and (lambda y: oracle.value(y - point) + gradient @ y),
    )


SAMPLERS = {
    li.SmoothStronglyConvex(1, 4): lambda r: piecewise_quadratic(r, 1, 4),
    li.SmoothStronglyConvex(2, 2): lambda r: piecewise_quadratic(r, 2, 2),
    li.SmoothConvex(2): lambda r: piecewise_quadratic(r, 0, 2),
    li.Convex(): lambda r: kinked(r, 0),
    li.StronglyConvex(0.5): lambda r: kinked(r, 0.5),
    li.Monotone(): lambda r: linear(1j * r.normal()),
    li.StronglyMonotone(1): lambda r: linear(1 + 3j * r.normal()),
    li.Cocoercive(0.5): lambda r: on_circle(r, 0, 2),
    li.Sector(1, 3): lambda r: on_circle(r, 1, 3),
    li.StronglyMonotone(1) & li.Lipschitz(2): lambda r: linear(2 * np.exp(1j * r.uniform(-1, 1))),
    li.Lipschitz(0.5): lambda r: on_circle(r, -0.5, 0.5),
    li.Smooth(0.5): lambda r: piecewise_quadratic(r, -0.5, 0.5),
    li.WeaklyConvex(0.5): lambda r: kinked(r, -0.5),
}
# These change when they are tilted.
UNTILTED = {
    li.Indicator(): ball,
    li.Support(): lambda r: kinked(r, 0),
    li.Smooth(8) & li.GradientDominated(1 / 32): lambda _: wavy(),
    li.AttainsMinimum(): lambda _: wavy(),
    li.Smooth(8) & li.Differentiable(): lambda _: wavy(),
    li.Smooth(8) & li.AttainsMinimum(): lambda _: wavy(),
    li.Smooth(8) & li.QuadraticGrowth(2, 8): lambda _: wavy(),
    li.Smooth(3) & li.RestrictedSecant(1): lambda r: piecewise_quadratic(r, 1, 3),
    li.Smooth(4) & li.ErrorBound(1, 3): lambda r: piecewise_quadratic(r, 1, 3),
    li.StronglyConvex(1) & li.QuadraticGrowth(1, 3): lambda r: piecewise_quadratic(r, 1, 3),
    li.SmoothConvex(0) & li.LipschitzConvex(1): lambda r: piecewise_quadratic(r, 0, 0),
    li.LipschitzConvex(2**0.5): lambda r: kinked(r, 0),
    li.Indicator() & li.BoundedDomain(4): ball,
    li.QuadraticGrowth(2, 8): lambda _: wavy(),
    li.Convex() & li.QuadraticGrowth(0, 3): lambda r: piecewise_quadratic(r, 0, 3),
    li.RestrictedSecant(0.6) & li.ErrorBound(0.6, 8): lambda _: wavy(),
    li.Quadratic(-1, 3): lambda r: quadratic(r, -1, 3),
    li.WeakMinty(0.25): lambda r: on_circle(r, -4, 0) if r.random() < 0.5 else linear(r.random()),
}
