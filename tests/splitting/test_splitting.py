import math

import numpy as np
import pytest
from shorthand import CONVEX, F, al

import lyapunov_iqc as li
from lyapunov_iqc import bounds, seidman, srg
from lyapunov_iqc._splitting.douglas_rachford import ryu_4_1_case, ryu_4_3_case

MONOTONE = li.Monotone()
RYU = [li.Cocoercive(0.01) & li.Lipschitz(5), li.Cocoercive(9), li.StronglyMonotone(1)]
YI = [F(2, 3), F(0.8, 1.3), F(0.7, 1.5)]


def draws(count):
    """A step, a relaxation below 2, and two constants."""
    random = np.random.default_rng(0)
    for _ in range(count):
        gamma, one, other = (float(f"{x:.3g}") for x in 10 ** random.uniform(-1.2, 1.2, 3))
        yield gamma, round(random.uniform(0.05, 1.98), 2), one, other


def tight(method, classes):
    """The SDP's value, which the worst-case matrices must attain when the method is run."""
    result = li.contraction_factor(method, classes)
    assert result.message == ""
    run = li.simulate(method, result.witness.operators, result.witness.start, 1)
    assert np.sum(run.x[1] ** 2) / np.sum(run.x[0] ** 2) == pytest.approx(result.rho, abs=1e-6)
    return result.rho


def test_ryu_4_1_in_every_case():
    cases = set()
    for gamma, lam, mu, beta in draws(300):
        classes = [li.Cocoercive(beta), li.StronglyMonotone(mu)][:: 1 if len(cases) % 2 else -1]
        rho = tight(al.douglas_rachford(gamma, lam), classes)
        assert bounds.ryu_4_1(gamma, lam, mu=mu, beta=beta) == pytest.approx(rho, abs=1e-6)
        assert bounds.giselsson_5_6(gamma, lam, mu=mu, beta=beta) >= rho - 2e-8
        cases.add(ryu_4_1_case(lam, gamma * mu, beta / gamma)[0])
    assert cases == {1, 2, 3, 4, 5}


@pytest.mark.slow
def test_ryu_4_3_in_every_case():
    cases = set()
    for number, (gamma, lam, mu, L) in enumerate(draws(300)):
        classes = [MONOTONE & li.Lipschitz(L), li.StronglyMonotone(mu)][:: (-1) ** number]
        rho = tight(al.douglas_rachford(gamma, lam), classes)
        assert bounds.ryu_4_3(gamma, lam, mu=mu, L=L) == pytest.approx(rho, abs=1e-6)
        cases.add(ryu_4_3_case(lam, gamma * mu, gamma * L)[0])
    assert cases == {1, 2, 3}


def test_ryus_corollaries_at_a_relaxation_of_one():
    mu, beta, L = 0.8, 0.7, 3
    assert bounds.ryu_4_1(1, 1, mu=mu, beta=beta) == pytest.approx(
        (mu + beta) ** 2 / (4 * mu * beta * (mu + beta + 1))
    )
    factor = (1 + math.sqrt(((2 * mu + 1) ** 2 * L**2 + 1) / (L**2 + 1))) / (2 * (1 + mu))
    assert bounds.ryu_4_3(1, 1, mu=mu, L=L) == pytest.approx(factor**2)


def rate_of(example, gamma, lam):
    run = li.simulate(al.douglas_rachford(gamma, lam), *example, 4)
    return (np.sum(run.x[4] ** 2) / np.sum(run.x[0] ** 2)) ** (1 / 4)


@pytest.mark.parametrize("theorem", ["6_5", "7_4"])
def test_giselssons_tight_theorems(theorem):
    bound, optimum, example = (
        getattr(bounds, f"giselsson_{theorem}{end}") for end in ("", "_optimum", "_example")
    )
    beyond_two = 0
    for number, (gamma, lam, *ends) in enumerate(draws(80)):
        mu, L = sorted(ends)
        constants = {"mu": mu, "L": L} if theorem == "6_5" else {"mu": mu, "beta": 1 / L}
        member = li.StronglyMonotone(mu) & (
            li.Lipschitz(L) if theorem == "6_5" else li.Cocoercive(1 / L)
        )
        if number % 2:  # between 2 and the most that the theorem allows
            lam = 2 + lam / 2 * (4 / (1 + math.sqrt(bound(gamma, 2, **constants))) - 2)
            beyond_two += 1
        rho = bound(gamma, lam, **constants)
        assert tight(al.douglas_rachford(gamma, lam), [member, MONOTONE]) == pytest.approx(
            rho, abs=1e-6
        )
        assert rate_of(example(gamma, lam, **constants), gamma, lam) == pytest.approx(rho, abs=1e-9)
        ratio = L / mu if theorem == "6_5" else math.sqrt(L / mu)
        assert optimum(**constants).rho == pytest.approx((ratio - 1) / (ratio + 1))
        assert optimum(**constants).rho <= rho + 1e-12
    assert beyond_two == 40


