"""Spellings of a method that the linearity of K makes equal get the same answers."""

from fractions import Fraction
from functools import partial
from random import Random

import numpy as np
import pytest
from members import kinked, moved, piecewise_quadratic
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

STRONG = [li.StronglyConvex(0.5), F(0, 2), li.Linear(1)]
HALF = Fraction(1, 2)


def composite(f, g, K, x):
    return f.grad(x) + K.T(g.grad(K(x)))


def three_terms(f, g, h, K, x):
    return composite(f, g, K, x) + h.grad(x)


def respelling(seed):
    """Applies a map to a sum of terms, the same way each time that it is called with this seed."""
    random = Random(seed)

    def apply(K, *terms):
        terms = random.sample(terms, len(terms))
        if random.random() < 0.3:  # add a term, and take it away again
            terms += [terms[0] * HALF, terms[0] * -HALF]
        cut = random.randint(1, len(terms))
        factors = (random.choice([1, -1, 3, HALF, 0.1]) for _ in range(2))
        groups = filter(None, (terms[:cut], terms[cut:]))
        return sum(K(sum(group) * c) / c for group, c in zip(groups, factors, strict=False))

    return apply, random


def pdhg(f, g, K, x, w, seed):
    apply, _ = respelling(seed)
    new = f.prox(x - apply(K.T, HALF * w), HALF)
    return new, g.prox_conjugate(w + apply(K, HALF * new, HALF * (new - x)), HALF)


def condat_vu(f, g, h, K, x, w, seed):
    apply, random = respelling(seed)
    lines = random.sample([lambda: HALF * h.grad(x), lambda: apply(K.T, HALF * w)], 2)
    new = f.prox(x - sum(line() for line in lines), HALF)
    return new, g.prox_conjugate(w + apply(K, new, -HALF * x), HALF)


def pd3o(f, g, h, K, z, w, seed):
    apply, _ = respelling(seed)
    x = f.prox(z, HALF)
    forward = x - HALF * h.grad(x)
    change = apply(K, HALF * forward, HALF * (x - z), -HALF * apply(K.T, HALF * w))
    new = g.prox_conjugate(w + change, HALF)
    return forward - apply(K.T, HALF * new), new


def admm(f, g, K, x, z, w, seed):
    apply, _ = respelling(seed)
    new = f.prox(x - apply(K.T, HALF * apply(K, x), -HALF * z, HALF * w), HALF)
    z = g.prox(apply(K, new) + w, 1)
    return new, z, w + apply(K, new) - z


SMOOTH_THIRD = [*STRONG[:2], F(0, 1), STRONG[2]]
CATALOGUE = {
    pdhg: (al.pdhg(HALF, HALF), STRONG, composite),
    condat_vu: (al.condat_vu(HALF, HALF), SMOOTH_THIRD, three_terms),
    pd3o: (al.pd3o(HALF, HALF), SMOOTH_THIRD, three_terms),
    admm: (al.linearised_admm(HALF, 1), STRONG, composite),
}


@pytest.mark.parametrize("step", CATALOGUE, ids=lambda step: step.__name__)
@pytest.mark.slow
def test_random_respellings_have_the_catalogues_rate(step):
    method, classes, problem = CATALOGUE[step]
    rho, different = li.linear_rate(method, classes).rho, 0
    for seed in range(6):
        other = li.trace(partial(step, seed=seed), len(classes), problem=problem)
        result = li.linear_rate(other, classes)
        assert result.rho == pytest.approx(rho, abs=2e-6)
        different += other != method
        proved, start = result.certificate.method, np.random.default_rng(seed).normal(size=(3, 2))
        oracles = [piecewise_quadratic(np.random.default_rng(k), 1, 2) for k in range(len(classes))]
        oracles[-1] = np.array([[0.3, 0.5], [-0.6, 0.1]])
        runs = (li.simulate(m, oracles, list(start[: len(m.A)]), 5).x for m in (other, proved))
        np.testing.assert_allclose(*runs, atol=1e-12)
    assert different > 3


