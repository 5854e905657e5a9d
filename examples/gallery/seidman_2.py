"""Seidman et al., figure 2: basis pursuit and the LASSO, with each run under its proved bound."""

import matplotlib.pyplot as plt
import numpy as np

import lyapunov_iqc as li

ITERATIONS = 300
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7")
random = np.random.default_rng(0)
figure, panels = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")


def shrink(v, amount):
    return np.sign(v) * np.maximum(abs(v) - amount, 0)


def fixed_point(method, oracles, size):
    state = np.zeros(size)
    for _ in range(200):
        before, state = li.simulate(method, oracles, state, 200).x[-2:]
        if np.linalg.norm(state - before) < 1e-13 * np.linalg.norm(state):
            return state[0]
    raise RuntimeError("the reference run did not converge")


def draw(ax, index, label, values, bound):
    if not (values <= bound + 1e-20).all():
        raise RuntimeError(f"the run with {label} broke its bound")
    steps = np.arange(1, ITERATIONS + 1)
    ax.semilogy(steps, values, color=COLOURS[index], label=label)
    ax.semilogy(steps, bound, "--", color=COLOURS[index])
    ax.legend(
        title="solid: run; dashed: proved bound",
        loc="upper center",
        bbox_to_anchor=(0.5, -0.15),
        ncols=2,
    )
    ax.set_xlabel("iteration $k$")


def basis_pursuit(ax):
    """Douglas-Rachford on the dual problem, which is ADMM."""
    A = random.normal(size=(300, 10_000))
    b = A[:, :10] @ random.normal(size=10)
    basis, triangle = np.linalg.qr(A.T)
    nearest = basis @ np.linalg.solve(triangle.T, b)
    # The conjugates of the affine set's indicator, and of the 1-norm.
    oracles = [
        li.Oracle(prox=lambda v, gamma: basis @ (basis.T @ v) + gamma * nearest),
        li.Oracle(prox=lambda v, gamma: np.clip(v, -1, 1)),
    ]
    distance = np.sum(fixed_point(li.algorithms.douglas_rachford(1), oracles, 10_000) ** 2)
    for index, lam in enumerate((0.2, 0.6, 1, 1.7)):
        run = li.simulate(
            li.algorithms.douglas_rachford(1, lam), oracles, np.zeros(10_000), ITERATIONS
        )
        residuals = np.minimum.accumulate(np.sum(run.u.sum(axis=1) ** 2, axis=1))
        bound = distance * li.seidman.nonsmooth(1, lam).bound(ITERATIONS)
        draw(ax, index, rf"$\lambda$ = {lam}", residuals, bound)
    ax.set(title="basis pursuit, 300 by 10,000", ylabel=r"least $\|u_1 + u_2\|^2$ so far")


def lasso(rank):
    A = (
        random.normal(size=(300, rank))
        @ np.linalg.qr(random.normal(size=(200, rank)))[0].T
        / 300**0.5
    )
    b = random.normal(size=300)
    curvatures, axes = np.linalg.eigh(A.T @ A)
    oracles = [
        li.Oracle(
            prox=lambda v, gamma: axes @ (axes.T @ (v + gamma * A.T @ b) / (1 + gamma * curvatures))
        ),
        li.Oracle(prox=lambda v, gamma: shrink(v, 0.1 * gamma)),
    ]

    def objective(z):
        return np.sum((z @ A.T - b) ** 2, axis=-1) / 2 + 0.1 * abs(z).sum(axis=-1)

    return oracles, objective, curvatures[0], curvatures[-1]


def rank_deficient(ax):
    oracles, objective, _, L = lasso(rank=100)
    reference = li.algorithms.douglas_rachford(10)
    solved = li.simulate(reference, oracles, fixed_point(reference, oracles, 200), 1)
    least = objective(solved.y[0, 1])
    for index, gamma in enumerate((0.03, 0.1, 0.5, 3)):
        method = li.algorithms.douglas_rachford(gamma)
        rest = solved.y[0, 0] + gamma * solved.u[0, 0]
        values = objective(li.simulate(method, oracles, np.zeros(200), ITERATIONS).y[:, 1])
        bound = (rest @ rest) * li.seidman.smooth(gamma, 1, L=L).bound(ITERATIONS)
        draw(ax, index, rf"$\gamma$ = {gamma}", np.minimum.accumulate(values - least), bound)
    ax.set(
        title=r"LASSO, 300 by 200, rank 100, $\lambda = 1$",
        ylabel="least $F(z) - F^*$ so far",
        ylim=(1e-10, None),
    )


def full_rank(ax):
    oracles, _, mu, L = lasso(rank=200)
    for index, gamma in enumerate(np.array([0.1, 0.3, 1, 5]) / (mu * L) ** 0.5):
        method = li.algorithms.douglas_rachford(gamma, 2)
        rest = fixed_point(method, oracles, 200)
        states = li.simulate(method, oracles, np.zeros(200), ITERATIONS).x[1:, 0]
        bound = (rest @ rest) * li.seidman.strongly_convex(gamma, 2, mu=mu, L=L).bound(ITERATIONS)
        draw(ax, index, rf"$\gamma$ = {gamma:.2f}", np.sum((states - rest) ** 2, axis=1), bound)
    ax.set(
        title=r"LASSO, 300 by 200, full rank, $\lambda = 2$",
        ylabel=r"$\|x_k - x^*\|^2$",
        ylim=(1e-18, None),
    )


for experiment, ax in zip((basis_pursuit, rank_deficient, full_rank), panels, strict=True):
    experiment(ax)
figure.savefig("seidman_2.png", dpi=90)
