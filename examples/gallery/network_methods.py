"""The best proved rate of four decentralised methods against the network's sigma."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import minimize_scalar

import lyapunov_iqc as li

f, sigmas = li.SmoothStronglyConvex(1, 10), [0.05, 0.2, 0.35, 0.5, 0.65, 0.8]
networks = [[f, li.Mixing(sigma, varying=True)] for sigma in sigmas]


def best_factor(family, classes):
    def factor(alpha):
        return li.linear_rate(family(round(alpha, 4)), classes, tol=1e-4).factor or 1 + alpha

    least = minimize_scalar(factor, bounds=(1e-4, 0.2), options={"xatol": 5e-4}).fun
    return least if least < 1 else np.nan


_, ax = plt.subplots(layout="constrained")
for name in ("DIGing", "EXTRA", "NIDS"):
    family = getattr(li.algorithms, name.lower())
    ax.plot(sigmas, [best_factor(family, each) for each in networks], "o-", label=name)

# Each design starts from that for the next worse network.
start, factors = {"alpha": 0.05, "beta": 0.2, "gamma": 1.2, "delta": 1}, []
for classes in reversed(networks):
    best = li.design(li.algorithms.svl, classes, start, restarts=0)
    start, factors = best.params, [best.result.factor, *factors]
ax.plot(sigmas, factors, "s-", label="SVL")

ax.axhline(9 / 11, color="k", linestyle="--", label="gradient descent, with no network")
ax.set(xlabel=r"$\sigma$", ylabel="factor per iteration", title="Varying networks, on F(1, 10)")
ax.figure.legend(loc="outside lower center", ncols=3)
ax.figure.savefig("network_methods.png", dpi=120)
