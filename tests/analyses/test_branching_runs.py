"""Worst cases of loops with draws, choices, noise and side conditions."""

import pytest
from recursion_cases import (
    SMOOTH,
    STRONG,
    bregman_proximal_point,
    either_step,
    noisy,
    random_steps,
    relative_noise,
    repeated,
)
from shorthand import CONVEX, al

import lyapunov_iqc as li

DISTANCE = {"metric": "distance"}
BREGMAN = {"initial": "bregman_distance"}


def inexact(f, x):
    return x - 2 / 11.9 * li.any_vector(near=f.grad(x), error=0.1)


def absolute_error(f, x):
    d = li.any_vector()
    li.assume(d @ d <= 0.01)
    return x - 0.1 * (f.grad(x) + d)


def conjugate_gradients(f, x):
    gradients = []
    for _ in range(3):
        gradients.append(f.grad(x))
        x = f.line_search(x, *gradients)
    return x


def no_lips(f, h, x):
    for _ in range(3):
        x, before = h.mirror_step(x, 0.5, f.grad(x)), x
        li.assume(f.divergence(x, before) <= 2 * h.divergence(x, before))
    return x


@pytest.mark.parametrize(
    ("loop", "classes", "options", "bound"),
    [
        (repeated(random_steps, 2), STRONG, DISTANCE, 0.8175**2),
        (repeated(either_step, 2), SMOOTH, {}, 1 / 6),
        (repeated(noisy, 3), STRONG, DISTANCE, 0.81**3 + 0.01 * (1 + 0.81 + 0.81**2)),
        (repeated(relative_noise, 3), STRONG, DISTANCE, 0.815**3),
        (repeated(inexact, 3), STRONG, {"initial": "function_value"}, (10.1 / 11.9) ** 6),
        (repeated(absolute_error, 2), STRONG, DISTANCE, (0.81 + 0.019) ** 2),
        (
            al.steepest_descent(),
            STRONG,
            {"initial": "function_value", "iterations": 2},
            (9 / 11) ** 4,
        ),
        (li.trace(random_steps), STRONG, {"iterations": 3, **DISTANCE}, 0.8175**3),
        (no_lips, [CONVEX, CONVEX], BREGMAN, 2 / 3),
        (bregman_proximal_point, [CONVEX, CONVEX], BREGMAN, 1 / 6),
    ],
)
def test_known_worst_cases(loop, classes, options, bound):
    result = li.worst_case(loop, classes, **options)
    assert result.bound == pytest.approx(bound, rel=3e-6)
    assert result.tight


def test_conjugate_gradients_have_the_bound_of_the_optimized_gradient_method():
    best = li.worst_case(al.ogm(3), SMOOTH).bound
    assert li.worst_case(conjugate_gradients, SMOOTH).bound == pytest.approx(best, rel=3e-6)


@pytest.mark.slow
def test_the_result_says_over_what_it_is():
    assert "E[|x_2 - x*|^2] <=" in str(li.worst_case(repeated(random_steps, 2), STRONG, **DISTANCE))
    result = li.worst_case(repeated(either_step, 2), SMOOTH)
    assert "all 4 ways" in str(result)
    assert result.certificate.to_latex().count("Theorem") == 4


def test_an_adversary_may_answer_a_draw():
    """Choosing after the draw is worse than any choice before it."""

    def loop(f, x):
        sign = li.random_choice([1, -1])
        return x - (1 + 0.5 * sign * li.any_choice([1, -1])) * f.grad(x)

    assert li.worst_case(loop, li.Quadratic(0.5, 1), **DISTANCE).bound == pytest.approx(
        0.75**2, rel=3e-6
    )


def impossible(limit):
    def loop(f, x):
        li.assume(f.grad(x) @ f.grad(x) <= limit)
        return x - f.grad(x)

    return loop


@pytest.mark.parametrize(
    ("loop", "options", "words"),
    [
        (repeated(random_steps, 30), {}, "1,073,741,824 branches"),
        (impossible(-1), {}, "no run meets them"),
        (impossible(0), {}, "starts at the solution"),
        (repeated(noisy, 1), {"runs": 2}, "runs=2"),
        (lambda f, x: x - f.grad(x) + li.disturbance(), {}, "any_vector"),
        (lambda f, x: x - li.any_number(0, 1) * f.grad(x), {}, "any_choice"),
        (repeated(noisy, 1), BREGMAN, "mirror_step"),
    ],
)
def test_a_refusal_names_its_cause(loop, options, words):
    with pytest.raises(li.InputError, match=words):
        li.worst_case(loop, STRONG, **options)
