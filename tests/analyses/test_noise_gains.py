"""A noise gain from both sides: its witness, its refutation, and the H2 norm on quadratics."""

import numpy as np
import pytest
import scipy.linalg
from forging import edited, opened, times
from shorthand import F, al

import lyapunov_iqc as li


def h2(method, curvature):
    A, B, C = (np.array(m, dtype=float) for m in (method.A, method.B, method.C))
    covariance = scipy.linalg.solve_discrete_lyapunov(A + curvature * B @ C, B @ B.T)
    return (C @ covariance @ C.T).item()


@pytest.mark.parametrize("method", [al.robust_momentum(1, 100, 0.985), al.heavy_ball(0.01, 0.7)])
def test_on_quadratics_the_gain_is_the_worst_h2_norm(method):
    result = li.noise_gain(method, li.Quadratic(1, 100))
    worst = max(h2(method, curvature) for curvature in np.linspace(1, 100, 199))
    assert worst <= result.bound <= 1.01 * worst
    assert result.witness.bound == pytest.approx(worst, rel=1e-6)
    assert result.tight


def test_a_gain_is_not_tight_where_no_linear_problem_attains_it():
    result = li.noise_gain(al.heavy_ball(0.1, 0.7), F(1, 10))
    assert result.witness.bound < 0.99 * result.bound
    assert not result.tight


def test_the_function_value_is_a_metric():
    """On c x^2 / 2 the variance of x is gamma / (c (2 - gamma c))."""
    result = li.noise_gain(al.gradient_descent(0.1), li.Quadratic(1, 10), metric="function_value")
    assert result.bound == pytest.approx(0.1 / (2 * (2 - 0.1 * 10)), rel=1e-5)


def test_a_gradient_that_is_evaluated_again_gets_new_noise_and_says_so():
    again = li.noise_gain(al.optimistic_gradient(0.6), F(1, 1))
    assert again.bound == pytest.approx(3.75, rel=1e-5)
    assert "evaluated again, with new noise" in str(again)

    def storing(f, x, before):
        return x - 1.2 * f.grad(x) + 0.6 * before, f.grad(x)

    stored = li.noise_gain(li.trace(storing), F(1, 1))
    assert stored.bound == pytest.approx(5.25, rel=1e-5)
    assert "evaluated again" not in str(stored)


def test_a_gain_is_bracketed_exactly(workdir):
    result = li.noise_gain(al.gradient_descent(0.1), F(1, 10))
    result.refutation.save("no.json")
    refutation = li.Refutation.load("no.json")
    assert refutation.verify()
    assert 0.999 / 19 < refutation.bound < 1 / 19 <= result.bound


def test_no_gain_is_refuted_for_a_method_that_diverges():
    result = li.noise_gain(al.gradient_descent(0.3), F(1, 10))
    assert result.status == "no_certificate"
    assert result.refutation.bound == float("inf")


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        (["bound"], times("99/100"), "C3"),
        (["superposition"], False, "C3|C1"),
        (["classes", 0, 0, "class"], "SmoothStronglyConvex", "affine"),
        (["multipliers", "C3"], [], "C3"),
    ],
)
def test_a_sum_of_responses_cannot_be_forged(path, change, words, tmp_path):
    with pytest.raises(li.VerificationError, match=words):
        opened(edited("responses", *path, to=change, version=3), tmp_path).verify()
