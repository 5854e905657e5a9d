"""Upadhyaya et al., figure 4a: where Chambolle-Pock is O(1/k) on two convex functions."""

from functools import partial

import numpy as np

import lyapunov_iqc as li


def converges(tau, theta, **options):
    method = li.algorithms.chambolle_pock(tau, tau, theta)
    return li.sublinear_rate(method, [li.Convex(), li.Convex()], **options)


values = {"tau": np.arange(50, 176) / 100, "theta": np.arange(0, 801) / 100}
grid = li.sweep(converges, values, refine=8)
print(grid)
ax = grid.plot(label="with an unrestricted Lyapunov function")

# The restrictions (48) and (49) leave a region with no width, so the coarse grid must meet it.
restricted = partial(
    converges, ansatz="state", metric=li.Metric(P="state_distance", T="duality_gap")
)
classical = li.sweep(restricted, values, refine=10)
print(classical)
classical.plot(ax, label="with one of the state alone (classical)")
ax.set_title(r"Chambolle-Pock, $\sigma = \tau$: O(1/k) duality gap")
ax.figure.savefig("upadhyaya_4a.png", dpi=120)
