"""Exact negative answers: what they rule out, that they cannot be forged, and their files."""

import json
import math
import sys
from fractions import Fraction

import numpy as np
import pytest
from forging import ANY_JSON, edited, outcome, places, stored, times
from hypothesis import given, settings
from hypothesis import strategies as st
from proof_cases import tracking
from shorthand import CONVEX, ROOT, F, al, chambolle_pock_region, gradient_rate

import lyapunov_iqc as li
from lyapunov_iqc import _solvers
from lyapunov_iqc._analyses import refuting
from lyapunov_iqc._cli.main import main

POLYAK = al.heavy_ball("1/9", "4/9")
STORED = ROOT / "tests" / "stored" / "refutations"
INFINITE = F(1, math.inf)


def document_of(refutation, workdir):
    refutation.save(workdir / "no.json")
    return json.loads((workdir / "no.json").read_text())


def loaded(document, workdir):
    (workdir / "no.json").write_text(json.dumps(document))
    return li.Refutation.load(workdir / "no.json")


def with_momentum(gradient, **options):
    return li.trace(lambda f, x, before: (x - gradient(f, x) + (x - before) * 4 / 9, x), **options)


def with_unread_sum(f, x, before, total):
    return x - f.grad(x) / 9 + (x - before) * 4 / 9, x, total / 2 + f.grad(x)


