from pathlib import Path

import lyapunov_iqc as li

ROOT = Path(__file__).parents[1]
F = li.SmoothStronglyConvex
CONVEX = li.Convex()
al = li.algorithms


def gradient_rate(gamma, L=10):
    return li.linear_rate(al.gradient_descent(gamma), F(1, L))


def chambolle_pock_region(tau, theta, **options):
    return li.sublinear_rate(al.chambolle_pock(tau, tau, theta), [CONVEX, CONVEX], **options)


def comonotone(a, b):
    du, dy = a.u - b.u, a.y - b.y
    return du @ dy >= -0.1 * (du @ du)
