"""Fixed points, monotone inclusions and variational inequalities."""

import lyapunov_iqc as li
from lyapunov_iqc import algorithms

from .stating import F, Topic, distance, fixed_point, square

fixed = Topic("fixed_point_problems")
monotone = Topic("monotone_inclusions_variational_inequalities")
TRIPLES = "matrix inequalities between three points of an operator"


def anchored(weights):
    def loop(T, x):
        anchor = x
        for weight in weights:
            x = T(x) + weight * (anchor - T(x))
        return x

    return loop


@fixed.states("halpern_iteration", n=25)
def halpern(n):
    return li.worst_case(algorithms.halpern(n), li.Lipschitz(1))


@fixed.states("optimal_contractive_halpern_iteration", again={"gamma": 1.05}, n=10, gamma=1.1)
def halpern_for_a_contraction(n, gamma):
    weights = [1 / sum(gamma ** (2 * j) for j in range(k + 2)) for k in range(n)]
    return li.worst_case(anchored(weights), li.Lipschitz(1 / gamma), problem=fixed_point)


@fixed.states(
    "inconsistent_halpern_iteration",
    restated="the least displacement is the value of a constant operator",
    n=25,
)
def halpern_without_a_fixed_point(n):
    """The solution is a point of least displacement v.

    The worst case is approached only as v grows without bound, so PEPit's solver stops short of it.
    """
    iterate = anchored([1 / (k + 2) for k in range(n)])
    least = li.custom_class(
        "least displacement",
        lambda a, b: (a.y - a.u) @ (b.y - b.u) >= square(b.y - b.u),
        at_solution=True,
    )

    def loop(T, v, x):
        end = iterate(T, x)
        return T(end) - end + v(x)

    return li.worst_case(
        loop,
        [li.Lipschitz(1) & least, li.Lipschitz(0)],
        problem=lambda T, v, x: T(x) - x + v(x),
        metric=lambda run: square(run.end),
        initial=distance,
    )


def averaged(shares):
    def loop(T, x):
        for share in shares:
            x = x + share * (T(x) - x)
        return x

    return li.worst_case(
        loop, li.Lipschitz(1), problem=fixed_point, metric=lambda run: run.residual(run.end) / 4
    )


@fixed.states("krasnoselskii_mann_constant_step_sizes", n=3, gamma=0.75)
def krasnoselskii_mann(n, gamma):
    return averaged([gamma] * n)


@fixed.states("krasnoselskii_mann_increasing_step_sizes", n=3)
def krasnoselskii_mann_with_growing_steps(n):
    return averaged([(k + 1) / (k + 2) for k in range(n)])


@monotone.states("proximal_point", alpha=2, n=10)
def proximal_point(alpha, n):
    def loop(A, x):
        xs = [x]
        for _ in range(n):
            xs.append(A.resolvent(xs[-1], alpha))
        return xs

    return li.worst_case(loop, li.Monotone(), metric="fixed_point_residual")


@monotone.states("accelerated_proximal_point", alpha=2, n=10)
def accelerated_proximal_point(alpha, n):
    return li.worst_case(
        algorithms.accelerated_proximal_point(n, alpha),
        li.Monotone(),
        metric=lambda run: alpha**2 * run.residual(run.end),
    )


@monotone.states(
    "optimal_strongly_monotone_proximal_point",
    restated="the same iterates, written as Halpern's",
    n=10,
    mu=0.05,
)
def optimal_proximal_point(n, mu):
    """Park and Ryu's method, in its form as Halpern's iteration on a contraction."""
    gamma = 1 + 2 * mu

    def loop(A, y):
        anchor, total = y, 1
        for _ in range(n):
            x, total = A.resolvent(y, 1), 1 + gamma**2 * total
            reflected = x + (x - y) / gamma
            y = reflected + (anchor - reflected) / total
        return x

    return li.worst_case(loop, li.StronglyMonotone(mu))


def one_step_of_two_runs(method, classes):
    return li.worst_case(method, classes, iterations=1, runs=2, metric="state_distance")


@monotone.states("douglas_rachford_splitting", L=1, mu=0.1, alpha=1.3, theta=0.9)
def douglas_rachford_lipschitz(L, mu, alpha, theta):
    classes = [li.StronglyMonotone(mu), li.Monotone() & li.Lipschitz(L)]
    return one_step_of_two_runs(algorithms.douglas_rachford(alpha, theta), classes)


@monotone.states("douglas_rachford_splitting_2", beta=1.2, mu=0.1, alpha=0.3, theta=1.5)
def douglas_rachford_cocoercive(beta, mu, alpha, theta):
    classes = [li.StronglyMonotone(mu), li.Cocoercive(beta)]
    return one_step_of_two_runs(algorithms.douglas_rachford(alpha, theta), classes)


@monotone.states("three_operator_splitting", L=1, mu=0.1, beta=1, alpha=0.9, theta=1.3)
def davis_yin(L, mu, beta, alpha, theta):
    classes = [li.Cocoercive(beta), F(mu, L), li.Monotone()]
    return one_step_of_two_runs(algorithms.davis_yin(alpha, theta), classes)


def last_move(loop, member):
    return li.worst_case(
        loop, [member, li.Indicator()], metric="fixed_point_residual", initial=distance
    )


def optimistic(n, gamma):
    def loop(A, C, x):
        xs = [C.prox(x, gamma)] * 2
        for _ in range(n):
            xs.append(C.prox(xs[-1] - gamma * (2 * A(xs[-1]) - A(xs[-2])), gamma))
        return xs

    return loop


@monotone.states("optimistic_gradient", n=5, gamma=0.25, L=1)
@monotone.states("optimistic_gradient_refined", needs=TRIPLES, n=1, gamma=0.25, L=1)
def optimistic_gradient(n, gamma, L):
    return last_move(optimistic(n, gamma), li.Monotone() & li.Lipschitz(L))


@monotone.states(
    "optimistic_gradient_refined_cocoercive", needs=TRIPLES, n=1, gamma=0.25, beta=0.25
)
def optimistic_gradient_cocoercive(n, gamma, beta):
    return last_move(optimistic(n, gamma), li.Cocoercive(beta))


@monotone.states("past_extragradient", n=5, gamma=0.25, L=1)
def popov(n, gamma, L):
    def loop(A, C, x):
        xs = [ahead := C.prox(x, gamma)]
        for _ in range(n):
            ahead = C.prox(xs[-1] - gamma * A(ahead), gamma)
            xs.append(C.prox(xs[-1] - gamma * A(ahead), gamma))
        return xs

    return last_move(loop, li.Monotone() & li.Lipschitz(L))


EXAMPLES = fixed + monotone
