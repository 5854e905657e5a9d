"""Certificates of every shape, for the tests of short proofs, LaTeX and scripts."""

import math
from fractions import Fraction
from functools import cache

import pytest
from shorthand import CONVEX, F, al, comonotone

import lyapunov_iqc as li

linear, sublinear, contraction = li.linear_rate, li.sublinear_rate, li.contraction_factor
OPERATOR = li.StronglyMonotone(1) & li.Lipschitz(2)
MOMENTUM = (math.sqrt(10) - 1) / (math.sqrt(10) + 1)


def tracking(f, g, x, y, s, t):
    a, b = s + f.grad(x), t + g.grad(y)
    mixed = 0.75 * x + 0.25 * y - 0.05 * a, 0.25 * x + 0.75 * y - 0.05 * b
    return *mixed, 0.75 * a + 0.25 * b - f.grad(x), 0.25 * a + 0.75 * b - g.grad(y)


def asks_again(f, x, x_prev):
    return x - 0.3 * f.grad(x) + 0.1 * f.grad(x_prev), x


def primal_dual_douglas_rachford(f, g, K, x, v):
    p = f.prox(x - K.T(v) / 2, 1)
    w = 2 * p - x
    q = g.prox_conjugate(v + K(w) / 2, 1)
    r = 2 * q - v
    z = w - K.T(r) / 2
    return x + z - p, v + r + K(2 * z - w) / 2 - q


def fista(f, g, x):
    y = x
    for k in range(3):
        x, before = g.prox(y - f.grad(y), 1), x
        y = x + Fraction(k, k + 3) * (x - before)
    return x


def subgradient(f, x):
    points = [x]
    for _ in range(3):
        points.append(points[-1] - f.grad(points[-1]) / 2)
    return points


def descent(member, **options):
    return linear(al.gradient_descent(0.1), member, **options)


