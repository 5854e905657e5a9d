"""`prove_region` against closed forms, and against families that hide a bad set."""

import json
import math
import random
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from shorthand import CONVEX, ROOT, F, al

import lyapunov_iqc as li
from lyapunov_iqc._analyses.region_search import BoxSearch
from lyapunov_iqc._cli.main import main
from lyapunov_iqc._kernel.verifier import Proof, verify
from lyapunov_iqc._model.parameters import at_point
from lyapunov_iqc._proof.certificate import claim_of, proof_of

TINY = Fraction(1, 10**30)


def prove(*arguments, **options):
    return li.prove_region(*arguments, **{"workers": 1, **options})


def chambolle_pock(tau, theta):
    return al.chambolle_pock(tau, tau, theta)


def slow_side(gamma):
    return (1 - gamma) ** 2


def past_the_edge(**options):
    """The formula is the true rate up to gamma = 2/11, and false beyond."""
    options = {"rho": slow_side, "resolution": 0.002, **options}
    return prove(al.gradient_descent, F(1, 10), {"gamma": (0.01, 0.2)}, **options)


def tracking(h):
    def step(f, g, x, y, s, t):
        a, b = s + f.grad(x), t + g.grad(y)
        mixed = (3 * x + y) / 4 - h * a, (x + 3 * y) / 4 - h * b
        return *mixed, (3 * a + b) / 4 - f.grad(x), (a + 3 * b) / 4 - g.grad(y)

    return li.trace(step, 2, start=lambda f, g, x, y: (x, y, 0, 0))


def comonotone(r):
    return li.custom_class(
        "comonotone", lambda a, b: (a.u - b.u) @ (a.y - b.y) >= -r * ((a.u - b.u) @ (a.u - b.u))
    )


def weighted(c):
    return li.trace(
        lambda f, g, x: g.prox(x - f.grad(x), c), 2, problem=lambda f, g, x: f(x) + c * g(x)
    )


