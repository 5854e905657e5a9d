"""Random methods, each written once and run on both our oracles and PEPit's."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest

import lyapunov_iqc as li

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Solution may be inaccurate")]

# PEPit's accuracy with Clarabel: relative, and absolute for small worst cases.
RELATIVE, ABSOLUTE = 2e-5, 2e-7


class Member(NamedTuple):
    """One class in both packages."""

    ours: li.OracleClass
    theirs: str
    parameters: dict


def member(kind, random):
    mu, L = random.uniform(0.05, 0.3), random.uniform(0.7, 1.3)
    return {
        "convex": Member(li.Convex(), "ConvexFunction", {}),
        "strongly convex": Member(li.StronglyConvex(mu), "StronglyConvexFunction", {"mu": mu}),
        "smooth convex": Member(li.SmoothConvex(L), "SmoothConvexFunction", {"L": L}),
        "smooth strongly convex": Member(
            li.SmoothStronglyConvex(mu, L), "SmoothStronglyConvexFunction", {"mu": mu, "L": L}
        ),
        "quadratic": Member(
            li.Quadratic(mu, L), "SmoothStronglyConvexQuadraticFunction", {"mu": mu, "L": L}
        ),
        "smooth": Member(li.Smooth(L), "SmoothFunction", {"L": L}),
        "lipschitz convex": Member(li.LipschitzConvex(L), "ConvexLipschitzFunction", {"M": L}),
        "monotone": Member(li.Monotone(), "MonotoneOperator", {}),
        "strongly monotone": Member(
            li.StronglyMonotone(mu), "StronglyMonotoneOperator", {"mu": mu}
        ),
        "cocoercive": Member(li.Cocoercive(1 / L), "CocoerciveOperator", {"beta": 1 / L}),
        "lipschitz monotone": Member(
            li.StronglyMonotone(mu) & li.Lipschitz(L),
            "LipschitzStronglyMonotoneOperatorCheap",
            {"mu": mu, "L": L},
        ),
    }[kind]


# Each row of `weights` has one step's coefficients, between 0.1 and 1.
def gradient(weights, f, x):
    """Each step uses every gradient so far."""
    gradients = []
    for row in weights:
        gradients.insert(0, f.grad(x))
        for age, u in enumerate(gradients):
            x = x - (1.5 * row[0] if age == 0 else (row[age] - 0.4) / 3) * u
    return x


def proximal(weights, f, x):
    before = x
    for step, momentum, *_ in weights:
        x, before = f.prox(x + (momentum - 0.3) * (x - before), 2 * step), x
    return x


def forward_backward(weights, f, g, x):
    before = x
    for step, momentum, *_ in weights:
        y = x + (momentum - 0.3) * (x - before)
        x, before = g.prox(y - step * f.grad(y), step), x
    return x


def douglas_rachford(weights, f, g, x):
    step = weights[0][-1]
    for relaxation, *_ in weights:
        near = f.prox(x, step)
        far = g.prox(2 * near - x, step)
        x = x + 1.8 * relaxation * (far - near)
    return far


def davis_yin(weights, f, g, h, x):
    step = weights[0][-1]
    for relaxation, *_ in weights:
        near = f.prox(x, step)
        far = h.prox(2 * near - x - step * g.grad(near), step)
        x = x + relaxation * (far - near)
    return far


class Theirs:
    """A function of PEPit's, with the steps of our oracles."""

    def __init__(self, function, proximal_step):
        self.grad = function.gradient
        self.prox = lambda x, step: proximal_step(x, function, step)[0]


def answer(function, x):
    """The subgradient already found at x, if any. PEPit would make a new one at each call."""
    found = [u for y, u, _ in function.list_of_points if y is x]
    return found[0] if found else function.gradient(x)


