import pytest
from shorthand import F, al, chambolle_pock_region, gradient_rate

import lyapunov_iqc as li


def test_gradient_descent_is_tuned_to_its_textbook_step():
    best = li.tune(gradient_rate, {"gamma": (0, 5)})
    assert best.params["gamma"] == pytest.approx(2 / 11, abs=1e-5)
    assert best.result.certificate.method == al.gradient_descent(best.params["gamma"])


def test_the_search_is_seeded_and_keeps_to_its_budget():
    first, again, other = (
        li.tune(gradient_rate, {"gamma": (-0.1, 0.3)}, budget=30, seed=s) for s in (1, 1, 2)
    )
    assert first.history == again.history != other.history
    assert len(first.history) == 30
    assert first.result.rho == min(trial.rho for trial in first.history if trial.rho)


@pytest.mark.slow
def test_a_small_region_is_found_by_its_signal():
    assert li.tune(chambolle_pock_region, {"tau": (1.48, 3), "theta": (0, 8)}, budget=400).result


def test_where_nothing_is_proved_the_result_says_so():
    assert li.tune(gradient_rate, {"gamma": (1, 2)}, budget=10).result.status == "no_certificate"
    with pytest.raises(li.InputError, match="gamma must be positive"):
        li.tune(gradient_rate, {"gamma": (-2, -1)}, budget=10)


@pytest.mark.slow
def test_the_papers_best_chambolle_pock_rate_is_beaten():
    def rate(tau, theta):
        return li.linear_rate(al.chambolle_pock(tau, tau, theta), [F(0.05, 50)] * 2)

    assert li.tune(rate, {"tau": (0.5, 1.75), "theta": (0, 8)}).result.rho < 0.8800


@pytest.mark.slow
def test_triple_momentum_is_rediscovered():
    def rate(gamma, delta, eta):
        return li.linear_rate(al.momentum(gamma, delta, eta), F(1, 100))

    assert (
        0.81
        <= li.tune(rate, {"gamma": (0, 0.04), "delta": (0, 1), "eta": (0, 1)}).result.rho
        < 0.811
    )


def test_tuning_a_sublinear_rate_minimises_its_constant():
    def analysis(gamma):
        return li.sublinear_rate(al.gradient_descent(gamma), F(0, 1))

    best = li.tune(analysis, {"gamma": (0.01, 1)}, budget=40)
    assert best.params["gamma"] > 0.95
    assert best.result.constant == pytest.approx(1 / (2 * best.params["gamma"]), rel=1e-3)


def test_an_optimum_is_true_only_if_it_is_proved():
    assert li.tune(gradient_rate, {"gamma": (0.1, 0.15)}, budget=3)
    assert not li.tune(gradient_rate, {"gamma": (0.3, 1)}, budget=3)


@pytest.mark.parametrize(
    ("box", "on_edge"),
    [((0.01, 0.1), ("gamma",)), ((0.19, 0.199), ("gamma",)), ((0.1, 0.19), ())],
)
def test_an_optimum_on_the_edge_of_the_box_says_so(box, on_edge):
    best = li.tune(gradient_rate, {"gamma": box, "L": (10, 10)}, budget=40)
    assert best.on_edge == on_edge
    assert ("on the edge of the box in gamma" in str(best)) == bool(on_edge)


def test_a_function_that_returns_a_number_is_told_what_to_return():
    with pytest.raises(TypeError, match="must return a result"):
        li.tune(lambda a: (a - 0.3) ** 2, {"a": (0, 1)})


def test_a_time_limit_ends_the_search_with_the_best_so_far():
    best = li.tune(gradient_rate, {"gamma": (0.01, 0.19)}, time_limit=1e-9)
    assert (bool(best), len(best.history)) == (True, 1)
    assert "time ran out" in str(best)
