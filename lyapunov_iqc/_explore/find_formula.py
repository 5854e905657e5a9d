"""A family's least rate or bound, as a formula in pieces, each with its proof."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from flint import fmpq

from .._analyses.formulas import FormulaPiece, PieceSearch, meets_level
from .._analyses.linear import linear_rate
from .._analyses.region_claim import place_text, read_region
from .._analyses.result import Result
from .._kernel.algebra import Number
from .._kernel.errors import InputError
from .._model.algorithm import Algorithm
from .._model.family import called
from .._model.pieces import cover
from .._model.ranges import holds_point, read_domain
from .._numbers import rounded_up, to_fraction
from .._proof.certificate import all_of
from .._simplify.formulas import short_points
from .region import Region

# At how many points the analysis is run at first; and how often the gaps are looked into.
_POINTS, _ROUNDS = 12, 6
# The search ends once this many points have a level that no formula was proved for.
_FAILURES = 4
_ATTAINED = "yes: throughout the piece, a linear problem in the classes has a mode with this rate"


def find_formula(
    family: Callable[..., Any] | Algorithm,
    classes: Any,
    box: Mapping[str, tuple[Number, Number] | str],
    *,
    analysis: Callable[..., Result] = linear_rate,
    **options: Any,
) -> Region:
    """Find the least rate or bound as a piecewise rational formula, and prove it.

    A formula is returned only with its proof. Where none is found, as when the rate is no rational
    function, the region leaves that part out and its note says so. `region.formula(...)` gives the
    value at a point.

    Parameters
    ----------
    family, classes, box
        As in `prove_region`.
    analysis : callable
        `linear_rate`, `contraction_factor`, or `worst_case` for a step or two. Other options go to
        it.
    """
    domain = read_domain(box)
    name = "bound" if "bound" in inspect.signature(analysis).parameters else "rho"
    levels = {"rho": 1, "bound": 0} if name == "bound" else {"rho": 0, "bound": None}
    claim, question = read_region(family, classes, levels, domain, analysis, options)
    search, pieces = PieceSearch(claim, question), list[FormulaPiece]()
    results: dict[tuple[fmpq, ...], Result | None] = {}
    failed: list[tuple[fmpq, ...]] = []

    def analysed(point: tuple[fmpq, ...]) -> float | None:
        values = dict(zip(domain.names, map(to_fraction, point), strict=True))
        results[point] = None
        with suppress(InputError, ZeroDivisionError):  # the method is not valid there
            results[point] = analysis(
                called(family, values, "family"), called(classes, values, "classes"), **options
            )
        return getattr(results[point], name, None)

    def is_proved_at(point: Sequence[fmpq]) -> bool:
        return any(holds_point(piece.claim.boxes[0], point) for piece in pieces)

    points = list(islice(short_points(domain), _POINTS))
    for _ in range(_ROUNDS):
        new = [
            x for x in dict.fromkeys(map(tuple, points)) if x not in results and not is_proved_at(x)
        ]
        found = {point: level for point in new if (level := analysed(point)) is not None}
        for point, level in found.items():
            search.note(point, level)
        for point, level in found.items():
            if len(failed) < _FAILURES and not is_proved_at(point):
                piece = search.piece_at(point, level)
                pieces += [piece] if piece else []
                failed += [] if piece else [point]
        failed = [point for point in failed if not is_proved_at(point)]
        if not new or len(failed) >= _FAILURES:
            break
        _, gaps = cover([piece.claim.boxes[0] for piece in pieces], domain)
        inside = (x for gap in gaps for x in islice(short_points(gap), 1 if gaps[_POINTS:] else 3))
        points = list(islice((x for x in inside if not is_proved_at(x)), _POINTS))
    pieces.sort(key=lambda piece: piece.claim.boxes[0].sample)
    unproved = [x for x, result in results.items() if not (result or is_proved_at(x))]
    notes = [
        (
            f"no rational formula was found and proved at {place_text(domain, x)}, where the "
            f"{name} is {rounded_up(getattr(results[x], name), 6)}; it may not be one"
        )
        for x in failed[:1]
    ]
    notes += [f"the analysis proves nothing at {place_text(domain, x)}" for x in unproved[:1]]
    certificate = all_of([piece.certificate for piece in pieces]) if pieces else None
    return Region(
        certificate, domain, "; ".join(notes), tuple(_tightness(x, results) for x in pieces)
    )


def _tightness(piece: FormulaPiece, results: Mapping[tuple[fmpq, ...], Result | None]) -> str:
    if piece.is_attained:
        return _ATTAINED
    own = [x for point, x in results.items() if x and holds_point(piece.claim.boxes[0], point)]
    where = (
        f"at the {len(own)} points of the piece that were analysed"
        if own[1:]
        else "at the one point of the piece that was analysed"
    )
    level = piece.claim.family.level
    name = piece.claim.family.level_name
    for point, x in results.items():
        if x in own and not meets_level(level, point, getattr(x, name)):
            return f"no: at {place_text(piece.claim.boxes[0], point)} the analysis proves less"
    if own and all(result.tight for result in own):
        return f"yes, {where}: a witness attains it"
    return f"not known; {where}, the analysis proves nothing smaller"
