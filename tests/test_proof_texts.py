"""A proof as LaTeX, in a notebook, and as a script that does not trust this package."""

import ast
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from fractions import Fraction

import pytest
from proof_cases import CASES, QUICK, every_case, found, short
from shorthand import F, al, comonotone

import lyapunov_iqc as li
from lyapunov_iqc._kernel.claims import ContractionClaim
from lyapunov_iqc._proof.certificate import claim_of, proof_of
from lyapunov_iqc._proof.kinds import KINDS

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")


def passes(script):
    try:
        exec(script, {"print": str})
    except SystemExit as stop:
        if "NOT verified" not in str(stop):
            raise
        return False
    return True


def alterations(script):
    """Each number of the method, the classes and the rate, made a little larger."""
    start, end = re.search(r"^# The method", script, re.M).end(), script.index("# A point, an")
    for line in re.finditer(r"^\w+ = (.*)$", script[start:end], re.M):
        for number in re.finditer(r"Q\(-?\d+, \d+\)|-?\d+", line[1]):
            place = start + line.start(1) + number.end()
            yield f"{script[:place]} + Q(1, 1000){script[place:]}"


@pytest.mark.parametrize("name", every_case())
def test_the_script_passes(name):
    assert passes(short(name).to_sympy())
    assert passes(found(name).to_sympy())


@pytest.mark.parametrize(
    "name",
    [
        "descent",
        "contraction",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("nesterov", "douglas-rachford", "one slope", "skew", "joint", "noise")
        ),
    ],
)
def test_the_script_fails_if_the_method_a_class_or_the_rate_is_altered(name):
    altered = list(alterations(short(name).to_sympy()))
    assert len(altered) >= 7
    assert not any(map(passes, altered))


def test_the_script_of_a_whole_run_fails_if_it_is_altered():
    script = short("worst case").to_sympy()
    for old, new in (
        ("bound = Q(1, 14)", "bound = Q(1, 13)"),
        ("L1 = Q(1, 1)", "L1 = Q(11, 10)"),
        ("expand(- ", "expand(- Q(9, 10) * "),
    ):
        assert not passes(script.replace(old, new, 1)), old


def test_the_script_takes_noise_as_uncorrelated_with_the_past_only():
    script = short("noise").to_sympy()
    assert passes(script + "zero_mean(noise(0, 0), p[0][0].u)")
    assert not passes(script + "zero_mean(noise(0, 0), p[1][0].u)")
    assert not passes(script + "zero_mean(noise(0, 0), x[1][0])")


def test_the_script_checks_signs_and_not_only_the_identity():
    script = short("descent").to_sympy()
    assert passes(script + 'check("true", P(0), rest=[v[1] ** 2])')
    for false in (
        'check("false", -P(0), rest=[-v[1] ** 2])',
        'check("false", (x[0][0] - x_star[0]) * p[0][0].u, rest=[v[1] * v[2]])',
        'check("false", -I1(p[0][0], star[0]), inequalities=[(-1, I1, p[0][0], star[0])])',
        'check("false", I1(p[0][0], star[0]), matrices=[(1, I1, p[0][0], star[0])])',
    ):
        assert not passes(script + false)


