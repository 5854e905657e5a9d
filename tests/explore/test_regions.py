"""`prove_region` against closed forms and known edges."""

import random
from fractions import Fraction
from itertools import product

import pytest
from region_cases import TINY, chambolle_pock, past_the_edge, prove, slow_side
from shorthand import CONVEX, F, al

import lyapunov_iqc as li
from lyapunov_iqc._kernel.claims import Proof
from lyapunov_iqc._kernel.verifier import verify
from lyapunov_iqc._model.parameters import at_point
from lyapunov_iqc._proof.certificate import claim_of, proof_of


def tracking(h):
    def step(f, g, x, y, s, t):
        a, b = s + f.grad(x), t + g.grad(y)
        mixed = (3 * x + y) / 4 - h * a, (x + 3 * y) / 4 - h * b
        return *mixed, (3 * a + b) / 4 - f.grad(x), (a + 3 * b) / 4 - g.grad(y)

    return li.trace(step, 2, start=lambda f, g, x, y: (x, y, 0, 0))


def comonotone(r):
    return li.custom_class(
        "comonotone", lambda a, b: (a.u - b.u) @ (a.y - b.y) >= -r * ((a.u - b.u) @ (a.u - b.u))
    )


def weighted(c):
    return li.trace(
        lambda f, g, x: g.prox(x - f.grad(x), c), 2, problem=lambda f, g, x: f(x) + c * g(x)
    )


WHOLE = {
    "heavy ball": (al.heavy_ball, F(0, 1), {"gamma": (0.1, 1.2), "delta": (0, 0.5)}, 1),
    "linear": (al.heavy_ball, F(1, 10), {"gamma": (0.08, 0.12), "delta": (0.2, 0.4)}, 0.85),
    "primal-dual": (chambolle_pock, [CONVEX] * 2, {"tau": (0.5, 1.1), "theta": (0.6, 1)}, 1),
    "long steps": (chambolle_pock, [CONVEX] * 2, {"tau": (1.45, 1.5), "theta": (0.35, 0.37)}, 1),
    "linear map": (lambda t: al.pdhg(t, 1), [CONVEX, CONVEX, li.Linear(1)], {"t": (0.5, 1.2)}, 1),
    "start": (tracking, [F(1, 4)] * 2, {"h": (0.03, 0.05)}, 0.98),
    "problem": (weighted, [F(0, 1), CONVEX], {"c": (0.5, 2)}, 1),
    "own class": (al.proximal_point(1), comonotone, {"r": (0, 0.4)}, 1),
    "matrices": (lambda g: li.Algorithm(1, [[-g]], 1, 0), F(0, 1), {"g": (0.1, 1.9)}, 1),
    "error": (
        lambda e: li.trace(lambda f, x: x - f.grad(x, error=e)),
        F(0.1, 1),
        {"e": (0.01, 0.3)},
        lambda e: (1 - (1 - e) / 10) ** 2,
    ),
    "closed edge": (
        al.gradient_descent,
        lambda mu: F(mu, 1),
        {"gamma": (1, 1.9), "mu": (0, 0.9)},
        1,
    ),
    "almost tight": (
        al.gradient_descent,
        F(1, 10),
        {"gamma": (0.01, 0.18)},
        lambda gamma: slow_side(gamma) + 1e-12,
    ),
    "wide range": (
        lambda L: al.gradient_descent(1 / L),
        lambda L: F(1, L),
        {"L": (2, 10**6)},
        lambda L: (1 - 1 / L) ** 2,
    ),
    "small units": (al.heavy_ball, F(0, 1e30), {"gamma": (1e-31, 1.2e-30), "delta": (0, 0.5)}, 1),
    "narrow faces": (
        al.forward_reflected_backward,
        [li.Monotone() & li.Lipschitz(1), li.Monotone()],
        {"gamma": (0.1, 0.45)},
        1,
    ),
    "root of a square": (
        lambda r: al.triple_momentum((1 - r) ** 2, 1),
        lambda r: F((1 - r) ** 2, 1),
        {"r": (0.4, 0.8)},
        lambda r: r**2 + 0.01,
    ),
}
TIGHT = {
    "gradient descent": (al.gradient_descent, F(1, 10), {"gamma": (0.01, 0.18)}, slow_side),
    "up to the best step": (
        al.gradient_descent,
        F(1, 10),
        {"gamma": (0.01, Fraction(2, 11))},
        slow_side,
    ),
    "proximal point": (
        al.proximal_point,
        li.StronglyMonotone,
        {"gamma": (0.1, 10), "mu": (0.1, 10)},
        lambda gamma, mu: (1 + gamma * mu) ** -2,
    ),
    "any linear map": (
        lambda t: al.pdhg(t, t),
        [li.StronglyConvex(0.5), F(0, 2), li.Linear(1)],
        {"t": (0.5, 1)},
        lambda t: (1 + t / 2) ** -2,
    ),
    "best step": (
        lambda mu: al.gradient_descent(2 / (1 + mu)),
        lambda mu: F(mu, 1),
        {"mu": (0.01, 0.9)},
        lambda mu: ((1 - mu) / (1 + mu)) ** 2,
    ),
    "three parameters": (
        al.gradient_descent,
        lambda mu, L: F(mu, L),
        {"gamma": (0.01, 0.1), "mu": (0.5, 1), "L": (5, 10)},
        lambda gamma, mu: (1 - gamma * mu) ** 2,
    ),
    "Douglas-Rachford": (
        al.douglas_rachford,
        [F(1, 2), CONVEX],
        {"gamma": (0.1, 0.45)},
        lambda gamma: (1 + gamma) ** -2,
    ),
    "rotation": (
        al.gradient_descent,
        li.StronglyMonotone(1) & li.Lipschitz(2),
        {"gamma": (0.05, 0.45)},
        lambda gamma: 1 - 2 * gamma + 4 * gamma**2,
    ),
    "rotation about the solution": (
        al.gradient_descent,
        li.RestrictedSecant(1) & li.Lipschitz(2),
        {"gamma": (0.05, 0.45)},
        lambda gamma: 1 - 2 * gamma + 4 * gamma**2,
    ),
    "every slope": (
        lambda delta: al.heavy_ball(Fraction(1, 9), delta),
        li.Quadratic(1, 25),
        {"delta": (0.5, 0.9)},
        lambda delta: delta,
    ),
    "robust momentum": (
        lambda r: al.robust_momentum(1, 10, r),
        F(1, 10),
        {"r": (0.7, 0.9)},
        lambda r: r**2,
    ),
}