def test_giselsson_5_6_is_tight_at_its_optimum():
    for _, _, mu, beta in draws(20):
        gamma, lam, rho = bounds.giselsson_5_6_optimum(mu=mu, beta=beta)
        assert bounds.giselsson_5_6(gamma, lam, mu=mu, beta=beta) == pytest.approx(rho)
        classes = [li.Cocoercive(beta), li.StronglyMonotone(mu)]
        assert tight(al.douglas_rachford(gamma, lam), classes) == pytest.approx(rho, abs=1e-6)
        assert rate_of(
            bounds.giselsson_5_6_example(gamma, lam, mu=mu, beta=beta), gamma, lam
        ) == pytest.approx(rho)


def test_ryus_figure(solver):
    best = li.optimal_parameters(al.davis_yin, RYU, solver=solver)
    assert best.params == pytest.approx({"gamma": 0.13144, "lam": 1.6445}, abs=1e-4)
    assert best.result.rho == pytest.approx(0.737399, abs=1e-6)
    assert best.result.tight


def test_worst_case_operators_are_in_their_classes():
    first, middle, last = li.contraction_factor(
        al.davis_yin(0.13144, 1.6445), RYU
    ).witness.operators

    def least(matrix):
        return np.linalg.eigvalsh(matrix + matrix.T)[0] / 2

    assert np.linalg.norm(first, 2) <= 5 + 1e-9
    assert (
        min(least(first - 0.01 * first.T @ first), least(middle - 9 * middle.T @ middle)) >= -1e-9
    )
    assert least(last) >= 1 - 1e-9
    for matrix, member in zip(
        li.contraction_factor(al.davis_yin(0.9), YI).witness.operators, YI, strict=True
    ):
        assert matrix == pytest.approx(matrix.T)
        assert member.mu - 1e-9 <= least(matrix) <= -least(-matrix) <= member.L + 1e-9


def test_forward_backward_and_a_method_with_two_states():
    assert tight(al.forward_backward(0.1), [F(1, 10), li.StronglyMonotone(2)]) == pytest.approx(
        (0.9 / 1.2) ** 2, abs=1e-7
    )
    assert tight(al.admm(1), [F(1, 2), F(1, 2)]) < 1


def test_a_map_that_need_not_contract_has_no_certificate():
    stretching = li.contraction_factor(al.gradient_descent(3), F(0.1, 1))
    assert (stretching.status, stretching.witness.rho) == ("no_certificate", pytest.approx(4))
    assert li.contraction_factor(al.douglas_rachford(1), [MONOTONE] * 2).status == "no_certificate"
    assert (
        li.optimal_relaxation(al.douglas_rachford(1), [MONOTONE] * 2).result.status
        == "no_certificate"
    )


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_contraction_factors_ignore_units(unit):
    classes = [
        li.Cocoercive(0.01 / unit) & li.Lipschitz(5 * unit),
        li.Cocoercive(9 / unit),
        li.StronglyMonotone(unit),
    ]
    assert tight(al.davis_yin(0.13144 / unit, 1.6445), classes) == pytest.approx(0.737399, abs=1e-6)


def test_yi_and_ryus_figure(solver):
    published = [
        bounds.yi_ryu_1(0.9, 1, YI, side="f"),
        bounds.yi_ryu_1(0.9, 1, YI, side="g"),
        bounds.yi_ryu_2(0.9, 1, YI),
    ]
    assert np.sqrt(published) == pytest.approx([0.517683, 0.482663, 0.457796], abs=1e-6)
    assert li.contraction_factor(al.davis_yin(0.9), YI, solver=solver).factor == pytest.approx(
        0.451409, abs=1e-6
    )
    graph = srg.davis_yin(0.9, 1, YI)
    assert graph.max_modulus == pytest.approx(0.451409, abs=1e-6)
    assert 0.45 < abs(graph.sample()).max() <= graph.max_modulus + 1e-9