WHOLE = {
    "heavy ball": (al.heavy_ball, F(0, 1), {"gamma": (0.1, 1.2), "delta": (0, 0.5)}, 1),
    "linear": (al.heavy_ball, F(1, 10), {"gamma": (0.08, 0.12), "delta": (0.2, 0.4)}, 0.85),
    "primal-dual": (chambolle_pock, [CONVEX] * 2, {"tau": (0.5, 1.1), "theta": (0.6, 1)}, 1),
    "long steps": (chambolle_pock, [CONVEX] * 2, {"tau": (1.45, 1.5), "theta": (0.35, 0.37)}, 1),
    "linear map": (lambda t: al.pdhg(t, 1), [CONVEX, CONVEX, li.Linear(1)], {"t": (0.5, 1.2)}, 1),
    "start": (tracking, [F(1, 4)] * 2, {"h": (0.03, 0.05)}, 0.98),
    "problem": (weighted, [F(0, 1), CONVEX], {"c": (0.5, 2)}, 1),
    "own class": (al.proximal_point(1), comonotone, {"r": (0, 0.4)}, 1),
    "matrices": (lambda g: li.Algorithm(1, [[-g]], 1, 0), F(0, 1), {"g": (0.1, 1.9)}, 1),
    "error": (
        lambda e: li.trace(lambda f, x: x - f.grad(x, error=e)),
        F(0.1, 1),
        {"e": (0.01, 0.3)},
        lambda e: (1 - (1 - e) / 10) ** 2,
    ),
    "closed edge": (
        al.gradient_descent,
        lambda mu: F(mu, 1),
        {"gamma": (1, 1.9), "mu": (0, 0.9)},
        1,
    ),
    "almost tight": (
        al.gradient_descent,
        F(1, 10),
        {"gamma": (0.01, 0.18)},
        lambda gamma: slow_side(gamma) + 1e-12,
    ),
    "wide range": (
        lambda L: al.gradient_descent(1 / L),
        lambda L: F(1, L),
        {"L": (2, 10**6)},
        lambda L: (1 - 1 / L) ** 2,
    ),
    "small units": (al.heavy_ball, F(0, 1e30), {"gamma": (1e-31, 1.2e-30), "delta": (0, 0.5)}, 1),
    "narrow faces": (
        al.forward_reflected_backward,
        [li.Monotone() & li.Lipschitz(1), li.Monotone()],
        {"gamma": (0.1, 0.45)},
        1,
    ),
    "root of a square": (
        lambda r: al.triple_momentum((1 - r) ** 2, 1),
        lambda r: F((1 - r) ** 2, 1),
        {"r": (0.4, 0.8)},
        lambda r: r**2 + 0.01,
    ),
}
TIGHT = {
    "gradient descent": (al.gradient_descent, F(1, 10), {"gamma": (0.01, 0.18)}, slow_side),
    "up to the best step": (
        al.gradient_descent,
        F(1, 10),
        {"gamma": (0.01, Fraction(2, 11))},
        slow_side,
    ),
    "proximal point": (
        al.proximal_point,
        li.StronglyMonotone,
        {"gamma": (0.1, 10), "mu": (0.1, 10)},
        lambda gamma, mu: (1 + gamma * mu) ** -2,
    ),
    "any linear map": (
        lambda t: al.pdhg(t, t),
        [li.StronglyConvex(0.5), F(0, 2), li.Linear(1)],
        {"t": (0.5, 1)},
        lambda t: (1 + t / 2) ** -2,
    ),
    "best step": (
        lambda mu: al.gradient_descent(2 / (1 + mu)),
        lambda mu: F(mu, 1),
        {"mu": (0.01, 0.9)},
        lambda mu: ((1 - mu) / (1 + mu)) ** 2,
    ),
    "three parameters": (
        al.gradient_descent,
        lambda mu, L: F(mu, L),
        {"gamma": (0.01, 0.1), "mu": (0.5, 1), "L": (5, 10)},
        lambda gamma, mu: (1 - gamma * mu) ** 2,
    ),
    "Douglas-Rachford": (
        al.douglas_rachford,
        [F(1, 2), CONVEX],
        {"gamma": (0.1, 0.45)},
        lambda gamma: (1 + gamma) ** -2,
    ),
    "rotation": (
        al.gradient_descent,
        li.StronglyMonotone(1) & li.Lipschitz(2),
        {"gamma": (0.05, 0.45)},
        lambda gamma: 1 - 2 * gamma + 4 * gamma**2,
    ),
    "every slope": (
        lambda delta: al.heavy_ball(Fraction(1, 9), delta),
        li.Quadratic(1, 25),
        {"delta": (0.5, 0.9)},
        lambda delta: delta,
    ),
    "robust momentum": (
        lambda r: al.robust_momentum(1, 10, r),
        F(1, 10),
        {"r": (0.7, 0.9)},
        lambda r: r**2,
    ),
}


@pytest.mark.parametrize("name", [*WHOLE, *TIGHT])
def test_known_results_are_proved_on_whole_boxes_and_survive_a_file(name, workdir):
    *problem, rho = (WHOLE | TIGHT)[name]
    region = prove(*problem, rho=rho)
    assert region.covered == 1
    region.certificate.save("region.json")
    loaded = li.Certificate.load("region.json")
    assert loaded.verify()
    assert str(loaded) == str(region.certificate)
    assert str(loaded.classes) == str(region.certificate.classes)
    # Where a function vanishes, the kernel may take another branch for one point than for a box.
    for box, proof, _ in proof_of(loaded).pieces:
        for corner in product(*box.ranges):
            verify(at_point(claim_of(loaded).family, corner), Proof(*at_point(proof[:2], corner)))


def test_the_theorem_says_what_holds_and_where():
    text = str(past_the_edge(resolution=0.03))
    assert text.startswith("proved on 87.5% of the box gamma in [0.01, 0.2]")
    assert "with rho = (gamma - 1)^2, for all gamma in [0.01, 0.17625]" in text
    assert "B=[['-gamma']]" in text


def test_a_formula_is_proved_up_to_where_it_stops_being_true():
    region = past_the_edge()
    assert region.contains(gamma=0.01)
    assert region.contains(gamma=Fraction(2, 11) - Fraction(2, 1000))
    assert not region.contains(gamma=Fraction(2, 11) + TINY)
    assert not region.contains(gamma=0.005)


