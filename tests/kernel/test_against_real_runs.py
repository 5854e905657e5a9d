"""The inequalities and the proved bounds, held against real functions and real runs."""

import members
import numpy as np
import pytest
from members import SAMPLERS, SIZE, UNTILTED
from shorthand import CONVEX, F, al

import lyapunov_iqc as li
from lyapunov_iqc._kernel.algebra import CONSTANT
from lyapunov_iqc._kernel.classes import Sense
from lyapunov_iqc._model.classes import definition_of
from lyapunov_iqc._model.registry import BUILT_IN_CLASSES


def graph_point(oracle, v):
    y = v if oracle.grad else oracle.prox(v, 1.0)
    return y, oracle.grad(v) if oracle.grad else v - y, oracle.value(y) if oracle.value else 0


def least_slack(member, sampler):
    random, least = np.random.default_rng(0), np.inf
    for _ in range(300):
        oracle = sampler(random)
        a, b = (graph_point(oracle, v) for v in 2 * random.normal(size=(2, SIZE)))
        for each in definition_of(member).provided.values():
            if each.sides is not None:
                continue  # held against matrices with the linear maps
            # Where several components share a solution, it can be any point of each one.
            other = (
                graph_point(oracle, np.zeros(SIZE))
                if each.anchored and any(part.solution for part in definition_of(member).parts)
                else b
            )
            v = [a[0] - other[0], a[1] - other[1], *other[:2]]
            values = {0: a[2] - other[2], CONSTANT: 1}
            slack = sum(float(w) * v[i] @ v[j] for (i, j), w in each.form.products.items())
            slack += sum(float(w) * values[k] for k, w in each.form.values.items())
            least = min(least, -abs(slack) if each.sense is Sense.ZERO else slack)
    return least


@pytest.mark.parametrize(
    ("member", "sampler"),
    [*SAMPLERS.items(), *UNTILTED.items()],
    ids=map(str, {**SAMPLERS, **UNTILTED}),
)
def test_real_members_satisfy_their_class(member, sampler):
    assert -1e-9 < least_slack(member, sampler) < np.inf


def test_every_class_is_sampled():
    sampled = {
        part.name for member in (*SAMPLERS, *UNTILTED) for part in definition_of(member).parts
    }
    assert sampled | {"Linear", "Mixing", "BlockSmooth"} == set(BUILT_IN_CLASSES)


def test_sampling_notices_a_class_that_is_too_small():
    assert least_slack(F(1, 3.9), SAMPLERS[F(1, 4)]) < -1e-3
    assert least_slack(li.Indicator(), SAMPLERS[CONVEX]) < -1e-3


def random_method(random, classes):
    """Forward steps, perhaps two of a component, then a backward one; with random momentum."""
    gamma, (inner, outer), lam = (
        random.uniform(0.05, 0.5),
        random.uniform(-0.1, 0.4, 2),
        random.uniform(0.5, 1.3),
    )
    corrects, smooth = random.random() < 0.4, definition_of(classes[0]).single_valued

    def one(f, x, before):
        y = x + inner * (x - before)
        if not smooth:
            return x + lam * (f.prox(y, gamma) - y) + outer * (x - before), x
        return x - gamma * f.grad(y - gamma * f.grad(y) if corrects else y) + outer * (
            x - before
        ), x

    def two(f, g, x, before):
        y = x + inner * (x - before)
        if not smooth:
            near = f.prox(y, gamma)
            return y + lam * (g.prox(2 * near - y, gamma) - near), x
        z = g.prox(y - gamma * f.grad(y), gamma)
        z = z - gamma * (f.grad(z) - f.grad(y)) if corrects else z
        return x + lam * (z - x) + outer * (x - before), x

    return li.trace(one if len(classes) == 1 else two, oracles=len(classes))


def random_result(seed):
    random = np.random.default_rng(seed)
    classes = [list(SAMPLERS)[i] for i in random.integers(len(SAMPLERS), size=1 + seed % 2)]
    method = random_method(random, classes)
    options = [{}, {}, {"history": 1}, {"steps": 2}][random.integers(4)]
    result = li.linear_rate(method, classes, tol=1e-4, **options)
    return (
        method,
        classes,
        result or li.sublinear_rate(method, classes, last_iterate=seed % 3 == 0, **options),
    )


