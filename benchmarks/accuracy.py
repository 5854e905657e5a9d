"""The error against known true rates. A negative error is a rate that is not a bound."""

import peers
from speed import our_rate

TOLERANCE = 1e-8


def cases():
    for unit in (1e-6, 1e-3, 1, 1e3, 1e6):
        problem = "gradient_descent", (0.1 / unit,), [(unit, 10 * unit)]
        yield f"gradient descent, units times {unit:g}", problem, 0.81
    for condition in (1e1, 1e2, 1e4, 1e6):
        problem = "triple_momentum", (1, condition), [(1, condition)]
        yield (
            f"triple momentum, condition number {condition:g}",
            problem,
            (1 - condition**-0.5) ** 2,
        )


def rows():
    yield "problem", "true rho", "our error", "AutoLyap's error"
    for name, problem, truth in cases():
        rates = (solve(*problem, tol=TOLERANCE) for solve in (our_rate, peers.autolyap_rate))
        errors = ("no answer" if rho is None else f"{rho - truth:+.1e}" for rho in rates)
        yield name, f"{truth:.7g}", *errors