@pytest.mark.parametrize("seed", range(6))
def test_a_respelt_loop_has_the_same_worst_case(seed):
    def loop(f, g, K, x, w):
        return pdhg(f, g, K, *pdhg(f, g, K, x, w, seed), seed + 1)

    expected = li.worst_case(al.pdhg(HALF, HALF), STRONG, iterations=2, metric="distance")
    found = li.worst_case(loop, STRONG, problem=composite, metric="distance")
    assert found.bound == pytest.approx(expected.bound, rel=1e-5)


def test_floats_that_move_through_the_map():
    def step(f, g, K, x, w):
        new = f.prox(x - (0.7 / 3) * K.T(3 * w), 0.7)
        return new, g.prox_conjugate(w + K(0.7 * new) + K(new - x) * 0.7, 0.7)

    result = li.linear_rate(li.trace(step, 3, problem=composite), STRONG)
    assert result.rho == pytest.approx(li.linear_rate(al.pdhg(0.7, 0.7), STRONG).rho, abs=2e-6)


def test_the_catalogues_admm_is_valid_at_any_penalty():
    assert li.linear_rate(al.linearised_admm(0.5, 2), STRONG)


def test_a_map_that_is_applied_at_zero():
    def step(f, K, x, w):
        return x - 0.1 * (f.grad(x) + K.T(w) + K.T(K(x))), w + 0.5 * K(x)

    method = li.trace(step, 2, problem=lambda f, K, x, w: (f.grad(x) + K.T(w), K(x)))
    result = li.linear_rate(method, [F(1, 10), li.Linear(1, least_adjoint=0.5)])
    assert result.rho == pytest.approx(0.9754654, abs=2e-6)


def test_a_region_of_a_respelt_family():
    def family(tau):
        def step(f, g, K, x, w):
            new = f.prox(x - K.T(tau * w), tau)
            return new, g.prox_conjugate(w + K(tau * new) + K(tau * (new - x)), tau)

        return li.trace(step, 3, problem=composite)

    assert li.prove_region(family, STRONG, {"tau": (0.5, 0.6)}, rho=0.9, workers=1).covered == 1


def douglas_rachford(f, g, K, x, v, weight=HALF):
    p = f.prox(x - K.T(v) / 2, 1)
    w = 2 * p - x
    q = g.prox_conjugate(v + K(w) / 2, 1)
    r = 2 * q - v
    z = w - K.T(r) * weight
    return x + z - p, v + r + K(2 * z - w) / 2 - q


def test_a_method_whose_fixed_point_has_no_formula(workdir):
    method = li.trace(douglas_rachford, 3, problem=composite)
    assert li.check(method, STRONG)
    assert li.sublinear_rate(method, [CONVEX, CONVEX, li.Linear(1)])
    result = li.linear_rate(method, STRONG)
    assert "the method has a fixed point" in str(result)
    result.certificate.save("proof.json")
    assert li.Certificate.load("proof.json").verify()

    random = np.random.default_rng(0)
    f = moved(kinked(random, 0.5), np.array([1.0, -2.0]), np.array([0.3, 0.1]))
    oracles = [f, piecewise_quadratic(random, 0, 2), np.array([[0.3, 0.5], [-0.6, 0.1]])]
    run = li.simulate(method, oracles, list(random.normal(size=(2, 2))), 200)
    curves = run.compare(result)
    assert np.all(curves["metric"][:20] <= curves["bound"][:20])

    bound = li.worst_case(method, STRONG, iterations=2, metric="state_distance").bound
    distances = ((run.x - run.x[-1]) ** 2).sum(axis=(1, 2))
    assert distances[2] / distances[0] <= bound < 1
    with pytest.raises(li.InputError, match="cannot read its points or outputs"):
        li.linear_rate(method, STRONG, metric="optimality_residual")


@pytest.mark.parametrize(
    "step",
    [
        partial(douglas_rachford, weight=Fraction(1, 3)),
        lambda f, g, K, x, w: (f.prox(x - K.T(0.4 * w), 0.5), g.prox_conjugate(w + K(x), 1)),
        lambda f, g, K, x, w: (f.prox(x + K.T(0.5 * w), 0.5), g.prox_conjugate(w + K(x), 1)),
    ],
)
def test_a_method_for_another_problem_is_still_refused(step):
    with pytest.raises(li.InvalidAlgorithmError, match="encoding"):
        li.linear_rate(li.trace(step, 3, problem=composite), STRONG)
