import json
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from forging import ANY_JSON, edited, opened, places, stored, times
from hypothesis import given, settings
from hypothesis import strategies as st
from shorthand import CONVEX, ROOT, F, al, comonotone

import lyapunov_iqc as li

STORED = sorted((ROOT / "tests" / "stored").glob("*.json"))
OWN = li.custom_class("comonotone", comonotone)
ANALYSES = {
    "linear": lambda: li.linear_rate(al.chambolle_pock(1.6, 1.6, 0.22), [F(0.05, 50)] * 2),
    "sublinear": lambda: li.sublinear_rate(al.gradient_descent(1), F(0, 1), last_iterate=True),
    "contraction": lambda: li.contraction_factor(
        al.douglas_rachford(1, 1.5), [li.Cocoercive(1) & li.Lipschitz(5), li.StronglyMonotone(0.5)]
    ),
    "custom": lambda: li.sublinear_rate(al.proximal_point(0.3), OWN),
    "history": lambda: li.linear_rate(
        al.proximal_gradient(0.1),
        [F(1, 10), li.Indicator()],
        history=1,
        steps=2,
        metric="function_value",
    ),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_saved_certificate_comes_back_whole(name, tmp_path):
    certificate = ANALYSES[name]().certificate
    certificate.save(tmp_path / "proof.json")
    loaded = li.Certificate.load(tmp_path / "proof.json")
    assert loaded == certificate
    assert str(loaded) == str(certificate)
    assert loaded.verify() is True
    assert Fraction(json.loads((tmp_path / "proof.json").read_text())["rho"]) == certificate.rho


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_files_of_every_format_version_still_verify(path):
    assert li.Certificate.load(path).verify()


@pytest.mark.parametrize(
    ("name", "path", "change", "words"),
    [
        ("linear", ["rho"], "22/25", "C1"),
        ("linear", ["rho"], "2", "between 0 and 1"),
        ("linear", ["rho"], "-1", "between 0 and 1"),
        ("linear", ["V", "matrix", 0, 0], times("1001/1000"), "not positive semidefinite"),
        ("linear", ["V", "matrix", 0, 1], "0", "not positive semidefinite"),
        ("linear", ["V", "values", 0], "1", "do not cancel"),
        ("linear", ["R", "matrix", 0, 0], "-1000", "C3"),
        ("linear", ["multipliers", "C1", 0, "value"], times("1000001/1000000"), "do not cancel"),
        ("linear", ["multipliers", "C1", 0, "value"], times(-1), "negative"),
        ("linear", ["multipliers", "C1", 0, "first"], "y2[0]", "does not provide"),
        ("linear", ["multipliers", "C1", 0, "first"], "y1[2]", "does not provide"),
        ("linear", ["multipliers", "C1", 0, "component"], 2, "does not provide"),
        ("linear", ["multipliers", "C1", 0, "inequality"], "zero on the set", "does not provide"),
        ("linear", ["multipliers", "C2"], [], "C2"),
        ("linear", ["classes", 0, 0, "mu"], "1/25", "not positive semidefinite"),
        ("linear", ["classes", 1, 0, "L"], "inf", "not positive semidefinite"),
        ("linear", ["classes", 0], [{"class": "Sector", "mu": "1/20", "L": "50"}], "operators"),
        ("linear", ["method", "A", 0, 0], "9/10", "encoding"),
        ("linear", ["method", "D", 1, 1], "0", "not valid"),
        ("linear", ["P", "name"], "function_value", "one point"),
        ("linear", ["T"], {"name": "distance", "component": 1}, "C3"),
        ("sublinear", ["constants", 0], "49/100", "C0"),
        ("sublinear", ["multipliers", "C4"], [], "C4"),
        ("sublinear", ["multipliers", "T"], [], "T >= 0"),
        ("sublinear", ["method", "B", 0, 0], "-21/10", "C1"),
        ("contraction", ["rho"], "31/100", "C1"),
        ("contraction", ["classes", 1, 0, "mu"], "2/5", "C1"),
        ("custom", ["classes", 0, 0, "inequalities", 0, "matrix", 1, 1], "1", "not positive"),
        ("history", ["multipliers"], lambda m: {**m, "C9": []}, "C9"),
    ],
)
def test_forgeries_are_rejected(name, path, change, words, tmp_path):
    certificate = opened(edited(name, *path, to=change), tmp_path)
    with pytest.raises(li.VerificationError, match=words):
        certificate.verify()


def test_a_forgery_becomes_neither_a_theorem_nor_a_proved_bound(tmp_path):
    forged = opened(edited("linear", "rho", to="1/2"), tmp_path)
    run = li.simulate(forged.method, [np.eye(1)] * 2, [1, 1], 3)
    for use in (
        forged.to_latex,
        forged.to_sympy,
        forged.simplify,
        lambda: run.compare(forged, [0, 0]),
    ):
        with pytest.raises(li.VerificationError, match="C1"):
            use()
    assert forged._repr_markdown_() is None


@pytest.mark.parametrize("entry", ["0", "1"])
def test_a_claim_that_says_nothing_does_not_verify(entry, tmp_path):
    """The last vector is u*, which is zero for one component."""
    zero = {"matrix": [["0"] * 3, ["0"] * 3, ["0", "0", entry]], "values": ["0"]}
    document = edited("sublinear", "method", "B", 0, 0, to="-100")
    document |= {**dict.fromkeys("PTVR", zero), "constants": None, "multipliers": {}}
    with pytest.raises(li.VerificationError, match="claims nothing"):
        opened(document, tmp_path).verify()


def test_a_fact_about_the_solution_cannot_be_used_between_two_points(tmp_path):
    use = {
        "component": 1,
        "inequality": "assumption 1",
        "first": "y1[0]",
        "second": "y1[1]",
        "value": "0",
    }
    document = edited("custom", "classes", 0, 0, "inequalities", 0, "at_solution", to=True)
    document["multipliers"] = {"C1": [use]}
    with pytest.raises(li.VerificationError, match="does not provide"):
        opened(document, tmp_path).verify()


def test_verifying_loads_no_solver():
    script = (
        "import sys, lyapunov_iqc as li; li.Certificate.load(sys.argv[1]).verify();"
        "print(*{'clarabel', 'picos', 'cvxopt', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, STORED[0]], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == ""


def test_a_users_inequality_is_shown_as_an_assumption(tmp_path):
    document = edited("custom", "classes", 0, 0, "custom", to="Convex()\x1b[2K")
    assumption = opened(document, tmp_path).assumptions[0]
    assert "<p_a - p_b, u_a - u_b> + 0.1 |u_a - u_b|^2 >= 0" in assumption
    assert "\x1b" not in str(opened(document, tmp_path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_again_by_an_editor(encoding, tmp_path):
    text = json.dumps(stored("linear"), indent=1, sort_keys=True).replace("\n", "\r\n")
    (tmp_path / "c.json").write_bytes(text.encode(encoding))
    assert li.Certificate.load(tmp_path / "c.json").verify()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lambda: "", "empty"),
        (lambda: "[" * 100_000, "not valid JSON"),
        (lambda: " " * 2**24 + "{}", "limit"),
        (lambda: json.dumps(stored("linear"))[:500], "not valid JSON"),
        (lambda: '{"rho": "1/2", ' + json.dumps(stored("linear"))[1:], "twice"),
        (lambda: json.dumps({**stored("linear"), "histroy": 1}), "Did you mean 'history'"),
        (lambda: json.dumps(edited("linear", "version", to=99)), "upgrade"),
        (lambda: json.dumps(edited("linear", "rho", to="1e-999999999")), "exponent"),
        (lambda: json.dumps(edited("linear", "rho", to="1/" + "7" * 5000)), "digits"),
        (lambda: json.dumps(edited("linear", "rho", to="1/0")), "must be a number"),
        (lambda: json.dumps(edited("linear", "rho", to="__import__('os')")), "must be a number"),
        (lambda: json.dumps(edited("linear", "steps", to=10**9)), "limit"),
        (lambda: json.dumps(edited("linear", "V", "matrix", to=[["1"]])), "shape"),
        (lambda: json.dumps(edited("linear", "multipliers", "C1", to=lambda m: m + m)), "twice"),
    ],
)
def test_a_damaged_file_names_its_cause(text, words, tmp_path):
    (tmp_path / "c.json").write_text(text())
    with pytest.raises(li.InputError, match=words):
        li.Certificate.load(tmp_path / "c.json")


def test_a_file_that_would_keep_the_verifier_busy_is_refused(tmp_path):
    size = 60
    rows = [
        [f"1/{10**200 + size * min(i, j) + max(i, j)}" for j in range(size)] for i in range(size)
    ]
    document = edited("sublinear", "V", to={"matrix": rows, "values": ["0"]})
    document["R"] = document["V"]
    document["P"] = document["T"]
    n = size - 2
    identity = [[int(i == j) for j in range(n)] for i in range(n)]
    document["method"] |= {
        "A": identity,
        "B": [[-1]] * n,
        "C": [[1] * n],
        "state_names": [f"x{i}" for i in range(n)],
    }
    with pytest.raises(li.InputError, match="too long"):
        opened(document, tmp_path)


@settings(max_examples=600)
@given(st.data(), st.sampled_from(sorted(ANALYSES)), ANY_JSON)
def test_any_edit_is_refused_or_leaves_a_true_claim(tmp_path_factory, data, name, value):
    path = data.draw(st.sampled_from(list(places(stored(name)))))
    try:
        certificate = opened(edited(name, *path, to=value), tmp_path_factory.getbasetemp())
        assert str(certificate)
        certificate.verify()
    except (li.InputError, li.VerificationError):
        return
    if certificate.rho < 1 and path[0] != "P":
        witness = li.linear_rate(certificate.method, certificate.classes, tol=1e-3).witness
        assert witness.rho <= certificate.rho + 1e-12


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    certificate, path = ANALYSES["custom"]().certificate, tmp_path / "proof.json"
    path.write_text("old")

    def full_disk(_):
        raise OSError("no space left")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        certificate.save(path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("proof.json", "old")]


def hostile_result():
    name = r"<script>\input{x} 100% $_#&~^ é λ 中"
    method = li.Algorithm(1, -0.3, 1, -0.3, name=name, state_names=[name])
    return li.linear_rate(method, li.custom_class(name, comonotone) & li.StronglyMonotone(1))


def test_users_text_stays_text():
    result = hostile_result()
    assert "<script>" not in result._repr_html_()
    assert "&lt;script&gt;" in result._repr_html_()
    assert r"\input" not in result.certificate.to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_appendix_compiles(tmp_path):
    results = [hostile_result(), *(analysis() for analysis in ANALYSES.values())]
    body = "".join(result.certificate.to_latex() for result in results)
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "a.tex").write_text(preamble + body + r"\end{document}", encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"Overfull" not in done.stdout


def test_a_printed_rate_is_never_below_the_proved_one():
    result = li.find_certificate(
        al.douglas_rachford(1), [F(1, 2), CONVEX], Fraction(4000000001, 9 * 10**9)
    )
    assert "rho = 0.44444445 " in str(result)
