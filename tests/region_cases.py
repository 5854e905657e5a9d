"""What the tests of regions share."""

from fractions import Fraction

from shorthand import F, al

import lyapunov_iqc as li

TINY = Fraction(1, 10**30)


def prove(*arguments, **options):
    return li.prove_region(*arguments, **{"workers": 1, **options})


def chambolle_pock(tau, theta):
    return al.chambolle_pock(tau, tau, theta)


def slow_side(gamma):
    return (1 - gamma) ** 2


def past_the_edge(**options):
    """The formula is the true rate up to gamma = 2/11, and false beyond."""
    options = {"rho": slow_side, "resolution": 0.002, **options}
    return prove(al.gradient_descent, F(1, 10), {"gamma": (0.01, 0.2)}, **options)
