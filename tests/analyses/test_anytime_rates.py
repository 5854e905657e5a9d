"""Bounds for every iteration, against the papers' constants, exact worst cases and real runs."""

from fractions import Fraction

import numpy as np
import pytest
from recursion_cases import DIFFERENTIABLE, SMOOTH, with_momentum
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

MONOTONE = li.Monotone() & li.Lipschitz(1)
GRADIENT = {"metric": "gradient_norm"}
slow = pytest.mark.slow


def fading_heavy_ball(f, x, x_prev, k):
    return x - f.grad(x) / (k + 2) + k / (k + 2) * (x - x_prev), x


KNOWN = [
    (al.gradient_descent(1), SMOOTH, {}, lambda k: 1 / (4 * k + 2)),
    (al.gradient_descent(1), SMOOTH, GRADIENT, lambda k: 1 / (k + 1) ** 2),
    (al.accelerated_gradient(L=1), SMOOTH, {}, lambda k: 2 / (k + 2) ** 2),
    (al.halpern(), li.Lipschitz(1), GRADIENT, lambda k: 4 / (k + 1) ** 2),
    (al.proximal_gradient(1), [SMOOTH, CONVEX], {}, lambda k: 1 / (4 * k)),
    (al.proximal_point(0.7), CONVEX, {}, lambda k: 1 / (2.8 * k)),
    pytest.param(al.fast_extragradient(), MONOTONE, GRADIENT, lambda k: 4 / k**2, marks=slow),
    pytest.param(
        al.accelerated_proximal_point(gamma=1),
        li.Monotone(),
        GRADIENT,
        lambda k: 1 / k**2,
        marks=slow,
    ),
    pytest.param(
        al.accelerated_gradient(L=3e5),
        li.SmoothConvex(3e5),
        {},
        lambda k: 6e5 / (k + 2) ** 2,
        marks=slow,
    ),
    pytest.param(
        li.trace(fading_heavy_ball, counter="k", start=lambda f, x: (x, x)),
        SMOOTH,
        {},
        lambda k: 1 / (2 * k + 2),
        marks=slow,
    ),
    (
        al.mirror_descent(1, 1),
        [DIFFERENTIABLE] * 2,
        {"initial": "bregman_distance"},
        lambda k: 1 / k,
    ),
]


@pytest.mark.parametrize(("method", "classes", "options", "formula"), KNOWN)
def test_the_constant_of_the_paper_is_found(method, classes, options, formula):
    result = li.anytime_rate(method, classes, **options)
    for k in (1, 7, 10**6):
        assert result.bound_at(k) == pytest.approx(formula(k), rel=1e-12)


@slow
def test_fista_is_of_order_two():
    result = li.anytime_rate(al.accelerated_proximal_gradient(L=1), [SMOOTH, CONVEX])
    assert (result.order, result.constant) == (2, 2)


@slow
def test_less_damping_loses_an_order():
    assert li.anytime_rate(with_momentum(2), SMOOTH).order == 1


@slow
def test_the_constant_of_the_anchored_extragradient_method_is_met_by_a_rotation():
    """4 / gamma^2 = 256 is the limit on slow rotations, so no smaller constant holds."""
    method, k = al.anchored_extragradient(Fraction(1, 8)), 4000
    result = li.anytime_rate(method, MONOTONE, **GRADIENT)
    assert (result.order, result.constant) == (2, 256)
    turn = np.array([[0, 1], [-1, 0]]) * 8 * np.pi / k
    x = li.simulate(method, turn, np.array([1.0, 0]), k).x[-1, 0]
    assert 249 < np.sum((turn @ x) ** 2) * (k + 1) ** 2 <= result.bound_at(k) * (k + 1) ** 2


def test_a_tight_formula_is_proved_and_a_lower_one_is_not():
    method = al.gradient_descent(1)
    assert li.anytime_rate(method, SMOOTH, bound=lambda k: 1 / (4 * k + 2))
    assert not li.anytime_rate(
        method, SMOOTH, bound=lambda k: (1 - Fraction(1, 10**12)) / (4 * k + 2)
    )
    low = li.anytime_rate(method, SMOOTH, bound=lambda k: 1 / (5 * k + 2))
    assert low.status == "no_certificate"
    assert low.witness.bound == pytest.approx(1 / 6, rel=1e-4)


@slow
def test_a_method_that_goes_wrong_at_one_late_iteration_is_not_proved():
    def step(f, x, k):
        return x - (1 + 50 / (1 + 10**6 * (k - 5000) ** 2)) * f.grad(x)

    assert not li.anytime_rate(li.trace(step, counter="k"), SMOOTH, bound=lambda k: 10 / (k + 1))


def test_the_bound_lies_over_the_worst_cases_and_over_a_run():
    method, curvatures = al.accelerated_gradient(L=1), np.geomspace(1e-3, 1, 7)
    result = li.anytime_rate(method, SMOOTH)
    for k in (1, 4):
        assert 0.6 < li.worst_case(method, SMOOTH, iterations=k).bound / result.bound_at(k) <= 1
    curves = li.simulate(method, np.diag(curvatures), np.ones(7), 60).compare(result)
    assert 0 < max(curves["metric"] / curves["bound"]) <= 1
    assert len(result.plot(iterations=3).lines) == 2


@slow
def test_the_short_potential_has_small_coefficients():
    short = li.anytime_rate(with_momentum(3), SMOOTH).certificate.simplify()
    assert "(k^2 + 5*k) (f(x_k) - f(x*))" in repr(short)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: li.trace(lambda f, x, k: x - f.grad(x) / np.sqrt(k + 1), counter="k"), "theta"),
        (lambda: li.trace(lambda f, x, k: x - f.grad(x) / (k - 3), counter="k"), "zero at k = 3"),
        (lambda: li.trace(lambda f, x, k: x - f.grad(x) * (k < 5), counter="k"), "branches"),
        (lambda: li.linear_rate(with_momentum(3), F(1, 2)), "anytime_rate"),
        (
            lambda: li.anytime_rate(with_momentum(3), SMOOTH, bound=lambda k: 1 / (k - 2)),
            "positive",
        ),
        (lambda: li.anytime_rate(with_momentum(3), SMOOTH, bound=lambda k: 0.5**k), "linear_rate"),
    ],
)
def test_a_refusal_says_what_to_write(make, words):
    with pytest.raises(li.InputError, match=words):
        make()
