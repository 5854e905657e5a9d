"""A proof as LaTeX, in a notebook, and as a script that does not trust this package."""

import ast
import re
import shutil
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from proof_cases import CASES, QUICK, every_case, found, short
from shorthand import F, al, comonotone

import lyapunov_iqc as li
from lyapunov_iqc._cli.main import main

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


def test_the_script_of_a_whole_run_reads_every_step_that_it_has():
    script = short("best iterate").to_sympy()
    steps = list(re.finditer(r"z\[\d+\] = expand\(", script))
    assert len(steps) >= 4
    assert not any(passes(f"{script[: s.end()]}z[2] + {script[s.end() :]}") for s in steps)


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
    assert len(script.splitlines()) < 170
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
        plain = re.sub(r"[\s{}]", "", text.replace(r"\Vert", r"\|"))
        assert r"V_k=\|x_k-x^\star\|^2" in plain
        assert r"-10\|p_a-p_b\|^2+11\langlep_a-p_b,u_a-u_b\rangle-\|u_a-u_b\|^2\ge0" in plain
        assert re.search(r"I\(x_0,x\^\\star\)\$[&|]\$0\.02\$", plain)
        assert r"\rhoV_0-V_1=W_1+0.01\|(x_0-x^\star)-\nablaf(x_0)\|^2" in plain


def test_inequalities_read_as_in_a_textbook_and_are_stated_once():
    plain = re.sub(r"[\s{}]", "", short("nesterov").to_latex())
    tangent = r"f(p_a)-f(p_b)-\langleu_b,p_a-p_b\rangle"
    # mu / 2 and 1 / (2 (L - mu)), on F(1, 10).
    assert tangent + r"-0.5\|p_a-p_b\|^2-\tfrac118\|u_a-u_b-(p_a-p_b)\|^2\ge0" in plain
    proof = li.sublinear_rate(al.proximal_point(1), li.Convex()).certificate
    assert re.sub(r"[\s{}]", "", proof.to_latex()).count(tangent) == 1


def test_the_users_names_are_used_and_rounding_is_marked():
    text = short("nesterov").to_latex()
    assert r"x^{\textrm{prev}}_k = x_{k-1}" in text
    assert r"\approx" in text
    assert "shown to 5 digits" in text
    assert r"\approx" not in short("douglas-rachford").to_latex()


def test_a_run_defines_each_name_once_and_a_start_is_a_formula():
    text = found("worst case").to_latex()
    for step in (rf"x_{k + 1} = x_{k} - \nabla f(x_{k})" for k in range(3)):
        assert text.count(step) == 1
    method = li.trace(
        lambda f, x, v: (x + v / 2 - f.grad(x) / 10, v / 2 - f.grad(x) / 10),
        start=lambda f, x: (x, 0 * x),
    )
    text = li.linear_rate(method, F(1, 10)).certificate.to_latex()
    assert r"x_0 = {\xi}_1" in text
    assert "v_0 = 0" in text


def descent_region(name="gamma"):
    def rho(**at):
        return (1 - at[name]) ** 2

    return li.prove_region(
        lambda **at: al.gradient_descent(at[name]), F(1, 10), {name: (0.01, 0.18)}, rho=rho
    ).certificate


def test_the_printed_weights_of_a_region_prove_its_rate():
    """At one step size, on a quadratic, with V and the weights read from the page."""
    text = re.sub(r"\\,|[\s{}]", "", descent_region().to_latex())
    assert r"x_k+1=x_k-\gamma\nablaf(x_k)" in text
    assert r"\rho=(\gamma-1)^2" in text

    def value(polynomial):
        terms = re.findall(r"([-+]?)([\d.]*)(\\gamma(?:\^(\d))?)?", polynomial)
        return sum(
            Fraction(sign + (size or "1")) * Fraction(1, 10) ** int(power or bool(step))
            for sign, size, step, power in terms
            if size or step
        )

    weights = [value(w) for w in re.findall(r"I\(x[^)]*\)\$&?\$([^$]*)\$", text)]
    assert len(weights) >= 2
    assert min(weights) >= 0
    terms = re.findall(
        r"([-+=])\(([^()]*)\)(?=\\\||\\langle|\(f)", text.partition("V_k=")[2].join("= ")
    )
    square, product, gradient, gap = (value(w) * (-1 if s == "-" else 1) for s, w in terms[:4])
    # On f = c x^2 / 2, V is a multiple of x^2, and must bound it.
    assert all(square + product * c + gradient * c**2 + gap * c / 2 >= 1 for c in range(1, 11))