QUICK = {
    "descent": lambda: descent(F(1, 10)),
    "proximal point": lambda: linear(al.proximal_point(2), li.StronglyConvex(1)),
    "douglas-rachford": lambda: linear(al.douglas_rachford(1), [F(1, 2), CONVEX]),
    "nesterov": lambda: linear(al.nesterov(0.1, MOMENTUM), F(1, 10)),
    "last iterate": lambda: sublinear(al.gradient_descent(1), F(0, 1), last_iterate=True),
    "fixed point": lambda: sublinear(
        li.trace(lambda T, x: 0.25 * x + 0.75 * T(x), problem=lambda T, x: T(x) - x),
        li.Lipschitz(1),
        last_iterate=True,
    ),
    "contraction": lambda: contraction(
        al.douglas_rachford(1, 1.5), [li.Cocoercive(1), li.StronglyMonotone(0.5)]
    ),
    "forward step": lambda: contraction(al.gradient_descent(0.25), OPERATOR),
    "error": lambda: linear(li.trace(lambda f, x: x - f.grad(x, error=0.1)), F(0.1, 1)),
    "worst case": lambda: li.worst_case(al.gradient_descent(1), F(0, 1), iterations=3),
    "noise": lambda: li.noise_gain(al.gradient_descent(0.1), F(1, 10)),
    "one slope": lambda: linear(al.douglas_rachford(1), [F(2, 2), CONVEX]),
}
SLOW = {
    "start": lambda: linear(
        li.trace(tracking, 2, start=lambda f, g, x, y: (x, y, 0 * x, 0 * y)), [F(1, 4)] * 2
    ),
    "linear map": lambda: linear(al.pdhg(1, 1), [li.StronglyConvex(0.5), F(0, 2), li.Linear(1)]),
    "gap with a map": lambda: sublinear(al.pdhg(1, 1), [CONVEX, CONVEX, li.Linear(1)]),
    "contraction with a map": lambda: contraction(
        al.pdhg(0.5, 0.5), [li.StronglyConvex(1), F(0, 1), li.Linear(1)]
    ),
    "skew": lambda: linear(al.extragradient(0.5), li.Linear(1, least=0.5, kind="skew")),
    "quadratic": lambda: linear(al.heavy_ball(Fraction(1, 9), Fraction(4, 9)), li.Quadratic(1, 25)),
    "same point": lambda: linear(li.trace(asks_again), OPERATOR),
    "history": lambda: linear(
        al.proximal_gradient(0.1),
        [F(1, 10), li.Indicator()],
        history=1,
        steps=2,
        metric="function_value",
    ),
    "own class": lambda: sublinear(al.proximal_point(0.3), li.custom_class("own", comonotone)),
    "residual alone": lambda: descent(F(1, 10), metric=li.Metric(T="distance")),
    "joint": lambda: descent(li.StronglyConvex(1) & li.Lipschitz(10)),
    "dominated": lambda: descent(li.Smooth(10) & li.GradientDominated(5), metric="function_value"),
    "growth": lambda: linear(al.proximal_point(1), CONVEX & li.QuadraticGrowth(1, 10)),
    "secant": lambda: linear(al.proximal_point(1), li.RestrictedSecant(2) & li.ErrorBound(1, 4)),
    "sector": lambda: descent(li.Sector(1, 10)),
    "minty": lambda: sublinear(al.proximal_point(1), li.WeakMinty(0.1)),
    "weakly convex": lambda: linear(al.proximal_gradient(0.1), [F(2, 10), li.WeaklyConvex(1)]),
    "support": lambda: linear(al.proximal_gradient(0.1), [F(1, 10), li.Support()]),
    "loop": lambda: li.worst_case(fista, [F(0, 1), CONVEX]),
    "two runs": lambda: li.worst_case(
        al.douglas_rachford(1), [F(1, 2), CONVEX], iterations=2, runs=2
    ),
    "best iterate": lambda: li.worst_case(subgradient, li.LipschitzConvex(1), over="best"),
    "run with a map": lambda: li.worst_case(
        al.pdhg(0.5, 0.5),
        [CONVEX, CONVEX, li.Linear(1)],
        iterations=2,
        metric="duality_gap",
        initial="state_distance",
    ),
    "run with errors": lambda: li.worst_case(
        lambda f, x: x - f.grad(x, error=0.1), F(0.1, 1), metric="distance"
    ),
    "noisy momentum": lambda: li.noise_gain(al.nesterov(0.1, 0.5), F(1, 10)),
    "noisy splitting": lambda: li.noise_gain(
        al.proximal_gradient(0.1), [F(1, 10), CONVEX], history=1
    ),
    "responses to noise": lambda: li.noise_gain(al.heavy_ball(0.1, 0.5), li.Quadratic(1, 10)),
    "no formula for the fixed point": lambda: sublinear(
        li.trace(primal_dual_douglas_rachford, 3, problem=lambda f, g, K, x: f(x) + K.T(g(K(x)))),
        [CONVEX, CONVEX, li.Linear(1)],
        metric="fixed_point_residual",
    ),
    "heavy ball": lambda: linear(al.heavy_ball(0.1, 0.5), F(1, 10)),
    "heavy ball gap": lambda: sublinear(al.heavy_ball(1, 0.3), F(0, 1)),
    "triple momentum": lambda: linear(al.triple_momentum(1, 10), F(1, 10)),
    "fista": lambda: linear(al.fista(0.1, 0.5), [F(1, 10), CONVEX]),
    "admm": lambda: linear(al.admm(1), [F(1, 2), CONVEX]),
    "davis-yin": lambda: linear(al.davis_yin(0.5), [F(0, 10), F(1, 2), CONVEX]),
    "chambolle-pock": lambda: linear(al.chambolle_pock(1.6, 1.6, 0.22), [F(0.05, 50)] * 2),
    "extragradient": lambda: linear(al.extragradient(0.25), OPERATOR),
    "tseng": lambda: sublinear(
        al.forward_backward_forward(0.5), [li.Monotone() & li.Lipschitz(1), li.Monotone()]
    ),
}
CASES = QUICK | SLOW


@cache
def found(name):
    return CASES[name]().certificate


@cache
def short(name):
    return found(name).simplify()


def count(certificate):
    return sum(map(len, certificate.multipliers.values()))


def every_case():
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CASES]
