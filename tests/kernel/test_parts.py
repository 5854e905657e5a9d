"""The kernel's checks on terms, agents and blocks, and its reduction against real rows."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from flint import fmpq
from recursion_cases import RESULTS, STRONG
from shorthand import CONVEX, al

import lyapunov_iqc as li
from lyapunov_iqc._kernel.algebra import ONE, Vector, unit
from lyapunov_iqc._kernel.claims import Proof
from lyapunov_iqc._kernel.draw import Draw
from lyapunov_iqc._kernel.problem import Channel, Role
from lyapunov_iqc._kernel.recursion import Transition
from lyapunov_iqc._kernel.steps import Step, StepKind
from lyapunov_iqc._kernel.verifier import verify
from lyapunov_iqc._model.algorithm import description_of
from lyapunov_iqc._model.check import read_classes
from lyapunov_iqc._proof.certificate import claim_of, proof_of

PLAIN = {"plain": lambda: li.linear_rate(al.gradient_descent(0.1), STRONG)}


@cache
def proved(name):
    certificate = (RESULTS | PLAIN)[name]().certificate
    return claim_of(certificate), proof_of(certificate)


def changed(name, **changes):
    return replace(proved(name)[0], **changes), proved(name)[1]


def method_of(name):
    return proved(name)[0].method


def with_method(name, **changes):
    return changed(name, method=replace(method_of(name), **changes))


def with_problem(name, **changes):
    return with_method(name, problem=replace(method_of(name).problem, **changes))


def with_stage(name, **changes):
    return with_method(name, stages=(replace(method_of(name).stages[0], **changes),))


def with_probe(name, kind, part, channel=0, length=0):
    state = unit(len(method_of(name).problem.solution) + part)
    return changed(name, probes=(*proved(name)[0].probes, Step(kind, state, channel, fmpq(length))))


def mixing_whole_vectors():
    steps, first = method_of("agents").stages[0].steps, len(method_of("agents").problem.solution)
    whole = (x._replace(vector=unit(first)) if x.channel == 1 else x for x in steps)
    return with_stage("agents", steps=tuple(whole))


def with_run_problem(name, **changes):
    return changed(name, problem=replace(proved(name)[0].problem, **changes))


def plain_with_blocks():
    system = proved("plain")[0].system
    return changed("plain", system=replace(system, problem=replace(system.problem, blocks=2)))


def with_an_adjoint():
    own = method_of("agents").problem
    channels = (*own.channels[:2], Channel(0, Role.ADJOINT))
    return with_problem(
        "agents",
        channels=(*channels, own.channels[2]),
        points=(unit(4), Vector(), unit(4), unit(4)),
    )


REJECTED = {
    "both rows and blocks": lambda: with_problem("agents", blocks=2),
    "a sum with no terms": lambda: with_problem("terms", terms=ONE / 2),
    "each row at one point": lambda: with_problem("agents", points=(unit(0), Vector(), unit(0))),
    "no adjoint of a row": with_an_adjoint,
    "and only they": lambda: changed("agents", classes=read_classes([STRONG, li.Lipschitz(0.2)])),
    "has other blocks": lambda: with_problem("blocks", blocks=3),
    "constant matrices have no terms": plain_with_blocks,
    "that the problem lacks": lambda: with_probe("agents", StepKind.PART, 0, length=1),
    "only to deviations": mixing_whole_vectors,
    "a matrix that may change": lambda: with_probe("agents", StepKind.QUERY, 0, 1),
    "an invariant fails at": lambda: with_method("agents", start=None),
    "an invariant fails": lambda: with_problem("terms", terms=fmpq(11)),
    "depends on the draw": lambda: with_probe("last_term", StepKind.QUERY, 0),
    "each table's other rows": lambda: with_stage("terms", kept=()),
    "has a table for a limit": lambda: with_method("terms", tables=()),
    "lies on no subspace": lambda: with_method("terms", states=(unit(0), unit(1), unit(1))),
    "a piece for each iteration": lambda: changed("last_term", since=2),
    "a whole run draws no terms": lambda: (
        replace(
            with_run_problem("run_of_agents", terms=ONE)[0], classes=read_classes([STRONG, CONVEX])
        ),
        Proof({}, {}),
    ),
    "between two runs": lambda: changed("run_of_agents", twins=True),
    "side conditions or parts": lambda: with_problem("flow", blocks=2),
}


@pytest.mark.parametrize("words", REJECTED)
def test_a_claim_that_is_not_well_formed_is_rejected(words):
    with pytest.raises(li.VerificationError, match=words):
        verify(*REJECTED[words]())


@pytest.mark.parametrize(
    "forged",
    [
        lambda: with_problem("last_term", terms=fmpq(2)),
        lambda: changed("agents", invariants=()),
        lambda: changed("agents", classes=read_classes([STRONG, li.Mixing(0.3, varying=True)])),
        lambda: changed(
            "blocks", classes=read_classes(li.BlockSmooth(4, 1) & li.StronglyConvex(0.1))
        ),
    ],
)
def test_a_proof_fails_for_another_size_gap_or_block(forged):
    with pytest.raises(li.VerificationError, match="fails"):
        verify(*forged())


def test_a_run_of_a_varying_network_cannot_use_one_matrix_twice():
    method, options = al.diging(0.03), {"iterations": 2, "metric": "distance"}
    fixed = li.worst_case(method, [STRONG, li.Mixing(0.5)], **options).certificate
    varying = read_classes([STRONG, li.Mixing(0.5, varying=True)])
    with pytest.raises(li.VerificationError, match="does not provide"):
        verify(replace(claim_of(fixed), classes=varying), proof_of(fixed))


def test_a_finite_sum_has_no_iteration_without_a_draw():
    with pytest.raises(li.InputError, match="draws a term"):
        Transition(method_of("last_term"), read_classes(STRONG), ())


def test_the_mean_of_operators_keeps_only_their_bounds_on_slopes():
    (member,) = read_classes(li.StronglyMonotone(1) & li.Lipschitz(2) & li.WeakMinty(1))
    assert [x.form for x in member.mean.inequalities] == [x.form for x in member.stated[:2]]


def test_a_table_of_points_can_be_probed_in_every_row():
    def step(f, x, phi):
        i = li.random_term()
        estimate = f[i].grad(x) - f[i].grad(phi[i]) + li.mean(f[:].grad(phi))
        phi[i] = x
        return x - estimate / 30, phi

    points = li.linear_rate(li.trace(step, terms=20, tables=["phi"]), STRONG)
    # It knows more of the table than a state of gradients does.
    assert 1 - 1 / 20 < points.witness.rho <= points.rho <= 0.967701


@pytest.mark.parametrize("n", [1, 2, 5])
def test_the_four_lifts_give_the_mean_of_any_form_over_all_draws(n):
    """SAGA on random rows, with a random form of x, the table, and the table's mean."""
    random, method = np.random.default_rng(n), description_of(al.saga(Fraction(1, 3), n))
    first = len(method.problem.solution)
    probes = (Step(StepKind.PART, unit(first + 1)),)
    run = Draw(method, read_classes(STRONG), probes)
    run.iterate(method.stages[0], probes)
    rows = {}
    for symbol in range(len(run.definitions)):
        if (definition := run.definitions[symbol]) is not None:
            rows[symbol] = sum((float(w) * rows[s] for s, w in definition.items()), np.zeros(n))
        elif symbol in run.sources:
            rows[symbol] = np.full(n, rows[run.sources[symbol][0]].mean())
        else:
            rows[symbol] = random.normal(size=n) * (symbol >= run.parameters)
            rows[symbol] = (
                np.full(n, rows[symbol][0]) if run.is_shared(unit(symbol)) else rows[symbol]
            )

    def real(vector):
        return sum((float(w) * rows[s] for s, w in vector.items()), np.zeros(n))

    Q, (x, y) = random.normal(size=(3, 3)), map(real, run.now.vectors[first : first + 2])
    (gradients,) = (real(point.u) for point in run.points.values())

    def mean_of(*vectors):
        return np.sum(Q * (np.array(vectors) @ np.array(vectors).T)) / n

    def after(i):
        table = np.where(np.arange(n) == i, gradients, y)
        point = x[0] - (gradients[i] - y[i] + y.mean()) / 3
        return mean_of(np.full(n, point), table, np.full(n, table.mean()))

    lifted = (float(w) * mean_of(*map(real, lift.vectors[first:])) for w, lift in run.ends[0].lifts)
    assert sum(lifted) == pytest.approx(np.mean(list(map(after, range(n)))))
