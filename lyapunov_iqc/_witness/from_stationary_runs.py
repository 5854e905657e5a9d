"""A Farkas certificate that leans on stationary runs, for LMIs that have no plain one.

At rho = 1 every proof is tight on a stationary run, and so must not fail to first order as the
run is disturbed. A disturbance on which every proof would fail solves a linear program.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import combinations_with_replacement

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._formulations.geometry import Motion, stationary_runs
from .._formulations.samples import Sample, SampleSystem, needed, window_sizes
from .._interrupts import whole_imports
from .._kernel.algebra import ONE, Form, Vector, squares, unit
from .._kernel.claims import IterationClaim
from .._kernel.classes import Sense
from .._kernel.errors import VerificationError
from .._kernel.refutation import Farkas, dot, evaluation, null_space, require_run
from .._kernel.run import Constraint
from .._kernel.window import Window

# The weights tried for runs that are real only in a mixture with others.
_WEIGHTS = [fmpq(16) ** power for power in (0, -1, 1, -2, 2, -4, 4, -8, 8)]


def from_stationary_runs(empty: Farkas) -> Farkas | None:
    """Not yet verified."""
    claim, restriction = empty.claim, empty.restriction
    assert isinstance(claim, IterationClaim)
    window = claim.run({})
    conditions = [c for c in claim.conditions(window) if c.name not in claim.metrics]
    stationary = list(_stationary(window, claim, restriction.constraints(conditions[0])))
    values = [form.at(window.lift(0, claim.history + 1)) for form in restriction.basis(claim)]
    # V need not be zero at a fixed point, so V >= P is tight only where every V is.
    blind = [run for run in stationary if not any(map(evaluation(window, run), values))]
    system, equations, by_condition = SampleSystem(), list[Vector](), {}
    sizes, runs = window_sizes(window), []
    # The natural size of each slack, by its variable.
    slacks: dict[int, float] = {}
    for each in conditions:
        size = window.sizes[restriction.iterations(each)]
        whole = sum(blind if each.name == "C2" else stationary, Form())
        own = Form({(i, j): w for (i, j), w in whole.products.items() if j < size})
        by_condition[each.name] = own * (claim.steps if each.name == "C3" else 1)
        runs.append(
            run := Sample(system, window, sizes, restriction.iterations(each), ex.identity(size))
        )
        zeros, nonnegative = _tangent(window, run, own, restriction.constraints(each))
        equations += zeros
        for form in nonnegative:
            slacks[slack := system.builder.variable()] = run.size(form)
            equations.append(run.linear(form) - unit(slack))

    def total(forms: Mapping[str, Form]) -> Vector:
        pairs = zip(conditions, runs, strict=True)
        return sum((run.linear(run.restricted(c.left_side(forms))) for c, run in pairs), Vector())

    equations += [*filter(None, map(total, empty.choices())), total(claim.forms)]
    point = _feasible(equations, system.builder.count, slacks)
    if point is None:
        return None
    samples = [run.form(point) for run in runs]
    return Farkas(claim, restriction, dict(zip(by_condition, samples, strict=True)), by_condition)


def _feasible(equations: list[Vector], count: int, slacks: dict[int, float]) -> list[fmpq] | None:
    """A point with no negative slack, where the last equation is -1 and the others are zero.

    Floats only choose the slacks that a vertex needs.
    """
    with whole_imports():
        from scipy.optimize import linprog

    order = [*(variable for variable in range(count) if variable not in slacks), *slacks]
    places, free = {variable: unit(i) for i, variable in enumerate(order)}, count - len(slacks)
    rows = [equation.at(places) for equation in equations]
    rows[-1] += unit(count)
    lines, pivots = ex.echelon(ex.dense(rows, count + 1))
    if pivots[-1] == count:
        return None
    # What the free variables cannot absorb is a system in the slacks alone.
    first = sum(pivot < free for pivot in pivots)
    left = ex.dense(ex.sparse(lines[first:]), len(slacks), free)
    right = -ex.dense(ex.sparse(lines[first:]), 1, count)
    point = Vector({count: ONE})
    if any(right.entries()):
        natural = ex.to_floats(left) * list(slacks.values())
        lengths = abs(natural).max(axis=1)
        goal = ex.to_floats(right)[:, 0] / lengths
        vertex = linprog(
            np.ones(len(slacks)), A_eq=natural / lengths[:, None], b_eq=goal / abs(goal).max()
        )
        if vertex.x is None:
            return None
        used = ex.selection(np.flatnonzero(vertex.x > 0).tolist(), len(slacks)).transpose()
        if (weights := ex.solve(left * used, right)) is None:
            return None
        point |= dict(enumerate((used * weights).entries(), free))
    solved = zip(pivots[:first], ex.sparse(lines[:first]), strict=True)
    point |= {pivot: -dot(line, point) for pivot, line in solved}
    return [dot(places[variable], point) for variable in range(count)]


def _stationary(window: Window, claim: IterationClaim, known: list[Constraint]) -> Iterator[Form]:
    """Stationary samples that the classes allow, and on which the metric is zero."""
    metric = claim.forms["T"].at(window.lift(0))

    def gram(runs: list[Motion]) -> Form:
        return squares(*ex.sparse(run.coordinates for run in runs))

    def allowed(sample: Form) -> bool:
        try:
            require_run(window, sample, known)
        except VerificationError:
            return False
        return not evaluation(window, sample)(metric)

    for runs, companions in stationary_runs(window):
        mixtures = (gram(runs) + gram(companions) * w for w in _WEIGHTS if companions)
        mixture = next(filter(allowed, mixtures), None)
        yield from [mixture] if mixture else filter(allowed, (gram([run]) for run in runs))


def _tangent(
    window: Window, run: Sample, stationary: Form, known: list[Constraint]
) -> tuple[list[Vector], list[Form]]:
    """Of what is zero on the rest: the matrices, which stay zero, and the numbers that may rise."""
    on_stationary, size = evaluation(window, stationary), window.sizes[run.iterations]
    pairs = combinations_with_replacement(range(size), 2)
    entries = {(i, j): run.linear(unit(i) @ unit(j)) for i, j in pairs}
    zeros = [*_on_null_space(entries | {(j, i): x for (i, j), x in entries.items()}, stationary)]
    nonnegative = []
    matrices = defaultdict[tuple[int, str], dict[tuple[int, int], Form]](dict)
    places: dict[str, int] = {}
    for use, inequality, lift in needed(window, known):
        form = inequality.form.at(lift)
        if inequality.sense is Sense.SEMIDEFINITE:
            a, b = (places.setdefault(name, len(places)) for name in use[2:])
            matrices[use[:2]][a, b] = form
        elif inequality.sense is Sense.ZERO:
            zeros.append(run.linear(run.restricted(form)))
        elif not on_stationary(form) and (tight := run.restricted(form)):
            nonnegative.append(tight)
    for forms in matrices.values():
        slack = Form()
        for (a, b), form in forms.items():
            slack.add_product(unit(a), unit(b), on_stationary(form))
        entries = {pair: run.linear(run.restricted(form)) for pair, form in forms.items()}
        zeros += _on_null_space(entries, slack)
    return zeros, nonnegative


def _on_null_space(entries: dict[tuple[int, int], Vector], form: Form) -> Iterator[Vector]:
    """The entries of N^T M N, where M has these entries and N spans the form's null space."""
    rows = null_space(form, 1 + max(map(max, entries)))
    seen = defaultdict[tuple[int, int], Vector](Vector)
    for (i, j), entry in entries.items():
        for a, left in rows[i].items():
            for b, right in rows[j].items():
                if a <= b:
                    seen[a, b].add(entry, left * right)
    return filter(None, seen.values())
