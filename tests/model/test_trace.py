"""`trace` reads the method that was written, or says why it cannot."""

import functools
import itertools
import math
import random
import sys
import types
from fractions import Fraction

import numpy as np
import pytest
import sympy
from shorthand import CONVEX, F, al

import lyapunov_iqc as li

CALLS = 0


def scheduled(size):
    k = 0

    def step(f, x):
        nonlocal k
        k += 1
        return x - size(k) * f.grad(x)

    return step


def drawing(draw):
    return lambda f, x: x - draw() * f.grad(x)


def counts_globally(f, x):
    global CALLS
    CALLS += 1
    return x - f.grad(x) / CALLS


def counts_in_a_default(f, x, k=np.zeros(1)):  # noqa: B008
    k += 1
    return x - f.grad(x) / k[0]


def counts_on_itself(f, x):
    counts_on_itself.k = getattr(counts_on_itself, "k", 0) + 1
    return x - f.grad(x) / counts_on_itself.k


def imports_its_randomness(f, x):
    from random import uniform

    return x - uniform(0, 1) * f.grad(x)


def remembers_an_iterate(f, x, past=[]):  # noqa: B006
    past.append(x)
    return x - 0.1 * f.grad(x) + 0.5 * (x - past[0])


def alternates(f, x, turns=itertools.cycle([True, False])):  # noqa: B008
    return f.prox(x, 1) if next(turns) else x


class Decaying:
    gamma = 1.0

    def __call__(self, f, x):
        self.gamma *= 0.99
        return x - self.gamma * f.grad(x)


def decays(f, x, state):
    state.gamma /= 2
    return x - state.gamma * f.grad(x)


def changing_steps():
    return {
        "counter": scheduled(lambda k: 1 / k),
        "first two agree": scheduled(lambda k: 1 / max(k, 2)),
        "late switch": scheduled(lambda k: 0.1 if k <= 100 else 3),
        "one odd call": scheduled(lambda k: 3 if k == 37 else 0.1),
        "tiny drift": scheduled(lambda k: 1 + Fraction(k, 10**30)),
        "iterator": drawing(itertools.cycle([0.1, 0.1, 0.3]).__next__),
        "exhausted": drawing(iter([0.1] * 5).__next__),
        "popped": lambda f, x, sizes=[0.1] * 5: x - sizes.pop() * f.grad(x),
        "random": drawing(random.Random(0).random),
        "generator": drawing(np.random.default_rng(0).random),
        "numpy.random": lambda f, x: x - np.random.rand() * f.grad(x),
        "import": imports_its_randomness,
        "global": counts_globally,
        "default": counts_in_a_default,
        "attribute": counts_on_itself,
        "earlier iterate": remembers_an_iterate,
        "other evaluations": alternates,
        "object": Decaying(),
        "method": Decaying().__call__,
        "partial": functools.partial(decays, state=types.SimpleNamespace(gamma=1)),
    }


CHANGING = changing_steps()


@pytest.mark.parametrize("kind", CHANGING)
def test_a_step_that_changes_is_refused(kind):
    with pytest.raises(li.InputError, match=r"not the same on every call.*counter=.*random_choice"):
        li.trace(CHANGING[kind])


def test_the_refusal_shows_the_difference():
    with pytest.raises(li.InputError, match=r"-0\.1 on call 1, but -3 on call 41"):
        li.trace(scheduled(lambda k: 0.1 if k <= 40 else 3))


def test_a_log_is_harmless():
    log = []

    def step(f, x):
        log.append((len(log), x))
        return x - 0.1 * f.grad(x)

    assert li.trace(step) == al.gradient_descent(0.1)


def test_a_step_without_memory_is_called_once(capsys):
    weights, sizes = np.array([1.5, -0.5]), {"gamma": [0.01]}

    def step(f, x, p):
        print("called")
        return np.dot(weights, [x, p]) - math.sqrt(sizes["gamma"][0]) * f.grad(x), x

    assert li.trace(step) == al.heavy_ball(0.1, 0.5)
    assert capsys.readouterr().out == "called\n"


def test_the_catalogue_skips_the_check(monkeypatch):
    monkeypatch.delattr(sys.modules[li.trace.__module__], "snapshot")
    assert al.gradient_descent(1) == li.Algorithm(1, -1, 1, 0)


W, HALF = np.array([[1.5, -0.5], [1, 0]]), sympy.Rational(1, 2)