REFUSALS = {
    "polyak": ("farkas", lambda: li.linear_rate(POLYAK, F(1, 25))),
    "history": ("farkas", lambda: li.linear_rate(POLYAK, F(1, 25), history=1)),
    "steps": ("farkas", lambda: li.find_certificate(POLYAK, F(1, 25), 0.9, steps=2)),
    "unread state": ("farkas", lambda: li.linear_rate(li.trace(with_unread_sum), F(1, 25))),
    "sublinear": ("farkas", lambda: chambolle_pock_region(1.5, 0.2)),
    "mask": ("farkas", lambda: chambolle_pock_region(1.1, 1, ansatz=np.eye(6, dtype=bool))),
    "last iterate": (
        "farkas",
        lambda: li.sublinear_rate(al.heavy_ball(1.5, 0.8), F(0, 1), last_iterate=True),
    ),
    "linear map": (
        "farkas",
        lambda: li.sublinear_rate(al.pdhg(1.2, 1), [CONVEX, CONVEX, li.Linear(1)], ansatz="state"),
    ),
    "constant": (
        "farkas",
        lambda: li.sublinear_rate(al.heavy_ball(1.5, 0.8), F(0, 1) & li.LipschitzConvex(0.001)),
    ),
    # These LMIs come arbitrarily near to a solution, so that no plain certificate exists.
    "weakly infeasible": (
        "farkas",
        lambda: li.sublinear_rate(li.trace(lambda f, x: x - 0.9 * f.grad(x, error=0.5)), F(0, 1)),
    ),
    "long step": ("linear_problem", lambda: gradient_rate(0.3)),
    "edge": ("linear_problem", lambda: li.sublinear_rate(al.gradient_descent(2), F(0, 1))),
    "irrational mode": ("linear_problem", lambda: li.linear_rate(al.heavy_ball(1, 0.3), F(1, 5))),
    "adjoint": (
        "linear_problem",
        lambda: li.sublinear_rate(al.pdhg(1.36, 1), [CONVEX, CONVEX, li.Linear(1)]),
    ),
    "error": (
        "linear_problem",
        lambda: li.linear_rate(li.trace(lambda f, x: x - 1.9 * f.grad(x, error=0.1)), F(0.1, 1)),
    ),
    "start": (
        "linear_problem",
        lambda: li.linear_rate(
            li.trace(tracking, 2, start=lambda f, g, x, y: (x, y, 0 * x, 0 * y)), [F(1, 40)] * 2
        ),
    ),
    "start at rest": (
        "farkas",
        lambda: li.linear_rate(
            with_momentum(lambda f, x: f.grad(x) / 9, start=lambda f, x: (x, x)), F(1, 25)
        ),
    ),
    "fixed point": (
        "linear_problem",
        lambda: li.sublinear_rate(
            with_momentum(lambda T, x: x - T(x), problem=lambda T, x: T(x) - x), li.Lipschitz(1)
        ),
    ),
    "quadratic": (
        "farkas",
        lambda: li.find_certificate(
            al.proximal_heavy_ball("1/9", "4/9", 0), [li.Quadratic(1, 25), CONVEX], 0.85
        ),
    ),
    "skew": (
        "linear_problem",
        lambda: li.sublinear_rate(al.gradient_descent(0.5), li.Linear(1, kind="skew")),
    ),
    "contraction": (
        "linear_problem",
        lambda: li.contraction_factor(al.douglas_rachford(1), [li.Monotone()] * 2),
    ),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_refusal_is_exact_and_its_file_verifies_with_no_solver(name, workdir, monkeypatch):
    kind, ask = REFUSALS[name]
    result = ask()
    assert (result.status, result.refutation.kind) == ("no_certificate", kind)
    assert "(see .refutation)" in str(result)
    monkeypatch.delattr(_solvers, "solve")
    again = loaded(document_of(result.refutation, workdir), workdir)
    assert again.verify()
    assert str(again) == str(result.refutation)


def test_it_says_what_it_rules_out():
    result = li.linear_rate(al.nesterov(0.01, 0.82), F(1, 100), ansatz="pointwise")
    text = str(result.refutation)
    for words in ("ansatz pointwise, history 0", "|y_k - x*|^2", "component 1: sector\n"):
        assert words in text
    assert "find_cycle" in str(result)
    assert (result.refutation.method, result.refutation.classes) == (
        al.nesterov(0.01, 0.82),
        (F(1, 100),),
    )


def test_it_is_found_only_when_asked_for_and_a_numerical_verdict_says_so(monkeypatch):
    calls = []
    monkeypatch.setattr(refuting, "farkas_certificates", lambda *_: calls.append(1) or ())
    result = li.linear_rate(POLYAK, F(1, 25))
    assert not calls
    assert result.refutation is None
    assert "this verdict is numerical" in str(result)


def test_printing_a_large_refusal_starts_no_search():
    result = li.find_certificate(POLYAK, F(1, 25), 0.9, history=3, steps=7)
    assert "numerical until .refutation" in str(result)
    assert result.refutation.kind == "farkas"
    assert "(see .refutation)" in str(result)


def test_an_attained_rate_is_bounded_below_by_its_closed_form():
    assert gradient_rate(0.1).refutation.rho == Fraction(81, 100)
    result = li.contraction_factor(al.proximal_point(1), INFINITE)
    assert result.refutation.rho == Fraction(1, 4)
    # The slower root of z^2 - 1.19 z + 0.2, which is irrational.
    root = (1.19 + math.sqrt(1.19**2 - 0.8)) / 2
    lower = li.linear_rate(al.heavy_ball(0.01, 0.2), F(1, 10)).refutation
    assert 0 <= root**2 - lower.rho < 1e-9


def test_a_rate_that_no_linear_problem_attains_is_bracketed():
    result = li.linear_rate(al.heavy_ball(0.1, 0.45), F(1, 10))
    assert (result.tight, result.refutation.kind) == (False, "farkas")
    assert 0 < result.certificate.rho - result.refutation.rho < 2e-6


def test_a_contraction_factor_is_bracketed_by_its_inequalities():
    operator = li.StronglyMonotone(0.5) & li.Lipschitz(1)
    result = li.contraction_factor(al.extragradient(0.3), operator)
    assert (result.tight, result.refutation.kind) == (False, "farkas")
    assert 0 < result.certificate.rho - result.refutation.rho < 1e-7
    assert "its twin" in str(result.refutation)


def test_a_rate_on_quadratics_with_errors_is_bracketed():
    method = with_momentum(lambda f, x: 0.07 * f.grad(x, error=0.3))
    result = li.linear_rate(method, li.Quadratic(1, 25))
    assert 0 <= result.certificate.rho - result.refutation.rho < 2e-6


def test_a_proof_that_was_asked_for_has_no_refutation():
    assert li.sublinear_rate(al.gradient_descent(1), F(0, 1)).refutation is None
    assert li.find_certificate(al.gradient_descent(0.1), F(1, 10), 0.9).refutation is None


@pytest.mark.parametrize("path", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_stored_files_verify(path):
    assert li.Refutation.load(path).verify()


@pytest.mark.parametrize(
    ("name", "path", "value", "fault"),
    [
        # With the full ansatz, or at this rho, a certificate exists.
        ("pointwise", ("claim", "ansatz", "pointwise"), False, "breaks"),
        ("pointwise", ("claim", "ansatz", "state_only"), False, "depends on V"),
        ("farkas", ("claim", "rho"), "7/10", "depends on V"),
        ("farkas", ("claim", "history"), 1, "breaks|depends on V"),
        ("farkas", ("classes", 0, 0, "L"), "5", "breaks"),
        ("farkas", ("runs",), {}, "no run for C1"),
        ("farkas", ("runs",), {"C1": {"matrix": [[0]], "values": [0]}}, "not negative"),
        ("farkas", ("runs", "C2", "matrix", 1, 1), "-1", "Gram matrix"),
        ("farkas", ("runs", "C4"), {"matrix": [[0]], "values": [0]}, "no condition"),
        ("farkas", ("claim", "rho"), "2", "not well formed"),
        ("rests", ("rests",), {}, "breaks"),
        ("rests", ("rests", "C3"), {"matrix": [[0]], "values": [0]}, "breaks|depends on V"),
        ("rests", ("rests", "C2"), {"matrix": [[1, 0], [0, 1]], "values": [0]}, "depends on V"),
        ("rests", ("claim", "P"), {"name": "distance", "component": 1}, "negative|tight"),
        ("contraction", ("claim", "rho"), "99/100", "not negative"),
        ("linear_problem", ("rho",), "100", "does not grow"),
        ("linear_problem", ("classes", 0, 0, "L"), "4", "not in its class"),
        ("linear_problem", ("operators",), [None], "not in its class"),
        ("linear_problem", ("operators",), [], "one operator"),
        ("linear_problem", ("start",), [[0, 0]], "starts from nothing"),
        ("linear_problem", ("span",), 0, "not below the metric"),
        ("cycle", ("period",), 2, "does not come back"),
        ("cycle", ("classes", 0, 0, "L"), "9", "breaks"),
        ("cycle", ("run",), {"matrix": [[0]], "values": [0]}, "fixed point"),
        (
            "cycle",
            ("classes", 0),
            [{"class": "RestrictedSecant", "mu": "1"}, {"class": "Smooth", "L": "25"}],
            "interpolate",
        ),
    ],
)
def test_a_forgery_is_rejected(name, path, value, fault, workdir):
    forged = loaded(edited(f"refutations/{name}", *path, to=value), workdir)
    with pytest.raises(li.VerificationError, match=fault):
        forged.verify()


def test_a_run_must_meet_the_matrix_inequalities(workdir):
    document = document_of(REFUSALS["linear map"][1]().refutation, workdir)
    document["claim"]["classes"][2][0]["norm"] = "1/2"
    forged = loaded(document, workdir)
    with pytest.raises(li.VerificationError, match="breaks 'norm"):
        forged.verify()


def test_a_stretch_cannot_be_overstated_or_come_from_a_rotation_of_a_function(workdir):
    result = li.contraction_factor(al.gradient_descent(1), li.Monotone() & li.Lipschitz(1))
    document = document_of(result.refutation, workdir)
    assert result.refutation.rho == pytest.approx(2)
    for key, value in ("rho", "201/100"), ("classes", [[{"class": "Smooth", "L": "2"}]]):
        with pytest.raises(li.VerificationError):
            loaded(document | {key: value}, workdir).verify()


@pytest.mark.parametrize(
    ("name", "path", "value", "fault"),
    [
        ("farkas", ("version",), 3, "upgrade"),
        ("farkas", ("format",), "lyapunov_iqc certificate", "use Certificate.load"),
        ("farkas", ("kind",), "rumour", "kind"),
        ("farkas", ("claim", "history"), 10**6, "over the limit"),
        ("farkas", ("claim", "ansatz", "mask"), [[1]], "shape"),
        ("farkas", ("runs", "C1", "matrix"), [[0] * 200] * 200, "over the limit"),
        ("farkas", ("claim", "P", "component"), 2, "component counts from 1"),
        ("cycle", ("period",), 10**9, "over the limit"),
        ("cycle", ("period",), 1, "at least 2"),
        (
            "cycle",
            ("run", "matrix"),
            [[f"1/{10**1500 + 12 * i + j}" for j in range(12)] for i in range(12)],
            "too long",
        ),
        ("linear_problem", ("span",), 10**9, "over the limit"),
        ("linear_problem", ("start",), [], "start"),
        ("linear_problem", ("start",), [[1]] * 150, "over the limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_with_the_cause(name, path, value, fault, workdir):
    with pytest.raises(li.InputError, match=fault):
        loaded(edited(f"refutations/{name}", *path, to=value), workdir)


# For each stored file, the proof that it rules out.
RULED_OUT = {
    "contraction": lambda no: (li.contraction_factor(no.method, no.classes).rho or 2) <= no.rho,
    "cycle": lambda no: li.linear_rate(no.method, no.classes),
    "farkas": lambda no: li.find_certificate(no.method, no.classes, no.rho),
    "linear_problem": lambda no: li.linear_rate(no.method, no.classes),
    "pointwise": lambda no: li.linear_rate(no.method, no.classes, ansatz="pointwise"),
    "rests": lambda no: li.sublinear_rate(no.method, no.classes),
}


@settings(max_examples=120)
@given(st.data(), st.sampled_from(sorted(RULED_OUT)), ANY_JSON | st.integers(-1, 5))
def test_any_edit_is_refused_or_gets_a_verdict(tmp_path_factory, data, name, value):
    """Any other exception fails the test."""
    original = stored(name := f"refutations/{name}")
    key = data.draw(st.sampled_from(sorted(original)))
    path = data.draw(st.sampled_from([p for p in places(original) if p[0] == key]))
    assert outcome(loaded, edited(name, *path, to=value), tmp_path_factory.getbasetemp())


@pytest.mark.parametrize("name", RULED_OUT)
def test_evidence_for_one_statement_never_refutes_another_that_is_proved(name, workdir):
    original, rejected = stored(file := f"refutations/{name}"), 0
    for path in places(original):
        number = path[-1] in ("rho", "mu", "L") or (path[:2] == ("method", "B") and len(path) == 4)
        for factor in ("1/10", "9/10", "1001/1000", "3/2") if number else ():
            try:
                refutation = loaded(edited(file, *path, to=times(factor)), workdir)
                refutation.verify()
            except (li.InputError, li.VerificationError):
                rejected += 1
            else:
                assert not RULED_OUT[name](refutation)
    assert rejected


def test_the_command_line(workdir, capsys):
    def run(*words):
        return main([*words, "--json"]), json.loads(capsys.readouterr().out)

    problem = ["-m", "heavy_ball", "-s", "gamma=1/9", "-s", "delta=4/9", "-c"]
    assert run("rate", *problem, "F(1, 25)")[1]["refutation"]["kind"] == "farkas"
    assert run("refute", *problem, "F(1, 25)", "--save", "no.json")[0] == 0
    code, answer = run("verify", "no.json")
    assert (code, answer["refutation"]["rho_exact"]) == (0, "1")
    assert run("verify", "no.json", "--latex", "no.tex")[0] == 2
    (workdir / "no.json").write_text((workdir / "no.json").read_text().replace('"25"', '"5"'))
    assert run("verify", "no.json")[0] == 1
    assert run("refute", *problem, "F(1, 5)", "--rho", "0.99")[0] == 1

    code, answer = run("cycle", *problem, "F(1, 25)", "--save", "c.json", "--plot", "c.png")
    assert (code, answer["period"]) == (0, 3)
    assert (workdir / "c.png").exists()
    assert run("verify", "c.json")[1]["refutation"]["kind"] == "cycle"
    assert run("cycle", *problem, "F(1, 25)", "--max-period", "2")[0] == 1
    assert run("cycle", *problem, "F(1, 25)", "--save", "c.png", "--plot", "c.png")[0] == 2


@pytest.mark.slow
def test_random_refusals_are_exact(workdir, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "benchmarks"), *sys.path])
    from refusals import refusals

    found = [result.refutation for _, result in refusals(100, seed=7)]
    assert found.count(None) <= 1
    assert all(loaded(document_of(each, workdir), workdir).verify() for each in found if each)
