"""The dual of any claim: a run for each condition, on which no proof can meet them all."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial

from flint import fmpq

from .. import _exact as ex
from .._cones.frame import Frame
from .._exact import Matrix
from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, Lift, Vector
from .._kernel.claims import Condition
from .._kernel.refutation import Farkas, in_coordinates
from .._kernel.run import Constraint, SymbolicRun
from .._kernel.semidefinite import is_semidefinite
from .samples import Sample, SampleSystem, natural_sizes


class Dual:
    """`empty` says what is to be refuted. The first `skipped` coordinates are set to zero."""

    def __init__(self, empty: Farkas, run: SymbolicRun, skipped: int) -> None:
        claim, restriction = empty.claim, empty.restriction
        _, gain = claim.gain(run)
        constant = ZERO if empty.unbounded else ONE if CONSTANT in gain.values else None
        # In a direction of growth, what the level multiplies is zero.
        zeros = {*gain.values, CONSTANT} if empty.unbounded else set()
        self._empty, self._system = empty, SampleSystem(constant)
        self._samples: list[tuple[Condition, Sample]] = []
        sizes = cache(partial(natural_sizes, claim))
        for condition in claim.conditions(run):
            if condition.name not in claim.forms:  # a metric's own sign is no part of the search
                own, count = condition.run, restriction.iterations(condition)
                known = restriction.constraints(condition)
                basis = ex.selection(range(skipped, own.size(count)), own.size(count)).transpose()
                basis = _unforced(own, known, basis, zeros) if zeros else basis
                scalars = own.scalars.keys() - zeros if own.facts else ()
                sample = Sample(self._system, own, sizes(own), count, basis, scalars)
                self._system.constrain(sample, known)
                self._samples.append((condition, sample))
        for choice in empty.choices():
            self._system.zero(sum((x.linear(form) for x, form in self._sides(choice)), Vector()))
        fixed = self._sides(claim.forms)
        total = sum((sample.linear(form) for sample, form in fixed), Vector())
        self.frame: Frame = self._system.frame(total * -ONE, sum(x.size(form) for x, form in fixed))

    def _sides(self, forms: Mapping[str, Form]) -> list[tuple[Sample, Form]]:
        return [(x, x.restricted(condition.left_side(forms))) for condition, x in self._samples]

    def certificate(self, point: Sequence[fmpq]) -> Farkas:
        names = (condition.name for condition, _ in self._samples)
        return self._empty._replace(
            samples=dict(zip(names, self._system.solution(point), strict=True))
        )


def _unforced(
    run: SymbolicRun, known: Iterable[Constraint], basis: Matrix, zeros: set[int]
) -> Matrix:
    """Less the directions that some square forbids once the number that bounds it is zero."""
    rows = [
        x.at(defaultdict(Vector, enumerate(ex.sparse(basis.tolist())))) for x in in_coordinates(run)
    ]
    forced = Form()
    for _, inequality, lift in known:
        form = inequality.form.at(lift)
        if form.values and form.values.keys() <= zeros:
            square = Form(form.products).at(Lift(rows)) * -ONE
            forced += square if is_semidefinite(square) else Form()
    return basis * ex.kernel(ex.gram_of(forced, basis.ncols()))