def in_place(f, x, p):
    state = np.array([x, x - p]) * [1, 0.5]
    state += x
    state[0] -= 0.1 * f.grad(x) + 2 * x
    return state.sum(), x


@pytest.mark.parametrize(
    "step",
    [
        lambda f, x, p: (np.dot([1.5, -0.5], [x, p]) - 0.1 * f.grad(x), x),
        lambda f, x, p: W @ np.array([x, p]) - np.array([0.1 * f.grad(x), 0]),
        lambda f, x, p: W @ np.stack([x, p]) - [0.1 * f.grad(x), np.zeros_like(x)],
        lambda f, x, p: ([x, p] @ W[0] - np.dot(0.1, f.grad(x)), np.copy(x)),
        lambda f, x, p: (np.mean([3 * x, -p], axis=0) - np.divide(f.grad(x), 10), x),
        lambda f, x, p: (np.sum([x, (x - p) / 2, np.negative(f.grad(x)) / 10], axis=0), x),
        lambda f, x, p: (np.average([x, p], 0, [3, -1]) - np.multiply(f.grad(x), 0.1), x),
        lambda f, x, p: np.array([(x - p) / 2 - f.grad(x) / 10, 0]) + x,
        lambda f, x, p: x - np.array([(p - x) / 2 + f.grad(np.asarray(x)) / 10, 0]),
        lambda f, x, p: (x + HALF * (x - p) - f.grad(x) * sympy.Float(0.1), sympy.S.Zero + x),
        lambda f, x, p: (x + (x - p) / sympy.Integer(2) - sympy.Float(0.1) * f.grad(x), x),
        lambda f, x, p: (x + np.array([[0.5]]) * (x - p) - f.grad(x) * np.array([[0.1]]), x),
        in_place,
    ],
)
def test_ordinary_ways_to_write_heavy_ball(step):
    assert li.trace(step) == al.heavy_ball(0.1, 0.5)


def test_irrational_coefficients_still_sum_to_one():
    delta = 1 / sympy.sqrt(101)
    method = li.trace(lambda f, x, p: ((1 + delta) * x - delta * p - f.grad(x) / 10, x))
    assert 0 < method.adjustment < 1e-18
    assert li.check(method, F(1, 10)).ok


@pytest.mark.parametrize(
    ("step", "names"),
    [
        (lambda f, *s: (1.5 * s[0] - s[1] / 2 - f(s[0]) / 10, s[0]), ("s1", "s2")),
        (lambda f, x, *s: (1.5 * x - s[0] / 2 - f(x) / 10, [x]), ("x", "s1")),
        (lambda f, s: [W[0] @ s - f(s[0]) / 10] + s[:-1], ("s1", "s2")),  # noqa: RUF005
        (lambda *a: (1.5 * a[1] - a[2] / 2 - a[0](a[1]) / 10, a[1]), ("x1", "x2")),
    ],
)
def test_a_counted_state(step, names):
    method = li.trace(step, states=2)
    assert (method, method.state_names) == (al.heavy_ball(0.1, 0.5), names)


@pytest.mark.parametrize("n", [2, 3, 4])
def test_a_splitting_of_n_operators(n):
    def malitsky_tam(*arguments):
        A, z = arguments[:n], arguments[n:]
        x = [A[0].resolvent(z[0], 1)]
        for i in range(1, n - 1):
            x.append(A[i].resolvent(z[i] - z[i - 1] + x[-1], 1))
        x.append(A[-1].resolvent(x[0] + x[-1] - z[-1], 1))
        return z + 0.5 * np.diff(x)

    method = li.trace(malitsky_tam, n, states=n - 1)
    assert li.check(method, [CONVEX] * n).ok
    assert (method == al.douglas_rachford(1, 0.5)) == (n == 2)


def test_a_single_state_may_be_a_list_or_not():
    for step in (lambda f, x: f.prox(x, 1), lambda f, z: [f.prox(each, 1) for each in z]):
        assert li.trace(step, states=1) == al.proximal_point(1)


