"""Statements that a careless reading of the user's code, or of a class, would make false."""

import json
import re

import pytest
from forging import edited, opened
from shorthand import CONVEX, F, al

import lyapunov_iqc as li


def square(v):
    return v @ v


def test_the_residual_of_a_fixed_point_problem_has_no_solution_in_it():
    method = li.trace(lambda T, x: (x + T(x)) / 2, problem=lambda T, x: T(x) - x)
    result = li.sublinear_rate(method, li.Lipschitz(1), metric="gradient_norm")
    assert "sum_k |- x_k + T(x_k)|^2 <=" in str(result)


def test_what_is_assumed_of_a_map_is_not_assumed_of_its_adjoint():
    """With K = [[1], [0]], the second entry of w never moves."""
    injective = li.custom_class("injective", lambda a, b: square(a.u - b.u) >= square(a.y - b.y))

    def gradient(f, K, w):
        return K @ f.grad(K.T @ w)

    method = li.trace(lambda f, K, w: w - gradient(f, K, w) / 4, 2, problem=gradient)
    assert not li.linear_rate(method, [F(1, 1), li.Linear(2) & injective], metric="state_distance")
    both = li.Linear(2, kind="square") & li.StronglyMonotone(1)
    assert li.linear_rate(method, [F(1, 1), both], metric="state_distance").rho < 0.57


def test_nor_is_what_is_assumed_at_its_zero():
    """With K = 1 and the start at the solution 1, the metric is 1 and the initial quantity 0."""
    assert not li.worst_case(
        lambda K, v: K.T(v),
        li.Linear(2, kind="square") & li.ErrorBound(0, 2),
        problem=lambda K, w, x: (K(x), K.T(w) - w),
        metric=lambda run: square(run.end),
        initial=lambda run: square(run.start - run.solution),
    )


def test_the_indicator_of_a_point_does_not_grow_quadratically(tmp_path):
    method, path = li.trace(lambda f, x: 2 * f.prox(x, 1) - x), tmp_path / "no.json"
    li.linear_rate(method, li.StronglyConvex(1), metric="state_distance").refutation.save(path)
    document = json.loads(path.read_text())
    document["classes"][0].append({"class": "QuadraticGrowth", "mu": "1", "L": "2"})
    path.write_text(json.dumps(document))
    with pytest.raises(li.VerificationError, match="not in its class"):
        li.Refutation.load(path).verify()
    relaxed = li.trace(lambda f, x: x + 2.5 * (f.prox(x, 1) - x))
    result = li.linear_rate(relaxed, li.QuadraticGrowth(1, 2), metric="state_distance")
    assert "indicator" not in str(result)


def test_a_weighted_initial_quantity_is_in_brackets():
    result = li.worst_case(
        lambda f, x: x - f.grad(x) / 2,
        F(1, 3),
        metric=lambda run: 9 * square(run.end - run.solution),
        initial=lambda run: 9 * square(run.start - run.solution),
        bound=0.25,
    )
    assert "<= 0.25 (9 |x_0 - x*|^2)" in str(result)


def test_two_runs_have_no_function_values(tmp_path):
    document = edited("two_runs", "metrics", 0, "values", to="5:1", version=2)
    with pytest.raises(li.VerificationError, match="no function values"):
        opened(document, tmp_path).verify()


def test_a_problem_cannot_read_an_error(tmp_path):
    with pytest.raises(li.InputError, match="error is zero at a solution"):
        opened(edited("errors", "method", "problem", "zeros", 0, 1, to="1", version=2), tmp_path)


def test_the_packages_letters_avoid_the_users():
    method = li.trace(lambda f, t, p: (t - f.grad(t + (t - p) / 3) / 3 + (t - p) / 3, t))
    text = li.worst_case(method, F(1, 3), iterations=5, metric="distance").certificate.to_latex()
    assert [line for line in text.splitlines() if "$t_5 = " in line and "t_0" in line] == []
    assert "t_5 = " in text
    idle = li.trace(lambda f, y1, x: (0.9 * y1, x - f.grad(x) / 2))
    result = str(li.worst_case(idle, F(1, 3), iterations=3, metric="distance"))
    assert "|z1_2 - " in result
    assert "z1_k is the point of evaluation 1, of f, in iteration k" in result
    box = {"rho": (0.1, 0.2)}
    region = li.prove_region(lambda rho: al.proximal_point(rho), F(1, 2), box, rho=0.9, workers=1)
    assert "with rho_bar = 0.9, for all rho in" in str(region)


