"""The same questions, put to AutoLyap and PEPit in their fastest free set-up."""

import math
import warnings

import autolyap
from autolyap import algorithms, problemclass
from PEPit import PEP, functions, operators
from PEPit.primitive_steps import proximal_step

warnings.filterwarnings("ignore", message="Solution may be inaccurate")

ANALYSIS = autolyap.IterationIndependent
SET_UP = {
    "S_equals_T": True,
    "s_equals_t": True,
    "remove_C3": True,
    "solver_options": autolyap.SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL"),
    "verbosity": 0,
}
METHODS = {
    "gradient_descent": algorithms.GradientMethod,
    "heavy_ball": algorithms.HeavyBallMethod,
    "triple_momentum": algorithms.TripleMomentum,
    "douglas_rachford": lambda *a: algorithms.DouglasRachford(*a, type="function"),
    "davis_yin": algorithms.DavisYin,
    "chambolle_pock": algorithms.ChambollePock,
}


def _problem(curvatures):
    def member(mu, L):
        if math.isinf(L):
            return problemclass.StronglyConvex(mu) if mu else problemclass.Convex()
        return problemclass.SmoothStronglyConvex(mu, L) if mu else problemclass.SmoothConvex(L)

    return problemclass.InclusionProblem([member(*pair) for pair in curvatures])


def autolyap_rate(name, parameters, curvatures, tol=1e-6):
    method, linear = METHODS[name](*parameters), ANALYSIS.LinearConvergence
    P, p, T, t = linear.get_parameters_distance_to_solution(method)
    found = linear.bisection_search_rho(_problem(curvatures), method, P, T, p, t, tol=tol, **SET_UP)
    return found["rho"]


def autolyap_region_point(name, parameters, curvatures):
    method = METHODS[name](*parameters)
    P, p, T, t = ANALYSIS.SublinearConvergence.get_parameters_duality_gap(method)
    found = ANALYSIS.search_lyapunov(_problem(curvatures), method, P, T, p, t, rho=1.0, **SET_UP)
    return found["status"] == "feasible"


def pepit_contraction(gamma, lam, beta, mu):
    """Douglas-Rachford on a beta-cocoercive and a mu-strongly monotone operator."""
    problem = PEP()
    first = problem.declare_function(operators.CocoerciveOperator, beta=beta)
    second = problem.declare_function(operators.StronglyMonotoneOperator, mu=mu)

    def advance(start):
        near = proximal_step(start, first, gamma)[0]
        far = proximal_step(2 * near - start, second, gamma)[0]
        return start + lam * (far - near)

    one, other = problem.set_initial_point(), problem.set_initial_point()
    problem.set_initial_condition((one - other) ** 2 <= 1)
    problem.set_performance_metric((advance(one) - advance(other)) ** 2)
    return problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)


def pepit_steps(gammas, mu, L):
    """The most by which these gradient steps multiply the squared distance to the solution."""
    problem = PEP()
    f = problem.declare_function(functions.SmoothStronglyConvexFunction, mu=mu, L=L)
    solution, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    for gamma in gammas:
        x = x - gamma * f.gradient(x)
    problem.set_performance_metric((x - solution) ** 2)
    return problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)


def pepit_steps_to_value(gammas):
    """The worst f(x_N) - f* after these gradient steps, on F(0, 1) and from a distance of 1."""
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=1)
    solution, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    for gamma in gammas:
        x = x - gamma * f.gradient(x)
    problem.set_performance_metric(f(x) - f(solution))
    return problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)


def pepit_primal_dual(step, count):
    """The squared length of Chambolle-Pock's move after so many iterations."""
    problem = PEP()
    f, g = (problem.declare_function(functions.ConvexFunction) for _ in range(2))
    solution = (f + g).stationary_point()
    dual = g.list_of_points[0][1]
    x, w = problem.set_initial_point(), problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 + (w - dual) ** 2 <= 1)
    for _ in range(count + 1):
        before = x, w
        x = proximal_step(x - step * w, f, step)[0]
        w = proximal_step(w / step + 2 * x - before[0], g, 1 / step)[1]
    problem.set_performance_metric((x - before[0]) ** 2 + (w - before[1]) ** 2)
    return problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0)