@pytest.mark.parametrize(
    ("step", "states", "words"),
    [
        (lambda f, *s: s, None, "states=n"),
        (lambda f, s: [f(each) for each in s], None, "states=n"),
        (lambda f, s: 0.5 * s, 2, "comes as a list"),
        (lambda f, x, p: (f(x), p), 3, "states=3, but"),
        (lambda f, gamma=1, *s: s, 2, "have defaults"),
        (lambda f, *s: s, 10**9, "limit"),
        (lambda f, *s: f(np.array(s)), 2, "array of iterates"),
        (lambda A, x: A.resolvent(x), None, r"needs its step size"),
        (lambda f, x: x - sympy.Symbol("g") * f(x), None, "real number, got g"),
    ],
)
def test_a_mistake_in_the_arguments_is_named(step, states, words):
    with pytest.raises(li.InputError, match=words):
        li.trace(step, states=states)


@pytest.mark.parametrize(
    "use",
    [
        lambda x, u: np.sum(u),
        lambda x, u: np.mean(u),
        lambda x, u: np.dot(x, u),
        lambda x, u: np.dot([1, 2], u),
        lambda x, u: W @ u,
        lambda x, u: W[0] * u,
        lambda x, u: u + np.ones(2),
        lambda x, u: u / np.linalg.norm(u),
        lambda x, u: u / np.linalg.norm([x, u]),
        lambda x, u: np.clip(u, 0, 1),
        lambda x, u: np.maximum(u, 0),
        lambda x, u: np.float64(1) / u,
        lambda x, u: np.max([x, u]),
        lambda x, u: np.median([x, u]),
        lambda x, u: np.prod([x, u]),
        lambda x, u: np.std([x, u]),
        lambda x, u: np.sqrt([x, u]),
        lambda x, u: np.abs([x, u]),
        lambda x, u: np.isnan([x, u]),
        lambda x, u: np.array([x, u], dtype=float),
        lambda x, u: np.array([x, u]) * u,
        lambda x, u: np.linalg.solve(W, [x, u]),
        lambda x, u: np.add(x, u, out=np.zeros(1)),
        lambda x, u: sympy.sqrt(u),
        lambda x, u: sympy.Integer(1) / u,
        lambda x, u: sympy.Integer(1) + u,
        lambda x, u: u // 2,
    ],
)
def test_what_is_not_a_combination_of_iterates_is_refused(use):
    with pytest.raises(li.InputError, match=r"the step (is not linear|cannot be traced): it"):
        li.trace(lambda f, x: use(x, f.grad(x)))


def test_an_array_of_numbers_times_an_iterate_is_an_array_of_iterates():
    mixing = np.array([[1.5, -0.5], [1, 0]])
    method = li.trace(lambda f, x, p: mixing @ np.array([x, p]) - np.array([0.1, 0]) * f.grad(x))
    assert method == al.heavy_ball(0.1, 0.5)
    with pytest.raises(li.InputError, match="coordinate by coordinate"):
        li.trace(lambda f, x: x - np.array([0.1, 0.2]) * f.grad(x))


def test_a_step_that_reads_a_value_is_told_what_may():
    with pytest.raises(li.InputError, match=r"function's value.*assume"):
        li.trace(lambda f, x: x - f.value(x) * f.grad(x))


@pytest.mark.parametrize("kind", sorted(CHANGING.keys() - {"earlier iterate"}))
def test_a_loop_that_changes_is_refused(kind):
    step = changing_steps()[kind]
    with pytest.raises(li.InputError, match="not the same on every call"):
        li.worst_case(lambda f, x: step(f, x - f.grad(x)), F(0, 1))


@pytest.mark.parametrize("option", ["metric", "initial"])
def test_a_quantity_that_changes_is_refused(option):
    draws = random.Random(0)
    quantity = {option: lambda run: draws.choice([1, 2]) * run.value(run.start)}
    with pytest.raises(li.InputError, match="different metrics, initial conditions or"):
        li.worst_case(al.gradient_descent(1), F(0, 1), iterations=1, **quantity)


def test_a_loop_that_seeds_its_own_generator_is_one_method():
    def loop(f, x):
        for step in np.random.default_rng(0).choice([0.5, 1], 3):
            x = x - step * f.grad(x)
        return x

    total = sum(np.random.default_rng(0).choice([0.5, 1], 3))
    assert li.worst_case(loop, F(0, 1)).bound == pytest.approx(1 / (4 * total + 2))


@pytest.mark.parametrize("option", ["problem", "start"])
def test_a_problem_or_a_start_that_changes_is_refused(option):
    draws = random.Random(0)
    with pytest.raises(li.InputError, match=f"{option} is not the same on every call"):
        li.trace(lambda f, x: x - f.grad(x), **{option: lambda f, x: f.grad(x) * draws.random()})
