"""Rates and gains of steps that are random, switched, disturbed or chosen by a search."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from recursion_cases import (
    STRONG,
    drifting,
    lost_gradients,
    markov_link,
    noisy,
    random_steps,
    relative_noise,
)
from shorthand import F, al

import lyapunov_iqc as li

CURVED = np.diag([1.0, 10])


def delayed(gamma, delay):
    def step(f, *x):
        return x[0] - gamma * f.grad(li.any_choice(x)), *x[:-1]

    return li.trace(step, states=delay + 1)


def few_losses(f, x, lost):
    if li.any_choice([False, True] if lost < 2 else [False]):
        return x, lost + 1
    return x - 0.1 * f.grad(x), 0


def varying_heavy_ball(f, x, x_prev):
    return x + 0.3 * (x - x_prev) - li.any_number(0.08, 0.16) * f.grad(x), x


def error_feedback_rate(r, q=9 / 11):
    return r + (1 - r) * q**2 * (1 - r + ((1 + r) ** 2 + 160 * r / 81) ** 0.5) / 2


@pytest.mark.parametrize(
    ("method", "rho"),
    [
        (li.trace(lambda f, x: x - li.any_number(0.1, 0.19) * f.grad(x)), 0.81),
        (li.trace(random_steps), 0.8175),
        (li.trace(varying_heavy_ball), 0.77179),
        (li.trace(lost_gradients), 0.732202),
        (delayed(0.08, 1), 0.91528),
        (delayed(0.04, 2), 0.9216),
        (li.trace(relative_noise), 0.81 + 0.5 * 0.01),
        (al.error_feedback(Fraction(2, 33), 0.5), error_feedback_rate(0.5)),
        (li.trace(few_losses, modes=[0, 1, 2]), 0.81 ** (1 / 3)),
    ],
)
def test_known_rates(method, rho):
    assert li.linear_rate(method, STRONG).rho == pytest.approx(rho, abs=5e-6)


def test_steps_that_are_known_by_a_condition():
    best = (9 / 11) ** 2
    searched = li.linear_rate(al.steepest_descent(), STRONG, metric="function_value")
    assert searched.rho == pytest.approx(best, abs=2e-6)
    assert "<grad f(x_k), grad f(x_{k+1})> = 0" in str(searched)
    assert best <= li.linear_rate(al.polyak_descent(1, 10), STRONG).rho < best + 0.01


def test_a_markov_chain_has_the_rate_of_its_second_moments():
    chain = np.array([[0.9, 0.1], [0.5, 0.5]])
    exact = max(abs(np.linalg.eigvals(chain * [0.85**2, 1])))
    result = li.linear_rate(li.trace(markov_link, modes=["up", "down"]), STRONG)
    assert result.rho == pytest.approx(exact, abs=2e-6)
    assert "E[|x_k - x*|^2]" in str(result)


def test_an_adversary_makes_the_random_steps_diverge():
    method = li.trace(lambda f, x: x - li.any_choice([0.05, 0.25]) * f.grad(x))
    result = li.linear_rate(method, STRONG)
    assert result.status == "no_certificate"
    witness = result.witness
    run = li.simulate(method, witness.operators, witness.start, 20, choices=witness.choices)
    assert abs(run.x[-1]).max() > 100 * abs(run.x[0]).max()


def test_the_mean_of_many_runs_follows_the_bound():
    method = li.trace(relative_noise)
    result = li.linear_rate(method, STRONG)
    run = li.simulate(method, CURVED, np.array([1.0, 0]), 10, runs=200, seed=1)
    curves = run.compare(result)
    assert curves["metric"] == pytest.approx(curves["bound"], rel=0.06)
    assert run.plot(result).lines
    again = li.simulate(method, CURVED, np.array([1.0, 0]), 10, seed=1)
    assert np.array_equal(again.x, run.x)


def test_a_run_meets_its_side_conditions():
    run = li.simulate(al.steepest_descent(), CURVED, np.array([10.0, 1]), 4)
    gradients = run.x[:, 0] @ CURVED
    assert np.sum(gradients[1:] * gradients[:-1], axis=1) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("norm", ["peak", "energy"])
def test_the_gain_from_a_disturbance(norm):
    result = li.disturbance_gain(li.trace(drifting), STRONG, norm=norm)
    assert result.bound == pytest.approx(1 / (1 - 0.9) ** 2, rel=1e-5)
    run = li.simulate(li.trace(drifting), CURVED, np.zeros(2), 150, disturbance=lambda k: [1, 0])
    curves = run.compare(result)
    assert 0.85 < curves["metric"][-1] / curves["bound"][-1] <= 1


def test_noise_gains():
    assert li.noise_gain(li.trace(noisy), STRONG).bound == pytest.approx(0.01 / 0.19, rel=1e-6)
    sgd = li.trace(lambda f, g, x: x - 0.05 * li.random_choice([f, g]).grad(x), 2)
    # On two shifted copies of x^2 / 2, the sampling noise is an additive one.
    assert 0.05**2 / (1 - 0.95**2) <= li.noise_gain(sgd, [STRONG] * 2).bound < 0.1
    with pytest.raises(li.InputError, match="noise_gain"):
        li.linear_rate(sgd, [STRONG] * 2)


def test_a_rate_has_an_exact_lower_end(tmp_path):
    result = li.linear_rate(delayed(0.08, 1), STRONG)
    result.refutation.save(tmp_path / "no.json")
    refutation = li.Refutation.load(tmp_path / "no.json")
    assert refutation.verify()
    assert 0 < result.rho - refutation.rho < 2e-5
    assert "no potential" in str(refutation)


@pytest.mark.parametrize("scale", [1e-4, 1e5])
def test_units_do_not_matter(scale):
    def step(f, x, x_prev):
        return x + 0.3 * (x - x_prev) - li.random_choice([0.12 / scale, 0], [0.8, 0.2]) * f.grad(
            x
        ), x

    assert li.linear_rate(li.trace(step), F(scale, 10 * scale)).rho == pytest.approx(
        0.732202, abs=5e-6
    )


def test_a_step_is_designed():
    best = li.design(lambda gamma: al.error_feedback(gamma, 0.5), STRONG, {"gamma": 0.01})
    assert best.params["gamma"] == pytest.approx(2 / 33, rel=1e-4)


@pytest.mark.slow
def test_a_step_from_an_interval_is_designed_by_trials():
    def family(gamma):
        return li.trace(lambda f, x: x - gamma * li.any_number(0.5, 1) * f.grad(x))

    assert li.design(family, STRONG, {"gamma": 0.05}).params["gamma"] == pytest.approx(
        2 / 10.5, rel=1e-3
    )


def test_a_probability_is_a_parameter_of_a_region():
    def family(p):
        return li.trace(lambda f, x: x - li.random_choice([0, 0.1], [p, 1 - p]) * f.grad(x))

    region = li.prove_region(family, STRONG, {"p": "(0, 1)"}, rho=lambda p: p + (1 - p) * 81 / 100)
    assert region.covered == 1


def contradictory(f, x):
    li.assume(f.grad(x) @ f.grad(x) <= 0)
    return x - f.grad(x)


def choice_after_noise(f, x):
    w = li.noise(like=f.grad(x))
    return x - 0.1 * f.grad(x) + li.any_choice([w, -w])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: li.random_choice([1, 2]), "only inside a step"),
        (
            lambda: li.trace(lambda f, x: x - li.random_choice([1, 2], [0.5, 0.6]) * f.grad(x)),
            "sum to 1",
        ),
        (
            lambda: li.trace(
                lambda f, x: x - sum(li.any_choice([0, 1]) for _ in range(20)) * f.grad(x)
            ),
            "1,048,576 branches",
        ),
        (lambda: li.trace(choice_after_noise), "after a noise"),
        (lambda: li.linear_rate(li.trace(contradictory), STRONG), "would prove anything"),
        (lambda: li.linear_rate(li.trace(drifting), STRONG), "disturbance_gain"),
        (lambda: li.disturbance_gain(al.gradient_descent(0.1), STRONG), "no input"),
        (lambda: li.contraction_factor(li.trace(random_steps), STRONG), "linear_rate"),
    ],
)
def test_a_refusal_names_its_cause(make, words):
    with pytest.raises(li.InputError, match=words):
        make()


def test_tracing_is_safe_in_threads():
    steps = [random_steps, lost_gradients, relative_noise] * 8
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(li.trace, steps)) == list(map(li.trace, steps))
