"""Facial reduction: finding where every solution of a system lies on the cone's boundary.

There the best margin is exactly zero, and no rounding of a solver's answer can be semidefinite.
The cure is to impose the face as exact equalities and take the margin on what remains.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._exact import Floats, Matrix
from .._solvers.conic import Cone, pack, unpack
from .._solvers.lapack import least_eigenvalue
from .frame import Frame, short
from .recognition import recognise, tight_factors
from .subspace import BestMargin, Subspace, Verdict
from .system import symmetric_from
from .tolerances import FINE, NEAR_ZERO, RANK_CUTOFFS, RECOGNITION, SAFETY, SIGN_ACCURACY


def implied_face(frame: Frame, space: Subspace, rate: fmpq) -> Frame | None:
    """The face that the equalities alone force, if there is one."""
    cone = frame.cone
    idle = abs(space.basis[: cone.scalars]).max(axis=1) < NEAR_ZERO
    lines = space.variables.tolist() if idle.any() else []
    zeros = [i for i, flag in zip(frame.weights, idle, strict=True) if flag and not any(lines[i])]
    null_vectors = []
    for block, axes, span in zip(frame.system.blocks, frame.axes, cone.spans, strict=True):
        found = ex.zeros(block.size, 0)
        if _nearly_share_a_null_vector(space.basis[span], axes.visible.ncols()):
            entries = block.exact_entries(ex.identity(block.size), rate)
            columns = ex.product(entries, space.variables).transpose().tolist()
            common = ex.kernel(ex.stack(symmetric_from(each, block.size) for each in columns))
            found = common if common.ncols() > axes.hidden.ncols() else found
        null_vectors.append(found)
    if zeros or any(vectors.ncols() for vectors in null_vectors):
        return frame.on_face(zeros, null_vectors)
    return None


def _nearly_share_a_null_vector(packed: Floats, size: int) -> bool:
    if not size:
        return False
    stacked = unpack(packed.T, size).reshape(-1, size)
    return least_eigenvalue(stacked.T @ stacked) < NEAR_ZERO**2


def exposed_face(
    frame: Frame, space: Subspace, rate: fmpq, best: BestMargin, solver: str
) -> Frame | None:
    """The face that the dual solution points at, if exact vectors for it can be recognised.

    The result is marked certain only if an exact combination of its parts is identically zero.
    """
    guess, seen = None, []
    for zeros, null_vectors in _candidates(frame, rate, best):
        if (zeros, null_vectors) in seen:
            continue
        seen.append((zeros, null_vectors))
        if _must_vanish(frame, space, rate, zeros, null_vectors, solver):
            return frame.on_face(zeros, null_vectors)
        if guess is None and frame.system.width - 1 not in zeros:
            guess = frame.on_face(zeros, null_vectors, certain=False)
    return guess


def _candidates(
    frame: Frame, rate: fmpq, best: BestMargin
) -> Iterator[tuple[list[int], list[Matrix]]]:
    cone = frame.cone
    spectra = [np.linalg.eigh(block) for block in cone.matrices(best.dual)]
    scalars = best.dual[: cone.scalars]
    top = max(scalars.max(), *(values.max(initial=0) for values, _ in spectra))
    slopes = [slope for block in frame.system.blocks for slope in block.geometry.slopes]
    sizes = dict.fromkeys([ex.ONE, *slopes, *tight_factors(rate)])
    ratios = [sign * size for size in sizes for sign in (1, -1)]
    for depths, share in product([(1, 0), (2,)], RANK_CUTOFFS):
        cutoff = share * top
        zeros = [i for i, value in zip(frame.weights, scalars, strict=True) if value > cutoff]
        for tolerance, depth in product(RECOGNITION, depths):
            recognised = [
                recognise(block, axes, vectors[:, values > cutoff], tolerance, ratios, depth)
                for block, axes, (values, vectors) in zip(
                    frame.system.blocks, frame.axes, spectra, strict=True
                )
            ]
            yield zeros, recognised


def _must_vanish(
    frame: Frame,
    space: Subspace,
    rate: fmpq,
    zeros: list[int],
    null_vectors: list[Matrix],
    solver: str,
) -> bool:
    """Whether positive weights on these scalars and sub-blocks sum to zero on the subspace."""
    cone = Cone(len(zeros), tuple(vectors.ncols() for vectors in null_vectors))
    seen = [space.basis[[list(frame.weights).index(i) for i in zeros]]]
    bases = []
    for axes, span, vectors in zip(frame.axes, frame.cone.spans, null_vectors, strict=True):
        if vectors.ncols():
            turn, upper = np.linalg.qr(ex.to_floats(axes.coordinates(vectors)))
            if len(upper) < vectors.ncols() or not np.diag(upper).all():
                return False
            blocks = turn.T @ unpack(space.basis[span].T, len(turn)) @ turn
            seen.append(pack(blocks).T)
            vectors = vectors * short(np.linalg.inv(upper))
        bases.append(vectors)
    # Floats rule out most candidates, at a small share of the cost.
    left, singular, _ = np.linalg.svd(np.concatenate(seen))
    rough = left[:, np.count_nonzero(singular > SAFETY * max(FINE, space.noise)) :]
    if not rough.size or not _has_interior(Subspace(rough, ex.zeros(0, 0), cone), solver):
        return False
    blocks_seen = zip(frame.system.blocks, bases, strict=True)
    parts = [block.exact_entries(basis, rate) for block, basis in blocks_seen if basis.ncols()]
    pairing = ex.product(ex.stack([frame.scalar_rows(zeros), *parts]), space.variables)
    doubling = ex.from_floats(np.diag(np.round(cone.weights**2)))
    weights = ex.kernel(pairing.transpose() * doubling)
    return bool(weights.ncols()) and _has_interior(
        Subspace.of_exact(weights, weights, cone), solver
    )


def _has_interior(space: Subspace, solver: str) -> bool:
    return space.maximise_margin(solver, SIGN_ACCURACY).verdict is Verdict.STRICTLY_FEASIBLE
