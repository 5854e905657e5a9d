"""Linear maps, other problems, special starts, errors and noise."""

import math
from fractions import Fraction

import members
import numpy as np
import pytest
import scipy.linalg
from shorthand import CONVEX, F, al

import lyapunov_iqc as li
from lyapunov_iqc._kernel.classes import Sense
from lyapunov_iqc._model.classes import definition_of

K = li.Linear(norm=1)


def random_matrix(random, rows, columns, least, most):
    left, right = (np.linalg.qr(random.normal(size=(n, n)))[0] for n in (rows, columns))
    sizes = random.choice([least, most, random.uniform(least, most)], min(rows, columns))
    return left[:, : len(sizes)] * sizes @ right[: len(sizes)]


def symmetric(random, low, high):
    axes = np.linalg.qr(random.normal(size=(4, 4)))[0]
    return axes * random.choice([low, high, random.uniform(low, high)], 4) @ axes.T


MAPS = {
    li.Linear(2): lambda r: random_matrix(r, 3, 5, 0, 2),
    li.Linear(2, least=1): lambda r: random_matrix(r, 5, 3, 1, 2),
    li.Linear(2, least_adjoint=1): lambda r: random_matrix(r, 3, 5, 1, 2),
    li.Linear(2, kind="symmetric"): lambda r: symmetric(r, -2, 2),
    li.Linear(2, 1, kind="skew"): lambda r: np.kron(symmetric(r, 1, 2), [[0, 1], [-1, 0]]),
    li.Quadratic(-1, 3): lambda r: symmetric(r, -1, 3),
}


def least_eigenvalue(member, sampler):
    random, least = np.random.default_rng(0), np.inf
    for _ in range(50):
        matrix, sign = sampler(random), definition_of(member).adjoint_sign
        maps = {False: matrix, True: sign * matrix if sign else matrix.T}
        points = {side: random.normal(size=(4, m.shape[1])) for side, m in maps.items()}
        for each in definition_of(member).inequalities:
            if each.sides is not None:
                v = [x for side in each.sides for x in (points[side], points[side] @ maps[side].T)]
                values = sum(float(w) * v[i] @ v[j].T for (i, j), w in each.form.products.items())
                own = (
                    -abs(values).max()
                    if each.sense is Sense.ZERO
                    else np.linalg.eigvalsh(values)[0]
                )
                least = min(least, own)
    return least


@pytest.mark.parametrize("member", MAPS, ids=str)
def test_real_matrices_satisfy_their_class(member):
    assert -1e-9 < least_eigenvalue(member, MAPS[member]) < np.inf


def test_sampling_notices_a_class_of_maps_that_is_too_small():
    assert least_eigenvalue(li.Linear(1.9), MAPS[li.Linear(2)]) < -1e-3
    assert least_eigenvalue(li.Linear(2, least=1), MAPS[li.Linear(2, least_adjoint=1)]) < -1e-3
    assert least_eigenvalue(li.Quadratic(-2, 2), lambda r: random_matrix(r, 4, 4, 0, 1)) < -1e-3


@pytest.mark.parametrize("norm", [1, 1e5])
@pytest.mark.parametrize(
    ("theta", "inside", "outside"), [(0.6, 1.78, 1.85), (1, 1.3, 1.36), (2, 0.78, 0.82)]
)
def test_the_edge_of_chambolle_pock_for_any_map(theta, inside, outside, norm):
    def status(product):
        method = al.pdhg(product / norm / 8, 8 / norm, theta)
        return li.sublinear_rate(method, [CONVEX, CONVEX, li.Linear(norm)]).status

    assert (status(inside), status(outside)) == ("proved", "no_certificate")


def tracking(f, g, x, y, s, t):
    a, b = s + f.grad(x), t + g.grad(y)
    mixed = 0.75 * a + 0.25 * b - f.grad(x), 0.25 * a + 0.75 * b - g.grad(y)
    return 0.75 * x + 0.25 * y - 0.05 * a, 0.25 * x + 0.75 * y - 0.05 * b, *mixed


def tracking_start(f, g, x, y):
    return x, y, 0 * x, 0 * y


def inexact(unit=1):
    return li.trace(lambda f, x: x - 2 / 1.19 / unit * f.grad(x, error=0.1))


