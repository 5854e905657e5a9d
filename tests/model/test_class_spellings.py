"""No true result is lost by the way in which a class is written."""

import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (li.SmoothConvex(10) & li.StronglyConvex(1), F(1, 10)),
        (li.Smooth(10) & li.StronglyMonotone(1), F(1, 10)),
        (li.StronglyConvex(1) & li.Lipschitz(10), F(1, 10)),
        (li.StronglyConvex(1) & li.Cocoercive(0.1), F(1, 10)),
        (F(1, 20) & F(0.5, 10) & li.AttainsMinimum(), F(1, 10)),
    ],
    ids=str,
)
def test_an_intersection_is_as_strong_as_the_class_that_it_amounts_to(written, meant):
    method = al.heavy_ball(0.1, 0.5)
    rate = li.linear_rate(method, meant).rho
    assert li.linear_rate(method, written).rho == pytest.approx(rate, abs=2e-6)


def test_curvature_bounds_merge_on_a_nonconvex_function():
    classes = [li.Smooth(2) & li.WeaklyConvex(0.3), li.StronglyConvex(1)]
    result = li.linear_rate(al.proximal_gradient(0.8), classes)
    assert result.rho == pytest.approx((1.24 / 1.8) ** 2, abs=1e-6)
    assert "f(x_k) - f(x*)" in str(
        li.sublinear_rate(al.gradient_descent(1), li.Smooth(1) & li.Monotone())
    )


@pytest.mark.parametrize("smaller", [li.Indicator(), li.Support(), CONVEX], ids=str)
def test_a_smaller_class_gets_no_weaker_constant(smaller):
    classes = [smaller, smaller]
    result = li.sublinear_rate(al.douglas_rachford(1), classes, metric="fixed_point_residual")
    assert result.constant == pytest.approx(1, abs=1e-6)


def test_a_contraction_on_a_class_that_speaks_of_single_points():
    cone = li.custom_class("cone", lambda a, b: a.u @ (b.y - a.y) <= 0)
    result = li.contraction_factor(al.douglas_rachford(0.3), [F(1, 10), cone])
    assert result.rho == pytest.approx(0.591716, abs=1e-6)


def test_a_residual_may_read_one_iteration_more():
    assert li.sublinear_rate(al.nesterov(1, -1), li.SmoothConvex(1), last_iterate=True)


def test_the_hint_leads_to_the_last_iterate_of_the_optimistic_method():
    member = li.Monotone() & li.Lipschitz(1)
    refusal = li.sublinear_rate(al.optimistic_gradient(0.25), member, last_iterate=True)
    assert "drops the result" in str(refusal)

    def past_extragradient(F, x, before):
        F(x)
        ahead = x - 0.25 * F(before)
        return x - 0.25 * F(ahead), ahead

    assert li.sublinear_rate(li.trace(past_extragradient), member, last_iterate=True)


@pytest.mark.parametrize(
    ("metric", "constant"), [("distance", 1), ("function_value", 5), ("optimality_residual", 100)]
)
def test_the_constant_of_a_linear_rate(metric, constant):
    """At k = 0 each is the largest ratio on F(1, 10), and with a short step it only falls."""
    result = li.find_certificate(al.gradient_descent(0.1), F(1, 10), 0.82, metric=metric)
    assert constant <= result.constant <= constant * (1 + 1e-6)
    assert li.linear_rate(al.gradient_descent(0.1), F(1, 10)).constant == pytest.approx(1, abs=1e-6)


def nearer(a, b):
    return (a.u - b.u) @ (a.u - b.u) <= (a.y - b.y) @ (a.y - b.y)


@pytest.mark.parametrize(
    "build",
    [
        lambda: li.Indicator() & li.StronglyConvex(1) & li.GradientDominated(1),
        lambda: li.Support() & li.StronglyConvex(1) & li.GradientDominated(1),
        lambda: li.StronglyMonotone(2) & li.custom_class("nearer", nearer),
        lambda: li.custom_class(
            "one point", lambda a, b: (a.y - b.y) @ (a.y - b.y) <= 0, single_valued=True
        ),
    ],
)
def test_a_class_with_no_members_is_refused(build):
    with pytest.raises(li.InputError, match="is empty"):
        build()
