"""Giselsson, figures 1 and 2: his optimal Douglas-Rachford factors, and the proved ones."""

import matplotlib.pyplot as plt
import numpy as np

import lyapunov_iqc as li


def lipschitz(ratio):
    return li.bounds.giselsson_6_5_optimum(mu=1, L=ratio), li.StronglyMonotone(1) & li.Lipschitz(
        ratio
    )


def cocoercive(ratio):
    member = li.StronglyMonotone(1) & li.Cocoercive(1 / ratio)
    return li.bounds.giselsson_7_4_optimum(mu=1, beta=1 / ratio), member


def gradient(ratio):
    rho = ((ratio**0.5 - 1) / (ratio**0.5 + 1)) ** 2
    return (ratio**-0.5, 2, rho), li.SmoothStronglyConvex(1, ratio)


def draw(ax, setting, label, colour):
    ratios = np.geomspace(1.001, 100, 200)
    ax.semilogx(
        ratios, [setting(ratio)[0][2] ** 0.5 for ratio in ratios], color=colour, label=label
    )
    for ratio in ratios[10::20]:
        (gamma, lam, _), member = setting(ratio)
        method = li.algorithms.douglas_rachford(gamma, lam)
        ax.plot(
            ratio,
            li.contraction_factor(method, [member, li.Monotone()]).factor,
            "o",
            color=colour,
            fillstyle="none",
        )
    ax.set(xlabel=r"$L / \mu$", ylabel=r"factor $\sqrt{\rho}$ at the best parameters")
    ax.legend(title="lines: closed form; circles: proved", loc="lower right")


figure, (first, second) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for ax in (first, second):
    draw(ax, lipschitz, "Lipschitz (theorem 6.5)", "#0072B2")
draw(second, cocoercive, "cocoercive (theorem 7.4)", "#E69F00")
draw(second, gradient, "the gradient of a smooth function", "#009E73")
first.set_title("Figure 1: a strongly monotone, Lipschitz operator")
second.set_title("Figure 2: stronger assumptions")
figure.savefig("giselsson_1_2.png", dpi=100)
