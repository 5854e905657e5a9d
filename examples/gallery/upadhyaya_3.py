"""Upadhyaya et al., figure 3: the Davis-Yin rate against the first function's smoothness."""

import numpy as np

import lyapunov_iqc as li


def classes(beta):
    return [li.SmoothConvex(beta), li.SmoothStronglyConvex(1, 2), li.Convex()]


method = li.algorithms.davis_yin(gamma=0.5, lam=1)
grid = li.sweep(
    lambda beta: li.linear_rate(method, classes(beta)), {"beta": np.arange(1, 101) * 0.4}
)
print(grid)
ax = grid.plot(bound=lambda beta: li.bounds.yi_ryu_1(0.5, 1, classes(beta)))
ax.legend(["proved", "Yi and Ryu, theorem 1"])
ax.set_title(r"Davis-Yin on F(0, $\beta$), F(1, 2) and a convex function")
ax.figure.savefig("upadhyaya_3.png", dpi=120)