TIGHT = {
    "map": (al.pdhg(1, 1), [F(0.5, math.inf), F(0, 2), K], 4 / 9),
    "map in other units": (
        al.pdhg(1, 1e12),
        [F(0.5, math.inf), F(0, 2e12), li.Linear(1e-6)],
        4 / 9,
    ),
    "slower map": (al.pdhg(0.9, 0.9), [F(0.1, math.inf), F(0, 10), K], 0.841680),
    "quadratics": (al.heavy_ball(Fraction(1, 9), Fraction(4, 9)), li.Quadratic(1, 25), 4 / 9),
    "quadratics by intersection": (
        al.heavy_ball(Fraction(1, 9), Fraction(4, 9)),
        li.Quadratic(0, 25) & li.StronglyConvex(1),
        4 / 9,
    ),
    "tracking": (li.trace(tracking, 2, start=tracking_start), [F(1, 4)] * 2, 0.9025),
    "errors": (inexact(), F(0.1, 1), (1.01 / 1.19) ** 2),
    "errors in other units": (inexact(1e8), F(1e7, 1e8), (1.01 / 1.19) ** 2),
}


@pytest.mark.parametrize("name", TIGHT)
def test_a_tight_rate_and_its_witness_run(name):
    method, classes, rho = TIGHT[name]
    result = li.linear_rate(method, classes)
    assert (result.rho, result.tight) == (pytest.approx(rho, abs=1.5e-6), True)
    witness = result.witness
    run = li.simulate(
        method, witness.operators, list(witness.start), 400, errors=witness.errors or None
    )
    sizes = np.sum(run.x**2, axis=(1, 2))
    assert (sizes[400] / sizes[200]) ** (1 / 200) == pytest.approx(rho, rel=1e-2)


@pytest.mark.parametrize(
    "method",
    [al.pdhg(0.5, 0.4), al.linearised_admm(0.2, 1), al.condat_vu(0.3, 0.4), al.pd3o(0.4, 0.5)],
    ids=str,
)
def test_a_proof_with_a_map_holds_on_a_rectangular_one(method, tmp_path):
    random, three = np.random.default_rng(0), max(method.components) == 4
    classes = [li.StronglyConvex(0.5), F(0, 2), *[F(0, 1)] * three, li.Linear(2)]
    li.linear_rate(method, classes, tol=1e-3).certificate.save(tmp_path / "proof.json")
    proof = li.Certificate.load(tmp_path / "proof.json")
    target = random.normal(size=3)
    huber = li.Oracle(
        prox=lambda v, t: v - t * np.clip(2 * (v - target) / (1 + 2 * t), -1, 1),
        value=lambda y: np.sum(
            np.where(abs(y - target) < 0.5, (y - target) ** 2, abs(y - target) - 0.25)
        ),
    )
    oracles = [
        members.kinked(random, 0.5),
        huber,
        *[members.piecewise_quadratic(random, 0, 1)] * three,
    ]
    start = [random.normal(size=2), *random.normal(size=(len(method.A) - 1, 3))]
    curves = li.simulate(method, [*oracles, random_matrix(random, 3, 2, 1, 2)], start, 25).compare(
        proof
    )
    assert (curves["metric"] <= curves["bound"]).all()
    assert (curves["lyapunov"][1:] <= float(proof.rho) * curves["lyapunov"][:-1] + 1e-12).all()


def test_a_fixed_point_iteration():
    method = li.trace(lambda T, x: 0.25 * x + 0.75 * T(x), problem=lambda T, x: T(x) - x)
    result = li.sublinear_rate(method, li.Lipschitz(1), last_iterate=True)
    assert result.constant == pytest.approx(3, rel=1e-6)
    assert "solve T(x) - x = 0" in str(result)
    assert li.contraction_factor(method, li.Lipschitz(0.5)).rho == pytest.approx(0.625**2)


def both_zero(p, q, x):
    return p.grad(x), q.grad(x)


def alternating(p, q, x):
    return q.prox(p.prox(x, 1), 1)


@pytest.mark.parametrize("step", [alternating, lambda p, q, x: (p.prox(x, 1) + q.prox(x, 1)) / 2])
def test_projections_onto_two_sets(step):
    method, random = li.trace(step, 2, problem=both_zero), np.random.default_rng(0)
    result = li.sublinear_rate(method, [li.Indicator()] * 2)
    for _ in range(20):
        centre = random.normal(size=2)
        radius = np.linalg.norm(centre)
        disk = li.Oracle(
            prox=lambda v, _, c=centre, r=radius: c + (v - c) * r / max(r, np.linalg.norm(v - c)),
            value=lambda _: 0,
        )
        start = 5 * random.normal(size=2)
        run = li.simulate(method, [members.ball(random), disk], start, 30)
        assert np.sum(run.u**2) <= result.constant * (start @ start)