@pytest.mark.slow
def test_no_published_bound_is_below_the_computed_one():
    random, sources = np.random.default_rng(0), set()

    def member(smooth):
        mu, gap = (10 ** random.uniform(-1, 0.5, 2)).round(2) * [random.random() < 0.7, 1]
        return F(mu, mu + gap if smooth or random.random() < 0.7 else math.inf)

    for number in range(300):
        gamma, lam = (
            round(random.uniform(0.1, 1), 2),
            random.choice([1, round(random.uniform(0.2, 1.8), 2)]),
        )
        family, classes = [
            (al.davis_yin, [member(False), member(True), member(False)]),
            (al.douglas_rachford, [member(False), member(False)]),
            (al.forward_backward, [member(True), member(False)]),
        ][max(0, number % 6 - 3)]
        for row in bounds.compare(family(gamma, lam), classes).rows:
            sources.add(row.source)
            if row.quantity == "rho":
                assert row.published >= (row.computed or 1) - 2e-8, (row, gamma, lam, classes)
            else:
                assert row.published == pytest.approx(row.computed, rel=1e-6)
    assert len(sources) == 14


def test_a_method_with_no_published_bound():
    assert "none applies" in str(bounds.compare(al.gradient_descent(0.1), F(1, 10)))


@pytest.mark.parametrize(
    "call",
    [
        lambda: bounds.ryu_4_1(1, 2, mu=1, beta=1),
        lambda: bounds.giselsson_6_5(1, 1, mu=2, L=1),
        lambda: bounds.giselsson_7_4(1, 3.9, mu=1, beta=0.1),
        lambda: bounds.giselsson_5_6_example(1, 0.5, mu=1, beta=1),
        lambda: bounds.yi_ryu_1(1, 1, [CONVEX] * 3),
        lambda: bounds.yi_ryu_2(2, 1, YI),
        lambda: bounds.yi_ryu_2(1, 1, RYU),
        lambda: bounds.condat_richtarik(0.5, 0.5, YI),
        lambda: bounds.seidman_5(1, 2, L=1),
    ],
)
def test_closed_forms_check_their_assumptions(call):
    with pytest.raises(li.InputError, match="assumes"):
        call()


def test_seidmans_weights(solver):
    assert seidman.smooth(1, 1, L=1, solver=solver).theta == pytest.approx(1.171573, abs=1e-6)
    for gamma, lam, L, _ in draws(12):
        for found, published in (
            (seidman.nonsmooth(gamma, lam, solver=solver), bounds.seidman_4(gamma, lam)),
            (seidman.smooth(gamma, lam, L=L, solver=solver), bounds.seidman_5(gamma, lam, L=L)),
        ):
            assert published * (1 - 1e-6) <= found.theta <= published * (1 + 1e-12)
    assert seidman.nonsmooth(1, 2, solver=solver).status == "no_certificate"


def test_seidmans_best_relaxations(solver):
    assert seidman.nonsmooth(3, solver=solver).lam == pytest.approx(1, abs=1e-3)
    assert seidman.smooth(1, L=1, solver=solver).lam == pytest.approx(1.25, abs=1e-3)
    for gamma in (0.05, 0.3, 2):
        best = seidman.strongly_convex(gamma, mu=1, L=10, solver=solver)
        factor = max((10 * gamma - 1) / (10 * gamma + 1), (1 - gamma) / (1 + gamma))
        assert (best.lam, best.rho) == (
            pytest.approx(2, abs=1e-3),
            pytest.approx(factor**2, abs=1e-6),
        )


def test_a_varying_relaxation():
    assert seidman.nonsmooth(2, [0.5, 1, 1.5]).bound(3) == pytest.approx(
        [1 / 3, 1 / 7, 1 / 10], rel=1e-6
    )
    linear = seidman.strongly_convex(1, [1, 2], mu=1, L=2)
    assert linear.bound(2) == pytest.approx([4 / 9, 4 / 81], rel=1e-6)
    pointwise = li.linear_rate(al.douglas_rachford(1), [F(1, 2), CONVEX], ansatz="pointwise")
    assert pointwise.rho == pytest.approx(linear.rho[0], abs=2e-6)
    assert not seidman.nonsmooth(1, [1, 2.5])
    with pytest.raises(li.InputError, match="covers 2 iterations"):
        linear.bound(3)


def test_scaled_relative_graphs():
    disk = srg.region(F(1, 3))
    assert abs(disk.boundary - 2) == pytest.approx(1)
    assert disk.contains([2 + 1j, 2 + 1.01j]).tolist() == [True, False]
    assert srg.region(MONOTONE).max_modulus == math.inf
    assert abs(srg.resolvent(MONOTONE, 5).boundary - 0.5) == pytest.approx(0.5)
    lens = li.StronglyMonotone(1) & li.Lipschitz(2)
    assert srg.resolvent(lens, 0.5).max_modulus == pytest.approx(2 / 3)
    assert srg.resolvent(lens, 0.5).contains(1 / (1 + 0.5 * srg.region(lens).boundary)).all()
    assert srg.region(F(2, 2)).boundary == pytest.approx(2)
    assert srg.davis_yin(0.13144, 1.6445, RYU).max_modulus ** 2 == pytest.approx(0.737399, abs=1e-6)
