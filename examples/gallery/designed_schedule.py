"""Seven steps of gradient descent: constant, silver, and designed from constant ones."""

import matplotlib.pyplot as plt
import numpy as np

import lyapunov_iqc as li

N, smooth = 7, li.SmoothConvex(1)
family = li.algorithms.gradient_schedule
options = {"analysis": li.worst_case}

constant = li.design(lambda h: family([h] * N), smooth, {"h": 1}, **options)
designed = li.design(family, smooth, {"h": np.ones(N)}, restarts=24, **options)
silver = [1 + (1 + 2**0.5) ** ((k & -k).bit_length() - 2) for k in range(1, N + 1)]
schedules = {
    "best constant": [constant.params["h"]] * N,
    "silver": silver,
    "designed": designed.params["h"],
}

figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
for place, (name, steps) in enumerate(schedules.items()):
    bound = li.worst_case(family(steps), smooth).bound
    label = rf"{name}: $f(x_7) - f^\star \leq {np.ceil(bound * 1e5) / 1e5:.5f}\,L R^2$"
    ax.bar(np.arange(N) + 0.27 * (place - 1), steps, 0.27, label=label)
ax.set(xlabel="step $k$", ylabel="$L h_k$", ylim=(0, 6.8))
ax.legend(loc="upper left")
figure.savefig("designed_schedule.png", dpi=150)
