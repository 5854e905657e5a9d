"""Cycles, against the closed form for heavy ball and against the method's own recursion."""

import math
from itertools import permutations

import numpy as np
import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li


def closed_form(gamma, delta, L, period):
    """Goujaud, Taylor and Dieuleveut, with mu = 1: negative where there is a cycle."""
    k, c = 1 / L, math.cos(2 * math.pi / period)
    linear = 2 * (delta - c + k * (1 - delta * c))
    return gamma**2 - linear * gamma + 2 * k * (1 - c) * (1 + delta**2 - 2 * delta * c)


@pytest.mark.parametrize(
    ("gamma", "delta", "L", "period"),
    [
        (1 / 9, 4 / 9, 25, 3),
        (0.06, 0.8, 25, 6),
        (0.2, 0.8, 10, 5),
        (0.1, 0.9, 10, 7),
        (0.1, 0.4, 25, None),
        (0.09, 0.5, 25, None),
        (0.03, 0.9, 25, None),
    ],
)
def test_heavy_ball(gamma, delta, L, period):
    witness = li.find_cycle(al.heavy_ball(gamma, delta), F(1, L))
    assert (witness and witness.period) == period


@pytest.mark.slow
def test_heavy_ball_at_random_points_and_in_any_units():
    random, cycling = np.random.default_rng(0), 0
    for _ in range(100):
        L, delta = random.choice([10, 25, 100]), round(random.uniform(0.3, 0.97), 3)
        gamma = round(random.uniform(0.3, 0.99) * 2 * (1 + delta) / L, 5)
        least = next((k for k in range(3, 13) if closed_form(gamma, delta, L, k) < 0), None)
        unit = 10.0 ** random.integers(-6, 7)
        witness = li.find_cycle(al.heavy_ball(gamma / unit, delta), F(unit, L * unit))
        assert (witness and witness.period) == least
        cycling += least is not None
    assert 20 < cycling < 80


def test_the_witness_is_a_cycle_on_points_of_a_strongly_convex_function():
    witness = li.find_cycle(al.heavy_ball("1/9", "4/9"), F(1, 25))
    assert isinstance(witness, li.Witness)
    assert (witness.diverges, witness.rho, witness.refutation.kind) == (True, 1, "cycle")
    assert "a cycle of period 3" in str(witness)
    x, g, f = witness.points[:, 0], witness.answers[:, 0], witness.values[:, 0]
    after, before = np.roll(x, -1, axis=0), np.roll(x, 1, axis=0)
    assert after == pytest.approx(x - g / 9 + 4 / 9 * (x - before))
    assert witness.start == pytest.approx(np.array([x[0], before[0]]))
    assert np.linalg.norm(after - x) > np.linalg.norm(x) / 2
    points = [*zip(x, g, f, strict=True), (0 * x[0], 0 * g[0], 0)]
    for (xa, ga, fa), (xb, gb, fb) in permutations(points, 2):
        d, e = xa - xb, ga - gb
        assert fa - fb - gb @ d >= (e @ e / 25 + d @ d - 2 / 25 * e @ d) / (2 * (1 - 1 / 25))


@pytest.mark.parametrize(
    ("method", "classes"),
    [
        (al.gradient_descent(2), F(0, 1)),
        (al.douglas_rachford(1, 2), [CONVEX, CONVEX]),
        (li.trace(lambda T, x: T(x), problem=lambda T, x: T(x) - x), li.Lipschitz(1)),
        (al.heavy_ball(0.2, 0.4), li.Quadratic(1, 25)),
        (al.davis_yin(3), [CONVEX, F(0, 1), CONVEX]),
        (al.pdhg(1.5, 1), [CONVEX, CONVEX, li.Linear(1)]),
        (al.gradient_descent(2.5), li.Monotone() & li.Lipschitz(1)),
        (al.gradient_descent(2.5), F(0, 1) & li.Lipschitz(1)),
        (li.trace(lambda f, x: x - 1.9 * f.grad(x, error=0.1)), F(0.1, 1)),
        (li.trace(lambda f, x, y: (x - 3 * f.grad(x), x), start=lambda f, x: (x, 0 * x)), F(0, 1)),
    ],
    ids=str,
)
def test_other_methods_cycle_with_long_steps(method, classes):
    witness = li.find_cycle(method, classes)
    A, B = (np.array(matrix, dtype=float) for matrix in (method.A, method.B))
    following = A @ witness.states + B @ witness.answers
    assert following == pytest.approx(np.roll(witness.states, -1, axis=0), abs=1e-6)
    assert witness.period == 2


@pytest.mark.parametrize(
    ("method", "classes"),
    [
        (al.gradient_descent(1.999), F(0, 1)),
        (al.douglas_rachford(1), [CONVEX, CONVEX]),
        (al.heavy_ball("1/9", "4/9"), li.Quadratic(1, 25)),
    ],
    ids=str,
)
def test_a_method_that_converges_has_none_though_it_has_many_fixed_points(method, classes):
    assert li.find_cycle(method, classes) is None


def test_a_cycle_that_the_start_does_not_reach_is_not_claimed():
    # Heavy ball can be run backwards, so no run enters a cycle; and this start lies on none.
    method = li.trace(
        lambda f, x, before: (x - f.grad(x) / 9 + (x - before) * 4 / 9, x),
        start=lambda f, x: (x, x),
    )
    with pytest.warns(UserWarning, match="period 3, but no run from its start"):
        assert li.find_cycle(method, F(1, 25)) is None


def test_heavy_ball_cycles_through_a_linear_map_too():
    # K = 1 is among the maps, and the closed form is negative at period 6.
    method = li.trace(
        lambda f, K, x, before: (x - 0.06 * K.T(f.grad(K(x))) + 0.8 * (x - before), x),
        oracles=2,
        problem=lambda f, K, x: K.T(f.grad(K(x))),
    )
    assert li.find_cycle(method, [F(1, 25), li.Linear(1)]).period <= 6


def test_no_member_is_claimed_of_a_class_that_does_not_interpolate():
    with pytest.warns(UserWarning, match="need not lie on a member"):
        assert (
            li.find_cycle(al.gradient_descent(3), li.Smooth(1) & li.GradientDominated(0.1)) is None
        )


@pytest.mark.parametrize("max_period", [1, 2.5, 1000])
def test_a_bad_period(max_period):
    with pytest.raises((li.InputError, TypeError), match=r"max_period|over the limit"):
        li.find_cycle(al.gradient_descent(1), F(0, 1), max_period=max_period)


def test_a_cycle_that_needs_an_irrational_map_is_called_numerical():
    """With f = g* = 0 and K = 2 sin(pi / 7) / 0.9, an iteration turns the plane by 2 pi / 7."""
    with pytest.warns(UserWarning, match="cycle of period 7, .* only numerical"):
        found = li.find_cycle(al.pdhg(0.9, 0.9, 0), [CONVEX, CONVEX, li.Linear(1)], max_period=7)
    assert found is None
