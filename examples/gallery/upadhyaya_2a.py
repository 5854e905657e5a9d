"""Upadhyaya et al., figure 2a: where the heavy ball is O(1/k) on smooth convex functions."""

import numpy as np

import lyapunov_iqc as li

grid = li.sweep(
    lambda delta, gamma: li.sublinear_rate(
        li.algorithms.heavy_ball(gamma, delta), li.SmoothConvex(1)
    ),
    {"delta": np.arange(-100, 101) / 100, "gamma": np.arange(1, 301) / 100},
    refine=8,
)
print(grid)
ax = grid.plot(label="Lyapunov analysis")
ax.fill([0, 1, 0], [0, 0, 2], color="#E69F00", label=r"Ghadimi et al.: $\gamma < 2 (1 - \delta)$")
ax.legend(loc="upper left")
ax.set_title("Heavy ball on F(0, 1): O(1/k) function values")
ax.figure.savefig("upadhyaya_2a.png", dpi=120)
