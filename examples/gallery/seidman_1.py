"""Seidman et al., figure 1: the best Douglas-Rachford factor over the step and the condition."""

import numpy as np

import lyapunov_iqc as li

grid = li.sweep(
    lambda gamma, kappa: li.seidman.strongly_convex(gamma, mu=1, L=kappa),
    {"gamma": np.geomspace(1e-3, 10, 81), "kappa": [2, 5, 10, 50, 100, 1000]},
)
print(grid)
ax = None
for kappa in grid.axes["kappa"]:
    ax = grid.select(kappa=kappa).plot(ax, label=rf"$L / \mu$ = {kappa}", factor=True)
ax.set_title(r"Douglas-Rachford at the best relaxation, $\mu = 1$")
ax.figure.savefig("seidman_1.png", dpi=120)
