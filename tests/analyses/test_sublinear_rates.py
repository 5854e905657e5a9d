import numpy as np
import pytest
from shorthand import CONVEX, F, al, chambolle_pock_region, comonotone

import lyapunov_iqc as li

SMOOTH = li.SmoothConvex(1)
RESTRICTED = {"ansatz": "state", "metric": li.Metric(P="state_distance", T="duality_gap")}


def cases(proved, refuted):
    return [*((p, "proved") for p in proved), *((p, "no_certificate") for p in refuted)]


@pytest.mark.parametrize(
    ("point", "status"),
    cases(
        [(1, 1), (1.15, 1), (1.5, 0.35), (0.5, 0.03)],
        [(1.16, 1), (1.5, 0.2), (1.55, 0.35), (0.5, 0.02)],
    ),
)
def test_chambolle_pock(point, status, solver):
    assert chambolle_pock_region(*point, solver=solver).status == status


def test_chambolle_pock_follows_its_closed_form(solver):
    random = np.random.default_rng(0)
    for theta in random.uniform(0.51, 7, 15).round(2):
        edge = 2 / np.sqrt(1 + 2 * theta)
        assert chambolle_pock_region(round(edge - 1e-3, 4), theta, solver=solver).status == "proved"
        assert (
            chambolle_pock_region(round(edge + 1e-3, 4), theta, solver=solver).status
            == "no_certificate"
        )


@pytest.mark.parametrize(
    ("point", "status"), cases([(0.5, 1), (0.9, 1)], [(1.1, 1), (0.9, 0.8), (0.5, 2)])
)
def test_chambolle_pock_with_a_lyapunov_function_of_the_state(point, status, solver):
    assert chambolle_pock_region(*point, solver=solver, **RESTRICTED).status == status
    mask = np.zeros((6, 6), dtype=bool)
    mask[:2, :2] = True
    masked = chambolle_pock_region(*point, solver=solver, ansatz=mask, metric=RESTRICTED["metric"])
    assert masked.status == status
    assert not masked or not masked.certificate.Q[~mask].any()


@pytest.mark.parametrize(
    ("point", "status"), cases([(1.99, 0), (2.5, 0.3), (0.5, 0.9), (0.5, -0.5)], [(2, 0)])
)
def test_heavy_ball(point, status, solver):
    assert li.sublinear_rate(al.heavy_ball(*point), SMOOTH, solver=solver).status == status


def test_heavy_ball_covers_the_classical_region(solver):
    for delta in np.arange(10) / 10:
        for share in (0.05, 0.99):
            assert li.sublinear_rate(
                al.heavy_ball(2 * share * (1 - delta), delta), SMOOTH, solver=solver
            )


@pytest.mark.parametrize(
    ("point", "status"),
    cases(
        [(2, 0.3, 0), (0.5, 0.9, 0), (0.5, -0.5, 0), (2, 0, 0.3), (1, 0, 0.5)],
        [(2.5, 0.3, 0), (2.5, 0, 0.3), (0.5, 0, 0.9), (0.5, 0, -0.5)],
    ),
)
def test_proximal_heavy_ball(point, status, solver):
    method = al.proximal_heavy_ball(*point)
    assert li.sublinear_rate(method, [SMOOTH, CONVEX], solver=solver).status == status


@pytest.mark.parametrize(("lam", "status"), cases([1, 1.9], [2.05]))
def test_douglas_rachford(lam, status, solver):
    assert (
        li.sublinear_rate(al.douglas_rachford(1, lam), [CONVEX] * 2, solver=solver).status == status
    )


def test_points_on_the_very_edge_are_never_refuted(solver):
    assert chambolle_pock_region(0.5, 7.5, solver=solver).status != "no_certificate"
    edge = li.sublinear_rate(al.douglas_rachford(1, 2), [CONVEX] * 2, solver=solver)
    assert edge.status != "no_certificate"


@pytest.mark.parametrize(
    ("theta", "history", "proved"),
    [(0.28, 0, False), (0.28, 1, True), (0.1, 1, False), (0.1, 2, True), (0.5, 2, False)],
)
def test_history_widens_the_region(theta, history, proved, solver):
    result = chambolle_pock_region(
        1.5, theta, metric="fixed_point_residual", history=history, solver=solver
    )
    assert result.status == ("proved" if proved else "no_certificate")


