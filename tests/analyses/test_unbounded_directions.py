"""Worst cases in which a run can move for free, so that every proof is singular."""

from fractions import Fraction

import pytest
from shorthand import F

import lyapunov_iqc as li


def square(v):
    return v @ v


@pytest.mark.parametrize("count", [1, 4])
def test_the_gap_of_alternating_projections(count):
    def loop(p, q, x):
        for _ in range(count):
            x = q.prox(p.prox(x, 1), 1)
        return x, p.prox(x, 1)

    result = li.worst_case(
        loop,
        [li.Indicator()] * 2,
        problem=lambda p, q, x: (p.grad(x), q.grad(x)),
        metric=lambda run: square(run.outputs[-1][0] - run.outputs[-1][1]),
    )
    # Two lines at an angle t leave a gap of cos(t)^(2 count - 1) sin(t).
    power = 2 * count - 1
    assert result.bound == pytest.approx(power**power / (power + 1) ** (power + 1), rel=1e-6)


@pytest.mark.parametrize("given", [False, True])
def test_a_potential_that_is_only_semidefinite(given):
    """The Lyapunov function of Van Scoy, Freeman and Lynch for triple momentum, on F(1, 9)."""
    r = Fraction(2, 3)
    step, momentum = (1 + r) / 9, r**2 / (2 - r)
    lead = momentum / (1 + r)

    def loop(f, x, before):
        states = [(x, x - before)]
        for _ in range(2):
            x, move = states[-1]
            move = momentum * move - step * f.grad(x + lead * move)
            states.append((x + move, move))
        return states

    def energy(run, k):
        (f,), (x, move), (new, new_move) = run.oracles, *run.outputs[k : k + 2]
        y = x + lead * move - run.solution
        above = f.value(x + lead * move) - square(y) / 2
        slack = 8 * above - square(f.grad(x + lead * move) - y) / 2
        return 9 * square(new + r**2 / (1 - r**2) * new_move - run.solution) + slack

    result = li.worst_case(
        loop,
        F(1, 9),
        metric=lambda run: energy(run, 1),
        initial=lambda run: energy(run, 0),
        bound=r**2 if given else None,
    )
    assert result.bound == pytest.approx(4 / 9, rel=1e-6)


def test_a_bound_of_zero_is_attained_at_rest():
    result = li.worst_case(
        lambda f, x: x - f.grad(x),
        li.SmoothConvex(1),
        metric=lambda run: run.value(run.end) - run.value(run.start),
        initial=None,
    )
    assert (result.bound, result.witness.bound, result.tight) == (0, 0, True)
