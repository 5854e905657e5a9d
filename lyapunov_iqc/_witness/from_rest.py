"""A Farkas certificate that leans on runs at rest, for LMIs that have no plain one.

At rho = 1 every proof is tight on a run that rests, and so must not change to first order as the
run is disturbed. Those are linear equations, and no solver is needed to see that they conflict.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement

from flint import fmpq

from .. import _exact as ex
from .._formulations.geometry import Motion, resting_runs
from .._formulations.samples import Sample, SampleSystem, needed
from .._kernel.algebra import Form, Vector, squares, unit
from .._kernel.claims import LyapunovClaim
from .._kernel.classes import Sense
from .._kernel.errors import VerificationError
from .._kernel.refutation import Farkas, Restriction, evaluation, null_space, require_run
from .._kernel.window import Window

# The weights tried for runs that are real only in a mixture with others.
_WEIGHTS = [fmpq(16) ** power for power in (0, -1, 1, -2, 2, -4, 4, -8, 8)]


def from_rest(claim: LyapunovClaim, restriction: Restriction) -> Farkas | None:
    """Not yet verified."""
    empty, window = Farkas(claim, restriction, {}, {}), claim.run({})
    conditions = [c for c in claim.conditions(window) if c.name not in ("P", "T")]
    resting = list(_resting(window, claim, restriction.pointwise))
    values = [form.at(window.lift(0, claim.history + 1)) for form in restriction.basis(claim)]
    # V need not be zero at rest, so V >= P is tight only where every V is.
    blind = [run for run in resting if not any(map(evaluation(window, run), values))]
    system, equations, rests = SampleSystem(window), list[Vector](), {}
    for each in conditions:
        size = window.sizes[each.iterations]
        whole = sum(blind if each.name == "C2" else resting, Form())
        rest = Form({(i, j): w for (i, j), w in whole.products.items() if j < size})
        rests[each.name] = rest * (claim.steps if each.name == "C3" else 1)
        run = Sample(system, each.iterations, ex.identity(size))
        system.samples.append(run)
        equations += _tangent(window, run, rest, restriction.pointwise)

    def total(forms: dict[str, Form]) -> Vector:
        pairs = zip(conditions, system.samples, strict=True)
        return sum((run.linear(run.restricted(empty.side(c, forms))) for c, run in pairs), Vector())

    equations += [*filter(None, map(total, empty.choices())), total(claim.forms)]
    right = ex.matrix(len(equations), 1, [0] * (len(equations) - 1) + [-1])
    point = ex.solve(ex.dense(equations, system.builder.count), right)
    if point is None:
        return None
    samples = [run.form(point.entries()) for run in system.samples]
    return Farkas(claim, restriction, dict(zip(rests, samples, strict=True)), rests)


def _resting(window: Window, claim: LyapunovClaim, pointwise: bool) -> Iterator[Form]:
    """Samples at rest that the classes allow, and on which the metric is zero."""
    metric = claim.forms["T"].at(window.lift(0))

    def gram(runs: list[Motion]) -> Form:
        return squares(*ex.sparse(run.coordinates for run in runs))

    def allowed(sample: Form) -> bool:
        try:
            require_run(window, sample, claim.iterations, pointwise)
        except VerificationError:
            return False
        return not evaluation(window, sample)(metric)

    for runs, companions in resting_runs(window):
        mixtures = (gram(runs) + gram(companions) * w for w in _WEIGHTS if companions)
        mixture = next(filter(allowed, mixtures), None)
        yield from [mixture] if mixture else filter(allowed, (gram([run]) for run in runs))


def _tangent(window: Window, run: Sample, rest: Form, pointwise: bool) -> Iterator[Vector]:
    """What is zero on the rest must stay zero."""
    on_rest, size = evaluation(window, rest), window.sizes[run.iterations]
    pairs = combinations_with_replacement(range(size), 2)
    entries = {(i, j): run.linear(unit(i) @ unit(j)) for i, j in pairs}
    yield from _on_null_space(entries | {(j, i): x for (i, j), x in entries.items()}, rest)
    matrices = defaultdict[tuple[int, str], dict[tuple[int, int], Form]](dict)
    places: dict[str, int] = {}
    for use, inequality, lift in needed(window, run.iterations, pointwise):
        form = inequality.form.at(lift)
        if inequality.sense is Sense.SEMIDEFINITE:
            a, b = (places.setdefault(name, len(places)) for name in use[2:])
            matrices[use[:2]][a, b] = form
        elif form and not on_rest(form):
            yield run.linear(run.restricted(form))
    for forms in matrices.values():
        slack = Form()
        for (a, b), form in forms.items():
            slack.add_product(unit(a), unit(b), on_rest(form))
        entries = {pair: run.linear(run.restricted(form)) for pair, form in forms.items()}
        yield from _on_null_space(entries, slack)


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
