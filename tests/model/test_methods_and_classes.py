import math
import pickle
from fractions import Fraction

import control
import numpy as np
import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

g, d, e = Fraction(1, 5), Fraction(1, 3), Fraction(1, 7)


@pytest.mark.parametrize(
    ("method", "matrices"),
    [
        (al.gradient_descent(g), (1, -g, 1, 0)),
        (al.proximal_point(g), (1, -g, 1, -g)),
        (al.douglas_rachford(g, d), (1, [-g * d] * 2, [1, 1], [[-g, 0], [-2 * g, -g]])),
        (al.heavy_ball(g, d), ([[1 + d, -d], [1, 0]], [-g, 0], [1, 0], 0)),
        (al.nesterov(g, d), ([[1 + d, -d], [1, 0]], [-g, 0], [1 + d, -d], 0)),
        (
            al.proximal_heavy_ball(g, d, e),
            (
                [[1 + d + e, -d - e], [1, 0]],
                [[-g, -g], [0, 0]],
                [[1, 0], [1 + d, -d]],
                [[0, 0], [-g, -g]],
            ),
        ),
        (
            al.davis_yin(g, d),
            (1, [-g * d] * 3, [1, 1, 1], [[-g, 0, 0], [-g, 0, 0], [-2 * g, -g, -g]]),
        ),
        (
            al.chambolle_pock(g, e, d),
            (
                [[1, -g], [0, 0]],
                [[-g, 0], [0, 1]],
                [[1, -g], [1, 1 / e - g * (1 + d)]],
                [[-g, 0], [-g * (1 + d), -1 / e]],
            ),
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_the_catalogue_has_the_papers_matrices(method, matrices):
    assert method == li.Algorithm(*matrices)


def test_floats_are_read_as_the_decimals_they_print_as():
    for step in (0.1, np.float32(0.1), "1/10", np.array([[0.1]], dtype=np.float32)):
        assert li.Algorithm(1, step, 1, 0).B[0, 0] == Fraction(1, 10)


def test_a_rounding_error_is_mended_and_recorded():
    delta = (math.sqrt(100) - 1) / (math.sqrt(100) + 1)
    method = li.Algorithm([[1 + delta, -delta], [1, 0]], [-0.01, 0], [1 + delta, -delta], 0)
    result = li.linear_rate(method, F(1, 100))
    assert 0 < method.adjustment < 1e-15
    assert result.rho == pytest.approx(0.8610599, abs=2e-6)
    assert "moved by a rounding error" in str(result)


def test_more_than_a_rounding_error_is_not_mended():
    assert not li.check(
        li.Algorithm([[1.5 + 1e-9, -0.5], [1, 0]], [-0.1, 0], [1, 0], 0), F(1, 10)
    ).ok


@pytest.mark.parametrize(
    ("method", "classes", "words"),
    [
        (li.Algorithm(0.9, -1, 1, 0), F(0, 1), "encoding (11)"),
        (li.Algorithm(1, 0, 1, 0), F(0, 1), "encoding (12)"),
        (li.Algorithm(1, [-1, -2], [1, 1], np.zeros((2, 2))), [F(0, 1)] * 2, "same weight"),
        (
            li.Algorithm(1, [-1, -1], [1, 1], np.zeros((2, 2))),
            [F(0, 1), CONVEX],
            "component 2 is not smooth, so it needs a proximal step: D[1,1] < 0",
        ),
        (li.Algorithm(1, [-1, -1], [1, 1], -np.ones((2, 2))), [CONVEX] * 2, "not lower triangular"),
        (li.Algorithm(1, -1, 1, 1), F(0, 1), "negative length"),
        (al.proximal_point(2), li.WeaklyConvex(0.5), "shorter than 2"),
        (al.extragradient(1), li.Monotone(), "set-valued"),
    ],
)
def test_a_failure_names_its_condition_and_stops_every_analysis(method, classes, words):
    report = li.check(method, classes)
    assert not report.ok
    assert words in str(report)
    for analysis in (li.linear_rate, li.sublinear_rate, li.contraction_factor):
        with pytest.raises(li.InvalidAlgorithmError):
            analysis(method, classes)


def test_the_order_of_evaluations_is_found():
    swapped = li.Algorithm(1, [-1, -1], [1, 1], [[-1, -2], [0, -1]])
    assert li.check(swapped, [CONVEX, F(1, 2)]).order == (1, 0)
    assert li.linear_rate(swapped, [CONVEX, F(1, 2)]).rho == pytest.approx(4 / 9, abs=2e-6)


def test_minimality_is_only_information():
    report = li.check(li.Algorithm(np.eye(2), [-1, 0], [1, 0], 0), F(0, 1))
    assert report.ok
    assert not report.minimal
    assert li.check(al.heavy_ball(1, 0.5), F(0, 1)).minimal


def test_python_control():
    method = al.chambolle_pock(1, 0.5, 0.25)
    assert li.Algorithm.from_control(method.to_control()) == method
    heavy_ball = li.Algorithm.from_control(control.tf([-0.1, 0], [1, -1.5, 0.5], dt=True))
    assert li.linear_rate(heavy_ball, F(1, 10)).rho == pytest.approx(0.6673259, abs=2e-6)
    flow = li.Algorithm.from_control(control.ss(0, -1, 1, 0))
    assert li.linear_rate(flow, F(1, 10)).rho == pytest.approx(math.exp(-2), rel=1e-5)
    # One who forgot dt=True is told so.
    with pytest.raises(li.InputError, match="dt=True"):
        li.linear_rate(li.Algorithm.from_control(control.ss(1, -1, 1, 0)), F(1, 10))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: li.Algorithm([[1, 0], [1]], 1, 1, 0), "equal length"),
        (lambda: li.Algorithm(np.eye(2), [1, 2, 3], [1, 0], 0), r"B must have shape \(2, 1\)"),
        (lambda: li.Algorithm(1, math.nan, 1, 0), "finite"),
        (lambda: li.Algorithm(1, 1j, 1, 0), "real number"),
        (lambda: li.Algorithm(np.eye(101), np.ones(101), np.ones(101), 0), "limit of 100"),
        (lambda: li.Algorithm(1, "1e99999999", 1, 0), "exponent"),
        (lambda: li.Algorithm(1, 10**3000, 1, 0), "digits"),
        (lambda: F(2, 1), "mu must be at most L"),
        (lambda: F(-1, 1), "mu must not be negative"),
        (lambda: li.StronglyMonotone(2) & li.Lipschitz(1), "is empty"),
        (lambda: li.StronglyMonotone(2) & li.Cocoercive(1), "is empty"),
        (lambda: al.gradient_descent(0), "gamma must be positive"),
        (lambda: li.linear_rate(al.douglas_rachford(1), CONVEX), "2 components"),
        (lambda: li.linear_rate(al.proximal_point(1), li.Convex), "instances"),
        (
            lambda: li.linear_rate(al.proximal_point(1), CONVEX, metric="distanse"),
            "Did you mean 'distance'",
        ),
        (lambda: li.linear_rate(al.proximal_point(1), CONVEX, component=0), "counted from 1"),
        (lambda: li.linear_rate(al.proximal_point(1), CONVEX, component=2), "has 1"),
        (lambda: li.linear_rate(al.proximal_point(1), CONVEX, history=10**6), "limit"),
        (lambda: li.linear_rate(al.proximal_point(1), CONVEX, tol=0), "tol"),
        (lambda: li.linear_rate(al.proximal_point(1), CONVEX, solver="magic"), "solver must be"),
        (
            lambda: li.linear_rate(al.proximal_gradient(1), [li.GradientDominated(1), CONVEX]),
            "one-component",
        ),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises((ValueError, TypeError), match=words):
        build()


def test_results_survive_pickling():
    result = li.contraction_factor(al.douglas_rachford(1), [F(1, 2), CONVEX])
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_trace_reads_a_step_and_keeps_its_names():
    def step(f, g, anchor):
        y = f.prox(anchor, 0.5)
        return anchor + g.resolvent(2 * y - anchor, np.float64(0.5)) - y

    method = li.trace(step, oracles=2)
    assert method == al.douglas_rachford(0.5)
    assert "|anchor_0 - anchor*|^2" in str(li.linear_rate(method, [F(1, 2), CONVEX]).certificate)


def test_the_prox_of_the_conjugate_follows_moreau():
    direct = li.trace(lambda f, x: x - f.prox_conjugate(4 * x, 4) / 4)
    assert direct == al.proximal_point(0.25)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda f, x: x * f.grad(x), "one iterate by another"),
        (lambda f, x: x - f.grad(x) + 1, "adds the constant"),
        (lambda f, x: x if f.grad(x) > 0 else -x, "branches"),
        (lambda f, x: x - np.sign(f.grad(x)), "numpy.sign"),
        (lambda f, x: f.grad(x) ** 2, "power"),
        (lambda f, x: (x, f.grad(x)), "next value of each"),
        (lambda f, x: x, "never calls"),
        (lambda f, x: f.gradient(x), "offer grad"),
    ],
)
def test_a_step_that_cannot_be_traced_is_told_why(step, words):
    with pytest.raises(li.InputError, match=words):
        li.trace(step)


