"""Short proofs: exact where the truth is simple, never longer, and always verified."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest
from proof_cases import OPERATOR, count, every_case, found, short
from shorthand import CONVEX, ROOT, F, al

import lyapunov_iqc as li
from lyapunov_iqc._cli.main import main
from lyapunov_iqc._solvers.conic import SolverError

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "rho", "most"),
    [
        ("descent", Fraction(81, 100), 2),
        ("proximal point", Fraction(1, 9), 3),
        ("douglas-rachford", Fraction(4, 9), 4),
        ("forward step", Fraction(3, 4), 2),
        ("error", Fraction(91, 100) ** 2, 4),
        pytest.param("start", Fraction(95, 100) ** 2, 4, marks=slow),
        pytest.param("linear map", Fraction(4, 9), 12, marks=slow),
    ],
)
def test_a_simple_rate_is_proved_exactly(name, rho, most):
    assert short(name).rho == rho
    assert count(short(name)) <= most


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=slow) for s in range(1, 12))])
def test_closed_forms_at_random_parameters(seed):
    draw = random.Random(seed).randint
    L, gamma = draw(2, 12), Fraction(draw(1, 20), 10)
    step = Fraction(draw(1, 19), 10 * L)
    truths = [
        (al.gradient_descent(step), F(1, L), max(1 - step, step * L - 1)),
        (al.proximal_point(gamma), li.StronglyConvex(1), 1 / (1 + gamma)),
        (
            al.douglas_rachford(gamma),
            [F(1, 2), CONVEX],
            max(1 / (1 + gamma), 1 - 1 / (1 + 2 * gamma)),
        ),
    ]
    for method, classes, factor in truths:
        assert li.linear_rate(method, classes).certificate.simplify().rho == factor**2


@pytest.mark.parametrize("N", [1, 5, pytest.param(20, marks=slow)])
def test_the_worst_case_of_gradient_descent(N):
    proof = li.worst_case(al.gradient_descent(1), F(0, 1), iterations=N).certificate.simplify()
    assert proof.bound == Fraction(1, 4 * N + 2)
    # Two of them only bring in the metric and the initial condition.
    assert count(proof) <= 2 * N + 3


@pytest.mark.parametrize(
    ("name", "bound"),
    [
        ("noise", Fraction(1, 100) / (1 - Fraction(81, 100))),
        pytest.param("loop", Fraction(2, 3**2 + 5 * 3 + 2), marks=slow),
        pytest.param("best iterate", Fraction(1, 2), marks=slow),
    ],
)
def test_a_simple_bound_is_proved_exactly(name, bound):
    assert short(name).bound == bound


def test_gradient_descent_gets_the_textbook_lyapunov_function():
    proof = short("descent")
    assert proof.Q.tolist() == [[1, 0, 0], [0, 0, 0], [0, 0, 0]]
    assert not proof.q.any()


def test_nesterovs_method_gives_up_little_for_short_numbers():
    proof = short("nesterov")
    assert 0.5652352 <= proof.rho <= found("nesterov").rho + Fraction(1, 1000)
    assert count(proof) <= 6
    weights = [w for each in proof.multipliers.values() for w in each.values()]
    assert all(10**5 % number.denominator == 0 for number in [*weights, *proof.Q.flat, *proof.q])


@slow
def test_a_fraction_that_is_near_by_chance_is_passed_over():
    """(169/203)^2 lies within 1e-7 above this rate, and would need weights of eight digits."""
    method = al.forward_backward_forward(0.25)
    proof = li.linear_rate(method, [OPERATOR, li.Monotone()]).certificate.simplify()
    assert proof.rho == Fraction("0.694")


@slow
def test_a_long_run_gets_half_the_inequalities_and_short_weights():
    N, truth = 50, Fraction(1, 4 * 50 + 2)
    proof = li.worst_case(al.gradient_descent(1), F(0, 1), iterations=N).certificate.simplify()
    assert truth <= proof.bound <= truth * Fraction(10011, 10000)
    assert count(proof) <= 2 * N + 3
    assert all(10**8 % weight.denominator == 0 for weight in proof.multipliers["bound"].values())


def test_a_short_proof_bounds_a_real_run():
    proof = short("nesterov")
    run = li.simulate(proof.method, np.diag([1.0, 4, 10]), np.ones((2, 3)), 40)
    curves = run.compare(proof, np.zeros((2, 3)))
    assert (curves["metric"] <= curves["bound"]).all()


@pytest.mark.parametrize(("name", "bound"), [("last iterate", "0.5"), ("fixed point", "3")])
def test_a_simple_constant_is_proved_exactly(name, bound):
    assert f"<= {bound} |x_0 - x*|^2 / (k + 1)" in str(short(name))
    assert count(short(name)) <= 3


@pytest.mark.parametrize("name", every_case())
def test_never_longer_and_never_much_weaker(name, tmp_path):
    before, after = found(name), short(name)
    assert count(after) <= count(before)
    if hasattr(before, "rho"):
        assert after.rho <= before.rho + min(Fraction(1, 1000), (1 - before.rho) / 20)
    else:
        assert after.bound <= before.bound * Fraction(1001, 1000)
    after.save(tmp_path / "short.json")
    assert li.Certificate.load(tmp_path / "short.json").verify()
    before.save(tmp_path / "long.json")
    long, brief = (json.loads((tmp_path / f"{x}.json").read_text()) for x in ("long", "short"))
    assert len(str(brief)) < len(str(long))
    changed = {key for key in long if long[key] != brief[key]}
    assert changed <= {"rho", "bound", "constants", "V", "R", "multipliers"}


@pytest.mark.parametrize("slack", [0, 1e-5, 0.02])
def test_the_user_sets_the_slack(slack):
    before = found("nesterov")
    after = before.simplify(slack)
    assert before.rho + Fraction(slack) / 4 <= after.rho <= before.rho + Fraction(str(slack))


def test_simplifying_again_gives_up_no_more():
    assert short("nesterov").simplify().rho == short("nesterov").rho


def test_a_rate_near_one_stays_a_rate():
    before = li.linear_rate(al.heavy_ball(1e-5 * np.pi, 0.1), F(1, 10)).certificate
    assert 1 - before.simplify().rho >= (1 - before.rho) * Fraction(19, 20)


@pytest.mark.parametrize("slack", [-1e-3, float("nan"), float("inf"), "much"])
def test_a_bad_slack_is_named(slack):
    with pytest.raises((li.InputError, TypeError), match="slack"):
        found("descent").simplify(slack)


def test_a_failing_solver_leaves_the_proof_as_it_was(monkeypatch):
    def broken(*_):
        raise SolverError("broken")

    before = found("nesterov")
    monkeypatch.setattr("lyapunov_iqc._solvers.solve", broken)
    assert before.simplify() == before


@pytest.mark.parametrize("name", ["contraction", "custom", "sublinear"])
def test_a_file_of_the_first_format_is_simplified(name):
    before = li.Certificate.load(ROOT / "tests" / "stored" / f"{name}_v1.json")
    assert len(str(before.simplify())) < len(str(before))


DESCENT = ["rate", "-m", "gradient_descent", "-s", "gamma=1/10", "-c", "F(1, 10)"]


def test_the_command_line_writes_the_short_proof(workdir, capsys):
    files = ["--latex", "p.tex", "--sympy", "p.py", "--save", "p.json"]
    assert main([*DESCENT, "--simplify", *files]) == 0
    assert "rho = 0.81\n" in capsys.readouterr().out
    proof = li.Certificate.load("p.json")
    assert proof.rho == Fraction(81, 100)
    assert (workdir / "p.tex").read_text() == proof.to_latex()
    assert (workdir / "p.py").read_text() == proof.to_sympy()


def test_verify_simplifies_a_file_and_never_replaces_it(workdir, capsys):
    found("descent").save("long.json")
    assert main(["verify", "long.json", "--simplify", "--slack", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["simplified"]["multipliers"] <= 2
    for flag in ("--sympy", "--save"):
        assert main(["verify", "long.json", "--simplify", flag, "long.json"]) == 2
    assert main(["verify", "long.json", "--slack", "0.1"]) == 2
    assert "add --simplify" in capsys.readouterr().err
    assert li.Certificate.load("long.json") == found("descent")
