"""A transfer function gives the method written by hand, however it was put together."""

from fractions import Fraction

import control
import numpy as np
import pytest
import scipy.signal
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

z = control.tf([1, 0], [1], True)
convert = li.Algorithm.from_control
UNITS = [1e-16, 3e-7, 1, 7e8, 1e16]


def response(method, length=12):
    A, B, C, D = method.A, method.B, method.C, method.D
    terms = [D, *(C @ np.linalg.matrix_power(A, k) @ B for k in range(length))]
    return np.array(terms).astype(float)


def assert_same(method, by_hand, classes):
    assert len(method.A) == len(by_hand.A)
    assert li.check(method, classes).ok
    expected = response(by_hand)
    assert np.abs(response(method) - expected).max() <= 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize(
    ("system", "rho"),
    [
        (-0.1 / (z - 1) - 0.02 * (z - 1) / z / (z - 1), 0.813909),
        (-0.05 / (z - 1) - 0.05 * (z - 0.2) / (z * (z - 1)), 0.829880),
        (-0.05 / (z - 1) - 0.05 / (z - 1), 0.81),
        (-0.1 * (z - 3) / ((z - 1) * (z - 3)), 0.81),
        (-0.1 * (z * z + 0.9) / ((z - 1) * (z * z + 0.9)), 0.81),
    ],
)
def test_sums_and_common_factors(system, rho):
    assert li.linear_rate(convert(system), F(1, 10)).rho == pytest.approx(rho, abs=2e-6)


@pytest.mark.parametrize("L", [*UNITS, 1e15])
def test_units_do_not_change_the_answer(L):
    diverging = li.linear_rate(
        convert(control.tf([-3 / L, -0.5 / L], [1, -1, 0], True)), F(L / 10, L)
    )
    assert diverging.status == li.Status.NO_CERTIFICATE
    assert diverging.witness.diverges
    for system in (
        -0.5 / L / (z - 1) - 0.5 / L * (z - 0.2) / (z * (z - 1)),
        -(z - 0.1) / (L * z * z - L * z),
    ):
        assert li.linear_rate(convert(system), F(L / 10, L)).rho == pytest.approx(0.82988, abs=2e-6)


@pytest.mark.parametrize("small", [1e-16, 1e-40])
def test_a_small_coefficient_is_kept(small):
    for top in ([small, -0.1, 0.01], [-0.1, small, 0.01], [-0.1, 0.01, small]):
        method = convert(control.tf(top, [1, -1, 0, 0], True))
        assert (list(method.C[0]), method.adjustment) == ([Fraction(str(c)) for c in top], 0)
    assert convert(control.tf([-small, -1], [1, -1], True)).D[0, 0] == -Fraction(str(small))


def test_only_a_repair_is_reported():
    assert convert(-0.05 / (z - 1) - 0.05 / (z - 1)).adjustment == 0
    method = convert(-0.1 * (z - 1 / 3) * (z - 1 / 7) / ((z - 1) * (z - 1 / 7) * (z - 1 / 3)))
    assert 0 < method.adjustment < 1e-15
    assert "moved by a rounding error" in str(li.linear_rate(method, F(1, 10)))


def test_more_than_a_rounding_error_is_left_alone():
    assert len(convert(-0.1 * (z - 2 - 1e-9) / ((z - 1) * (z - 2))).A) == 2
    assert not li.check(convert(-0.1 / (z - 1 + 1e-9)), F(1, 10)).ok
    assert not li.check(convert(-0.1 * (z - 1) / ((z - 1) * (z - 0.3))), F(1, 10)).ok
    uneven = control.tf([[[-1], [-1 - 1e-9]], [[-1], [-1]]], [[[1, -1]] * 2] * 2, True)
    assert len(convert(uneven).A) == 2


def random_sum(seed, L):
    """Heavy ball or Nesterov, as up to five terms, some with a factor that cancels."""
    random = np.random.default_rng(seed)
    gamma, delta = random.uniform(0.3, 1) / L, random.uniform(0.05, 0.4)
    eta = delta * random.integers(2)
    system = 0
    for share in random.dirichlet(np.ones(random.integers(1, 4))):
        term = -share * gamma * ((1 + eta) * z - eta) / ((z - 1) * (z - delta))
        extra = z - random.choice([0, 1, delta, random.uniform(-2, 2)])
        system += term * extra / extra if random.integers(2) else term
    if random.integers(2):
        nothing = gamma / (z - random.uniform(-1, 1))
        system = system + 0.1 * nothing * (z - 1) / (z - 1) - 0.1 * nothing
    return system, al.momentum(gamma, delta, eta)


