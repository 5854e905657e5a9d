"""The trade-off between the rate and the noise gain in the momentum family, on F(1, 10)."""

import matplotlib.pyplot as plt
import numpy as np

import lyapunov_iqc as li
from lyapunov_iqc.algorithms import heavy_ball, nesterov, robust_momentum

f = li.SmoothStronglyConvex(1, 10)


def rates_and_gains(family, values):
    rates = li.sweep(lambda **p: li.linear_rate(family(**p), f, tol=1e-4), values)
    gains = li.sweep(lambda **p: li.noise_gain(family(**p), f), values)
    print(rates, gains, sep="\n")
    return rates.rho, gains.bound


_, ax = plt.subplots(layout="constrained")
values = {"delta": [0, 0.3, 0.6], "gamma": np.geomspace(0.002, 0.2, 45)}
for family, style, name in ((heavy_ball, "-", "heavy ball"), (nesterov, "--", "Nesterov")):
    for colour, (rho, gain) in enumerate(zip(*rates_and_gains(family, values), strict=True)):
        delta = values["delta"][colour]
        if delta or family is heavy_ball:
            label = rf"{name}, $\delta$ = {delta}" if delta else "gradient descent"
            ax.plot(rho, gain, style, color=f"C{colour}", label=label)
factors = {"factor": np.linspace(0.69, 0.9, 22)}
curve = rates_and_gains(lambda factor: robust_momentum(1, 10, factor), factors)
ax.plot(*curve, "k:", label="robust momentum")
ax.set(yscale="log", ylim=(4e-3, 1), xlabel=r"proved rate $\rho$", ylabel="proved noise gain")
ax.set_title("On F(1, 10); the step grows from the lower right")
ax.legend(loc="lower left")
ax.figure.savefig("rate_and_noise.png", dpi=120)
