"""Upadhyaya et al., figure 2c: the heavy ball's rate against its momentum."""

import numpy as np

import lyapunov_iqc as li


def on_quadratics(delta):
    return max(max(abs(np.roots([1, s / 10 - 1 - delta, delta]))) for s in (1, 10)) ** 2


f = li.SmoothStronglyConvex(1, 10)
grid = li.sweep(
    lambda delta: li.linear_rate(li.algorithms.heavy_ball(0.1, delta), f),
    {"delta": np.arange(-50, 91) / 100},
)
print(grid)
ax = grid.plot()
deltas = grid.axes["delta"]
ax.plot(deltas, [on_quadratics(delta) for delta in deltas], "k:", label="attained on quadratics")
ax.legend(loc="upper center")
ax.set_title(r"Heavy ball on F(1, 10), $\gamma = 0.1$")
ax.figure.savefig("upadhyaya_2c.png", dpi=120)
