"""Chambolle-Pock's O(1/k) region as one theorem, beside the edge that a grid finds."""

import numpy as np

import lyapunov_iqc as li


def family(tau, theta):
    return li.algorithms.chambolle_pock(tau, tau, theta)


classes = [li.Convex(), li.Convex()]
region = li.prove_region(family, classes, {"tau": (0.5, 1.75), "theta": (0, 8)}, resolution=0.01)
print(region)
ax = region.plot(label="proved at every point")

axes = {"tau": np.arange(50, 176) / 100, "theta": np.arange(0, 801) / 100}
grid = li.sweep(lambda **at: li.sublinear_rate(family(**at), classes), axes, refine=8)
inside = np.isin(grid.status, ("proved", "inferred_inside"))
ax.contour(*axes.values(), inside.T, [0.5], colors="black", linewidths=0.7)
ax.plot([], [], color="black", linewidth=0.7, label="the edge on a grid")
ax.legend(loc="upper right")
ax.set_title(r"Chambolle-Pock, $\sigma = \tau$: O(1/k) duality gap")
ax.figure.savefig("region_chambolle_pock.png", dpi=120)
