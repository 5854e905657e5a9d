"""What `simplify` does to the proofs of the catalogue, and how long it takes."""

import math
import time

import lyapunov_iqc as li
from lyapunov_iqc import algorithms as a

F, CONVEX, MONOTONE = li.SmoothStronglyConvex, li.Convex(), li.Monotone()
OPERATOR = li.StronglyMonotone(1) & li.Lipschitz(2)
WITH_MAP = [li.StronglyConvex(0.5), F(0, 2), li.Linear(1)]
THREE_WITH_MAP = [CONVEX, F(0, 2), F(0.5, 1), li.Linear(1)]
MOMENTUM = (math.sqrt(10) - 1) / (math.sqrt(10) + 1)

LINEAR = {
    "gradient descent": (a.gradient_descent(0.1), F(1, 10)),
    "periodic steps": (a.periodic_gradient_descent([0.12, 0.3]), F(1, 10)),
    "proximal point": (a.proximal_point(2), li.StronglyConvex(1)),
    "proximal gradient": (a.proximal_gradient(0.1), [F(1, 10), CONVEX]),
    "heavy ball": (a.heavy_ball(0.1, 0.5), F(1, 10)),
    "Nesterov": (a.nesterov(0.1, MOMENTUM), F(1, 10)),
    "triple momentum": (a.triple_momentum(1, 100), F(1, 100)),
    "robust momentum": (a.robust_momentum(1, 10, 0.8), F(1, 10)),
    "proximal heavy ball": (a.proximal_heavy_ball(0.1, 0.3, 0), [F(1, 10), CONVEX]),
    "FISTA": (a.fista(0.1, 0.5), [F(1, 10), CONVEX]),
    "Douglas-Rachford": (a.douglas_rachford(1), [F(1, 2), CONVEX]),
    "Peaceman-Rachford": (a.peaceman_rachford(1), [F(1, 2), CONVEX]),
    "ADMM": (a.admm(1), [F(1, 2), CONVEX]),
    "Davis-Yin": (a.davis_yin(0.5), [F(0, 10), F(1, 2), CONVEX]),
    "Chambolle-Pock": (a.chambolle_pock(1.6, 1.6, 0.22), [F(0.05, 50)] * 2),
    "PDHG": (a.pdhg(1, 1), WITH_MAP),
    "linearised ADMM": (a.linearised_admm(0.5, 1), WITH_MAP),
    "Condat-Vu": (a.condat_vu(0.5, 0.5), THREE_WITH_MAP),
    "PD3O": (a.pd3o(1, 0.5), THREE_WITH_MAP),
    "extragradient": (a.extragradient(0.25), OPERATOR),
    "optimistic gradient": (a.optimistic_gradient(0.2), OPERATOR),
    "Tseng": (a.forward_backward_forward(0.25), [OPERATOR, MONOTONE]),
    "forward-reflected-backward": (a.forward_reflected_backward(0.2), [OPERATOR, MONOTONE]),
}
SUBLINEAR = {
    "gradient descent": (a.gradient_descent(1), F(0, 1)),
    "heavy ball": (a.heavy_ball(1, 0.3), F(0, 1)),
    "Douglas-Rachford": (a.douglas_rachford(1), [CONVEX] * 2),
    "PDHG": (a.pdhg(1, 1), [CONVEX, CONVEX, li.Linear(1)]),
}
CONTRACTIONS = {
    "forward step": (a.gradient_descent(0.25), OPERATOR),
    "Douglas-Rachford": (a.douglas_rachford(1, 1.5), [li.Cocoercive(1), li.StronglyMonotone(0.5)]),
}
RUNS = {
    "Nesterov, 5 steps": (a.accelerated_gradient(5), F(0, 1)),
    "FISTA, 5 steps": (a.accelerated_proximal_gradient(5), [F(0, 1), CONVEX]),
    "OGM, 5 steps": (a.ogm(5), F(0, 1)),
    "OGM, 50 steps": (a.ogm(50), F(0, 1)),
    "silver steps, 7": (a.silver_steps(7), F(0, 1)),
    "accelerated proximal point, 5 steps": (a.accelerated_proximal_point(5), MONOTONE),
}
NOISE = {"gradient descent": LINEAR["gradient descent"], "Nesterov": LINEAR["Nesterov"]}
CATALOGUE = {
    li.linear_rate: LINEAR,
    li.sublinear_rate: SUBLINEAR,
    li.contraction_factor: CONTRACTIONS,
    li.worst_case: RUNS,
    li.noise_gain: NOISE,
}


def digits(number):
    """Significant digits of a decimal; those of both parts of any other fraction."""
    decimal = abs(number) * 10 ** number.denominator.bit_length()
    as_fraction = len(f"{abs(number.numerator)}{number.denominator}")
    return (
        min(as_fraction, len(str(decimal).strip("0"))) if decimal.denominator == 1 else as_fraction
    )


def sizes(certificate):
    weights = [w for each in certificate.multipliers.values() for w in each.values()]
    return len(weights), max(map(digits, weights), default=0)


def level(certificate):
    """rho or the bound. An O(1/k) rate has neither."""
    if hasattr(certificate, "bound"):
        return certificate.bound
    return certificate.rho if certificate.rho < 1 else None


def rows():
    yield "analysis", "method", "inequalities", "longest weight, digits", "rho or bound", "seconds"
    for analysis, cases in CATALOGUE.items():
        for name, problem in cases.items():
            before = analysis(*problem).certificate
            start = time.process_time()
            after = before.simplify()
            seconds = time.process_time() - start
            changes = (f"{a} to {b}" for a, b in zip(sizes(before), sizes(after), strict=True))
            claim = "" if level(after) is None else f"{float(level(before)):.7g} to {level(after)}"
            yield analysis.__name__, name, *changes, claim, f"{seconds:.1f}"