@pytest.mark.parametrize(
    "matrices",
    [
        ([[1 - 1e-6, 0], [0, 0]], [[-1e-6], [1]], [[1, 0]], [[0]]),
        ([[0.5, 0], [0, 0]], [[-0.1], [1e12]], [[1, 0]], [[0]]),
        ([[0.5, 0], [1e14, 0]], [[-0.1], [0]], [[1, 0]], [[0]]),
        ([[1.0]], [[-1e-13, -2e-13]], [[1], [1]], [[-1, 0], [-2, -1]]),
    ],
)
def test_a_large_entry_elsewhere_does_not_pass_a_mistake_off_as_rounding(matrices):
    method = li.Algorithm(*matrices)
    assert method.adjustment == 0
    assert not li.check(method, [F(1, 10)] * len(method.components)).ok


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: li.Monotone(mu=1), "unexpected keyword"),
        (lambda: li.AttainsMinimum(L=1), "unexpected keyword"),
        (li.OracleClass, "only a base"),
        (lambda: F(1, 10) & li.Indicator(), "a component of its own"),
        (lambda: li.Smooth(1) & li.GradientDominated(3), "needs slopes of 3"),
        (lambda: li.linear_rate(al.proximal_gradient(0.1), [CONVEX, F(1, 10)]), "in the order"),
        (lambda: li.linear_rate(al.gradient_descent(0.1), "F(1,10)"), "got 'F.1,10.'"),
        (lambda: li.trace(lambda f, x, gamma: x - gamma * f.grad(x)), "default value"),
        (lambda: li.trace(lambda f, g, x: g.prox(x, 1)), "raise oracles="),
        (lambda: li.custom_class("own", lambda a, b: (a.u - b.u) ** 2 >= 0), "v @ v"),
    ],
)
def test_common_mistakes_are_explained(mistake, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mistake()


def test_two_forward_steps_survive_other_coordinates():
    method, random = al.forward_reflected_backward(0.03), np.random.default_rng(0)
    A, B, C, D = (m.astype(float) for m in (method.A, method.B, method.C, method.D))
    for T in random.normal(size=(30, 2, 2)):
        back = np.linalg.inv(T)
        moved = li.Algorithm(T @ A @ back, T @ B, C @ back, D, components=method.components)
        assert li.check(moved, [F(1, 10), CONVEX]).ok
