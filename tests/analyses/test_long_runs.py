"""Runs that are too long for all pairs of points, against closed forms and PEPit's figures."""

import re

import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li


def chambolle_pock(step, count):
    method, metric = al.chambolle_pock(step, step), "fixed_point_residual"
    return li.worst_case(method, [CONVEX] * 2, iterations=count, metric=metric)


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.8, 0.9])
def test_chambolle_pock_has_a_bound_of_order_one_over_n(step):
    assert 0.9 < 300 * chambolle_pock(step, 300).bound < 1.3


@pytest.mark.slow
def test_distant_pairs_are_not_given_up_when_the_bound_stalls():
    result = chambolle_pock(0.9, 20)
    assert (result.bound, result.message) == (pytest.approx(0.05682871, rel=1e-6), "")


@pytest.mark.parametrize("count", [310, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_average_of_a_long_descent(count, workdir):
    result = li.worst_case(al.gradient_descent(1), F(0, 1), iterations=count, over="average")
    assert 1 <= result.bound * (2 * count + 4) < 1.01
    result.certificate.save("proof.json")
    assert li.Certificate.load("proof.json").verify()


@pytest.mark.slow
def test_the_best_iterate_of_a_long_subgradient_run():
    method = al.gradient_descent(1001**-0.5)
    result = li.worst_case(method, li.LipschitzConvex(1), iterations=1000, over="best")
    assert result.bound == pytest.approx(1001**-0.5, rel=1e-4)


def test_a_run_beyond_the_range_of_floats_says_so():
    result = li.worst_case(al.item(1000, 1, 10), F(1, 10), metric="distance")
    assert (result.status, "range of floats" in result.message) == ("undecided", True)


@pytest.mark.parametrize(("count", "status"), [(3, "no_certificate"), (60, "undecided")])
def test_only_all_the_inequalities_show_that_there_is_no_bound(count, status):
    result = li.worst_case(al.gradient_descent(1), CONVEX, iterations=count)
    assert (result.status, "no finite bound" in result.message) == (status, True)
    assert ("that were tried" in result.message) == (status == "undecided")


def test_a_metric_that_is_never_positive_has_the_bound_zero():
    result = li.worst_case(
        lambda f, x: x - f.grad(x),
        F(0, 1),
        metric=lambda run: run.value(run.end) - run.value(run.start),
        initial=lambda run: run.gradients[0][0] @ run.gradients[0][0],
    )
    assert (result.bound, result.tight) == (0, False)
    assert "no bound below 0 is looked for" in str(result)


def fista(count):
    def loop(f, g, x):
        y = x
        for k in range(count):
            x, before = g.prox(y - f.grad(y), 1), x
            y = x + k / (k + 3) * (x - before)
        return x

    return loop


@pytest.mark.parametrize("count", [20, 100])
def test_a_run_of_middle_length_needs_only_its_neighbours(count):
    result = li.worst_case(fista(count), [F(0, 1), CONVEX])
    assert 1 <= result.bound * (count**2 + 5 * count + 2) / 2 < 1 + 2e-6
    assert (result.message == "") == (count == 20)
    used = result.certificate.multipliers["bound"]
    assert len(used) < 20 * count


def test_after_its_time_limit_a_search_says_how_far_off_it_may_be():
    result = li.worst_case(al.silver_steps(31), F(0, 1), time_limit=1e-9)
    true = 1 / (4 * (1 + 2**0.5) ** 5 - 2)
    floor, excess = re.search(
        r"time ran out.*attains (\S+), .* at most (\S+)%", result.message
    ).groups()
    assert (
        float(floor) <= true < result.bound <= float(floor) * (1 + float(excess) / 100) * 1.000001
    )


def test_a_looser_tolerance_is_kept():
    result = li.worst_case(al.ogm(20), F(0, 1), tol=1e-2)
    assert 1 + 1e-6 < result.bound / li.worst_case(al.ogm(20), F(0, 1)).bound < 1.01
    assert not result.message
