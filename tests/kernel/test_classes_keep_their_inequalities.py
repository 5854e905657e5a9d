"""Degenerate classes and intersections, against worst cases that are known by hand."""

import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

BALL = li.custom_class("ball", lambda p, q: p.y @ p.y <= 1)


def first_gradient(run):
    return run.gradients[0][0] @ run.gradients[0][0]


def test_two_runs_keep_the_bound_on_subgradients():
    options = {"iterations": 1, "runs": 2, "radius": 1, "metric": "gradient_norm"}
    result = li.worst_case(al.proximal_point(1), li.LipschitzConvex(0.01), **options)
    assert result.bound == pytest.approx(0.02**2)


def test_a_class_with_one_slope_keeps_its_other_inequalities():
    classes = [li.SmoothConvex(0) & li.LipschitzConvex(0.1), li.LipschitzConvex(1)]
    options = {"iterations": 1, "metric": first_gradient, "radius": 1}
    assert li.worst_case(al.proximal_gradient(1), classes, **options).bound == pytest.approx(0.01)


@pytest.mark.parametrize("slope", [1, 3])
def test_a_gradient_with_one_slope_can_be_inverted(slope):
    loop, member = lambda f, x: f.grad_conjugate(f.grad(x)), F(slope, slope)
    assert li.worst_case(loop, member, metric="distance").bound == pytest.approx(1)


@pytest.mark.parametrize("count", [1, 5])
def test_a_smooth_function_lies_above_its_minimum_by_its_gradient(count):
    options = {"metric": "gradient_norm", "initial": "function_value", "over": "best"}
    member = li.Smooth(1) & li.AttainsMinimum()
    result = li.worst_case(al.gradient_descent(1), member, iterations=count, **options)
    assert result.bound == pytest.approx(4 / (3 * count + 2))


def test_a_bound_that_is_not_the_least_is_not_tight():
    result = li.worst_case(
        lambda f, x: x - f.grad(x),
        F(0, 1),
        metric=lambda run: run.value(run.end) - run.value(run.start),
        initial=first_gradient,
        bound=0,
    )
    assert result
    assert not result.tight


def test_a_users_class_may_have_a_constant(workdir):
    member = CONVEX & BALL
    result = li.worst_case(lambda f, x: f.prox(x, 1), member, metric="distance", radius=10)
    assert result.bound == pytest.approx(4, rel=1e-5)
    result.certificate.save("proof.json")
    assert li.Certificate.load("proof.json") == result.certificate


@pytest.mark.parametrize("stated", [lambda p, q: p.y @ p.y >= 1, lambda p, q: p.y @ p.y == 1])
def test_a_constant_must_be_an_upper_bound(stated):
    with pytest.raises(li.InputError, match="upper bound"):
        li.custom_class("sphere", stated)


def test_frank_wolfe_is_told_to_start_in_the_set():
    def loop(f, g, x):
        return (x + g.grad_conjugate(-f.grad(x))) / 2

    result = li.worst_case(loop, [F(0, 1), li.Indicator() & li.BoundedDomain(1)], initial=None)
    assert "a start that lies in the domain of component 2" in str(result)


def test_a_given_bound_says_what_counts_as_an_evaluation():
    with pytest.raises(li.InputError, match="has 25, counting those that the metric"):
        li.worst_case(al.gradient_descent(1), F(0, 1), iterations=24, bound=1)