def test_a_subgradient_after_a_prox_is_any_one():
    """For |x| and a start near 0, the prox is 0, where 1 is a subgradient."""

    def loop(g, x):
        y = g.prox(x, 1)
        return y - g.grad(y)

    bound = li.worst_case(loop, li.LipschitzConvex(1), metric="distance", radius=0.01).bound
    assert 1 <= bound <= 1.01**2
    own = li.worst_case(al.proximal_point(1), CONVEX, iterations=2, metric="gradient_norm")
    assert own.bound == pytest.approx(1 / 2**2, rel=1e-6)  # one over the squared sum of the steps
    assert "subgrad f(p) is the element of subdiff f(p) that a step or" in str(own)


def test_a_contraction_says_which_states_it_is_about():
    method = li.trace(lambda f, x, p: (x - f.grad(x) / 2, x), start=lambda f, x: (x, x))
    assert "anywhere in the least invariant subspace" in str(li.contraction_factor(method, F(1, 3)))


def test_a_start_that_asks_an_oracle():
    """From its start this is gradient descent with step 1/4. From others it diverges."""

    def step(f, x, g):
        new = x - g / 4
        return new, f.grad(new) + 2 * (g - f.grad(x))

    method = li.trace(step, start=lambda f, x: (x, f.grad(x)))
    result = li.linear_rate(method, F(1, 2))
    assert (result.status, result.witness) == ("no_certificate", None)
    assert "not converge" not in str(result)
    assert "covers more runs" in str(result)
    assert getattr(result.refutation, "kind", "farkas") == "farkas"
    with pytest.warns(UserWarning, match="start calls an oracle"):
        assert li.find_cycle(method, F(1, 2)) is None
    bound = li.worst_case(
        method,
        F(1, 2),
        iterations=4,
        metric="distance",
        initial=lambda run: square(run.start - run.solution),
    ).bound
    assert bound == pytest.approx(0.75**8, rel=1e-6)


def test_a_bound_that_rounding_spoils_says_so():
    options = {"iterations": 1, "metric": "distance", "bound": "4/9"}
    assert li.worst_case(al.gradient_descent("1/3"), F(1, 2), **options)
    assert "Fraction(1, 3)" in str(li.worst_case(al.gradient_descent(1 / 3), F(1, 2), **options))


def test_a_worst_case_names_its_special_start():
    method = li.trace(
        lambda f, x, p: (x - f.grad(x) / 2 + (x - p) / 2, x), start=lambda f, x: (x, x)
    )
    result = li.worst_case(method, F(1, 3), iterations=1, metric="distance")
    assert "the run starts from x_0 = s1, p_0 = s1" in str(result)


def test_two_runs_are_tight_only_on_a_real_member():
    """The loop is the identity, but the two proxes of one run are never compared."""
    result = li.worst_case(lambda f, x: x + f.prox(x, 1) - f.prox(x, 1), CONVEX, runs=2)
    assert (result.bound, result.tight) == (pytest.approx(4), False)
    assert "a smaller bound may exist" in result.message


def test_a_value_that_only_the_metric_takes_is_said_to_need_a_feasible_point():
    classes = [li.SmoothConvex(1), li.BoundedDomain(1) & li.Indicator()]
    result = li.worst_case(
        al.proximal_gradient(1), classes, iterations=2, initial=None, over="best"
    )
    assert "component 2 has a subgradient or a value at x_0, so its domain" in str(result)


def test_a_point_is_defined_by_its_formula():
    result = li.worst_case(
        lambda f, x: f.prox(f.prox(x, 1), 1),
        CONVEX,
        metric=lambda run: square(run.points[0][0] - run.start),
        initial="function_value",
    )
    assert re.search(r"\|y_0 - x_0\|.*y_0 = prox_\{f\}\(x_0\)", str(result), re.S)