SLOW = {"any linear map", "robust momentum", "root of a square", "narrow faces", "small units"}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in WHOLE | TIGHT],
)
def test_known_results_are_proved_on_whole_boxes_and_survive_a_file(name, workdir):
    *problem, rho = (WHOLE | TIGHT)[name]
    region = prove(*problem, rho=rho)
    assert region.covered == 1
    region.certificate.save("region.json")
    loaded = li.Certificate.load("region.json")
    assert loaded.verify()
    assert str(loaded) == str(region.certificate)
    assert str(loaded.classes) == str(region.certificate.classes)
    # Where a function vanishes, the kernel may take another branch for one point than for a box.
    for box, proof, _ in proof_of(loaded).pieces:
        for corner in product(*box.ranges):
            verify(at_point(claim_of(loaded).family, corner), Proof(*at_point(proof[:2], corner)))


def test_the_theorem_says_what_holds_and_where():
    text = str(past_the_edge(resolution=0.03))
    assert text.startswith("proved on 87.5% of the box gamma in [0.01, 0.2]")
    assert "with rho = (gamma - 1)^2, for all gamma in [0.01, 0.17625]" in text
    assert "B=[['-gamma']]" in text


def test_a_formula_is_proved_up_to_where_it_stops_being_true():
    region = past_the_edge()
    assert region.contains(gamma=0.01)
    assert region.contains(gamma=Fraction(2, 11) - Fraction(2, 1000))
    assert not region.contains(gamma=Fraction(2, 11) + TINY)
    assert not region.contains(gamma=0.005)


@pytest.mark.parametrize("lack", [1e-3, 1e-12, TINY])
def test_a_formula_that_is_too_low_is_proved_nowhere(lack):
    region = past_the_edge(rho=lambda gamma: slow_side(gamma) - lack)
    assert (region.covered, region.certificate) == (0, None)
    assert not region.contains(gamma=0.1)
    assert "none of the box" in str(region)
    assert "rho may be too low" in str(region)


@pytest.mark.slow
def test_a_thin_set_of_good_steps_is_found():
    """The rate is at most 0.68 for steps from 0.1754 to 0.1824."""
    region = prove(al.gradient_descent, F(1, 10), {"gamma": (0.01, 3)}, rho=0.68)
    assert [region.contains(gamma=g) for g in (0.175, 0.179, 0.183)] == [False, True, False]


def test_a_region_keeps_inside_the_known_edge():
    """With theta near 1, a quadratic problem is stable only if tau^2 (1 + 2 theta) < 4."""
    box = {"tau": (1.1, 1.2), "theta": (0.95, 1)}
    region, rng = prove(chambolle_pock, [CONVEX] * 2, box, resolution=0.02), random.Random(0)
    assert 0.3 < region.covered < 0.65
    for _ in range(300):
        tau, theta = (rng.uniform(*ends) for ends in box.values())
        assert tau**2 * (1 + 2 * theta) < 4 or not region.contains(tau=tau, theta=theta)


def test_an_inequality_that_few_points_need_is_kept():
    """Short steps have the rate 1 - gamma / 2, but only by gradient domination."""
    classes, box = F(0.1, 1) & li.GradientDominated(0.5), {"gamma": (0.07, 1.9)}
    options = {"rho": 0.97, "metric": "function_value", "resolution": 0.02}
    assert prove(al.gradient_descent, classes, box, **options).covered == 1


@pytest.mark.slow
def test_the_options_of_a_single_proof_apply():
    region = prove(al.gradient_descent, F(0, 1), {"gamma": (0.1, 1)}, last_iterate=True)
    assert region.covered == 1
    assert "V_0 / (k + 1)" in str(region)
    options = {"rho": 0.95, "metric": "function_value", "steps": 2}
    region = prove(al.proximal_gradient, [F(1, 10), CONVEX], {"gamma": (0.05, 0.1)}, **options)
    assert region.covered == 1
    assert "k a multiple of 2" in str(region)


@pytest.mark.slow
def test_averaged_steps_have_a_rate_at_every_iterate():
    """The face of its proofs depends on the parameter, and is recognised only at short points."""

    def averaged(a):
        return li.trace(lambda T, x: (1 - a) * x + a * T(x), problem=lambda T, x: T(x) - x)

    assert prove(averaged, li.Lipschitz(1), {"a": (0.05, 0.95)}, last_iterate=True).covered == 1
