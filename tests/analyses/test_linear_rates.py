import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shorthand import CONVEX, F, al, comonotone

import lyapunov_iqc as li


def polyak(L):
    root = math.sqrt(L)
    return al.heavy_ball(4 / (1 + root) ** 2, ((root - 1) / (root + 1)) ** 2)


def nesterov(L):
    return al.nesterov(1 / L, (math.sqrt(L) - 1) / (math.sqrt(L) + 1))


def davis_yin(b):
    return al.davis_yin(0.5, 1), [F(0, b), F(1, 2), CONVEX]


UNREAD_STATE = li.Algorithm([[1, 0], [0, 0.99]], [[-0.1], [0]], [[1, 0]], [[0]])
CLOSED_FORMS = [
    *(
        (al.gradient_descent(g), F(1, 10), max(1 - g, 10 * g - 1) ** 2)
        for g in map(Fraction, ("1/100", "1/10", "2/11", "19/100"))
    ),
    (UNREAD_STATE, F(1, 10), Fraction(81, 100)),
    *((al.proximal_point(g), li.StronglyConvex(2), Fraction(1, (1 + 2 * g) ** 2)) for g in (1, 50)),
    *(
        (al.triple_momentum(1, r * r), F(1, r * r), (1 - Fraction(1, r)) ** 2)
        for r in (3, 10, 100, 1000)
    ),
    *(
        (al.douglas_rachford(g), [F(1, 2), CONVEX], max(1 / (1 + g), 2 * g / (1 + 2 * g)) ** 2)
        for g in map(Fraction, ("1/10", "7/10", "1", "4"))
    ),
    (al.admm(1), [F(1, 2), CONVEX], Fraction(4, 9)),
    (al.peaceman_rachford(Fraction(1, 2)), [F(1, 4), CONVEX], Fraction(1, 9)),
    (al.proximal_gradient(0.1), [F(1, 10), CONVEX], Fraction(81, 100)),
    (al.robust_momentum(1, 100, 0.95), F(1, 100), Fraction(95, 100) ** 2),
    (al.gradient_descent(0.25), F(2, 2), Fraction(1, 4)),
    (al.gradient_descent(0.5), F(2, 2), 0),
    (al.gradient_descent(0.25), li.StronglyMonotone(1) & li.Lipschitz(2), Fraction(3, 4)),
    (al.gradient_descent(0.25), li.StronglyMonotone(2) & li.Lipschitz(2), Fraction(1, 4)),
    (al.gradient_descent(0.1), li.Sector(1, 10), Fraction(81, 100)),
    (al.periodic_gradient_descent([0.1, 0.1]), F(1, 10), Fraction(81, 100) ** 2),
]
INDEPENDENT = [
    (al.triple_momentum(1, 10), F(1, 10), (1 - 10**-0.5) ** 2),
    (al.heavy_ball(0.1, -0.3), F(1, 10), 0.8546999),
    (al.heavy_ball(0.1, 0.2), F(1, 10), 0.7571718),
    (al.heavy_ball(0.1, 0.5), F(1, 10), 0.6673259),
    (al.heavy_ball(0.1, 0.7), F(1, 10), 0.8465085),
    (polyak(10), F(1, 10), 0.7403029),
    (nesterov(10), F(1, 10), 0.5652352),
    (nesterov(100), F(1, 100), 0.8610599),
    (*davis_yin(0.4), 0.25),
    (*davis_yin(10), 0.6958154),
    (*davis_yin(19.6), 0.8237825),
    (*davis_yin(40), 0.9071301),
    (al.chambolle_pock(1.6, 1.6, 0.22), [F(0.05, 50)] * 2, 0.8806080),
    (al.chambolle_pock(1.5, 1.5, 0.35), [F(0.05, 50)] * 2, 0.8880197),
    (al.chambolle_pock(0.99, 0.99, 1), [F(0.05, 50)] * 2, 0.9252949),
]


@pytest.mark.parametrize(("method", "classes", "truth"), CLOSED_FORMS, ids=str)
def test_closed_forms_are_met_and_never_undercut(method, classes, truth, solver):
    result = li.linear_rate(method, classes, solver=solver)
    assert result.status == "proved"
    assert truth <= result.certificate.rho <= Fraction(result.rho) <= truth + 2e-6
    assert Fraction(result.factor) ** 2 >= result.certificate.rho
    assert result.tight
    assert Fraction(result.witness.rho) <= truth + Fraction(1, 10**15)


@pytest.mark.parametrize(("method", "classes", "rho"), INDEPENDENT, ids=str)
def test_rates_from_an_independent_implementation(method, classes, rho, solver):
    assert li.linear_rate(method, classes, solver=solver).rho == pytest.approx(rho, abs=2e-6)


