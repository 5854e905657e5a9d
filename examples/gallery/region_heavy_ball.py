"""The heavy ball's O(1/k) region as one theorem, beside the edge that a grid finds."""

import numpy as np

import lyapunov_iqc as li

family, smooth = li.algorithms.heavy_ball, li.SmoothConvex(1)
region = li.prove_region(family, smooth, {"delta": (-1, 1), "gamma": (0.01, 3)}, resolution=0.01)
print(region)
ax = region.plot(label="proved at every point")

axes = {"delta": np.arange(-100, 101) / 100, "gamma": np.arange(1, 301) / 100}
grid = li.sweep(lambda **at: li.sublinear_rate(family(**at), smooth), axes, refine=8)
inside = np.isin(grid.status, ("proved", "inferred_inside"))
ax.contour(*axes.values(), inside.T, [0.5], colors="black", linewidths=0.7)
ax.plot([], [], color="black", linewidth=0.7, label="the edge on a grid")
ax.legend(loc="upper left")
ax.set_title("Heavy ball on F(0, 1): O(1/k) function values")
ax.figure.savefig("region_heavy_ball.png", dpi=120)