@pytest.mark.parametrize(
    "method",
    [inexact(), li.trace(lambda f, x: x - f.grad(f.prox(x, 1, error=0.5)))],
    ids=["gradient", "prox"],
)
def test_simulated_errors_keep_the_bound(method):
    result, random = li.linear_rate(method, F(0.1, 1)), np.random.default_rng(0)
    for seed in range(10):
        run = li.simulate(
            method, members.piecewise_quadratic(random, 0.1, 1), [3, -1], 15, seed=seed
        )
        error = int(np.argmin(np.linalg.norm(run.u[0], axis=1)))
        assert np.linalg.norm(run.u[0, error]) == pytest.approx(np.linalg.norm(run.y[0, error]))
        curves = run.compare(result, [0, 0])
        assert (curves["lyapunov"][1:] <= result.rho * curves["lyapunov"][:-1] + 1e-12).all()


@pytest.mark.parametrize("unit", [1, 1e-7])
@pytest.mark.parametrize("gamma", [0.05, 0.19])
def test_the_noise_gain_of_gradient_descent(gamma, unit):
    rho = max(1 - gamma, 10 * gamma - 1) ** 2
    gain = li.noise_gain(al.gradient_descent(gamma / unit), F(unit, 10 * unit)).bound
    assert 1 <= gain / ((gamma / unit) ** 2 / (1 - rho)) <= 1 + 1e-6


def test_on_quadratics_the_noise_gain_is_just_above_the_h2_norm():
    method = al.nesterov(0.1, 0.5)
    A, B, C = (m.astype(float) for m in (method.A, method.B, method.C))
    gains = [
        (C @ scipy.linalg.solve_discrete_lyapunov(A + h * B @ C, B @ B.T) @ C.T).item()
        for h in (1, 10)
    ]
    assert max(gains) <= li.noise_gain(method, li.Quadratic(1, 10)).bound <= 1.01 * max(gains)


def test_simulated_noise_stays_below_the_gain():
    method = al.fista(0.2, 0.3)
    gain = li.noise_gain(method, [F(1, 4), CONVEX], component=2).bound
    tilt, zero = np.array([1.0, -2]), np.zeros(2)
    f = members.moved(members.piecewise_quadratic(np.random.default_rng(0), 1, 1), zero, tilt)
    g = li.Oracle(prox=lambda v, t: v + t * tilt)
    run = li.simulate(method, [f, g], np.zeros((2, 2)), 6000, noise=0.5)
    assert gain / 2 < np.mean(np.sum(run.y[:, 1] ** 2, axis=1)) / 0.25 <= 1.1 * gain


def mixing(f, g, K, x, w):
    return f.prox(x - K.T(w), 1), g.prox_conjugate(w + K(x) + (x - K.T(w) - x), 1)


def composite(f, g, K, x):
    return f.grad(x) + K.T(g.grad(K(x)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: li.trace(mixing, 3), "say what it solves"),
        (
            lambda: li.sublinear_rate(li.trace(mixing, 3, problem=composite), [CONVEX, CONVEX, K]),
            "missing K",
        ),
        (
            lambda: li.worst_case(
                mixing, [CONVEX, CONVEX, K], problem=composite, metric="distance"
            ),
            "missing K",
        ),
        (
            lambda: li.sublinear_rate(al.pdhg(1, 1), [CONVEX, CONVEX, li.Lipschitz(1)]),
            "must be Linear",
        ),
        (lambda: li.linear_rate(al.gradient_descent(0.1), K), "kind='square'"),
        (lambda: li.linear_rate(li.trace(tracking, 2), [F(1, 4)] * 2), "s \\+ t.*start="),
        (
            lambda: li.sublinear_rate(li.trace(alternating, 2), [CONVEX] * 2),
            "common zero.*problem=",
        ),
        (
            lambda: li.sublinear_rate(li.trace(lambda T, x: T(x)), li.Lipschitz(1)),
            "fixed point.*problem=",
        ),
        (
            lambda: li.sublinear_rate(
                li.trace(lambda p, q, x: x + 0 * alternating(p, q, x), 2, problem=both_zero),
                [CONVEX] * 2,
            ),
            "encoding",
        ),
        (lambda: li.trace(alternating, 2, problem=lambda p, q, x: p.grad(x)), "'q' at exactly one"),
        (lambda: li.trace(tracking, 2, start=lambda f, g, x: (x, x)), "first value of each"),
        (lambda: li.contraction_factor(inexact(), F(0.1, 1)), "same errors"),
        (lambda: li.noise_gain(al.proximal_point(1), F(1, 2)), "no forward step"),
        (lambda: li.Linear(1, least=2), "at most norm"),
        (lambda: K & CONVEX, "Quadratic"),
        (lambda: li.LipschitzConvex(1) & li.StronglyConvex(1), "is empty"),
        (lambda: li.BoundedDomain(1) & F(0, 1), "is empty"),
    ],
)
def test_a_mistake_names_its_remedy(call, words):
    with pytest.raises(li.InputError, match=words):
        call()
