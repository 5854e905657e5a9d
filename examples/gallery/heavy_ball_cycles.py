"""Heavy ball on F(1, 25): where a linear rate is proved, where it fails, and what is open."""

import matplotlib.pyplot as plt
import numpy as np

import lyapunov_iqc as li

functions = li.SmoothStronglyConvex(1, 25)
grid = li.sweep(
    lambda gamma, delta: li.find_certificate(
        li.algorithms.heavy_ball(gamma, delta), functions, rho=0.9999
    ),
    {"gamma": np.arange(1, 65) / 400, "delta": np.arange(0, 50) / 50},
)
print(grid)
_, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
left.plot(1 / 9, 4 / 9, "k*", markersize=11, zorder=6, label="Polyak's tuning")
grid.plot(left, failures=True, label="proved: a linear rate")
left.set_title("Heavy ball on F(1, 25)")

cycle = li.find_cycle(li.algorithms.heavy_ball("1/9", "4/9"), functions)
cycle.plot(right).set_title(f"Polyak's tuning: a cycle of period {cycle.period}")
left.figure.savefig("heavy_ball_cycles.png", dpi=100)
