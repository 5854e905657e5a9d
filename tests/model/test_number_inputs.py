"""Numbers and matrices as SymPy, MATLAB and problem files write them."""

import io
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import sympy
from shorthand import F, al

import lyapunov_iqc as li
from lyapunov_iqc._cli.main import main

HEAVY_BALL = {"A": [[1.5, -0.5], [1, 0]], "B": [[-0.1], [0]], "C": [[1.0, 0]], "D": [[0.0]]}


def through_matlab(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return scipy.io.loadmat(file)


def test_an_irrational_number_becomes_a_close_rational():
    gamma = -al.gradient_descent(1 / sympy.sqrt(101)).B[0, 0]
    assert abs(101 * gamma**2 - 1) < 1e-19
    assert float(F(1, sympy.pi).L) == np.pi


@pytest.mark.parametrize(
    "gamma", [sympy.Rational(1, 10), sympy.Float(0.1), sympy.Float("0.1", 40), np.array([[0.1]])]
)
def test_a_tenth(gamma):
    assert al.gradient_descent(gamma).B[0, 0] == Fraction(-1, 10)


@pytest.mark.parametrize(
    "gamma",
    [
        sympy.Symbol("gamma"),
        sympy.I,
        sympy.oo,
        sympy.nan,
        sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1,
        np.array([[0.1, 0.2]]),
    ],
)
def test_what_is_no_real_number_is_refused(gamma):
    with pytest.raises((li.InputError, TypeError), match="gamma"):
        al.gradient_descent(gamma)


@pytest.mark.parametrize("kind", [scipy.sparse.csc_matrix, scipy.sparse.coo_array, sympy.Matrix])
def test_other_kinds_of_matrix(kind):
    assert li.Algorithm(*map(kind, HEAVY_BALL.values())) == al.heavy_ball(0.1, 0.5)


@pytest.mark.parametrize("names", [["x", "x_prev"], np.array(["x", "x_prev"], dtype=object)])
def test_what_loadmat_returns(names):
    data = through_matlab(**HEAVY_BALL, names=names, name="mine", components=1.0, delta=0.5, L=10.0)
    method = li.Algorithm(
        *(data[key] for key in "ABCD"),
        components=data["components"],
        state_names=data["names"],
        name=data["name"],
    )
    assert (method.name, method.state_names) == ("mine", ("x", "x_prev"))
    delta = data["delta"]
    listed = li.Algorithm([[1 + delta, -delta], [1, 0]], [-1 / data["L"], 0], [1, 0], 0)
    assert method == listed == al.heavy_ball(1 / data["L"], delta)
    assert li.linear_rate(method, F(1, data["L"])).rho == pytest.approx(0.6673259, abs=2e-6)


def test_rows_from_loadmat():
    data = through_matlab(gammas=[0.1, 0.3], components=[1.0, 1.0], wrong=[1.0, 1.5])
    method = al.periodic_gradient_descent(data["gammas"])
    matrices = method.A, method.B, method.C, method.D
    assert method == al.periodic_gradient_descent([0.1, 0.3])
    assert method == li.Algorithm(*matrices, components=data["components"])
    with pytest.raises(TypeError, match="whole number"):
        li.Algorithm(*matrices, components=data["wrong"])


@pytest.mark.parametrize(
    "A", ["[1.5 -0.5; 1 0]", "1.5, -.5; 1., 0", "[3/2 -5e-1\n 1 0;\n];", " [ 1.5 , -0.5 ; 1,0 ] "]
)
def test_matrix_text(A):
    assert li.Algorithm(A, "[-0.1; 0]", "[1 0]", "[0]") == al.heavy_ball(0.1, 0.5)


def test_rounding_in_matrix_text_is_mended():
    method = li.Algorithm("[1.3333333333333333 -0.33333333333333337; 1 0]", "-0.1; 0", "1 0", "0")
    assert 0 < method.adjustment < 1e-15


@pytest.mark.parametrize(
    ("A", "words"),
    [
        ("[1 0; 1]", "equal length"),
        ("[1 0; 1 0", "must look like"),
        ("[1,,0; 1,0]", "must look like"),
        ("[1 - 0; 1 - 0]", "each entry of A"),
        ("[1 2**3; 1 0]", "each entry of A"),
        ("[]", "empty"),
        (scipy.sparse.coo_array((10**6, 10**6)), "limit"),
    ],
)
def test_a_bad_matrix_is_told_why(A, words):
    with pytest.raises(li.InputError, match=words):
        li.Algorithm(A, [1, 0], [1, 0], 0)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("gamma = .1", "write 0.1, not .1"),
        ("gamma = -.1e-3  # small\n", "write -0.1e-3, not -.1e-3"),
        ("gamma = 1.\n", "write 1.0, not 1."),
        ("gamma = 01\n", "write 1, not 01"),
        ("gammas = [0.1, .3]\n", "write 0.3, not .3"),
        ("gamma = 0,1\n", "decimal with a point"),
        ("gammas = [0.1 0.3]\n", "Write a list as"),
        ("last_iterate = True\n", "Write true in lower case"),
        ("gamma = 1\ngamma = 2\n", "once"),
        ("gamma: 1\n", "name = value"),
        ("gamma = 1/L\n", "straight quotes"),
    ],
)
def test_the_hint_fits_the_mistake_in_a_problem_file(line, hint, workdir, capsys):
    (workdir / "p.toml").write_text(f'[method]\nname = "gradient_descent"\n{line}')
    assert main(["rate", "p.toml"])
    assert hint in capsys.readouterr().err


def test_matrix_text_in_a_problem_file(workdir, capsys):
    matrices = 'A = "[1+d -d; 1 0]"\nB = "[-0.1; 0]"\nC = "[1 0]"\nD = 0'
    (workdir / "p.toml").write_text(f'classes = "F(1, 10)"\n[method]\n{matrices}')
    assert main(["rate", "p.toml", "--set", "d=0.5"]) == 0
    assert "0.66732" in capsys.readouterr().out


def test_without_cvxopt_and_sympy():
    script = """
import sys
sys.modules["cvxopt"] = sys.modules["sympy"] = None
import lyapunov_iqc as li
try:
    li.linear_rate(li.trace(lambda f, x: f.prox(x, 0.5)), li.Convex(), solver="mosek")
except li.InputError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "needs CVXOPT" in done.stdout, done.stderr