def test_polyak_tuning_has_no_certificate_although_it_converges_on_quadratics(solver):
    result = li.linear_rate(polyak(25), F(1, 25), solver=solver)
    assert (result.status, result.rho, result.certificate) == ("no_certificate", None, None)
    assert result.witness.rho == pytest.approx(4 / 9, abs=1e-6)
    assert result.slater is True
    assert "Slater condition (43) holds" in str(result)
    assert "does not converge" not in str(result)


def test_without_strong_convexity_there_is_no_linear_rate(solver):
    result = li.linear_rate(al.gradient_descent(1), F(0, 1), solver=solver)
    assert result.status == "no_certificate"
    assert not result.witness.diverges


@pytest.mark.parametrize("gamma", [2, 3])
def test_the_witness_of_divergence_diverges_when_run(gamma):
    method = al.gradient_descent(gamma)
    result = li.linear_rate(method, F(0.1, 1))
    assert "does not converge, on this problem" in str(result)
    run = li.simulate(method, result.witness.operators, result.witness.start, 10)
    assert np.linalg.norm(run.x[-1]) == pytest.approx((gamma - 1) ** 10 * np.linalg.norm(run.x[0]))


def test_a_rate_above_every_quadratic_is_not_called_tight():
    result = li.linear_rate(al.heavy_ball(0.1, 0.5), F(1, 10))
    assert result.witness.rho == pytest.approx(0.5)
    assert not result.tight


def test_triple_momentum_at_condition_number_a_million():
    result = li.linear_rate(al.triple_momentum(1, 1e6), F(1, 1e6), tol=1e-8)
    assert 0 <= result.certificate.rho - Fraction(999, 1000) ** 2 <= 1e-7


@pytest.mark.parametrize("unit", [1e-6, 1e-3, 37.0, 1e6])
def test_units_do_not_matter(unit, solver):
    def rate(method, *curvatures):
        classes = [F(mu * unit, L * unit) for mu, L in curvatures]
        return li.linear_rate(method, classes, solver=solver).rho

    assert rate(al.heavy_ball(0.1 / unit, 0.5), (1, 10)) == pytest.approx(0.6673259, abs=2e-6)
    splitting = al.davis_yin(0.5 / unit)
    assert rate(splitting, (0, 10), (1, 2), (0, math.inf)) == pytest.approx(0.6958154, abs=2e-6)
    primal_dual = al.chambolle_pock(1.6 / unit, 1.6 * unit, 0.22)
    assert rate(primal_dual, (0.05, 50), (0.05, 50)) == pytest.approx(0.8806080, abs=2e-6)
    for tau, status in ((1.15, "proved"), (1.16, "no_certificate")):
        method = al.chambolle_pock(tau / unit, tau * unit, 1)
        assert li.sublinear_rate(method, [CONVEX] * 2, solver=solver).status == status


def in_coordinates(method, T):
    A, B, C, D = (m.astype(float) for m in (method.A, method.B, method.C, method.D))
    inverse = np.linalg.inv(T)
    return li.Algorithm(T @ A @ inverse, T @ B, C @ inverse, D)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("method", "classes", "rho"),
    [INDEPENDENT[3], INDEPENDENT[12], CLOSED_FORMS[4], CLOSED_FORMS[8]],
    ids=str,
)
def test_coordinates_do_not_matter(method, classes, rho, seed):
    random = np.random.default_rng(seed)
    T = 10.0 ** random.integers(-3, 4, (2, 1)) * random.normal(size=(2, 2))
    result = li.linear_rate(in_coordinates(method, T), classes)
    assert result.rho == pytest.approx(float(rho), abs=2e-6)


@pytest.mark.parametrize("seed", range(6))
def test_coordinates_do_not_matter_to_a_region(seed):
    T = np.random.default_rng(seed).normal(size=(2, 2))
    for point, status in (
        ((1.5, 0.35), "proved"),
        ((1, 1), "proved"),
        ((1.5, 0.2), "no_certificate"),
    ):
        method = in_coordinates(al.chambolle_pock(point[0], *point), T)
        assert li.sublinear_rate(method, [CONVEX] * 2).status == status


@settings(max_examples=40)
@given(st.fractions(Fraction(1, 1000), Fraction(999, 1000)), st.integers(1, 10**5))
def test_gradient_descent_is_never_proved_faster_than_it_is(share, L):
    gamma = 2 * share / L
    truth = max(1 - gamma, gamma * L - 1) ** 2
    assert (
        truth <= li.linear_rate(al.gradient_descent(gamma), F(1, L)).certificate.rho <= truth + 1e-6
    )


@pytest.mark.parametrize(
    "metric",
    [
        "distance",
        "state_distance",
        "function_value",
        "duality_gap",
        "fixed_point_residual",
        "optimality_residual",
    ],
)
def test_every_metric_falls_at_the_same_rate(metric):
    result = li.linear_rate(al.proximal_gradient(0.1), [F(1, 10), CONVEX], metric=metric)
    assert result.rho == pytest.approx(0.81, abs=2e-6)


