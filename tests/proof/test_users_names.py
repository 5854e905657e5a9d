"""A theorem shows the method as the user wrote it."""

import re
from fractions import Fraction

import pytest
from shorthand import CONVEX, F, al, gradient_rate

import lyapunov_iqc as li


def fista(smooth, rough, x):
    y = x
    for k in range(2):
        x, before = rough.prox(y - smooth.grad(y), 1), x
        y = x + Fraction(k + 1, k + 4) * (x - before)
    return x


def test_a_loop_keeps_its_oracles_and_variables():
    certificate = li.worst_case(fista, [F(0, 1), CONVEX]).certificate
    text = str(certificate)
    for line in (
        "minimise smooth(x) + rough(x)",
        "x_1 = prox_{rough}(x_0 - grad smooth(x_0))",
        "y_1 = x_1 + 0.25 (x_1 - x_0)",
        "x_2 = prox_{rough}(y_1 - grad smooth(y_1))",
    ):
        assert line in text
    assert not re.search(r"\bout\b|\b[tu]_?\d", certificate.to_latex().partition("Proof.")[0])


def test_a_primal_dual_method_reads_as_in_its_paper():
    text = str(li.sublinear_rate(al.pdhg(0.5, 0.25), [CONVEX, CONVEX, li.Linear(1)]))
    assert "minimise f(x) + g(K x)" in text
    assert "x_{k+1} = prox_{0.5 f}(x_k - 0.5 K.T w_k)" in text
    assert "w_{k+1} = prox_{0.25 g*}(w_k + 0.25 K(2 x_{k+1} - x_k))" in text


def test_a_result_is_short_and_its_certificate_exact():
    result = li.linear_rate(al.triple_momentum(1, 10), F(1, 10))
    assert not re.search(r"\d{12}", str(result))
    assert "rounded" in str(result)
    assert re.search(r"\d{12}", str(result.certificate))
    assert "rounded" not in str(
        li.linear_rate(al.proximal_point(1), F(1, 2)).certificate.simplify()
    )


def test_a_method_is_typeset_in_a_notebook():
    assert r"x_{k+1} = x_k - 0.1 \nabla f(x_k)" in al.gradient_descent(0.1)._repr_latex_()


@pytest.mark.parametrize(
    "make",
    [
        lambda name: li.linear_rate(named(name, 0.1), F(1, 10)),
        lambda name: li.linear_rate(named(name, 0.3), F(1, 10)).refutation,
        lambda name: li.sweep(lambda **at: gradient_rate(at[name]), {name: [0.1]}, workers=1),
        lambda name: li.prove_region(
            lambda gamma: named(name, gamma), F(1, 10), {"gamma": (0.1, 0.15)}, rho=0.9, workers=1
        ),
    ],
)
def test_a_name_stays_text_in_a_notebook(make):
    page = make("<script>")._repr_html_()
    assert "<table" in page
    assert "&lt;script&gt;" in page
    assert "<script>" not in page


def named(name, gamma):
    return li.trace(lambda f, x: x - gamma * f.grad(x), name=name)


def test_witnesses_are_tables_in_a_notebook():
    assert "grad f(v) = 1 v" in gradient_rate(0.1).witness._repr_html_()
    assert "<table" in li.worst_case(al.ogm(2), F(0, 1)).witness._repr_html_()