@pytest.mark.parametrize("lack", [1e-3, 1e-12, TINY])
def test_a_formula_that_is_too_low_is_proved_nowhere(lack):
    region = past_the_edge(rho=lambda gamma: slow_side(gamma) - lack)
    assert (region.covered, region.certificate) == (0, None)
    assert not region.contains(gamma=0.1)
    assert "none of the box" in str(region)
    assert "rho may be too low" in str(region)


def test_a_thin_set_of_good_steps_is_found():
    """The rate is at most 0.68 for steps from 0.1754 to 0.1824."""
    region = prove(al.gradient_descent, F(1, 10), {"gamma": (0.01, 3)}, rho=0.68)
    assert [region.contains(gamma=g) for g in (0.175, 0.179, 0.183)] == [False, True, False]


def test_a_region_keeps_inside_the_known_edge():
    """With theta near 1, a quadratic problem is stable only if tau^2 (1 + 2 theta) < 4."""
    box = {"tau": (1.1, 1.2), "theta": (0.95, 1)}
    region, rng = prove(chambolle_pock, [CONVEX] * 2, box, resolution=0.02), random.Random(0)
    assert 0.3 < region.covered < 0.65
    for _ in range(300):
        tau, theta = (rng.uniform(*ends) for ends in box.values())
        assert tau**2 * (1 + 2 * theta) < 4 or not region.contains(tau=tau, theta=theta)


THIRD = Fraction(1, 3)


@pytest.mark.parametrize(
    "step",
    [
        lambda t: 1 + 5 * TINY**2 / (TINY**2 + (t - THIRD) ** 2),  # a spike to 6
        lambda t: 1 + TINY / (t - THIRD),  # a pole
        lambda t: t * (t - THIRD) / (t - THIRD),  # one that cancels
        lambda t: (t - THIRD) ** 2,  # no step at all
    ],
)
def test_a_bad_set_of_any_thinness_is_not_covered(step):
    def family(t):
        return li.trace(lambda f, x: x - step(t) * f.grad(x))

    region = prove(family, F(0, 1), {"t": (0.1, 1)}, resolution=0.05)
    assert not region.contains(t=THIRD)
    assert region.contains(t=0.9)


def test_the_ranges_of_methods_and_classes_are_proved_too():
    box = {"gamma": (-0.5, 3)}
    region = prove(al.proximal_point, li.WeaklyConvex(1) & li.AttainsMinimum(), box, **MOVES)
    assert [region.contains(gamma=g) for g in (-0.1, 0, 0.5, 1, 2)] == [0, 0, 1, 0, 0]
    region = prove(al.gradient_descent(1), lambda mu: F(mu, 1), {"mu": (-1, 2)}, resolution=0.1)
    assert [region.contains(mu=mu) for mu in (-0.01, 0.5, 1.01)] == [0, 1, 0]


MOVES = {"metric": "fixed_point_residual", "resolution": 0.1}


def test_the_options_of_a_single_proof_apply():
    region = prove(al.gradient_descent, F(0, 1), {"gamma": (0.1, 1)}, last_iterate=True)
    assert region.covered == 1
    assert "V_0 / (k + 1)" in str(region)
    options = {"rho": 0.95, "metric": "function_value", "steps": 2}
    region = prove(al.proximal_gradient, [F(1, 10), CONVEX], {"gamma": (0.05, 0.1)}, **options)
    assert region.covered == 1
    assert "k a multiple of 2" in str(region)


def test_averaged_steps_have_a_rate_at_every_iterate():
    """The face of its proofs depends on the parameter, and is recognised only at short points."""

    def averaged(a):
        return li.trace(lambda T, x: (1 - a) * x + a * T(x), problem=lambda T, x: T(x) - x)

    assert prove(averaged, li.Lipschitz(1), {"a": (0.05, 0.95)}, last_iterate=True).covered == 1