def pepit_bound(method, weights, members, metric, initial):
    # Imported here, so that the quick tests are collected without it and the slow ones fail.
    from PEPit import PEP, functions, operators, primitive_steps

    problem, known = PEP(), vars(functions) | vars(operators)
    parts = [problem.declare_function(known[m.theirs], **m.parameters) for m in members]
    oracles = [Theirs(part, primitive_steps.proximal_step) for part in parts]
    total = sum(parts[1:], parts[0])
    solution, start = total.stationary_point(), problem.set_initial_point()
    # Douglas-Rachford and Davis-Yin rest one step of the first component away from the solution.
    shifted = method in (douglas_rachford, davis_yin)
    rest = solution + weights[0][-1] * answer(parts[0], solution) if shifted else solution

    def quantity(name, x, target):
        if name == "distance":
            return (x - target) ** 2
        if name == "function_value":
            return total(x) - total(solution)
        answers = [answer(part, x) for part in parts]
        return sum(answers[1:], answers[0]) ** 2

    problem.set_initial_condition(quantity(initial, start, rest) <= 1)
    problem.set_performance_metric(quantity(metric, method(weights, *oracles, start), solution))
    return problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)


def our_bound(method, weights, members, metric, initial):
    loop = {
        1: lambda f, x: method(weights, f, x),
        2: lambda f, g, x: method(weights, f, g, x),
        3: lambda f, g, h, x: method(weights, f, g, h, x),
    }[len(members)]
    result = li.worst_case(loop, [m.ours for m in members], metric=metric, initial=initial)
    assert result.status == "proved", str(result)
    return result.bound


DISTANCE, VALUE, GRADIENT = ["distance"], ["function_value"], ["gradient_norm"]
ANY = DISTANCE + VALUE + GRADIENT
# The method, its classes, and the metrics and initial conditions that have a finite worst case.
FAMILIES = [
    (gradient, ["smooth strongly convex"], ANY, ANY),
    (gradient, ["quadratic"], ANY, DISTANCE),
    (gradient, ["smooth convex"], ANY, DISTANCE),
    (gradient, ["smooth convex"], VALUE + GRADIENT, VALUE),
    (gradient, ["smooth"], ANY, DISTANCE),
    (gradient, ["lipschitz convex"], DISTANCE + VALUE, DISTANCE),
    (gradient, ["cocoercive"], DISTANCE + GRADIENT, DISTANCE),
    (gradient, ["lipschitz monotone"], DISTANCE + GRADIENT, DISTANCE + GRADIENT),
    (proximal, ["convex"], ANY, DISTANCE),
    (proximal, ["strongly convex"], ANY, DISTANCE + VALUE),
    (proximal, ["strongly monotone"], DISTANCE + GRADIENT, DISTANCE),
    (forward_backward, ["smooth convex", "convex"], ANY, DISTANCE),
    (forward_backward, ["smooth strongly convex", "convex"], ANY, DISTANCE + VALUE),
    (forward_backward, ["cocoercive", "strongly monotone"], DISTANCE + GRADIENT, DISTANCE),
    (douglas_rachford, ["smooth strongly convex", "convex"], ANY, DISTANCE),
    (douglas_rachford, ["lipschitz monotone", "monotone"], DISTANCE + GRADIENT, DISTANCE),
    (douglas_rachford, ["strongly monotone", "cocoercive"], DISTANCE, DISTANCE),
    (davis_yin, ["smooth convex", "smooth strongly convex", "convex"], ANY, DISTANCE),
    (davis_yin, ["monotone", "cocoercive", "strongly monotone"], DISTANCE, DISTANCE),
]
CASES = [
    (method, kinds, metric, initial)
    for method, kinds, metrics, initials in FAMILIES
    for metric, initial in itertools.product(metrics, initials)
]


def drawn(seed):
    method, kinds, metric, initial = CASES[seed % len(CASES)]
    random = np.random.default_rng(seed)
    weights = random.uniform(0.1, 1, (random.integers(2, 7), 6)).tolist()
    return method, weights, [member(kind, random) for kind in kinds], metric, initial


@pytest.mark.parametrize("seed", range(2 * len(CASES)))
def test_a_random_method_has_the_worst_case_that_pepit_finds(seed):
    problem = drawn(seed)
    assert our_bound(*problem) == pytest.approx(pepit_bound(*problem), rel=RELATIVE, abs=ABSOLUTE)
