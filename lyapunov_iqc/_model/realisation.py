"""The smallest state-space system with a given transfer function, in exact arithmetic."""

from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_poly

from .. import _exact as ex
from .._exact import Matrix
from .._kernel.errors import InputError
from .common_factors import TransferRatio, absolute, lowest_terms
from .fitting import relation
from .matrices import require_size


class Realisation(NamedTuple):
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    # The largest relative error that was put down to rounding.
    change: float


def realise(entries: list[list[TransferRatio]]) -> Realisation:
    """Of a square matrix of proper ratios."""
    reduced = [[lowest_terms(entry) for entry in line] for line in entries]
    ratios = [[ratio for ratio, _ in line] for line in reduced]
    if not any(ratio.bottom.degree() for line in ratios for ratio in line):
        raise InputError(
            "system is a constant once its common factors are cancelled, so it has no state; "
            "a method needs a pole, usually at z = 1"
        )
    found = _controller_form(ratios[0][0]) if len(ratios) == 1 else _from_responses(ratios)
    return found._replace(change=found.change + max(c for line in reduced for _, c in line))


def _controller_form(ratio: TransferRatio) -> Realisation:
    top, bottom = ratio
    n = bottom.degree()
    rest = top - top[n] * bottom
    A = ex.stack([ex.row([-bottom[k] for k in reversed(range(n))]), ex.selection(range(n - 1), n)])
    C = ex.row([rest[k] for k in reversed(range(n))])
    return Realisation(A, ex.selection([0], n).transpose(), C, ex.row([top[n]]), 0.0)


def _impulse_response(ratio: TransferRatio, length: int) -> tuple[fmpq_poly, fmpq_poly]:
    """As a series in 1/z; and how far each term moves with relative errors in the coefficients."""
    n = ratio.bottom.degree()
    top, bottom = (fmpq_poly([side[n - k] for k in range(n + 1)]) for side in ratio)
    terms = [ex.ONE]
    for k in range(1, length):
        terms.append(-sum((bottom[j] * terms[k - j] for j in range(1, min(k, n) + 1)), ex.ZERO))
    inverse = fmpq_poly(terms)
    response = (top * inverse).truncate(length)
    return response, absolute(inverse) * (absolute(top) + absolute(response) * absolute(bottom))


def _most_independent(basis: Matrix, candidates: Matrix) -> int:
    """A state that differs from the others only by noise would make the coordinates useless."""
    span, columns = np.linalg.qr(ex.to_floats(basis))[0], ex.to_floats(candidates)
    new, sizes = (np.abs(m).max(axis=0) for m in (columns - span @ (span.T @ columns), columns))
    return int(np.argmax(np.round(new / np.where(sizes > 0, sizes, 1), 3)))


def _from_responses(ratios: list[list[TransferRatio]]) -> Realisation:
    """Each state stands for an impulse at one input, some steps ago.

    An impulse whose future outputs are a combination of those of earlier ones needs no state.
    That is how entries come to share a pole.
    """
    p = len(ratios)
    # A combination of an output's responses that is zero for this long is zero for good.
    spans = [sum(ratio.bottom.degree() for ratio in line) for line in ratios]
    oldest = max(sum(line[j].bottom.degree() for line in ratios) for j in range(p))
    series = [
        [_impulse_response(ratio, span + oldest + 2) for ratio in line]
        for line, span in zip(ratios, spans, strict=True)
    ]

    def futures(impulses: list[tuple[int, int]], part: int) -> Matrix:
        times = [(i, t) for i, span in enumerate(spans) for t in range(span)]
        entries = [series[i][j][part][age + t] for i, t in times for j, age in impulses]
        return ex.matrix(len(times), len(impulses), entries)

    states: list[tuple[int, int]] = []
    coordinates: dict[tuple[int, int], list[fmpq]] = {}
    waiting, change = [(j, 1) for j in range(p)], 0.0
    while waiting:
        j, age = impulse = waiting.pop(_most_independent(futures(states, 0), futures(waiting, 0)))
        found = relation(futures([*states, impulse], 0), futures([*states, impulse], 1))
        if found is None:
            coordinates[impulse] = [ex.ZERO] * len(states) + [ex.ONE]
            states.append(impulse)
            require_size(len(states), p)
            waiting.append((j, age + 1))
        else:
            coordinates[impulse] = [-weight for weight in found[0][:-1]]
            change = max(change, found[1])
    n = len(states)

    def columns(impulses: list[tuple[int, int]]) -> Matrix:
        padded = ((coordinates[each] + [ex.ZERO] * n)[:n] for each in impulses)
        return ex.stack(map(ex.row, padded)).transpose()

    def outputs(impulses: list[tuple[int, int]]) -> Matrix:
        return ex.stack(ex.row([line[j][0][age] for j, age in impulses]) for line in series)

    A, B = columns([(j, age + 1) for j, age in states]), columns([(j, 1) for j in range(p)])
    return Realisation(A, B, outputs(states), outputs([(j, 0) for j in range(p)]), change)
