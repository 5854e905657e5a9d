"""Upadhyaya et al., figure 1: the Douglas-Rachford rate against the step size."""

import numpy as np

import lyapunov_iqc as li

classes = [li.SmoothStronglyConvex(1, 2), li.Convex()]
grid = li.sweep(
    lambda gamma: li.linear_rate(li.algorithms.douglas_rachford(gamma), classes),
    {"gamma": np.arange(1, 251) / 50},
)
print(grid)
ax = grid.plot(bound=lambda gamma: max(1 / (1 + gamma), 2 * gamma / (1 + 2 * gamma)) ** 2)
ax.set_title("Douglas-Rachford on F(1, 2) and a convex function")
ax.figure.savefig("upadhyaya_1.png", dpi=120)