def test_the_theorem_says_what_bounds_each_error():
    def loop(f, x):
        return f.prox(f.prox(x, 1, error=0.5), 1, error=0.5)

    text = li.worst_case(loop, F(1, 3), metric="distance").certificate.to_latex()
    assert r"y_0 = \operatorname{prox}_{f}(x_0 + e_0)" in text
    assert r"\|e_0\|^2 \le \|0.5 (y_0 - x_0)\|^2" in text


def test_the_parts_of_a_loop_are_measured_as_the_manual_says():
    def step(f, g, z):
        y = f.prox(z, 1)
        return z + g.prox(2 * y - z, 1) - y

    result = li.worst_case(step, [F(1, 2), CONVEX], metric="state_distance")
    assert result.bound == pytest.approx(4 / 9, rel=1e-6)
    mean = li.worst_case(
        li.trace(step, 2), [F(1, 2), CONVEX], metric="distance", iterations=2, over="average"
    )
    assert "z_bar_0 is the average of y2_0 to y2_1" in str(mean)


def test_the_script_of_a_noise_gain_whose_prox_follows_the_noise(capsys):
    result = li.noise_gain(al.proximal_gradient(0.5), [F(1, 3), CONVEX])
    assert "share their noise" in str(result)
    exec(result.certificate.to_sympy(), {})
    assert capsys.readouterr().out.strip() == "verified"


def test_a_class_that_is_stated_about_one_minimiser_gives_a_theorem_about_that_one():
    """2 max(0, |y| - 1) has other minimisers than 0, for which the bound is false."""
    result = li.worst_case(lambda f, x: f.prox(x, 0.01), CONVEX & li.QuadraticGrowth(0, 1))
    for text in (str(result), result.certificate.to_latex()):
        assert "a global minimiser about which the class is stated" in text
        assert "any solution" not in text


def test_a_symbol_means_the_same_in_the_claim_and_in_the_witness():
    method = li.trace(lambda f, g, x: f.prox(x - 0.1 * g.grad(x), 0.1), oracles=2)
    text = str(li.linear_rate(method, [CONVEX, F(1, 10)]))
    assert "prox_{0.1 f}(x_k - 0.1 grad g(x_k))" in text
    assert "grad g(v) = 1 v" in text


def test_a_refutation_and_a_certificate_range_over_the_same_proofs():
    """V = 2 (f - f*) needs the next iterate to bound the gradient, unless the class implies it."""
    member = li.Smooth(1) & li.GradientDominated(0.1)
    result = li.linear_rate(al.gradient_descent(1), member, metric="gradient_norm", ansatz="state")
    assert result.rho <= 0.9
    assert result.refutation.rho < result.rho


def test_a_step_that_may_have_no_result_is_assumed_to_have_one(tmp_path):
    found = li.worst_case(al.proximal_point(1), F(1, 2), iterations=1, metric="distance")
    found.certificate.save(tmp_path / "run.json")
    document = json.loads((tmp_path / "run.json").read_text())
    assert not found.certificate.assumptions
    next(step for step in document["steps"] if step[0] == "ask")[3] = "-1"
    assert "has a result" in opened(document, tmp_path).assumptions[0]


def test_a_huge_constant_comes_with_a_better_question():
    text = str(li.linear_rate(al.triple_momentum(1, 10), F(1, 10)))
    rho, constant = re.search(r"at rho = ([\d.]+), where the constant is only (\d+)", text).groups()
    better = li.find_certificate(al.triple_momentum(1, 10), F(1, 10), float(rho))
    assert better.constant <= float(constant) < 200


def test_a_factor_of_exactly_one_says_how_to_prove_it():
    method, classes = al.douglas_rachford(1), [li.Monotone()] * 2
    text = str(li.contraction_factor(method, classes))
    assert "nonexpansive" in text
    assert "iterations=1, runs=2, metric='state_distance', bound=1" in text
    assert li.worst_case(method, classes, iterations=1, runs=2, metric="state_distance", bound=1)