def test_the_distance_of_another_component():
    result = li.linear_rate(al.douglas_rachford(1), [F(1, 2), CONVEX], component=2)
    assert result.rho == pytest.approx(4 / 9, abs=2e-6)
    assert "|z_k - y*|^2" in str(result)
    assert "z_k = prox_{g}(2 y_k - x_k)" in str(result)


def test_a_users_own_matrices_match_the_ready_metric():
    method, classes, rho = INDEPENDENT[12]
    point = np.hstack([method.C, method.D, -method.D])[:1]
    assert li.linear_rate(method, classes, metric=(point.T @ point, 0, 0, 0)).rho == pytest.approx(
        rho, abs=2e-6
    )


def test_a_metric_that_reads_the_solutions_gradients_uses_the_full_system():
    method, classes = al.proximal_gradient(0.1), [F(1, 10), CONVEX]
    gradient = np.diag([0, 1, 0, 0, 0])  # |u1|^2 tends to |u1*|^2, which need not be 0
    assert li.linear_rate(method, classes, metric=li.Metric(P=gradient)).status == "no_certificate"


def test_a_given_rate():
    method, f = al.heavy_ball(0.1, 0.5), F(1, 10)
    assert li.find_certificate(method, f, 0.668).certificate.rho == Fraction(668, 1000)
    assert li.find_certificate(method, f, 0.667).status == "no_certificate"
    assert li.find_certificate(method, f, 0.4).status == "no_certificate"


def test_the_pointwise_analysis_is_weaker_than_the_tight_one():
    assert li.linear_rate(al.gradient_descent(0.1), F(1, 10), ansatz="pointwise").tight
    assert li.linear_rate(al.heavy_ball(0.1, 0.2), F(1, 10), ansatz="pointwise").rho > 0.77
    result = li.linear_rate(nesterov(100), F(1, 100), ansatz="pointwise")
    assert result.status == "no_certificate"
    assert "only some of the classes' inequalities" in str(result)


def test_history_and_steps_never_hurt():
    method, f = al.heavy_ball(0.1, 0.7), F(1, 10)
    plain = li.linear_rate(method, f).rho
    assert 0.7 <= li.linear_rate(method, f, history=1).rho <= plain + 1e-6
    assert 0.7 <= li.linear_rate(method, f, steps=2).rho <= plain + 1e-6


STRONG = li.StronglyMonotone(1) & li.Lipschitz(2)


@pytest.mark.parametrize(
    ("method", "classes", "peer"),
    [
        (al.extragradient(0.25), [STRONG], 0.6776),
        (al.forward_backward_forward(0.25), [STRONG, li.Monotone()], 0.6931),
        (
            al.forward_reflected_backward(0.49),
            [li.Monotone() & li.Lipschitz(1), li.StronglyMonotone(1)],
            0.5038,
        ),
    ],
    ids=str,
)
def test_several_evaluations_are_no_worse_than_autolyap(method, classes, peer, solver):
    result = li.linear_rate(method, classes, solver=solver)
    assert result.witness.rho <= result.rho <= peer + 1e-3


def test_gradient_domination(solver):
    member = li.Smooth(1) & li.GradientDominated(0.5)
    result = li.linear_rate(al.gradient_descent(1), member, metric="function_value", solver=solver)
    assert 0.25 <= result.rho <= 0.4 + 2e-6


def test_only_necessary_constraints_are_said_to_be_so():
    result = li.linear_rate(polyak(25), F(1, 25) & li.custom_class("own", comonotone))
    assert "only necessary" in str(result)


def test_a_period_that_converges_can_still_push_two_runs_apart():
    """Two runs can meet the worst curvature at every step; one run and the solution cannot."""
    gammas, curvatures = [0.44, 0.61, 0.44, 1.02], [0.1, 3.2, 0.1, 3.2]

    def slope_of_f(x):
        """x / 2, bent to these curvatures near the iterates from 1, and back within the class."""
        centres = np.cumprod([1, *(1 - gamma / 2 for gamma in gammas[:-1])])[::-1]
        offsets = np.array([-1e-2, -1e-4, 1e-4, 1e-2])
        knots = (centres[:, None] + offsets).ravel()
        bends = np.outer(np.array(curvatures[::-1]) - 0.5, offsets * [0, 1, 1, 0]).ravel()
        assert (abs(np.diff(bends) / np.diff(knots) + 0.5 - 1.65) <= 1.55 + 1e-9).all()
        return x / 2 + np.interp(x, knots, bends)

    runs = np.array([1, 1 + 1e-5])
    for gamma in gammas:
        runs -= gamma * slope_of_f(runs)
    stretch = ((runs[1] - runs[0]) / 1e-5) ** 2
    method, f = al.periodic_gradient_descent(gammas), F(0.1, 3.2)
    result = li.contraction_factor(method, f)
    assert stretch > 3
    assert result.status == "no_certificate"
    assert 1 - result.margin == pytest.approx(stretch, rel=1e-6)
    assert li.linear_rate(method, f).rho < 1