def test_the_script_runs_alone(tmp_path):
    script = short("descent").to_sympy()
    imports = [n for n in ast.walk(ast.parse(script)) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert {node.module for node in imports} == {"collections", "sympy"}
    assert not re.search(r"\bassert\b", script)  # which python -O would skip
    assert len(script.splitlines()) < 150
    (tmp_path / "true.py").write_text(script)
    (tmp_path / "false.py").write_text(script.replace("Q(81, 100)", "Q(80, 100)"))
    true, false = (
        subprocess.run([sys.executable, tmp_path / name], capture_output=True, text=True)
        for name in ("true.py", "false.py")
    )
    assert (true.returncode, true.stdout) == (0, "verified\n")
    assert (false.returncode, false.stdout) == (1, "")


def named(name):
    method = li.Algorithm(1, -0.3, 1, -0.3, name=name, state_names=[name])
    member = li.custom_class(name, comonotone) & li.StronglyMonotone(1)
    return li.linear_rate(method, member).certificate.simplify()


AWKWARD = ['"""\nraise Exception\r\x0c# \\', r"$\input{x}$ <b>[a](b) `c` % é λ 中", "W" * 300, "V"]


@pytest.mark.parametrize("name", AWKWARD, ids=range(len(AWKWARD)))
def test_names_stay_text(name):
    certificate = named(name)
    script, notebook = certificate.to_sympy(), certificate._repr_markdown_()
    assert script.isascii()
    assert ast.dump(ast.parse(script)) == ast.dump(ast.parse(named("x").to_sympy()))
    assert not any(markup in notebook for markup in ("<b>", "](", "`c`", r"\input"))
    assert r"\input" not in certificate.to_latex()


def compiled(body, folder):
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (folder / "a.tex").write_text(preamble + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "a.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, input=b"")
    log = done.stdout.decode("latin-1")
    assert done.returncode == 0, log[-2000:]
    assert "Overfull" not in log
    return log


@needs_latex
@pytest.mark.parametrize("names", [QUICK, pytest.param(CASES, marks=pytest.mark.slow)])
def test_no_line_runs_off_the_page(names, tmp_path):
    proofs = [each(name) for name in names for each in (short, found)]
    long = li.linear_rate(al.gradient_descent(Fraction(10**80, 10**81 + 7)), F(1e-3, 10))
    proofs += [long.certificate, *map(named, AWKWARD)]
    assert "Output written" in compiled("".join(each.to_latex() for each in proofs), tmp_path)


@needs_latex
def test_gradient_descent_fits_in_half_a_page(tmp_path):
    measure = r"\setbox0\vbox{%s}\typeout{share \the\ht0 \space of \the\textheight}x"
    log = compiled(measure % short("descent").to_latex(), tmp_path)
    height, page = map(float, re.search(r"share ([\d.]+)pt\s*of ([\d.]+)pt", log).groups())
    assert height < page / 2


def test_the_printed_identity_of_gradient_descent():
    """0.81 x^2 - (x - u/10)^2 = 0.02 (u - x) (10 x - u) + 0.01 (x - u)^2, by hand."""
    certificate = short("descent")
    for text in (certificate.to_latex(), certificate._repr_markdown_()):
        plain = re.sub(r"\\nobreak|[\s{}]", "", text)
        assert r"V_k=\|x_k-x^\star\|^2" in plain
        assert r"-10\|y_a-y_b\|^2+11\langley_a-y_b,u_a-u_b\rangle-\|u_a-u_b\|^2\ge0" in plain
        assert re.search(r"I\(y_0,y\^\\star\)\$[&|]\$0\.02\$", plain)
        assert r"\rhoV_0-V_1=W_1+0.01\|(x_0-x^\star)-u_0\|^2" in plain


def test_the_users_names_are_used_and_rounding_is_marked():
    text = short("nesterov").to_latex()
    assert r"\mathit{x\_prev}_{k+1} = x_k" in text
    assert r"\approx" in text
    assert "shown to 5 digits" in text
    assert r"\approx" not in short("douglas-rachford").to_latex()


def test_an_unknown_kind_of_claim_gets_its_theorem_and_clear_refusals(monkeypatch):
    @dataclass(frozen=True)
    class Other(ContractionClaim):
        pass

    monkeypatch.setitem(KINDS, Other, KINDS[ContractionClaim]._replace(name="other"))
    known = short("forward step")
    claim = claim_of(known)
    certificate = li.Certificate(Other(claim.system, claim.classes, claim.rho), proof_of(known))
    assert r"\rho = 0.75" in certificate.to_latex()
    assert "tabular" not in certificate.to_latex()
    for refused in (certificate.simplify, certificate.to_sympy):
        with pytest.raises(li.InputError, match="kind 'other' cannot be"):
            refused()