@pytest.mark.parametrize("L", [1e-6, 1, 1e6])
def test_the_constant_of_gradient_descent_is_the_textbook_one(L):
    result = li.sublinear_rate(al.gradient_descent(1 / L), li.SmoothConvex(L), last_iterate=True)
    assert L / 2 * (1 - 1e-12) <= result.constant <= L / 2 * (1 + 1e-6)
    assert "|x_0 - x*|^2 / (k + 1)" in str(result)


def test_the_objective_of_a_composite_problem():
    result = li.sublinear_rate(al.proximal_gradient(1), [SMOOTH, CONVEX], metric="function_value")
    assert result.constant == pytest.approx(0.5, rel=1e-6)
    with pytest.raises(li.InputError, match="may be infinite; use 'duality_gap'"):
        li.sublinear_rate(al.douglas_rachford(1), [CONVEX] * 2, metric="function_value")


def test_the_last_iterate_of_douglas_rachford():
    result = li.sublinear_rate(al.douglas_rachford(1), [li.Monotone()] * 2, last_iterate=True)
    assert result.constant == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "classes", "proved"),
    [
        (al.extragradient(0.5), li.Monotone() & li.Lipschitz(1), True),
        (al.optimistic_gradient(0.3), li.Monotone() & li.Lipschitz(1), True),
        (al.gradient_descent(0.5), li.Monotone() & li.Lipschitz(1), False),
        (al.extragradient(0.9, 0.3), li.WeakMinty(0.1) & li.Lipschitz(1), True),
        (al.extragradient(0.9, 0.3), li.WeakMinty(0.6) & li.Lipschitz(1), False),
        (al.gradient_descent(1), li.Smooth(1) & li.AttainsMinimum(), True),
        (al.gradient_descent(1), li.Smooth(1), False),
        (al.proximal_point(0.5), li.WeaklyConvex(1) & li.AttainsMinimum(), True),
        (al.proximal_gradient(1), [SMOOTH, li.Indicator()], True),
        (al.proximal_gradient(1), [SMOOTH, li.Support()], True),
        (al.fista(1, 0.5), [SMOOTH, CONVEX], True),
        (al.admm(1), [CONVEX, CONVEX], True),
        (al.proximal_point(0.3), li.custom_class("comonotone", comonotone), True),
        (al.proximal_point(0.15), li.custom_class("comonotone", comonotone), False),
    ],
    ids=str,
)
def test_known_convergence_results(method, classes, proved):
    assert li.sublinear_rate(method, classes).status == ("proved" if proved else "no_certificate")


def test_a_metric_that_can_be_negative_is_refused():
    with pytest.raises(li.InputError, match="nonnegative"):
        li.sublinear_rate(al.gradient_descent(1), li.Smooth(1), metric="function_value")
    with pytest.raises(li.InputError, match="nonnegative"):
        li.sublinear_rate(al.gradient_descent(1), SMOOTH, metric=li.Metric(t=[-1]))
    with pytest.raises(li.InputError, match="class of operators"):
        li.sublinear_rate(al.proximal_point(1), li.Monotone(), metric="function_value")
    with pytest.raises(li.InputError, match="sum of T"):
        li.sublinear_rate(al.gradient_descent(1), F(0, 1), metric=li.Metric())


def test_the_papers_metrics_may_be_computed_in_floats():
    method = al.chambolle_pock(1.5, 1.5, 0.35)
    points = np.hstack([method.C, method.D, -method.D]).astype(float)
    products = np.eye(6)[4:].T @ points
    gap = li.Metric(T=-(products + products.T) / 2, t=[1, 1])
    assert li.sublinear_rate(method, [CONVEX] * 2, metric=gap).status == "proved"
    both = li.Metric(P=np.pi * points.T @ points)
    assert li.linear_rate(method, [F(0.05, 50)] * 2, metric=both).rho == pytest.approx(
        0.8880197, abs=2e-6
    )
