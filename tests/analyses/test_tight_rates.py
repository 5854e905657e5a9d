"""Rates that are claimed with no slack at all."""

from fractions import Fraction

import pytest
from shorthand import F, al

import lyapunov_iqc as li

LONG = Fraction(812345678912345, 10**15)


def robust_accelerated(r, m=1, L=10):
    """Van Scoy and Lessard's method, whose distance to the solution shrinks by r a step."""
    common = r / ((L - m) * (3 - r))
    beta = common * (L * (1 - r + 2 * r * r) - m * (1 + r))
    eta = common * (L * (1 - r * r) - m * (1 + 2 * r - r * r)) / (1 - r * r)
    return al.momentum((1 + r) * (1 - r) ** 2 / m, beta, eta)


@pytest.mark.parametrize("r", [Fraction(7, 10), Fraction(4, 5), Fraction(19, 20), LONG])
@pytest.mark.parametrize(("m", "L"), [(1, 10), (Fraction(31415926535, 10**10), 30)])
def test_the_designed_rate_of_the_robust_accelerated_method(r, m, L):
    result = li.find_certificate(robust_accelerated(r, m, L), F(m, L), r * r)
    assert (result.status, result.tight) == ("proved", True)


def test_the_designed_rate_of_robust_momentum_with_many_digits():
    assert (
        li.find_certificate(al.robust_momentum(1, 10, LONG), F(1, 10), LONG**2).status == "proved"
    )


@pytest.mark.parametrize("r", [Fraction(4, 5), Fraction(17, 20)])
def test_simplify_recovers_the_designed_rate(r):
    assert li.linear_rate(robust_accelerated(r), F(1, 10)).certificate.simplify().rho == r * r


@pytest.mark.slow
def test_the_designed_rate_as_a_formula():
    region = li.prove_region(
        robust_accelerated, F(1, 10), {"r": (0.7, 0.95)}, rho=lambda r: r**2, workers=1
    )
    assert region.covered == 1


def test_a_rho_that_is_missed_by_rounding_says_so():
    """1 - 0.8 is a little less than 1/5 in floats, so the flattest quadratic is a little slower."""
    text = str(li.find_certificate(al.gradient_descent(1 - 0.8), F(1, 2), 0.64))
    assert "no linear rate below rho = 0.6400000000000000" in text
    assert "a little more than this rho" in text
    assert "Fractions" in text


def test_a_rate_that_no_lyapunov_function_attains_asks_for_a_little_more():
    """Polyak's tuning has double roots, so the distance is of order k (2/3)^k."""
    method, quadratics = al.heavy_ball(Fraction(1, 9), Fraction(4, 9)), li.Quadratic(1, 25)
    text = str(li.find_certificate(method, quadratics, Fraction(4, 9)))
    assert "a little more than this rho" in text
    assert "sublinear_rate" not in text
    assert li.find_certificate(method, quadratics, 0.445).status == "proved"
