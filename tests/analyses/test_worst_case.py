"""Bounds after N steps, against closed forms and real runs."""

import math
import pickle
from fractions import Fraction

import members
import numpy as np
import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

SMOOTH = li.SmoothConvex(1)


def last_theta(count):
    theta = 1
    for k in range(count):
        theta = (1 + math.sqrt(1 + (8 if k == count - 1 else 4) * theta**2)) / 2
    return theta


def fista(f, g, x, count=10):
    y = x
    for k in range(count):
        x, before = g.prox(y - f.grad(y), 1), x
        y = x + k / (k + 3) * (x - before)
    return x


def descent(step, count, member=SMOOTH, **options):
    return li.worst_case(al.gradient_descent(step), member, iterations=count, **options)


FROM_VALUE = {"metric": "gradient_norm", "initial": "function_value"}
NOISY = li.trace(lambda f, x: x - 2 / 1.19 * f.grad(x, error=0.1))
KNOWN = {
    "descent": (lambda: descent(0.5, 12), 1 / (4 * 12 * 0.5 + 2)),
    "long steps": (lambda: descent(1.5, 1), 1 / 8),
    "longer steps": (lambda: descent(1.9, 5), 0.9**10 / 2),
    "gradient": (lambda: descent(1, 20, **FROM_VALUE), 2 / 41),
    "decay": (lambda: descent(0.5e6, 25, F(1e-6, 2e-6), metric="distance"), 0.25**25),
    "growth": (lambda: descent(3, 20, metric="distance"), 4.0**20),
    "two runs": (lambda: descent(0.1, 30, F(1, 10), runs=2), 0.81**30),
    "quadratics": (lambda: descent(1, 10, li.Quadratic(0, 1)), (20 / 21) ** 20 / 42),
    "subgradients": (
        lambda: descent(3 / 2 / 4, 15, li.LipschitzConvex(2), over="best", radius=3),
        2 * 3 / 4,
    ),
    "errors": (
        lambda: li.worst_case(NOISY, F(0.1, 1), iterations=6, initial="function_value"),
        (1.01 / 1.19) ** 12,
    ),
    "silver": (lambda: li.worst_case(al.silver_steps(15), SMOOTH), 1 / (4 * (1 + 2**0.5) ** 4 - 2)),
    "ogm": (lambda: li.worst_case(al.ogm(40), SMOOTH), 1 / (2 * last_theta(40) ** 2)),
    "ogm in other units": (
        lambda: li.worst_case(al.ogm(20, 1e-9), li.SmoothConvex(1e-9)),
        1e-9 / (2 * last_theta(20) ** 2),
    ),
    "ogm-g": (lambda: li.worst_case(al.ogm_g(20), SMOOTH, **FROM_VALUE), 2 / last_theta(20) ** 2),
    "fista": (lambda: li.worst_case(fista, [SMOOTH, CONVEX]), 2 / (10**2 + 50 + 2)),
    "proximal point": (lambda: li.worst_case(al.proximal_point(2), CONVEX, iterations=6), 1 / 48),
    "halpern": (lambda: li.worst_case(al.halpern(30), li.Lipschitz(1)), 4 / 31**2),
    "accelerated proximal point": (
        lambda: li.worst_case(al.accelerated_proximal_point(20), li.Monotone()),
        1 / 400,
    ),
    "douglas-rachford on functions": (
        lambda: li.worst_case(
            al.douglas_rachford(1), [CONVEX] * 2, iterations=10, metric="fixed_point_residual"
        ),
        (10 / 11) ** 10 / 11,
    ),
    "several starts": (
        lambda: li.worst_case(
            lambda f, *xs: np.mean([x - f.grad(x) for x in xs]),
            F(0.5, 1),
            metric="distance",
            starts=3,
        ),
        0.25 / 3,
    ),
    "douglas-rachford": (
        lambda: li.worst_case(
            al.douglas_rachford(1), [li.Monotone()] * 2, iterations=9, metric="fixed_point_residual"
        ),
        0.9**9 / 10,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_worst_case(name, tmp_path):
    analysis, truth = KNOWN[name]
    result = analysis()
    assert truth * (1 - 1e-13) <= result.bound <= truth * (1 + 1e-6)
    assert not result.message
    result.certificate.save(tmp_path / "proof.json")
    loaded = li.Certificate.load(tmp_path / "proof.json")
    assert loaded.verify()
    assert (loaded, str(loaded)) == (result.certificate, str(result.certificate))


@pytest.mark.parametrize(("count", "inverse"), [(10, 81.07), (20, 263.65), (40, 934.89)])
def test_nesterovs_method(count, inverse):
    bound = li.worst_case(al.accelerated_gradient(count), SMOOTH).bound
    assert 1 / bound == pytest.approx(inverse, abs=0.006)


def test_item_attains_its_bound_on_a_quadratic():
    q, weight = 0.1, 0
    for _ in range(12):
        weight = ((1 + q) * weight + 2 + 2 * ((1 + weight) * (1 + q * weight)) ** 0.5) / (
            1 - q
        ) ** 2
    result = li.worst_case(al.item(12, 0.1, 1), F(0.1, 1), metric="distance")
    assert result.bound == pytest.approx(1 / (1 + q * weight), rel=1e-6)
    assert (result.tight, result.witness.dimension) == (True, 1)


@pytest.mark.parametrize(
    ("count", "long"), [(320, False), pytest.param(1000, True, marks=pytest.mark.slow)]
)
def test_a_long_run_is_solved_as_a_chain(count, long):
    truth = 1 / (2 * last_theta(count) ** 2)
    assert truth * (1 - 1e-12) <= li.worst_case(al.ogm(count), SMOOTH).bound <= truth * (1 + 1e-4)
    if long:
        result = descent(1, count)
        assert result.bound == pytest.approx(1 / (4 * count + 2), rel=1e-5)
        assert "only some of the inequalities" in str(result)


def test_the_other_solvers_give_the_same(solver):
    result = li.worst_case(al.ogm(5), SMOOTH, solver=solver)
    assert (result.solver, result.bound) == (
        solver,
        pytest.approx(0.5 / last_theta(5) ** 2, rel=1e-5),
    )


def test_the_witness_of_gradient_descent_is_the_huber_function():
    result = descent(1, 5)
    witness = result.witness
    assert (result.tight, witness.dimension) == (True, 1)
    (y,), (u,), (f,) = witness.points, witness.gradients, witness.values
    np.testing.assert_allclose(abs(u[:-1]), 1 / 11, rtol=1e-3)
    np.testing.assert_allclose(y[1:-1], y[:-2] - u[:-2], atol=1e-12)
    np.testing.assert_allclose(f[:-1], abs(y[:-1, 0]) / 11 - 1 / 242, rtol=1e-3)
    assert len(witness.plot().lines[0].get_xdata()) == 7


@pytest.mark.parametrize("name", ["quadratics", "accelerated proximal point", "gradient", "errors"])
def test_a_witness_of_low_dimension_meets_the_bound(name):
    analysis, truth = KNOWN[name]
    witness = analysis().witness
    assert witness.dimension <= 2
    assert witness.bound == pytest.approx(truth, rel=1e-3)


class Real:
    def __init__(self, oracle):
        self.grad, self.prox = oracle.grad, oracle.prox


@pytest.mark.parametrize("seed", range(4))
def test_real_runs_of_a_random_method_stay_below_its_bound(seed):
    random = np.random.default_rng(seed)
    steps, momenta = random.uniform(0.1, 0.6, 5), random.uniform(-0.2, 0.8, 5)

    def run(f, g, x):
        before = x
        for step, momentum in zip(steps, momenta, strict=True):
            y = (1 + momentum) * x - momentum * before
            x, before = g.prox(y - step * f.grad(y), step), x
        return x

    bound, worst = li.worst_case(run, [F(1, 4), CONVEX]).bound, 0
    for _ in range(300):
        (solution, tilt), start = random.normal(size=(2, 2)), 3 * random.normal(size=2)
        f = members.moved(members.SAMPLERS[F(1, 4)](random), solution, tilt)
        g = members.moved(members.SAMPLERS[CONVEX](random), solution, -tilt)
        end = run(Real(f), Real(g), solution + start)
        gap = f.value(end) + g.value(end) - f.value(solution) - g.value(solution)
        worst = max(worst, gap / (start @ start))
    assert bound / 50 < worst <= bound


def potential(k, run, x):
    return k * run.value(x) + (x - run.solution) @ (x - run.solution) / 2


@pytest.mark.parametrize(("weight", "status"), [(11, "proved"), (12, "no_certificate")])
def test_one_step_of_a_potential_function(weight, status):
    result = li.worst_case(
        lambda f, x: x - f.grad(x),
        SMOOTH,
        metric=lambda run: potential(weight, run, run.end),
        initial=lambda run: potential(10, run, run.start),
        bound=1,
    )
    assert (result.status, result.bound) == (status, 1 if result else None)


def test_an_average_is_within_the_classical_bound():
    def run(f, x):
        xs = [x]
        for _ in range(15):
            xs.append(xs[-1] - f.grad(xs[-1]) / 4)
        return xs

    member = li.LipschitzConvex(1)
    assert li.worst_case(run, member, over="average").bound == pytest.approx(1 / 4, rel=1e-6)
    own = li.worst_case(lambda f, x: np.mean(run(f, x), axis=0), member)
    assert own.bound == pytest.approx(1 / 4, rel=1e-6)


def test_frank_wolfe_on_a_bounded_domain():
    def run(f, g, x):
        g.value(x)
        for k in range(6):
            x = x + Fraction(2, k + 2) * (g.grad_conjugate(-f.grad(x)) - x)
        return x

    result = li.worst_case(run, [SMOOTH, li.Indicator() & li.BoundedDomain(1)], initial=None)
    assert 1 / (4 * 7) / 2 < result.bound <= 2 / (6 + 2)
    assert not result.message
    assert result.witness.bound == pytest.approx(result.bound, rel=1e-4)


@pytest.mark.parametrize(
    ("analysis", "why"),
    [
        (lambda: descent(0.25, 5, CONVEX), "does not bound them"),
        (lambda: descent(1, 5, metric="distance", initial="function_value"), "arbitrarily far"),
        (lambda: li.worst_case(lambda f, x: 0.9 * x - f.grad(x), SMOOTH), "no finite bound"),
    ],
)
def test_no_finite_bound(analysis, why):
    result = analysis()
    assert (result.status, result.bound, result.witness) == ("no_certificate", None, None)
    assert why in str(result)


def test_the_statement_names_the_run_the_metric_and_the_start():
    text = str(descent(1, 3, **FROM_VALUE))
    assert "3 iterations of gradient_descent(gamma=1)" in text
    assert "|grad f(x_3)|^2 <= 0.28571" in text
    assert "(f(x_0) - f(x*))" in text
    gap = li.worst_case(
        al.pdhg(1, 1, 1), [CONVEX, CONVEX, li.Linear(1)], iterations=2, metric="duality_gap"
    )
    assert "w_1 = prox_{g*}(w_0 + K(2 x_1 - x_0))" in str(gap)
    assert "|x_2 - x'_2|^2 <= " in str(descent(1, 2, runs=2))
    assert "whenever |x_0 - x*|^2 <= 4" in str(descent(1, 2, radius=2))


def test_floats_that_miss_a_sum_of_one_are_moved_and_said_to_be():
    def run(f, x, weight=1 / 7):
        return weight * x + (1 - weight) * (x - f.grad(x))

    result = li.worst_case(run, SMOOTH)
    assert result.bound == pytest.approx(1 / (4 * 6 / 7 + 2), rel=1e-6)
    assert "moved by a rounding error" in str(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def endless(f, x):
    while True:
        x = x - f.grad(x)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: li.worst_case(endless, SMOOTH), "over the limit"),
        (lambda: descent(1, 10**9), "over the limit"),
        (lambda: li.worst_case(lambda f, x: x * f.grad(x), SMOOTH), "run is not linear"),
        (lambda: li.worst_case(lambda f, x: x if f.grad(x) else -x, SMOOTH), "branches"),
        (lambda: li.worst_case(lambda f, x: x if f.value(x) >= 0 else -x, SMOOTH), "branched on"),
        (lambda: li.worst_case(lambda f, x: x / (x @ f.grad(x)), SMOOTH), "as a coefficient"),
        (lambda: li.worst_case(lambda f, x: None, SMOOTH), "must return"),
        (lambda: li.worst_case(fista, SMOOTH), "one class for each oracle"),
        (lambda: li.worst_case(al.gradient_descent(1), SMOOTH), "iterations="),
        (lambda: descent(1, 2, li.Cocoercive(1), metric="function_value"), "no values"),
        (lambda: descent(1, 2, metric=lambda run: run.end), "inner products"),
        (lambda: descent(1, 2, runs=2, metric="function_value"), "no function values"),
        (lambda: li.worst_case(fista, [SMOOTH, CONVEX], over="best"), "list of its iterates"),
        (lambda: li.linear_rate(al.ogm(3), SMOOTH), "use worst_case"),
    ],
)
def test_a_run_that_cannot_be_read_is_told_why(call, words):
    with pytest.raises((li.InputError, TypeError), match=words):
        call()