@pytest.mark.parametrize("L", UNITS)
def test_random_sums(L):
    for seed in range(20):
        system, by_hand = random_sum(seed, L)
        assert_same(convert(system), by_hand, F(L / 10, L))
        if seed < 2:
            rates = [li.linear_rate(each, F(L / 10, L)).rho for each in (convert(system), by_hand)]
            assert rates[0] == pytest.approx(rates[1], abs=3e-6)


def entry_by_entry(method, random):
    """Each entry over the whole characteristic polynomial, and split into two terms."""
    A, B, C, D = (m.astype(float) for m in (method.A, method.B, method.C, method.D))
    bottom, n = np.poly(A), len(A)
    terms = np.array([D, *(C @ np.linalg.matrix_power(A, k) @ B for k in range(n))])
    rows = [[None] * len(D) for _ in D]
    for i, j in np.ndindex(D.shape):
        entry = control.tf(np.convolve(terms[:, i, j], bottom)[: n + 1], bottom, True)
        share = random.uniform(0.1, 0.9)
        rows[i][j] = share * entry + (1 - share) * entry
    tops = [[entry.num[0][0] for entry in row] for row in rows]
    return control.tf(tops, [[entry.den[0][0] for entry in row] for row in rows], True)


SPLITTINGS = {
    "douglas_rachford": lambda g, d: al.douglas_rachford(g, 1 + d),
    "davis_yin": lambda g, d: al.davis_yin(g, 1 - d),
    "fista": al.fista,
    "proximal_heavy_ball": lambda g, d: al.proximal_heavy_ball(g, d / 2, d / 3),
    "chambolle_pock": lambda g, d: al.chambolle_pock(g, d / g, 1 - d),
    "extragradient": lambda g, d: al.extragradient(g * d, g / 2),
    "forward_reflected_backward": lambda g, d: al.forward_reflected_backward(g / 3),
}


@pytest.mark.parametrize("name", SPLITTINGS)
def test_several_inputs_and_outputs(name):
    random = np.random.default_rng(0)
    for L in UNITS:
        by_hand = SPLITTINGS[name](random.uniform(0.3, 1) / L, random.uniform(0.1, 0.5))
        classes = [F(L / 10, L), F(0, L), CONVEX][: max(by_hand.components)]
        method = convert(entry_by_entry(by_hand, random), components=by_hand.components)
        assert_same(method, by_hand, classes)
        if L == 1e16:
            rates = [li.linear_rate(each, classes).rho for each in (method, by_hand)]
            assert rates[0] == pytest.approx(rates[1], abs=3e-6)


@pytest.mark.parametrize("name", SPLITTINGS)
def test_the_noise_that_ss2tf_leaves(name):
    for gamma, delta in np.random.default_rng(0).uniform(0.1, 0.9, (4, 2)):
        by_hand = SPLITTINGS[name](gamma, delta)
        s = by_hand.to_control()
        columns = [scipy.signal.ss2tf(s.A, s.B, s.C, s.D, j) for j in range(s.ninputs)]
        tops = [[top[i] for top, _ in columns] for i in range(s.noutputs)]
        bottoms = [[bottom for _, bottom in columns] for _ in tops]
        method = convert(control.tf(tops, bottoms, True), components=by_hand.components)
        assert_same(method, by_hand, [F(0, 1)] * max(by_hand.components))


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (z * z / (z - 1), "not proper"),
        ((z - 1) / (z - 1), "no state"),
        (0 / (z - 1), "no state"),
        (control.tf([np.nan], [1, -1], True), "finite"),
        (control.tf([[[1], [1]]], [[[1, -1], [1, -1]]], True), r"2 input\(s\) and 1 output"),
        (control.tf([1], [1] + [0] * 101, True), "limit of 100"),
    ],
)
def test_what_is_no_method_is_told_why(system, words):
    with pytest.raises(li.InputError, match=words):
        convert(system)


def test_a_loop_with_no_integrator_is_analysed_about_its_own_fixed_point():
    z = control.tf([1, 0], [1], dt=True)
    plant, member = -0.1 * z / (z * z - 1.8 * z + 0.81), li.SmoothConvex(5)
    with pytest.raises(li.InvalidAlgorithmError, match=r"no integrator.*problem='fixed_point'"):
        li.linear_rate(li.Algorithm.from_control(plant), member)
    for problem in ("fixed_point", lambda f, y: y + 10 * f.grad(y)):
        result = li.linear_rate(li.Algorithm.from_control(plant, problem=problem), member)
        assert result.factor == pytest.approx(0.9473, abs=1e-4)


def test_a_leaky_step_has_the_rate_of_its_slowest_slope():
    traced = li.trace(lambda f, x: 0.8 * x - 0.1 * f.grad(x), problem="fixed_point")
    assert traced == li.Algorithm([[0.8]], [[-0.1]], [[1]], [[0]], problem="fixed_point")
    assert li.linear_rate(traced, li.SmoothStronglyConvex(1, 4)).factor == pytest.approx(0.7, 1e-5)
