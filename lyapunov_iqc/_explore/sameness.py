"""Whether an analysis still poses the problems that a sweep recorded.

A record's digest settles it. Where a file kept none, only the answers can be compared, and only
in what no release changes: a rate within its tolerance, a proof, and a refutation by a witness.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._analyses.rate_finding import RateFinding
from .._analyses.result import Result, finding_of
from .._kernel.errors import InputError
from .points import (
    INVALID,
    NO_CERTIFICATE,
    PROVED,
    UNDECIDED,
    Analysis,
    Record,
    record_of,
    result_of,
)
from .table import Indices, Table

_GOLDEN = (5**0.5 - 1) / 2
_LEAST_TOLERANCE, _BOUND_TOLERANCE = 1e-6, 1e-5
# As files without digests word a refutation, and a rate that the solvers left unsettled.
_REFUTED, _UNSETTLED = "as the witness shows", "may exist"


def _difference(saved: Record, answer: object, from_file: bool) -> str:
    """How the answer shows itself to be of another problem; empty if it does not."""
    result = result_of(answer)
    now = record_of(result)
    if saved.code == INVALID:
        return "the sweep found it invalid, and it is not"
    if saved.digest == now.digest:
        return ""
    if saved.digest:
        # A method that a search chose, as in an Optimum, has the last digits of that machine.
        chosen = from_file and answer is not result
        if not (chosen and saved.digest[8:] == now.digest[8:]):
            return "the method, the classes or the options differ"
    if saved.code == PROVED and now.code == NO_CERTIFICATE:
        return "the sweep has a proof, and there is now no certificate"
    if saved.code == NO_CERTIFICATE and now.code == PROVED and _REFUTED in saved.reason:
        return "the sweep has a counterexample, and there is now a proof"
    if saved.code == now.code == PROVED and not math.isnan(saved.bound):
        if not math.isclose(saved.bound, now.bound, rel_tol=_BOUND_TOLERANCE):
            return f"the sweep has the bound {saved.bound}, and it is now {now.bound}"
    elif saved.code == now.code == PROVED:
        if math.isnan(now.rho):
            return "the sweep has a rate, and there is now a bound"
        finding = finding_of(result)
        tol = finding.question.tol if isinstance(finding, RateFinding) else None
        room = 2 * max(tol or 0, _LEAST_TOLERANCE)
        better = now.rho < saved.rho - room and _UNSETTLED not in saved.reason
        if better or now.rho > saved.rho + room or (now.rho == 1) != (saved.rho == 1):
            return f"the sweep has rho = {saved.rho}, and it is now {now.rho}"
    return ""


class OtherProblemError(InputError):
    def __init__(self, table: Table, index: int, cause: str) -> None:
        self.evidence = f"at {table.parameters([index])[0]}, {cause}"
        super().__init__(
            f"this is not the analysis that was swept: {self.evidence}. If a variable that it "
            "reads has changed, restore it or sweep again"
        )

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


def _checked(table: Table, index: int, answer: object) -> Result:
    if cause := _difference(table.record(index), answer, table.from_file):
        raise OtherProblemError(table, index, cause)
    return result_of(answer)


def probe(table: Table, analysis: Analysis, index: int) -> Result:
    """Runs a solved point again, to test the analysis."""
    try:
        answer = analysis(**table.parameters([index])[0])
    except Exception as error:
        cause = f"the sweep has an answer, and there is now an error ({error})"
        raise OtherProblemError(table, index, cause) from error
    return _checked(table, index, answer)


def rerun(table: Table, analysis: Analysis, index: int) -> Result:
    """The result at any point. If its own record has no digest, other points vouch for it."""
    result = _checked(table, index, analysis(**table.parameters([index])[0]))
    if not table.digests[index]:
        known = np.flatnonzero(table.digests)
        after = int(np.searchsorted(known, index))
        for other in known[max(after - 1, 0) : after + 1].tolist() or telling_points(table, 2):
            if other != index:
                probe(table, analysis, other)
    return result


def telling_points(table: Table, count: int) -> list[int]:
    """Up to 4 `count` + 2 solved points, at which another problem is likeliest to show."""
    proved = table.codes == PROVED
    unproved = (table.codes == NO_CERTIFICATE) | (table.codes == UNDECIDED)
    numbers = np.fmax(table.rho, table.bound)
    extremes = [np.nanargmin(numbers), np.nanargmax(numbers)] if proved.any() else []
    chosen = {*map(int, extremes), *sample(table, proved, count), *sample(table, unproved, count)}
    return sorted(chosen)


def sample(table: Table, among: NDArray[np.bool_], count: int) -> list[int]:
    """Up to `count` points on the edge of a set of points, and as many from all over it."""
    every = np.flatnonzero(among)
    if len(every) <= 2 * count:
        return list(map(int, every))
    inside, edge = among.reshape(table.shape), np.zeros(table.shape, dtype=bool)
    outside = (table.codes.reshape(table.shape) > 0) & ~inside
    for axis in range(inside.ndim):
        marks, others = np.moveaxis(edge, axis, 0), np.moveaxis(outside, axis, 0)
        marks[1:] |= others[:-1]
        marks[:-1] |= others[1:]
    return sorted({*spread(np.flatnonzero(edge & inside), count), *spread(every, count)})


def spread(indices: Indices, count: int) -> list[int]:
    """The last, the first, and others at uneven steps; even ones could all meet one grid line."""
    if len(indices) > count:
        shares = np.arange(count - 1) * _GOLDEN % 1
        indices = np.unique(indices[[-1, *(shares * len(indices)).astype(int)]])
    return list(map(int, indices))
