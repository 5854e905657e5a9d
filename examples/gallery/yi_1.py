"""Yi and Ryu, figure 1: the Davis-Yin set inside the circles of their two theorems."""

import numpy as np

import lyapunov_iqc as li

F = li.SmoothStronglyConvex
classes = [F(2, 3), F(0.8, 1.3), F(0.7, 1.5)]
print(li.bounds.compare(li.algorithms.davis_yin(0.9, 1), classes))

ax = li.srg.davis_yin(0.9, 1, classes).plot()
circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
for label, rho, style, colour in [
    ("theorem 2", li.bounds.yi_ryu_2(0.9, 1, classes), "--", "#D55E00"),
    ("theorem 1 (g)", li.bounds.yi_ryu_1(0.9, 1, classes, side="g"), "-.", "#009E73"),
    ("theorem 1 (f)", li.bounds.yi_ryu_1(0.9, 1, classes, side="f"), ":", "#000000"),
]:
    edge = rho**0.5 * circle
    radius = np.ceil(1e4 * rho**0.5) / 1e4  # a bound is never rounded down
    ax.plot(edge.real, edge.imag, style, color=colour, linewidth=1, label=f"{label}: {radius:.4f}")
ax.set(xlim=(-0.56, 0.56), ylim=(-0.56, 0.56))
ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), fontsize="small")
ax.figure.set_size_inches(6.8, 4.2)
ax.figure.savefig("yi_1.png", dpi=120)
