"""A family is read with symbols: a bad set is never covered, or the family is refused."""

import math
from fractions import Fraction

import numpy as np
import pytest
from region_cases import TINY, prove
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

THIRD = Fraction(1, 3)


@pytest.mark.parametrize(
    "step",
    [
        lambda t: 1 + 5 * TINY**2 / (TINY**2 + (t - THIRD) ** 2),  # a spike to 6
        lambda t: 1 + TINY / (t - THIRD),  # a pole
        lambda t: t * (t - THIRD) / (t - THIRD),  # one that cancels
        lambda t: (t - THIRD) ** 2,  # no step at all
    ],
)
def test_a_bad_set_of_any_thinness_is_not_covered(step):
    def family(t):
        return li.trace(lambda f, x: x - step(t) * f.grad(x))

    region = prove(family, F(0, 1), {"t": (0.1, 1)}, resolution=0.05)
    assert not region.contains(t=THIRD)
    assert region.contains(t=0.9)


def test_the_ranges_of_methods_and_classes_are_proved_too():
    box = {"gamma": (-0.5, 3)}
    region = prove(al.proximal_point, li.WeaklyConvex(1) & li.AttainsMinimum(), box, **MOVES)
    assert [region.contains(gamma=g) for g in (-0.1, 0, 0.5, 1, 2)] == [0, 0, 1, 0, 0]
    region = prove(al.gradient_descent(1), lambda mu: F(mu, 1), {"mu": (-1, 2)}, resolution=0.1)
    assert [region.contains(mu=mu) for mu in (-0.01, 0.5, 1.01)] == [0, 1, 0]


MOVES = {"metric": "fixed_point_residual", "resolution": 0.1}


def test_a_root_is_covered_only_where_it_has_the_sign_that_was_read():
    """At t = -0.8 the step is 2.3, which is too long, while 1.5 + t would be short enough."""
    region = prove(
        lambda t: al.gradient_descent(1.5 + (t**2) ** 0.5),
        F(0, 1),
        {"t": (-0.9, 1.1)},
        resolution=0.1,
    )
    assert [region.contains(t=t) for t in (-0.8, 0.3, 0.8)] == [False, True, False]


def swallowing(g):
    try:
        step = math.sqrt(g)
    except ValueError:
        step = g
    return al.gradient_descent(step)


@pytest.mark.parametrize(
    ("family", "cause"),
    [
        (lambda g: al.gradient_descent(math.sqrt(g)), "make it the parameter"),
        (lambda g: al.gradient_descent(np.sqrt(g)), "make it the parameter"),
        (lambda g: al.gradient_descent(g**0.5), "make it the parameter"),
        (lambda g: al.gradient_descent(2**g), "whole powers"),
        (lambda g: al.gradient_descent(float(g)), "float"),
        (lambda g: al.triple_momentum(g, 2), "make it the parameter"),
        (swallowing, "make it the parameter"),
        (lambda g: al.gradient_descent(min(g, 0.5)), "box of its own"),
        (lambda g: al.gradient_descent(5 if g == 0.5 else g), "box of its own"),
        (lambda g: al.gradient_descent(g or 1), "box of its own"),
        (lambda g: al.gradient_descent(g.real), "not numbers here"),
        (lambda g: al.gradient_descent(5 if isinstance(g, Fraction) else g), "one method for"),
        (lambda g: li.trace(lambda f, x: (1 - 0.9) * x + 0.9 * x - g * f(x)), "Fraction"),
        (lambda g: li.trace(lambda f, x: g * x - f(x)), "valid at none"),
        (lambda g: al.gradient_descent(-g), "needs -g > 0"),
        (lambda g: al.gradient_descent(1), "depends on 'g'"),
        (lambda g: al.gradient_descent(g**1000), "limit"),
    ],
)
def test_a_family_that_cannot_be_read_is_refused_with_the_cause(family, cause):
    with pytest.raises(li.InputError, match=cause):
        prove(family, F(0, 1), {"g": (0.1, 0.9)})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"box": {}}, "must be a dict"),
        ({"box": {"gamma": (1, 1)}}, "low < high"),
        ({"box": {"gamma": 1}}, r"\(low, high\)"),
        ({"box": {"gamma": (math.inf, 1)}}, "finite"),
        ({"box": {"step": (0, 1)}}, "takes .gamma., but box names"),
        ({"rho": 2}, "at most 1"),
        ({"rho": lambda gamma: 1 + gamma}, "between 0 and 1"),
        ({"rho": "(1 - gamma)^2"}, "formula as a function"),
        ({"classes": [lambda gamma: F(0, 1 / gamma)]}, "one function that returns"),
        ({"resolution": 0}, "positive"),
        ({"classes": [CONVEX] * 2}, "one class for each"),
        ({"family": lambda gamma: gamma}, "must return an Algorithm"),
    ],
)
def test_bad_arguments(change, cause):
    given = {"family": al.gradient_descent, "classes": F(0, 1), "box": {"gamma": (0.1, 1)}}
    with pytest.raises((li.InputError, TypeError), match=cause):
        prove(**(given | change))
