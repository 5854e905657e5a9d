"""What is printed around a proof must be as true as the proof."""

import json
import math
import re
from fractions import Fraction

import numpy as np
import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li


def test_boundedness_is_not_called_a_rate():
    cycling, bounded = al.gradient_descent(2), li.Metric(P="state_distance")
    with pytest.raises(li.InputError, match="sum of T"):
        li.sublinear_rate(cycling, F(0, 1), metric=bounded)
    result = li.find_certificate(cycling, F(0, 1), 1, metric=bounded)
    assert str(result).startswith("proved: boundedness, and no rate")
    assert "rho^k" not in str(result)


def test_a_linear_rate_for_the_residual_alone():
    method = al.gradient_descent(0.1)
    result = li.linear_rate(method, F(1, 10), metric=li.Metric(T="distance"))
    assert re.search(r"\|x_k - x\*\|\^2 <= [\d.]+ rho\^k \|x_0 - x\*\|\^2", str(result))
    curves = li.simulate(method, np.eye(1), [1.0], 30).compare(result, [0.0])
    assert (curves["metric"] <= curves["bound"]).all()


def test_constants_are_not_rounded_onto_a_false_claim():
    nearly = 1 - Fraction(1, 10**20)
    certificate = li.sublinear_rate(al.gradient_descent(2), li.SmoothConvex(nearly)).certificate
    for text in (str(certificate), certificate.to_latex()):
        assert "0.99999999999999999999" in text
    assert "1.9999999999999998" in str(al.gradient_descent(math.nextafter(2, 0)))
    assert "about 2" in str(al.gradient_descent(2 - Fraction(1, 10**60)))


def test_the_residual_names_the_evaluations_that_it_sums():
    classes = [li.Monotone() & li.Lipschitz(1), li.Monotone()]
    result = li.sublinear_rate(al.forward_backward_forward(0.5), classes)
    assert "sum_k |A(x_k) + ~B(y_k)|^2" in str(result)
    assert r"\|A(x_k) + \widetilde{B}(y_k)\|^2" in result.certificate.to_latex()


def test_a_method_that_rests_away_from_the_solution():
    method, member = al.extragradient(1), li.Cocoercive(1)
    assert (li.simulate(method, np.eye(1), [1.0], 3).x == 1).all()
    assert li.sublinear_rate(method, member).status == "no_certificate"
    steps = li.sublinear_rate(method, member, metric="fixed_point_residual")
    assert "can stay elsewhere" in str(steps)
    assert "can stay elsewhere" in str(li.check(method, member))


def test_the_symbols_of_a_theorem_are_defined():
    certificate = li.sublinear_rate(al.douglas_rachford(1), [CONVEX, CONVEX]).certificate
    assert "gap_k = f(y_k) - f(y*) - <subgrad f(y*), y_k - y*> + g(z_k)" in str(certificate)
    latex = certificate.to_latex()
    assert r"\operatorname{gap}_k =" in latex
    assert "For $g$, ``interpolation''" in latex


def test_a_special_solution_is_named():
    result = li.sublinear_rate(al.gradient_descent(1), li.Smooth(1) & li.AttainsMinimum())
    assert result.assumptions == ("the solution is a global minimiser",)
    assert "global minimiser" in result.certificate.to_latex()


def test_a_declared_single_value_is_an_assumption(tmp_path):
    def strongly_monotone(a, b):
        return (a.u - b.u) @ (a.y - b.y) >= (a.y - b.y) @ (a.y - b.y)

    own = li.custom_class("own", strongly_monotone, single_valued=True)
    method = li.trace(lambda f, x: x - f.grad(f.prox(x, 1)))
    certificate, path = li.linear_rate(method, own).certificate, tmp_path / "proof.json"
    for text in (str(certificate), certificate.to_latex()):
        assert "assumed to be single-valued" in text
    certificate.save(path)
    document = json.loads(path.read_text())
    document["classes"][0][0]["inequalities"] = []
    path.write_text(json.dumps(document))
    with pytest.raises(li.InputError, match="at least one inequality"):
        li.Certificate.load(path)


@pytest.mark.parametrize(("mu", "tol"), [(1e-4, 1e-2), (1e-9, 1e-8)])
def test_a_factor_within_the_tolerance_of_one_is_not_refuted(mu, tol):
    result = li.contraction_factor(al.gradient_descent(1), F(mu, 1), tol=tol)
    assert (1 - mu) ** 2 <= result.rho < 1


def test_a_rate_close_to_one_is_accurate_relative_to_its_gap():
    result = li.linear_rate(al.gradient_descent(1e-7), F(1, 1e7))
    assert 1 - result.rho == pytest.approx(2e-7, rel=0.05)


def test_a_given_rate_can_be_tight():
    assert li.find_certificate(al.gradient_descent(0.1), F(1, 10), 0.8100001).tight
    assert not li.find_certificate(al.gradient_descent(0.1), F(1, 10), 0.82).tight


