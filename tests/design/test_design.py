"""Designs against closed forms and the best known values, and what is promised of the answer."""

import json
import math
from functools import partial

import numpy as np
import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li
from lyapunov_iqc._cli.main import main
from lyapunov_iqc._design import search


def descent(gamma):
    return {"gamma": gamma, "delta": 0, "eta": 0}


def schedule(count, **options):
    start = {"h": np.ones(count)}
    return li.design(al.gradient_schedule, F(0, 1), start, analysis=li.worst_case, **options)


@pytest.mark.parametrize(("mu", "L"), [(1, 10), (1, 100), (1e6, 1e8), (1e-9, 1e-5)])
def test_momentum_reaches_the_rate_of_triple_momentum_in_any_units(mu, L):
    best = li.design(al.momentum, F(mu, L), descent(1 / L))
    assert 0 <= best.result.rho - (1 - math.sqrt(mu / L)) ** 2 < 1e-5
    assert best.result.certificate.method == al.momentum(**best.params)
    assert best.result.certificate.verify()
    assert "local" in str(best)


def test_the_parameters_are_short():
    assert li.design(al.gradient_descent, F(1, 9), {"gamma": 0.01}).params == {"gamma": 0.2}


@pytest.mark.parametrize("analysis", [li.linear_rate, li.contraction_factor])
def test_a_start_that_diverges(analysis):
    best = li.design(al.gradient_descent, F(1, 9), {"gamma": 7}, analysis=analysis)
    assert best.result.rho == pytest.approx(0.64, abs=1e-5)


def test_a_traced_family_with_options():
    def family(step):
        return li.trace(lambda f, g, x: g.prox(x - math.exp(step) * f.grad(x), math.exp(step)), 2)

    best = li.design(family, [F(1, 9), CONVEX], {"step": -4}, metric="fixed_point_residual")
    assert best.params["step"] == pytest.approx(math.log(0.2), abs=1e-4)


@pytest.mark.parametrize("count", [2, 5])
def test_any_method_of_n_steps_is_the_optimized_gradient_method(count):
    best = li.design(al.fixed_step_method, F(0, 1), {"h": np.eye(count)}, analysis=li.worst_case)
    theta = 1
    for factor in [4] * (count - 1) + [8]:
        theta = (1 + math.sqrt(1 + factor * theta**2)) / 2
    assert best.result.bound == pytest.approx(1 / (2 * theta**2), rel=1e-5)
    assert best.params["h"].shape == (count, count)


@pytest.mark.parametrize(("count", "known"), [(2, 0.065946), (3, 0.042893), (5, 0.024071)])
def test_a_schedule_reaches_the_best_known_bound(count, known):
    assert schedule(count, restarts=12, workers=1).result.bound == pytest.approx(known, rel=1e-4)


def test_a_start_at_which_all_evaluations_coincide():
    start = {"h": np.zeros(2)}
    best = li.design(al.gradient_schedule, F(0, 1), start, analysis=li.worst_case)
    assert best.result.bound == pytest.approx(0.065946, rel=1e-4)


def test_a_class_with_a_constant():
    best = li.design(
        al.gradient_schedule,
        li.LipschitzConvex(1),
        {"h": [1, 1, 1]},
        analysis=li.worst_case,
        over="best",
    )
    assert best.result.bound == pytest.approx(1 / math.sqrt(4), rel=1e-5)


def test_behind_a_delay_it_matches_triple_momentum_at_every_other_step():
    start = {"gamma": 0.05, "delta": [0, 0], "eta": [0, 0]}
    best = li.design(partial(al.multistep, delay=1), F(1, 10), start)
    assert best.result.rho == pytest.approx(1 - math.sqrt(0.1), abs=1e-5)


def test_the_least_noise_at_a_given_rate_from_a_start_that_diverges():
    rate = [(li.linear_rate, F(1, 10), 0.64)]
    best = li.design(al.momentum, F(1, 10), descent(0.5), analysis=li.noise_gain, subject_to=rate)
    robust = li.noise_gain(al.robust_momentum(1, 10, 0.8), F(1, 10))
    assert best
    assert best.result.bound < 0.9 * robust.bound
    assert best.constraints[0].rho <= 0.64
    assert best.constraints[0].certificate.method == al.momentum(**best.params)


@pytest.mark.slow
def test_the_best_rate_on_quadratics_that_converges_on_the_whole_class():
    whole = [(li.linear_rate, F(1, 100), 1)]
    best = li.design(al.momentum, li.Quadratic(1, 100), descent(0.01), subject_to=whole)
    assert best
    assert best.result.factor <= 0.849
    free = li.design(al.momentum, li.Quadratic(1, 100), descent(0.01))
    assert free.result.factor == pytest.approx(9 / 11, abs=1e-4)