def test_tuning_a_step_finds_three_halves():
    best = li.tune(lambda step: descent(step, 1), {"step": (0.5, 2)}, budget=30)
    assert best.params["step"] == pytest.approx(1.5, abs=2e-2)


def bound_after(N):
    return descent(1, N)


def test_a_sweep_of_bounds_is_kept_and_drawn_on_log_axes(workdir):
    counts = np.array([1, 2, 3, 5])
    grid = li.sweep(bound_after, {"N": counts}, workers=1, checkpoint="kept.jsonl")
    np.testing.assert_allclose(grid.bound, 1 / (4 * counts + 2), rtol=1e-6)
    assert np.isnan(grid.rho).all()
    assert grid.best == {"N": 5}
    assert "best: bound = 0.04545" in str(grid)
    grid.save("whole.csv")
    grid.to_pandas().to_csv("plain.csv")
    for name in ("whole.csv", "plain.csv", "kept.jsonl"):
        loaded = li.Sweep.load(name, bound_after)
        np.testing.assert_array_equal(loaded.bound, grid.bound)
        assert loaded.result(N=3).bound == grid.bound[2]
        with pytest.raises(li.InputError, match="not the analysis that was swept"):
            li.Sweep.load(name, lambda N: descent(0.5, N)).result(N=3)
    ax = grid.plot(bound=lambda N: 1 / (2 * N))
    assert (ax.get_xscale(), ax.get_yscale(), ax.get_ylabel()) == ("log", "log", "proved bound")
    text = (workdir / "whole.csv").read_text()
    (workdir / "whole.csv").write_text(text.replace(f",{grid.bound[0]},", ",0.1,"))
    with pytest.raises(li.InputError, match="bound was edited"):
        li.Sweep.load("whole.csv")


@pytest.mark.slow
def test_a_parameter_may_be_called_bound(workdir):
    rates = li.sweep(
        lambda bound: li.linear_rate(al.gradient_descent(bound), F(1, 2)), {"bound": [0.25, 0.5]}
    )
    bounds = li.sweep(lambda bound: descent(1, 1, bound=bound), {"bound": [0.1, 0.2]})
    for grid in (rates, bounds):
        grid.save("whole.csv")
        grid.to_pandas().to_csv("plain.csv")
        for loaded in map(li.Sweep.load, ("whole.csv", "plain.csv")):
            assert list(loaded.axes) == ["bound"]
            np.testing.assert_array_equal([loaded.rho, loaded.bound], [grid.rho, grid.bound])