@pytest.mark.slow
def test_the_script_of_a_region_fails_if_it_is_altered():
    script = descent_region().to_sympy()
    assert passes(script)
    for old, new in (
        ("B = Matrix([[", "B = Matrix([[Q(1, 1000) + "),
        ("rho = (", "rho = Q(1, 1000) + ("),
        ("mu1 = Q(1, 1)", "mu1 = Q(11, 10)"),
        ("L1 = Q(10, 1)", "L1 = Q(9, 1)"),
        ("    [(Q(1, 100), Q(9, 50))],", "    [(Q(1, 100), Q(181, 1000))],"),
        # The identities hold at any step, but the rate is false beyond 2 / 11.
        ("Q(9, 50))]", "Q(183, 1000))]"),
    ):
        assert not passes(script.replace(old, new)), old


def test_the_script_of_a_region_decides_signs_and_covers():
    tools = {"print": str}
    exec(descent_region().to_sympy(), tools)
    (t,), (x, y), never_negative = tools["t"], sympy.symbols("x y"), tools["never_negative"]
    tools["box"] = [(1, 3)]
    for form in (t - 1, (t - 1) / (4 - t), (1 - t) / (t - 4), 3 * x**2 + 2 * t * x * y + 3 * y**2):
        assert never_negative(form)
    # The last two are positive at both ends.
    for form in (
        t - 2,
        x**2 + t * x * y + y**2,
        2 * (t - 2) ** 2 - 1,
        (2 * (t - 2) ** 2 - 1) * x**2,
    ):
        assert not never_negative(form)
    assert never_negative((x - t * y) ** 2, [(y, y + t * x)])
    assert not never_negative(x**2 - y**2, [(y, y)])
    with pytest.raises(SystemExit, match="divisor"):
        never_negative(1 / (t - 1))
    rest = list(tools["outside"]([(0, 3), (0, 3)], [(1, 2), (2, 5)]))
    assert sum((b - a) * (d - c) for (a, b), (c, d) in rest) == 8


REGIONS = {
    "boxes": (al.gradient_descent, F(0, 1), {"gamma": (0.5, 2.5)}, {"resolution": 0.25}),
    "divisors": (
        lambda L: al.gradient_descent(1 / L),
        lambda L: F(1, L),
        {"L": (2, 10)},
        {"rho": lambda L: (1 - 1 / L) ** 2},
    ),
    "linear map": (
        lambda tau: al.pdhg(tau, tau),
        [li.Convex(), li.Convex(), li.Linear(1)],
        {"tau": (0.5, 0.9)},
        {},
    ),
    "one slope": (
        al.douglas_rachford,
        lambda m: [F(m, m), li.Convex()],
        {"gamma": (0.5, 1), "m": (1, 2)},
        {"rho": 0.9},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REGIONS)
def test_the_script_of_a_region_passes(name):
    *problem, options = REGIONS[name]
    assert passes(li.prove_region(*problem, workers=1, **options).certificate.to_sympy())


def test_the_command_line_writes_the_script_of_a_region(workdir):
    problem = ["--method", "gradient_descent", "--class", "F(0, 1)", "--vary", "gamma=0.5:1"]
    assert main(["region", *problem, "--sympy", "check.py"]) == 0
    assert passes((workdir / "check.py").read_text())


@needs_latex
@pytest.mark.slow
def test_regions_compile(tmp_path):
    regions = [
        li.prove_region(al.gradient_descent, F(0, 1), {"gamma": (0.5, 2.5)}, resolution=0.25),
        li.prove_region(
            al.gradient_descent,
            lambda mu: F(2 * mu, 10),
            {"gamma": (0.01, 0.18), "mu": (0.1, 0.5)},
            rho=lambda gamma, mu: (1 - 2 * gamma * mu) ** 2,
        ),
        li.prove_region(
            lambda tau, theta: al.chambolle_pock(tau, tau, theta),
            [li.Convex()] * 2,
            {"tau": (1.1, 1.2), "theta": (0.95, 1)},
            resolution=0.005,
        ),
    ]
    few, varying, many = (region.certificate.to_latex() for region in regions)
    assert "Box 2." in few
    assert r"$2 \, {\mu}$-strongly convex" in varying
    assert "too many to print" in many
    named_rho = descent_region("rho").to_latex()
    assert r"\bar{{\rho}} = ({\rho} - 1)^{2}" in named_rho
    *problem, options = REGIONS["divisors"]
    fractions = li.prove_region(*problem, **options).certificate.to_latex()
    compiled(few + varying + many + named_rho + fractions, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("loop", "member", "metric"),
    [(al.item(70, 0.01, 1), F(0.01, 1), "distance"), (al.ogm(300), F(0, 1), None)],
    ids=["long numbers", "many vectors"],
)
def test_a_script_that_would_be_too_long_is_refused_by_its_limit(loop, member, metric):
    with pytest.raises(li.InputError, match="limit"):
        li.worst_case(loop, member, metric=metric).certificate.to_sympy()