def test_a_limit_that_cannot_be_met_is_reported():
    faster = [(li.contraction_factor, F(1, 9), 0.5)]
    best = li.design(al.gradient_descent, F(1, 9), {"gamma": 0.1}, subject_to=faster)
    assert best.result
    assert not best
    assert "constraint 1 is not proved to be at most 0.5" in str(best)


def test_a_range_holds_and_its_edge_is_named():
    best = li.design(al.gradient_descent, F(1, 9), {"gamma": 0.05}, box={"gamma": (None, 0.1)})
    assert (best.params, best.on_edge) == ({"gamma": 0.1}, ("gamma",))


@pytest.mark.slow
def test_the_design_does_not_depend_on_the_workers():
    one, two = (schedule(5, restarts=6, seed=3, workers=count) for count in (1, 2))
    assert one.params["h"].tolist() == two.params["h"].tolist()


def test_a_time_limit_keeps_the_best_so_far():
    best = schedule(4, restarts=10**6, time_limit=1e-9)
    assert best.result.bound == pytest.approx(1 / 18, rel=1e-6)
    assert "time ran out" in str(best)


def test_ctrl_c_keeps_the_best_so_far(monkeypatch):
    path = search.Search.path

    def interrupted(*arguments):
        for _, found in zip(range(3), path(*arguments), strict=False):
            yield found
        raise KeyboardInterrupt

    monkeypatch.setattr(search.Search, "path", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        schedule(4)
    assert 0.031170 < caught.value.optimum.result.bound < 0.9 / 18


@pytest.mark.parametrize(
    ("start", "options", "cause"),
    [
        ({"step": 1}, {}, "family takes"),
        ({"gamma": "fast"}, {}, "the start of gamma"),
        ({"gamma": [[1], [1, 2]]}, {}, "the start of gamma"),
        ({"gamma": -1}, {}, "gamma must be positive"),
        ({"gamma": 1}, {"box": {"gamma": (0, 0.5)}}, "must lie in its range"),
        ({"gamma": 1}, {"box": {"beta": (0, 1)}}, "box has 'beta'"),
        ({"gamma": 1}, {"box": {"gamma": (1, 1)}}, "no parameter can move"),
        ({"gamma": 1}, {"analysis": li.sublinear_rate}, "use tune"),
        ({"gamma": 1}, {"analysis": print}, "one of the package's own"),
        ({"gamma": 1}, {"subject_to": (li.linear_rate, F(1, 9), 1)}, "a list of"),
        ({"gamma": 1}, {"iterations": 3}, "iterations"),
    ],
)
def test_bad_input_names_its_cause(start, options, cause):
    with pytest.raises((li.InputError, TypeError), match=cause):
        li.design(al.gradient_descent, F(1, 9), start, **options)


def test_the_general_families_hold_the_special_ones():
    assert al.multistep(0.1, [0.5], [0.25]) == al.momentum(0.1, 0.5, 0.25)
    delayed = li.trace(lambda f, x, old: (x - f.grad(old) / 20, x))
    assert al.multistep(0.05, delay=1) == delayed
    for loop in (al.gradient_schedule([1, 1, 1]), al.fixed_step_method(np.eye(3))):
        assert li.worst_case(loop, F(0, 1)).bound == pytest.approx(1 / 14, rel=1e-6)
    with pytest.raises(li.InputError, match="lower triangular"):
        al.fixed_step_method(np.ones((2, 2)))


def test_the_command_line(workdir, capsys):
    def run(*words):
        return main(["design", *words, "--json"]), json.loads(capsys.readouterr().out)

    code, answer = run(
        "-m",
        "gradient_schedule",
        "-s",
        "h=[1, 1]",
        "-c",
        "F(0, 1)",
        "--vary",
        "h",
        "--save",
        "h.json",
    )
    assert (code, answer["bound"]) == (0, pytest.approx(0.065946, rel=1e-4))
    assert answer["params"]["h"][0] == pytest.approx(math.sqrt(2), abs=1e-4)
    assert li.Certificate.load("h.json").verify()
    steps = ["-m", "gradient_descent", "-s", "gamma=0.1", "-c", "F(1, 9)", "--vary", "gamma=0.01:1"]
    code, answer = run(*steps, "--kind", "noise", "--subject-to", "linear on F(1, 5) <= 0.9025")
    assert (code, answer["params"]["gamma"]) == (0, pytest.approx(0.05, abs=1e-4))
    assert answer["constraints"][0]["rho"] <= 0.9025
    assert run(*steps, "--subject-to", "contraction <= 0.5")[0] == 1
    assert run(*steps, "--subject-to", "fast")[0] == 2