@pytest.mark.parametrize(
    ("analysis", "method", "classes"),
    [
        (li.sublinear_rate, al.gradient_descent(2), F(0, 1)),
        (li.sublinear_rate, al.peaceman_rachford(1), [li.Monotone(), li.Monotone()]),
        (li.linear_rate, al.nesterov(0.1, -1), F(0, 1)),
    ],
)
def test_a_witness_that_cycles_is_preferred_to_one_that_rests(analysis, method, classes):
    witness = analysis(method, classes).witness
    assert witness.diverges
    *_, before, after = li.simulate(method, witness.operators, witness.start, 50).x
    assert np.linalg.norm(after - before) > 0.1


def test_a_witness_is_found_where_the_worst_corner_is_blind():
    member = li.Smooth(10) & li.GradientDominated(1)
    result = li.linear_rate(al.gradient_descent(0.1), member, metric="function_value")
    assert result.witness.rho == pytest.approx(0.81)


def test_a_witness_is_in_every_part_of_a_degenerate_class():
    steep = li.custom_class("steep", lambda a, b: a.u @ a.u >= 6 * (a.f - b.f), at_solution=True)
    assert li.linear_rate(al.gradient_descent(0.5), F(1, 1) & steep).witness is None


def test_a_contraction_leaves_out_what_holds_only_at_the_solution():
    at_zero = li.custom_class(
        "steep at zero",
        lambda a, b: a.u @ (a.y - b.y) >= 3 * (a.y - b.y) @ (a.y - b.y),
        at_solution=True,
    )
    result = li.contraction_factor(al.proximal_point(1), li.StronglyMonotone(1) & at_zero)
    assert result.rho == pytest.approx(0.25, abs=1e-7)


def test_a_schedule_of_rates_is_printed_in_full():
    guarantee = li.seidman.strongly_convex(1, [1, 1.3], mu=1, L=7)
    assert all(repr(rho) in str(guarantee) for rho in guarantee.rho.tolist())


def test_tight_compares_the_distance_from_one():
    result = li.find_certificate(al.gradient_descent(1), F(4e-7, 1), 1 - 1e-9)
    assert result
    assert not result.tight
    assert li.linear_rate(al.gradient_descent(1), F(4e-7, 1)).tight


def test_a_bound_names_each_part_of_the_state():
    result = li.sublinear_rate(al.chambolle_pock(0.9, 0.9), [CONVEX, CONVEX])
    assert "(|x_0 - x*|^2 + |w_0 - w*|^2)" in str(result)
    assert r"(\|x_0 - x^\star\|^2 + \|w_0 - w^\star\|^2)" in result.certificate.to_latex()
    factor = li.contraction_factor(al.chambolle_pock(1, 1), [F(1, 2), F(1, 2)])
    assert "rho (|x_k - x'_k|^2 + |w_k - w'_k|^2)" in str(factor)


def test_a_point_is_defined_and_is_not_mistaken_for_a_part_of_the_state():
    method = li.trace(lambda f, y, u: (y + (y - u) / 2 - f.grad(y + (y - u) / 2) / 10, y))
    text = str(li.linear_rate(method, F(1, 10)))
    assert "|z_k - y*|^2 <=" in text
    assert "z_k = y_k + 0.5 (y_k - y_{k-1})" in text


def test_a_negative_answer_names_its_metric_and_what_to_try():
    member = li.Smooth(1) & li.GradientDominated(0.1)
    text = str(li.linear_rate(al.gradient_descent(1), member))
    assert "metric   |x_k - x*|^2" in text
    assert "metric='function_value'" in text
    rate = li.linear_rate(al.gradient_descent(1), member, metric="function_value").rho
    assert rate == pytest.approx(0.857, abs=1e-3)


def test_a_narrow_ansatz_takes_the_blame():
    member = li.StronglyMonotone(1) & li.Lipschitz(2)
    result = li.linear_rate(al.extragradient(0.49), member, ansatz="pointwise")
    assert "the ansatz uses only some" in str(result)
    assert li.linear_rate(al.extragradient(0.49), member)


def test_a_lipschitz_gradient_and_an_inverse_are_spelt_out():
    result = li.sublinear_rate(al.gradient_descent(1), CONVEX & li.Lipschitz(1))
    assert "Lipschitz(L=1) describes the gradient" in str(result)
    method = al.chambolle_pock(0.5, 1)
    assert "resolvent of its inverse" in str(li.linear_rate(method, [F(1, 2), li.Smooth(0.3)]))
    assert li.linear_rate(method, [F(1, 2), F(0, 1)]).assumptions == ()


def test_no_bound_is_rounded_down():
    guarantee = li.seidman.strongly_convex(0.3, 2, mu=1, L=10)
    assert guarantee.bound(5000).min() > 0
    assert "gamma    0.3" in str(guarantee)
    table = li.bounds.compare(al.douglas_rachford(1), [F(1, 2), CONVEX])
    shown = [float(line.split()[-1]) for line in str(table).splitlines() if " rho " in line]
    assert min(shown) >= table.result.rho
