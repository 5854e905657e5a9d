"""Ryu et al., figure 1: the Davis-Yin contraction factor at the best relaxation for each step."""

import numpy as np

import lyapunov_iqc as li

classes = [li.Cocoercive(0.01) & li.Lipschitz(5), li.Cocoercive(9), li.StronglyMonotone(1)]
grid = li.sweep(
    lambda gamma: li.optimal_relaxation(li.algorithms.davis_yin(gamma), classes),
    {"gamma": np.geomspace(1e-3, 10, 121)},
)
print(grid)
best = li.optimal_parameters(li.algorithms.davis_yin, classes)
print(best)
ax = grid.plot(label="at the best relaxation")
label = r"$\gamma$ = {gamma:.5f}, $\lambda$ = {lam:.4f}".format(**best.params)
ax.plot(best.params["gamma"], best.result.rho, "k*", markersize=10, label=label)
ax.legend()
ax.set_title("Davis-Yin: the least squared contraction factor")
ax.figure.savefig("ryu_1.png", dpi=120)