def test_a_root_is_covered_only_where_it_has_the_sign_that_was_read():
    """At t = -0.8 the step is 2.3, which is too long, while 1.5 + t would be short enough."""
    region = prove(lambda t: al.gradient_descent(1.5 + (t**2) ** 0.5), F(0, 1), {"t": (-0.9, 1.1)})
    assert [region.contains(t=t) for t in (-0.8, 0.3, 0.8)] == [False, True, False]


def swallowing(g):
    try:
        step = math.sqrt(g)
    except ValueError:
        step = g
    return al.gradient_descent(step)


@pytest.mark.parametrize(
    ("family", "cause"),
    [
        (lambda g: al.gradient_descent(math.sqrt(g)), "make it the parameter"),
        (lambda g: al.gradient_descent(np.sqrt(g)), "make it the parameter"),
        (lambda g: al.gradient_descent(g**0.5), "make it the parameter"),
        (lambda g: al.gradient_descent(2**g), "whole powers"),
        (lambda g: al.gradient_descent(float(g)), "float"),
        (lambda g: al.triple_momentum(g, 2), "make it the parameter"),
        (swallowing, "make it the parameter"),
        (lambda g: al.gradient_descent(min(g, 0.5)), "box of its own"),
        (lambda g: al.gradient_descent(5 if g == 0.5 else g), "box of its own"),
        (lambda g: al.gradient_descent(g or 1), "box of its own"),
        (lambda g: al.gradient_descent(g.real), "not numbers here"),
        (lambda g: al.gradient_descent(5 if isinstance(g, Fraction) else g), "one method for"),
        (lambda g: li.trace(lambda f, x: (1 - 0.9) * x + 0.9 * x - g * f(x)), "Fraction"),
        (lambda g: li.trace(lambda f, x: g * x - f(x)), "valid at none"),
        (lambda g: al.gradient_descent(-g), "needs -g > 0"),
        (lambda g: al.gradient_descent(1), "depends on 'g'"),
        (lambda g: al.gradient_descent(g**1000), "limit"),
    ],
)
def test_a_family_that_cannot_be_read_is_refused_with_the_cause(family, cause):
    with pytest.raises(li.InputError, match=cause):
        prove(family, F(0, 1), {"g": (0.1, 0.9)})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"box": {}}, "must be a dict"),
        ({"box": {"gamma": (1, 1)}}, "low < high"),
        ({"box": {"gamma": 1}}, r"\(low, high\)"),
        ({"box": {"gamma": (0, math.inf)}}, "finite"),
        ({"box": {"step": (0, 1)}}, "takes .gamma., but box names"),
        ({"rho": 2}, "at most 1"),
        ({"rho": lambda gamma: 1 + gamma}, "between 0 and 1"),
        ({"resolution": 0}, "positive"),
        ({"classes": [CONVEX] * 2}, "one class for each"),
        ({"family": lambda gamma: gamma}, "must return an Algorithm"),
    ],
)
def test_bad_arguments(change, cause):
    given = {"family": al.gradient_descent, "classes": F(0, 1), "box": {"gamma": (0.1, 1)}}
    with pytest.raises((li.InputError, TypeError), match=cause):
        prove(**(given | change))


def test_executors_give_the_same_theorem():
    with ThreadPoolExecutor(2) as pool:
        assert past_the_edge(workers=None, executor=pool).certificate == past_the_edge().certificate


@pytest.mark.slow
def test_processes_give_the_same_region():
    problem = al.heavy_ball, F(0, 1), {"gamma": (1, 3), "delta": (0, 1)}
    regions = [prove(*problem, resolution=0.15, workers=count) for count in (1, 2)]
    assert 0 < regions[0].covered == regions[1].covered


def test_a_worker_is_not_believed():
    class Boastful:
        """Answers every box after the first proof with that proof."""

        proof = None

        def submit(self, function, *arguments):
            (records, seconds), future = function(*arguments), Future()
            self.proof = self.proof or next((each for each in records if each.reason), None)
            future.set_result(([self.proof or each for each in records], seconds))
            return future

    region = past_the_edge(executor=Boastful())
    assert region.contains(gamma=0.05)
    assert not region.contains(gamma=0.19)
    assert "failed" in str(region)


