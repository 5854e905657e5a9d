"""What searches and witnesses want to know about a class. No proof depends on any of it."""

import math
from fractions import Fraction

from .._kernel.algebra import CONSTANT, ZERO
from .._kernel.classes import Inequality, Part
from .._kernel.definition import Definition
from .._numbers import Extended, to_fraction


def slopes_of(member: Definition | Part) -> tuple[Extended, Extended]:
    """The real extent of a disk or half-plane that holds the scaled relative graph."""
    return (
        -math.inf if member.low is None else to_fraction(member.low),
        math.inf if member.high is None else to_fraction(member.high),
    )


def steepest(member: Definition | Part) -> Extended:
    low, high = slopes_of(member)
    return max(-low, high)


def only_slope(member: Definition) -> Fraction | None:
    return None if member.only_slope is None else to_fraction(member.only_slope)


def ignores_origin(each: Inequality) -> bool:
    """It is unchanged when all positions are moved by one vector."""
    return each.sides is not None or not any(2 in key for key in each.form.products)


def ignores_linear_terms(each: Inequality) -> bool:
    """It is unchanged when a linear function is added."""
    products = each.form.products
    cancels = products.get((0, 3), ZERO) == -each.form.values.get(0, ZERO)
    return each.sides is not None or (cancels and not any(i and j == 3 for i, j in products))


def is_homogeneous(each: Inequality) -> bool:
    return CONSTANT not in each.form.values


def is_incremental(each: Inequality) -> bool:
    return ignores_origin(each) and ignores_linear_terms(each) and is_homogeneous(each)


def is_convex(member: Definition) -> bool:
    """Whether its members are convex functions, and a proof may say so by the name "tangent"."""
    return "tangent" in member.provided


def interpolates_for_rates(member: Definition) -> bool:
    """A rate makes no use of an inequality with a constant."""
    return member.interpolates and all(map(is_homogeneous, member.inequalities))


def may_be_infinite(member: Definition) -> bool:
    return not member.finite and "bounded subgradient" not in member.provided


def bounds_subgradients(member: Definition) -> bool:
    """Whether a subgradient at a given point cannot be arbitrarily long."""
    return member.single_valued or any(
        CONSTANT in each.form.values and (3, 3) in each.form.products
        for each in member.inequalities
    )
