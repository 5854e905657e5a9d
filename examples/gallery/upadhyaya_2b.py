"""Upadhyaya et al., figure 2b: what a proximal term does to the heavy ball's O(1/k) region."""

import matplotlib.pyplot as plt
import numpy as np

import lyapunov_iqc as li
from lyapunov_iqc.algorithms import heavy_ball, proximal_heavy_ball

f, g = li.SmoothConvex(1), li.Convex()
analyses = {
    "no prox": lambda delta, gamma: li.sublinear_rate(heavy_ball(gamma, delta), f),
    "momentum inside the prox": lambda delta, gamma: li.sublinear_rate(
        proximal_heavy_ball(gamma, delta, 0), [f, g]
    ),
    "momentum outside the prox": lambda delta, gamma: li.sublinear_rate(
        proximal_heavy_ball(gamma, 0, delta), [f, g]
    ),
}
values = {"delta": np.arange(-100, 101) / 100, "gamma": np.arange(1, 301) / 100}
_, ax = plt.subplots(figsize=(6, 4.2), layout="constrained")
for label, analysis in analyses.items():
    grid = li.sweep(analysis, values, refine=8)
    print(grid)
    grid.plot(ax, label=label)
ax.legend(loc="upper left")
ax.set_title("Proximal heavy ball: O(1/k) duality gap")
ax.figure.savefig("upadhyaya_2b.png", dpi=120)
