"""Regret, with one loss for each round. The solution is the best fixed point of the set."""

import math

import lyapunov_iqc as li

from .composite import bounded_set
from .stating import Topic

topic = Topic("online_learning")
BEST_RIVAL = "the regret against any point of the set is largest against the best one"
TWO_ROUNDS = {"n": 2}
SIZES = {"M": 1, "D": 0.5, "n": 2}


def regret(play, M, D, n):
    """`play` takes the set, the losses and a start, and returns a point for each round."""

    def loop(C, *arguments):
        *losses, x = arguments
        points = play(C, losses, x)
        for f, point in zip(losses, points, strict=True):
            f.grad(point)
        return points

    def metric(run):
        return sum(f.value(x) for f, x in zip(run.oracles[1:], run.outputs, strict=True))

    classes = [bounded_set(D), *[li.LipschitzConvex(M)] * n]
    return li.worst_case(loop, classes, metric=metric, initial=None)


@topic.states("online_gradient_descent", restated=BEST_RIVAL, **SIZES)
def projected_gradients(M, D, n):
    gamma = D / (M * math.sqrt(n))

    def play(C, losses, x):
        xs = [C.prox(x, 1)]
        for f in losses[:-1]:
            xs.append(C.prox(xs[-1] - gamma * f.grad(xs[-1]), 1))
        return xs

    return regret(play, M, D, n)


@topic.states("online_frank_wolfe", restated=BEST_RIVAL, again={"n": 4}, **SIZES)
def frank_wolfe(M, D, n):
    weight, share = D / (2 * M) * (3 / n) ** 0.75, min(1, math.sqrt(3 / n))

    def play(C, losses, x):
        xs, total = [C.prox(x, 1)], 0 * x
        for f in losses[:-1]:
            total = total + f.grad(xs[-1])
            vertex = C.grad_conjugate(xs[0] - xs[-1] - weight * total)
            xs.append(xs[-1] + share * (vertex - xs[-1]))
        return xs

    return regret(play, M, D, n)


@topic.states(
    "online_follow_regularized_leader",
    restated=f"{BEST_RIVAL}; the second of two rounds gives the first, "
    "but more would need the prox of a sum",
    again=TWO_ROUNDS,
    **SIZES,
)
def regularised_leader(M, D, n):
    """The second point is a prox at the first, so the first is found from the second."""

    def play(C, losses, second):
        first = second + D / (M * math.sqrt(n)) * (losses[0].grad(second) + C.grad(second))
        C.value(first)  # it is in the set
        return [first, second]

    return regret(play, M, D, n)


@topic.states(
    "online_follow_leader",
    restated="the second of two rounds is the solution, but more would need the minimiser of a sum",
    again=TWO_ROUNDS,
    **SIZES,
)
def leader(M, D, n):
    """Here the solution is the second point, and the rival is any point of the set."""

    def loop(C, f, g, x, rival):
        x, rival = C.prox(x, 1), C.prox(rival, 1)
        return f.grad(x), g.grad(rival), x, rival

    def metric(run):
        (_, f, g), (*_, x, rival) = run.oracles, run.outputs[-1]
        return f.value(x) - f.value(rival) + g.value(run.solution) - g.value(rival)

    return li.worst_case(
        loop,
        [bounded_set(D), *[li.LipschitzConvex(M)] * n],
        problem=lambda C, f, g, x: C.grad(x) + f.grad(x) + 0 * g.grad(x),
        metric=metric,
        initial=None,
    )


EXAMPLES = topic
