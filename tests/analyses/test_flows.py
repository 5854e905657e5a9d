"""Methods in continuous time."""

import math

import numpy as np
import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li


@pytest.mark.parametrize("mu", [1e-3, 1, 40])
def test_gradient_flow_decays_at_twice_the_curvature(mu):
    result = li.linear_rate(al.gradient_flow(), F(mu, 10 * mu))
    assert -math.log(result.rho) == pytest.approx(2 * mu, rel=1e-5)
    assert result.tight


@pytest.mark.parametrize(("member", "rate"), [(F(1, 10**4), 1.336), (li.StronglyConvex(1), 4 / 3)])
def test_a_damped_flow(member, rate):
    result = li.linear_rate(al.damped_flow(2), member, metric="function_value")
    assert -math.log(result.rho) == pytest.approx(rate, abs=5e-4)


@pytest.mark.parametrize(
    ("flow", "formula"),
    [(al.gradient_flow(), lambda t: 1 / (2 * t)), (al.nesterov_flow(), lambda t: 2 / t**2)],
)
def test_a_bound_for_every_time_holds_on_a_run(flow, formula):
    result = li.anytime_rate(flow, CONVEX)
    assert result.bound_at(0.3) == pytest.approx(formula(0.3))
    assert "any solution that exists" in str(result)
    curves = li.simulate(flow, np.diag([0.1, 2.0]), np.ones(2), 10.0).compare(result)
    assert 0.05 < max(curves["metric"] / curves["bound"]) <= 1


def test_a_flow_is_integrated():
    run = li.simulate(al.gradient_flow(), np.diag([1.0, 3]), np.ones(2), 2.0)
    assert run.x[:, 0] == pytest.approx(np.exp(-np.outer(run.times, [1, 3])), abs=1e-8)


def test_a_flow_that_grows_has_no_rate():
    result = li.linear_rate(al.damped_flow(-0.1), F(1, 10))
    assert not result
    assert result.witness.diverges


@pytest.mark.parametrize(
    "analysis",
    [
        li.contraction_factor,
        li.sublinear_rate,
        li.noise_gain,
        li.disturbance_gain,
        lambda *given: li.worst_case(*given, iterations=2),
    ],
)
def test_what_has_no_meaning_for_a_flow_is_refused(analysis):
    with pytest.raises(li.InputError, match="flow"):
        analysis(al.gradient_flow(), F(1, 10))
