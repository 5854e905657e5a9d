"""The face of the cone on which a family's proofs lie, as formulas in the parameters.

It is read off exact proofs at a few points. That is only a guess, which can cost a proof and can
never give a false one.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, product
from math import prod
from typing import NamedTuple

from flint import fmpq

from .. import _exact as ex
from .._kernel.algebra import ZERO, Number, Vector
from .._kernel.box import Box, ratio
from .._kernel.claims import Proof, RunClaim
from .._kernel.classes import Sense
from .._kernel.run import Use
from .._model.properties import is_homogeneous
from .ansatz import Ansatz
from .parametric import matrices

# The highest total degree that is tried for an entry of a null vector. At a tight rate the
# entries have the whole recursion in them.
_DEGREE, _TIGHT_DEGREE = 3, 10


class PointProof(NamedTuple):
    """A proof at one point, as far inside the cone as the face allows."""

    point: tuple[fmpq, ...]
    claim: RunClaim
    proof: Proof
    margin: float


def uses_of(sample: PointProof, ansatz: Ansatz) -> dict[str, list[Use]]:
    """The inequalities with a positive weight; and all others, whose weight may be 0 by chance."""
    uses = {}
    for name, _, run, iterations, _ in sample.claim.conditions(sample.claim.run({})):
        if (weights := sample.proof.multipliers.get(name)) is not None:
            unseen = set(run.coordinates[run.size(iterations) :])
            facts = (
                x
                for x in run.facts.values()
                if unseen.isdisjoint(max(x.inequality.form.products, default=()))
            )
            unsigned = (
                each.use
                for each in (*run.constraints(run.points_in(iterations)), *facts)
                if each.inequality.sense is not Sense.NONNEGATIVE
                and ansatz.restriction.permits(each)
                if is_homogeneous(each.inequality) and name not in sample.claim.forms
            )
            uses[name] = list(dict.fromkeys([*unsigned, *weights]))
    return uses


def matrices_at(sample: PointProof, uses: Mapping[str, Sequence[Use]]) -> dict[str, ex.Matrix]:
    given, claim = sample.proof.multipliers, sample.claim
    weights = {name: dict.fromkeys(uses[name], ZERO) | {**given.get(name, {})} for name in uses}
    conditions = claim.conditions(run := claim.run({}))
    sizes = {c.name: c.run.coordinates[c.run.size(c.iterations) - 1] + 1 for c in conditions}
    rows = 2 * len(run.references) + len(run.points)
    return {
        name: ex.gram_of(form, sizes.get(name, rows))
        for name, form in matrices(claim, Proof(sample.proof.forms, weights)).items()
    }


def codimension(sample: PointProof) -> int:
    """How many null vectors the proof has, less its multipliers that are not zero."""
    uses = uses_of(sample, Ansatz())
    nullity = sum(m.ncols() - m.rank() for m in matrices_at(sample, uses).values())
    return int(nullity) - sum(map(len, uses.values()))


def null_vectors(
    first: PointProof,
    others: Iterator[PointProof],
    uses: Mapping[str, Sequence[Use]],
    near: Box,
    tight: bool,
) -> dict[str, list[Vector]]:
    """Those of the first sample's that formulas of low degree carry over to the other samples."""
    highest = _TIGHT_DEGREE if tight else _DEGREE
    points: list[tuple[fmpq, ...]] = []
    kernels: list[dict[str, dict[int, Vector]]] = []

    def take(sample: PointProof) -> None:
        points.append(sample.point)
        kernels.append(
            {
                name: {max(v): v for v in ex.sparse(ex.kernel(matrix).transpose().tolist())}
                for name, matrix in matrices_at(sample, uses).items()
            }
        )

    def formula(entry: Callable[[dict[str, dict[int, Vector]]], fmpq]) -> Number | None:
        for degree in range(highest + 1):
            every = product(range(degree + 1), repeat=len(near.names))
            powers = [each for each in every if sum(each) <= degree]
            # One more value than a ratio of two such polynomials could be bent to meet.
            for sample in islice(others, max(0, 2 * len(powers) - len(points))):
                take(sample)
            if (fit := _fitted(points, list(map(entry, kernels)), powers, near)) is not None:
                return fit
        return None

    def carried_over(name: str, last: int, vector: Vector) -> Vector:
        fits = {
            symbol: formula(lambda k, s=symbol: k.get(name, {}).get(last, {}).get(s, ZERO))  # type: ignore[misc]
            for symbol in vector
        }
        return Vector() if any(x is None for x in fits.values()) else Vector(fits)

    take(first)
    return {
        name: [carried_over(name, last, vector) for last, vector in kernel.items()]
        for name, kernel in kernels[0].items()
        # These follow from the metric's own formula.
        if name.partition(":")[0] in uses
    }


def _fitted(
    points: Sequence[Sequence[fmpq]],
    values: Sequence[fmpq],
    powers: Sequence[tuple[int, ...]],
    near: Box,
) -> Number | None:
    entries = []
    for point, value in zip(points, values, strict=True):
        monomials = [prod(map(pow, point, each)) for each in powers]
        entries += monomials + [-value * each for each in monomials]
    for weights in ex.kernel(ex.matrix(len(points), 2 * len(powers), entries)).transpose().tolist():
        top, bottom = (
            near.ring.from_dict(dict(zip(powers, half, strict=True)))
            for half in (weights[: len(powers)], weights[len(powers) :])
        )
        if bottom(*near.sample):
            return ratio(top, bottom, near)
    return None
