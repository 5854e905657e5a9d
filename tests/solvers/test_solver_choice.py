from concurrent.futures import ThreadPoolExecutor

import cvxopt.solvers
import numpy as np
import pytest
from shorthand import CONVEX, F, al, chambolle_pock_region, gradient_rate

import lyapunov_iqc as li
from lyapunov_iqc._cones import bisection
from lyapunov_iqc._cones.interior import AlmostInfeasible
from lyapunov_iqc._cones.subspace import Subspace
from lyapunov_iqc._solvers import clarabel_backend, eigenvalue, picos_backend
from lyapunov_iqc._solvers.conic import Candidate

ANALYSES = [
    lambda: li.linear_rate(al.heavy_ball(0.1, 0.5), F(1, 10)),
    lambda: chambolle_pock_region(1.5, 0.35),
    lambda: li.contraction_factor(al.douglas_rachford(1), [F(1, 2), CONVEX]),
]


class Panic(BaseException):
    pass


def panic(*_):
    raise Panic("Eigval error")


def nonsense(problem, *_):
    random = np.random.default_rng(0)
    return Candidate(
        100 * random.normal(size=len(problem.cost)), random.normal(size=len(problem.offset))
    )


def not_a_number(problem, *_):
    return Candidate(problem.cost * np.nan, problem.offset)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize("fault", [panic, nonsense, not_a_number])
def test_a_broken_solver_is_passed_over_and_never_gives_a_verdict(analysis, fault, monkeypatch):
    expected = analysis().rho
    monkeypatch.setattr(clarabel_backend, "solve", fault)
    monkeypatch.setattr(eigenvalue, "brackets", lambda *_: iter(()))
    result = analysis()
    assert (result.solver, result.rho) == ("cvxopt", pytest.approx(expected, abs=1e-6))
    monkeypatch.setattr(picos_backend, "solve", fault)
    result = analysis()
    assert (result.status, result.rho, result.certificate) == ("undecided", None, None)
    assert "clarabel" in str(result)
    assert "cvxopt" in str(result)


def spoil_suggestions(monkeypatch):
    honest = Subspace.exact_point
    monkeypatch.setattr(
        Subspace, "exact_point", lambda *a: [x / 2**i for i, x in enumerate(honest(*a), 1)]
    )


def test_a_wrong_constant_is_stopped_by_the_verifier(monkeypatch):
    result = li.sublinear_rate(al.gradient_descent(1), F(0, 1))
    spoil_suggestions(monkeypatch)
    assert (result.status, result.constant) == ("proved", None)


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_wrong_suggestion_is_stopped_by_the_verifier(analysis, monkeypatch):
    spoil_suggestions(monkeypatch)
    result = analysis()
    assert result.status == "undecided"
    assert "did not pass the verifier" in result.message


@pytest.mark.parametrize("unit", [1e-300, 1e-30, 1e30, 1e300])
def test_extreme_numbers_give_a_result_and_no_traceback(unit):
    result = li.linear_rate(al.gradient_descent(0.1 / unit), F(unit, 10 * unit))
    assert result.status == "undecided" or 0.81 <= result.rho <= 0.81001
    assert "gradient_descent" in str(result)


def test_analyses_are_quiet_thread_safe_and_leave_settings_alone(solver, capfd, monkeypatch):
    monkeypatch.setitem(cvxopt.solvers.options, "maxiters", 7)
    before = dict(cvxopt.solvers.options), np.geterr()

    def rate(delta):
        return li.linear_rate(al.heavy_ball(0.1, delta), F(1, 10), solver=solver).rho

    deltas = np.arange(8) / 10
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(rate, deltas)) == list(map(rate, deltas))
    assert (cvxopt.solvers.options, np.geterr()) == before
    assert capfd.readouterr() == ("", "")


def solved(problem):
    return problem.solve(solver="cvxopt", primals=None).claimedStatus == "optimal"


@pytest.mark.parametrize(
    ("method", "classes"),
    [
        (al.heavy_ball(0.1, 0.5), F(1, 10)),
        (al.douglas_rachford(1), [F(1, 2), CONVEX]),
        (al.chambolle_pock(1.6, 1.6, 0.22), [F(0.05, 50)] * 2),
    ],
    ids=str,
)
def test_the_full_system_agrees_with_the_reduced_one(method, classes):
    rho = li.linear_rate(method, classes).rho
    assert solved(li.picos_problem(method, classes, rho + 0.01))
    assert not solved(li.picos_problem(method, classes, rho - 0.01))


def test_a_user_can_add_constraints_by_name():
    problem = li.picos_problem(al.gradient_descent(0.1), F(1, 10), 0.85)
    Q = problem.variables["Q"]
    problem.add_constraint(Q[0, 0] == 3)
    problem.add_constraint(
        problem.variables["C1: interpolation of component 1 at (y1[0], y*)"] >= 0.1
    )
    assert solved(problem)
    assert Q.value[0, 0] == pytest.approx(3)
    assert Q.shape == gradient_rate(0.1).certificate.Q.shape


def test_the_slater_condition_fails_for_a_class_with_no_interior():
    def both_ways(a, b):
        return [(a.u - b.u) @ (a.y - b.y) >= 0, (a.u - b.u) @ (a.y - b.y) <= 0]

    assert li.linear_rate(al.proximal_point(1), li.custom_class("skew", both_ways)).slater is False
    assert gradient_rate(0.1).slater is True


@pytest.mark.parametrize("doubted", [0.75, 0.6673259])
def test_a_rate_that_was_only_doubted_is_tried_again(doubted, monkeypatch):
    find_interior = bisection.find_interior

    def doubting(frame, rate, solvers, effort):
        outcome = find_interior(frame, rate, solvers, effort)
        if effort.uncertified_below > -np.inf and float(rate) < doubted:
            return AlmostInfeasible(frame, -abs(outcome.margin))
        return outcome

    monkeypatch.setattr(bisection, "find_interior", doubting)
    result = li.linear_rate(al.heavy_ball(0.1, 0.5), F(1, 10))
    assert result.rho == pytest.approx(0.6673259, abs=2e-6)
    assert not result.message
