"""Upadhyaya et al., figure 4b: the Chambolle-Pock rate over its parameters."""

import numpy as np

import lyapunov_iqc as li

f = li.SmoothStronglyConvex(0.05, 50)
grid = li.sweep(
    lambda tau, theta: li.linear_rate(
        li.algorithms.chambolle_pock(tau, tau, theta), [f, f], tol=1e-5
    ),
    {"tau": np.arange(50, 177, 2) / 100, "theta": np.arange(-20, 801, 2) / 100},
)
print(grid)
ax = grid.plot()
ax.set_title(r"Chambolle-Pock on F(0.05, 50), $\sigma = \tau$")
ax.figure.savefig("upadhyaya_4b.png", dpi=120)
