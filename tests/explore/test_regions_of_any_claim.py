"""A region wraps any claim. Each formula here is exact, so one a little lower has no proof."""

import pytest
from forging import edited, opened
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

STEPS = {"gamma": (0.01, 0.18)}


def two_steps(gamma):
    def loop(f, x):
        y = x - gamma * f.grad(x)
        return y - gamma * f.grad(y)

    return loop


CASES = {
    "contraction": (
        (al.gradient_descent, F(1, 10), STEPS),
        {"analysis": li.contraction_factor},
        ("rho", lambda gamma: (1 - gamma) ** 2),
    ),
    "resolvent": (
        (al.proximal_point, li.StronglyMonotone(1), {"gamma": (0.5, 4)}),
        {"analysis": li.contraction_factor},
        ("rho", lambda gamma: 1 / (1 + gamma) ** 2),
    ),
    "noise": (
        (al.gradient_descent, F(1, 10), STEPS),
        {"analysis": li.noise_gain},
        ("bound", lambda gamma: gamma / (2 - gamma)),
    ),
    "iterations": (
        (al.proximal_point, CONVEX, {"gamma": (0.5, 2)}),
        {"analysis": li.worst_case, "iterations": 2},
        ("bound", lambda gamma: 1 / (8 * gamma)),
    ),
    "loop": (
        (two_steps, F(0, 1), {"gamma": (0.1, 0.9)}),
        {"analysis": li.worst_case},
        ("bound", lambda gamma: 1 / (8 * gamma + 2)),
    ),
    "ansatz": (
        (al.gradient_descent, F(1, 10), STEPS),
        {"ansatz": "pointwise"},
        ("rho", lambda gamma: (1 - gamma) ** 2),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_an_exact_formula_is_proved_saved_and_printed(name, workdir):
    arguments, options, (level, formula) = CASES[name]
    region = li.prove_region(*arguments, **options, **{level: formula}, workers=1)
    assert region.covered == 1
    region.certificate.save("region.json")
    assert li.Certificate.load("region.json").verify()
    assert "the parameters stay fixed during a run" in str(region)
    assert r"{\gamma} \in [" in region.certificate.to_latex()


@pytest.mark.parametrize("name", CASES)
def test_a_lower_formula_is_proved_nowhere(name):
    arguments, options, (level, formula) = CASES[name]
    lower = {level: lambda gamma: formula(gamma) * 999 / 1000}
    assert li.prove_region(*arguments, **options, **lower, resolution=0.1, workers=1).covered == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_the_script_checks_it(name, capsys):
    arguments, options, (level, formula) = CASES[name]
    region = li.prove_region(*arguments, **options, **{level: formula}, workers=1)
    exec(region.certificate.to_sympy(), {"__name__": "__main__"})
    assert capsys.readouterr().out == "verified\n"


def test_the_ansatz_restricts_the_proof():
    family, box = (lambda delta: al.nesterov(0.01, delta)), {"delta": (0.81, 0.82)}
    covered = [
        li.prove_region(family, F(1, 100), box, rho=0.95, ansatz=ansatz, workers=1).covered
        for ansatz in ("pointwise", "full")
    ]
    assert covered == [0, 1]


def test_a_stored_region_of_a_worst_case_cannot_be_lowered(tmp_path):
    document = edited("region_of_a_run", "bound", to="1/100", version=3)
    with pytest.raises(li.VerificationError, match="on box 1"):
        opened(document, tmp_path).verify()


def test_an_analysis_must_be_the_packages_own():
    with pytest.raises(TypeError, match="one of the package's own"):
        li.prove_region(al.gradient_descent, F(1, 10), STEPS, analysis=print, bound=1)