@pytest.mark.parametrize("batch", range(6))
def test_random_methods_never_break_a_proved_bound(batch):
    proved = 0
    for seed in range(20 * batch, 20 * batch + 20):
        method, classes, result = random_result(seed)
        proved += bool(result)
        random = np.random.default_rng(seed)
        for _ in range(4 if result else 0):
            solution, tilt = random.normal(size=(2, SIZE))
            tilts = [0 * tilt] if len(classes) == 1 else [tilt, -tilt]
            oracles = [
                members.moved(SAMPLERS[c](random), solution, t)
                for c, t in zip(classes, tilts, strict=True)
            ]
            A, B, C, D = (m.astype(float) for m in (method.A, method.B, method.C, method.D))
            u = np.array([tilts[c - 1] for c in method.components])
            rest = np.linalg.lstsq(
                np.vstack([np.eye(2) - A, C]), np.vstack([B @ u, solution - D @ u]), rcond=None
            )[0]
            run = li.simulate(method, oracles, 3 * random.normal(size=(2, SIZE)), 40)
            curves = run.compare(result, rest)
            room = 1e-9 * (1 + curves["bound"][0])
            assert (curves["metric"] <= curves["bound"] + room).all(), (seed, result)
            steps = result.certificate._claim.steps
            V = curves["lyapunov"]
            assert (V[steps:] <= result.rho**steps * V[:-steps] + room).all(), (seed, result)
    assert proved >= 8


@pytest.mark.parametrize("member", [li.Indicator(), li.Support()], ids=str)
def test_classes_that_notice_a_tilt_keep_their_bounds(member):
    method, random = al.proximal_gradient(0.4), np.random.default_rng(1)
    result = li.linear_rate(method, [F(1, 4), member], metric="function_value")
    for _ in range(10):
        smooth = members.moved(
            SAMPLERS[F(1, 4)](random), 3 * random.normal(size=SIZE), np.zeros(SIZE)
        )
        run = li.simulate(method, [smooth, UNTILTED[member](random)], random.normal(size=SIZE), 15)
        curves = run.compare(result)
        assert (curves["metric"] <= curves["bound"] + 1e-9).all()


def test_gradient_domination_holds_on_a_nonconvex_function():
    method = al.gradient_descent(1 / 8)
    result = li.linear_rate(
        method, li.Smooth(8) & li.GradientDominated(1 / 32), metric="function_value"
    )
    curves = li.simulate(method, members.wavy(), [2.3, -5], 50).compare(result, [0, 0])
    assert (curves["metric"] <= curves["bound"]).all()


def test_a_run_outside_the_class_does_break_the_bound():
    method = al.gradient_descent(0.1)
    run = li.simulate(method, [np.array([[0.5]])], [1.0], 200)
    with pytest.warns(UserWarning, match="not in the proof's classes"):
        curves = run.compare(li.linear_rate(method, F(1, 10)), [0.0])
    assert curves["metric"][-1] > curves["bound"][-1]


def test_simulation_matches_the_method_written_out():
    random = np.random.default_rng(0)
    f, g = SAMPLERS[F(1, 4)](random), SAMPLERS[CONVEX](random)
    x, w = start = random.normal(size=(2, SIZE))
    for _ in range(5):
        x, previous = f.prox(x - 0.7 * w, 0.7), x
        v = w + 0.4 * (x + 0.3 * (x - previous))
        w = v - 0.4 * g.prox(v / 0.4, 1 / 0.4)
    assert li.simulate(al.chambolle_pock(0.7, 0.4, 0.3), [f, g], start, 5).x[-1] == pytest.approx(
        np.array([x, w])
    )


def test_simulation_says_what_is_missing():
    with pytest.raises(li.InputError, match="needs prox of component 1"):
        li.simulate(al.proximal_point(1), li.Oracle(grad=lambda y: y), [1.0], 1)
    run = li.simulate(al.gradient_descent(1), li.Oracle(grad=lambda y: y), [1.0], 3)
    with pytest.raises(li.InputError, match="value="):
        run.compare(li.sublinear_rate(al.gradient_descent(1), F(0, 1)))
    with pytest.raises(li.InputError, match="the proof is about"):
        run.compare(li.sublinear_rate(al.gradient_descent(0.5), F(0, 1)))


@pytest.mark.parametrize(
    ("ran", "analysis", "other"),
    [
        (al.heavy_ball(0.1, 0.5), li.linear_rate, al.nesterov(0.1, 0.5)),
        (al.gradient_descent(0.1), li.contraction_factor, al.proximal_point(0.1)),
        (al.gradient_descent(0.1), li.linear_rate, al.periodic_gradient_descent([0.1, 0.1])),
        (al.periodic_gradient_descent([0.1, 0.1]), li.linear_rate, al.gradient_descent(0.1)),
    ],
)
def test_a_run_is_not_compared_with_the_proof_of_a_similar_method(ran, analysis, other):
    run = li.simulate(ran, np.array([[3.0]]), np.ones(len(ran.A)), 4)
    with pytest.raises(li.InputError, match="the proof is about"):
        run.compare(analysis(other, F(1, 10)))
