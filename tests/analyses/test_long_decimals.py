"""An answer must not depend on how many digits the parameters have."""

from fractions import Fraction

import numpy as np
import pytest
from shorthand import CONVEX

import lyapunov_iqc as li

GOLDEN = (1 + 5**0.5) / 2


def lipschitz_monotone(L=1):
    return li.Monotone() & li.Lipschitz(L)


def golden_ratio(lam, phi):
    def step(F, g, z, mean):
        mean = ((phi - 1) * z + mean) / phi
        return g.prox(mean - lam * F(z), lam), mean

    return li.trace(step, oracles=2)


# Malitsky (2020), Theorem 1: it converges for phi up to the golden ratio and lam <= phi / (2 L).
@pytest.mark.parametrize(
    ("lam", "phi", "L"),
    [
        (GOLDEN / 2, GOLDEN, 1),
        (0.7999999999999999, 1.6, 1),
        (GOLDEN / 2 / np.pi, GOLDEN, np.pi),
        (Fraction(10**20 - 1, 125 * 10**18), Fraction(8, 5), 1),
    ],
)
def test_the_golden_ratio_algorithm_at_its_published_step(lam, phi, L):
    result = li.sublinear_rate(golden_ratio(lam, phi), [lipschitz_monotone(L), CONVEX])
    assert result.status == "proved"


def test_a_grid_of_floats_has_the_verdicts_of_its_rounded_points():
    def status(lam, phi):
        return li.sublinear_rate(golden_ratio(lam, phi), [lipschitz_monotone(), CONVEX]).status

    for phi in np.linspace(1, 2.4, 8)[[2, 4]]:
        for lam in np.linspace(0.1, 1.2, 12)[7:10]:
            assert status(lam, phi) == status(round(lam, 6), round(phi, 6)) != "undecided"


@pytest.mark.parametrize("weight", [1 / np.e, np.pi / 4])
def test_the_last_residual_of_an_averaged_map(weight):
    """|x_{k+1} - x_k|^2 <= weight / (1 - weight) |x_0 - x*|^2 / (k + 1), by Fejer monotonicity."""
    method = li.trace(lambda T, x: (1 - weight) * x + weight * T(x), problem=lambda T, x: T(x) - x)
    result = li.sublinear_rate(method, li.Lipschitz(1), last_iterate=True)
    assert result.constant == pytest.approx(weight / (1 - weight), rel=1e-6)


def golden_primal_dual(tau, psi):
    def step(f, g, K, x, z, y):
        z = (psi - 1) / psi * x + z / psi
        x = f.prox(z - tau * K.T(y), tau)
        return x, z, g.prox_conjugate(y + tau * K(x), tau)

    return li.trace(step, oracles=3, problem=lambda f, g, K, x: f.grad(x) + K.T(g.grad(K(x))))


@pytest.mark.parametrize(("tau", "psi"), [("1.25", "1.6"), ("1.2", "1.5"), ("1", repr(GOLDEN))])
def test_rounded_weights_keep_the_constant(tau, psi):
    classes = [CONVEX, CONVEX, li.Linear(1)]
    rounded, exact = (
        li.sublinear_rate(golden_primal_dual(kind(tau), kind(psi)), classes).constant
        for kind in (float, Fraction)
    )
    assert rounded == pytest.approx(exact, rel=1e-6)


def test_a_repair_moves_the_rounded_weight_alone():
    assert (1.6 - 1) / 1.6 != 0.375
    method = golden_primal_dual(1.25, 1.6)
    assert [list(row[:2]) for row in method.A[:2]] == [[Fraction(3, 8), Fraction(5, 8)]] * 2


def test_a_repair_keeps_equal_rows_equal():
    method = golden_primal_dual(1, GOLDEN)
    assert method.adjustment > 0
    assert list(method.A[0]) == list(method.A[1]) == list(method.C[1])
    assert sum(method.A[0]) == 1


def test_a_short_cycle_is_found_though_long_ones_could_not_be_checked():
    method, classes = golden_primal_dual(1.6, GOLDEN), [CONVEX, CONVEX, li.Linear(1)]
    assert li.find_cycle(method, classes).period == 2


def test_periods_that_were_skipped_are_named():
    method = li.algorithms.gradient_descent(Fraction(10**900 + 1, 10**900 + 3))
    with pytest.warns(
        UserWarning, match=r"period up to \d+ was found, and longer periods were not"
    ):
        assert li.find_cycle(method, li.SmoothConvex(1)) is None


@pytest.mark.parametrize("L", [1, 0.3])
def test_a_rotation_is_shown_without_noise(L):
    result = li.sublinear_rate(golden_ratio(1.2 / L, GOLDEN), [lipschitz_monotone(L), CONVEX])
    assert result.witness.diverges
    assert abs(result.witness.operators[0]).tolist() == [[0, L], [L, 0]]
