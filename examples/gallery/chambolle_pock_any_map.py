"""Where Chambolle-Pock is O(1/k) on f(x) + g(K x), for every K with a given norm."""

import numpy as np

import lyapunov_iqc as li

classes = [li.Convex(), li.Convex(), li.Linear(norm=1)]


def converges(product, theta):
    return li.sublinear_rate(li.algorithms.pdhg(product, 1, theta), classes)


values = {"theta": np.arange(0, 101) / 50, "product": np.arange(1, 111) / 50}
grid = li.sweep(converges, values, refine=8)
print(grid)
ax = grid.plot(label="any convex f and g, any K")
theta = np.linspace(0.5, 2, 200)
ax.plot(theta, 4 / (1 + 2 * theta), "k--", label=r"$4 / (1 + 2 \theta)$")
ax.plot([1, 1], [0, 1], "k", linewidth=2.5, label=r"classical: $\theta = 1$, up to 1")
ax.set(ylabel=r"$\tau \sigma \Vert K \Vert^2$", title="Chambolle-Pock: O(1/k) duality gap")
ax.legend()
ax.figure.savefig("chambolle_pock_any_map.png", dpi=120)
