"""The longest step of gradient descent that has a linear rate, against the delay of its
gradient."""

import matplotlib.pyplot as plt
import numpy as np

import lyapunov_iqc as li

f, delays = li.SmoothStronglyConvex(1, 10), range(5)


def varying(gamma, delay):
    def step(f, *x):
        return x[0] - gamma * f.grad(li.any_choice(x)), *x[:-1]

    return li.trace(step, states=delay + 1)


def fixed(gamma, delay):
    return li.trace(lambda f, *x: (x[0] - gamma * f.grad(x[-1]), *x[:-1]), states=delay + 1)


def longest_step(family, delay):
    low, high = 0, 0.21
    for _ in range(8):
        middle = round((low + high) / 2, 4)
        is_safe = li.find_certificate(family(middle, delay), f, rho=0.9999)
        low, high = (middle, high) if is_safe else (low, middle)
    return low


_, ax = plt.subplots(layout="constrained")
on_quadratics = 0.2 * np.sin(np.pi / (4 * np.array(delays) + 2))
ax.plot(delays, on_quadratics, "k--", label="the limit on quadratics, for a fixed delay")
ax.plot(delays, [longest_step(fixed, d) for d in delays], "o-", label="proved, for a fixed delay")
ax.plot(
    delays,
    [longest_step(varying, d) for d in delays],
    "s-",
    label="proved, for any delays up to it",
)
ax.set(
    xlabel="delay",
    ylabel=r"step $\gamma$",
    xticks=delays,
    ylim=0,
    title="Gradient descent on F(1, 10)",
)
ax.legend()
ax.figure.savefig("steps_and_delays.png", dpi=120)