def attempts_until(monkeypatch, last):
    made, attempt = [], BoxSearch.attempt

    def counted(search, box):
        if len(made) == last:
            raise KeyboardInterrupt
        made.append(box)
        return attempt(search, box)

    monkeypatch.setattr(BoxSearch, "attempt", counted)
    return made


def test_an_interrupted_proof_is_kept_and_resumed(workdir, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as stopped:  # noqa: PT012
        before = attempts_until(patch, 4)
        past_the_edge(checkpoint="log.jsonl")
    assert stopped.value.region.covered == Fraction(3, 4)
    assert stopped.value.region.certificate.verify()
    with (workdir / "log.jsonl").open("a") as file:
        file.write('[["1/100", "1')
    after = attempts_until(monkeypatch, None)
    resumed = past_the_edge(checkpoint="log.jsonl")
    assert after
    assert not set(after) & set(before)
    assert resumed.certificate == past_the_edge().certificate
    with pytest.raises(li.InputError, match="different problem"):
        past_the_edge(checkpoint="log.jsonl", rho=0.99)


def test_an_interrupt_before_any_box_has_an_empty_region(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(BoxSearch, "of", interrupt)
    with pytest.raises(KeyboardInterrupt) as stopped:
        past_the_edge()
    assert stopped.value.region.covered == 0


def test_a_stored_checkpoint_is_read_and_not_believed(workdir, monkeypatch):
    text = (ROOT / "tests" / "stored" / "region_checkpoint_v1.jsonl").read_text()
    (workdir / "log.jsonl").write_text(text)
    made = attempts_until(monkeypatch, None)
    assert past_the_edge(checkpoint="log.jsonl", resolution=0.03).covered == Fraction(7, 8)
    assert not made
    header, whole, proved, *_ = map(json.loads, text.splitlines())
    lines = [header, [whole[0], *proved[1:]]]
    (workdir / "log.jsonl").write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    assert past_the_edge(checkpoint="log.jsonl", resolution=0.03).covered == Fraction(7, 8)
    (workdir / "log.jsonl").write_text(f"{text}[1]\n")
    with pytest.raises(li.InputError, match="damaged at line"):
        past_the_edge(checkpoint="log.jsonl")


def test_the_plot_shades_the_proved_set():
    region = past_the_edge()
    ax = region.plot(label="proved")
    (patch,) = ax.patches
    assert [patch.get_path().contains_point((x, 0.5)) for x in (0.1, 0.19)] == [True, False]
    assert ax.get_xlim() == (0.01, 0.2)
    *problem, rho = TIGHT["three parameters"]
    solid = prove(*problem, rho=rho)
    cube = solid.plot(label="proved")
    cube.figure.canvas.draw()
    assert (cube.get_zlim(), cube.get_zlabel()) == ((5, 10), "L")
    assert len(cube.collections[0].get_paths()) >= 6 * 15**2
    with pytest.raises(li.InputError, match="projection='3d'"):
        solid.plot(ax)
    with pytest.raises(li.InputError, match="one, two or three"):
        region.plot(gamma=0.1)
    assert solid.plot(mu=0.7).patches[0].get_path().contains_point((0.05, 7))
    assert not len(solid.plot(mu=2).patches[0].get_path())


def test_the_command_line(workdir, capsys):
    words = ["region", "-m", "gradient_descent", "-c", "F(mu, 10)", "--workers", "1"]
    words += ["--vary", "mu=0.5:1", "--rho", "(1 - gamma*mu)^2", "--resolution", "0.05"]
    assert main([*words, "--vary", "gamma=0.01:0.15", "--save", "p.json", "--plot", "p.png"]) == 0
    assert (workdir / "p.png").stat().st_size
    assert main(["verify", "p.json"]) == 0
    assert "for all mu in [0.5, 1], gamma in [0.01, 0.15]" in capsys.readouterr().out
    assert main([*words, "--vary", "gamma=0.1:0.3", "--json"]) == 1
    assert 0 < Fraction(json.loads(capsys.readouterr().out)["covered_exact"]) < 0.5
    assert main([*words, "--set", "gamma=sqrt(mu)"]) == 2
    assert "make it the parameter" in capsys.readouterr().err
