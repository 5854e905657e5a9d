"""A sweep, and a checkpoint, answer only for the problem that was run."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from shorthand import CONVEX, ROOT, F, al, comonotone, gradient_rate

import lyapunov_iqc as li
from lyapunov_iqc._analyses.result import finding_of

STORED = ROOT / "tests" / "stored"
GRID = {"gamma": np.arange(-1, 9) * 0.03, "L": [5, 10]}
OTHER = "not the analysis that was swept"


@pytest.mark.parametrize(
    ("analysis", "gamma", "status"),
    [
        (li.linear_rate, 0.1, "proved"),  # the rate is the same on both classes
        (li.linear_rate, 0.5, "no_certificate"),
        (li.sublinear_rate, 0.1, "proved"),
        (li.contraction_factor, 0.1, "proved"),
    ],
)
def test_a_rebound_variable_is_noticed(analysis, gamma, status, tmp_path):
    member = F(1, 10)

    def rate(gamma, unused):
        return analysis(al.gradient_descent(gamma), member)

    values = {"gamma": [gamma], "unused": [0, 1]}
    grid = li.sweep(rate, values, workers=1, checkpoint=tmp_path / "log")
    grid.save(tmp_path / "grid.csv")
    for each in (grid, *(li.Sweep.load(tmp_path / name, rate) for name in ("grid.csv", "log"))):
        member = F(1, 10)
        assert each.select(unused=1).result(gamma=gamma).status == status
        member = F(1, 9)
        for ask in (each.select(unused=1).result, each.select(unused=0).certificate):
            with pytest.raises(li.InputError, match=OTHER):
                ask(gamma=gamma)


def test_other_points_vouch_for_one_that_was_not_solved():
    member = F(1, 10)
    grid = li.sweep(
        lambda gamma, b: li.linear_rate(al.gradient_descent(gamma), member),
        {"gamma": [0.05, 0.1, 0.15], "b": range(3)},
        refine=2,
        workers=1,
    )
    row = grid.select(b=1)
    assert set(row.status) == {"inferred_inside"}
    assert row.result(gamma=0.1).rho == pytest.approx(0.81, abs=1e-6)
    member = F(1, 9)
    with pytest.raises(li.InputError, match=OTHER):
        row.result(gamma=0.1)


def test_an_invalid_point_gets_no_result_from_another_problem():
    sign = -1
    grid = li.sweep(lambda gamma: gradient_rate(sign * gamma), {"gamma": [0.1]}, workers=1)
    sign = 1
    with pytest.raises(li.InputError, match="found it invalid"):
        grid.result(gamma=0.1)


def test_a_file_without_digests_is_compared_by_its_answers():
    path = STORED / "sweep_v1.csv"
    assert not li.Sweep.load(path, gradient_rate).result(gamma=0.24, L=10)
    # At this point the rate is the same, so only other points can tell.
    with pytest.raises(li.InputError, match=OTHER):
        li.Sweep.load(path, lambda gamma, L: gradient_rate(gamma, L - 1)).result(gamma=0.09, L=10)


def digest_of(result, path):
    li.sweep(lambda x: result, {"x": [0]}, workers=1, checkpoint=path)
    return json.loads(path.read_text().splitlines()[1])[-1]


DESCENT = al.gradient_descent(0.1)
QUESTIONS = {
    "5a0b1443cb084d77": lambda: li.linear_rate(DESCENT, F(1, 10)),
    "2e025e39cb084d77": lambda: li.linear_rate(al.gradient_descent(0.11), F(1, 10)),
    "5a0b144373c0618d": lambda: li.linear_rate(DESCENT, F(1, 10), tol=1e-4, history=1, steps=2),
    "5a0b144328df6184": lambda: li.linear_rate(DESCENT, F(1, 10), ansatz="pointwise"),
    "5a0b1443846cf79e": lambda: li.linear_rate(DESCENT, F(1, 10), ansatz=np.eye(3)),
    "5a0b14431593d8cf": lambda: li.linear_rate(
        DESCENT, F(1, 10), metric=li.Metric(P=np.diag([2, 0, 0]))
    ),
    "5a0b144362602a92": lambda: li.find_certificate(DESCENT, F(1, 10), 0.9),
    "5a0b1443f5929d5c": lambda: li.sublinear_rate(DESCENT, F(0, 10), last_iterate=True),
    "5a0b1443076063f3": lambda: li.contraction_factor(
        DESCENT, li.StronglyMonotone(1) & li.Lipschitz(2)
    ),
    "5a0b1443a2827484": lambda: li.contraction_factor(
        DESCENT, F(1, 10) & li.custom_class("c", comonotone)
    ),
}


@pytest.mark.parametrize("digest", QUESTIONS)
def test_digests_are_part_of_the_format_and_never_change(digest, tmp_path):
    assert digest_of(QUESTIONS[digest](), tmp_path / "log") == digest


def test_a_digest_ignores_spelling(tmp_path):
    one = li.linear_rate(DESCENT, li.StronglyMonotone(1) & li.Lipschitz(2))
    method = li.trace(lambda f, z: z - Fraction(1, 10) * f.grad(z))
    other = li.linear_rate(method, li.Lipschitz(2.0) & li.StronglyMonotone(1), solver="cvxopt")
    assert digest_of(one, tmp_path / "one") == digest_of(other, tmp_path / "other")


def stored_copy(version, folder, edit=lambda record: record, points=20):
    header, *lines = (STORED / f"checkpoint_v{version}.jsonl").read_text().splitlines()
    records = [json.dumps(edit(json.loads(line))) for line in lines[:points]]
    (folder / "log").write_text("\n".join([header, *records, ""]))
    return folder / "log"


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_resumes_when_retyped_and_reworded(version, tmp_path):
    def retyped(L, gamma):
        try:
            result = li.linear_rate(al.gradient_descent(gamma), [F(mu=1, L=L)])
        except li.InputError:
            raise li.InputError("in other words") from None
        return li.Result(replace(finding_of(result), message="in other words", margin=0.5))

    def other_digits(record):
        return [*record[:2], record[2] and record[2] + 4e-7, *record[3:]]

    log = stored_copy(version, tmp_path, other_digits, points=18)
    saved = li.Sweep.load(log)
    assert saved.status.ravel()[17:].tolist() == ["no_certificate", "pending", "pending"]
    for _ in range(2):
        grid = li.sweep(retyped, GRID, workers=1, checkpoint=log)
        np.testing.assert_array_equal(grid.rho[:9], saved.rho[:9])
        assert np.flatnonzero(grid.reason == "in other words").tolist() == [18, 19]
        assert json.loads(log.read_text().splitlines()[0])["version"] == 2


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "other",
    [
        lambda gamma, L: li.linear_rate(al.gradient_descent(gamma), F(1.001, L)),
        lambda gamma, L: gradient_rate(gamma, L - 1),
        lambda gamma, L: gradient_rate(gamma, max(L, 8)),
        lambda gamma, L: li.sublinear_rate(al.gradient_descent(gamma), F(1, L)),
        lambda gamma, L: gradient_rate(-gamma, L),
    ],
)
def test_a_stored_checkpoint_of_another_problem_is_refused(version, other, tmp_path):
    log = stored_copy(version, tmp_path)
    before = log.read_bytes()
    with pytest.raises(li.InputError, match="different problem"):
        li.sweep(other, GRID, workers=1, checkpoint=log)
    assert log.read_bytes() == before


@pytest.mark.parametrize("status", ["no_certificate", "undecided", "invalid"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_release_that_proves_more_still_resumes(version, status, tmp_path):
    def weaker(record):
        if record[0] != 4:
            return record
        digest = None if status == "invalid" else record[5]
        return [4, status, None, None, "the LMIs have no solution", digest]

    log = stored_copy(version, tmp_path, weaker)
    grid = li.sweep(lambda gamma, L: gradient_rate(gamma, L), GRID, workers=1, checkpoint=log)
    # With a digest, the record is known to be of this problem, and is kept.
    assert grid.status[2, 0] == (status if version == 2 and status != "invalid" else "proved")
    assert grid.result(gamma=0.03, L=5)
    np.testing.assert_array_equal(li.Sweep.load(log).status, grid.status)


def test_a_method_that_a_search_chose_may_differ_in_its_last_digits(tmp_path):
    def best(lam):
        method = al.douglas_rachford(0.5, lam)
        result = li.contraction_factor(method, [F(1, 4), CONVEX])
        return lambda x: li.Optimum({"lam": lam}, result)

    options = {"grid": {"x": [0]}, "workers": 1, "checkpoint": tmp_path / "log"}
    first = li.sweep(best(1.5), **options)
    assert li.sweep(best(1.5000001), **options).rho == first.rho
    with pytest.raises(li.InputError, match="different problem"):
        li.sweep(best(1.4), **options)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 2', '"version": 3', "upgrade"),
        ('["L", [5, 10]]', '["L", 5]', "damaged grid"),
        ('[4, "proved"', '[40, "proved"', "damaged at line 6"),
    ],
)
def test_a_damaged_checkpoint_names_its_cause(old, new, words, tmp_path):
    log = stored_copy(2, tmp_path)
    log.write_text(log.read_text().replace(old, new))
    with pytest.raises(li.InputError, match=words):
        li.Sweep.load(log)
