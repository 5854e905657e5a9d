"""A program with structured blocks, for whichever solver the user chose."""

from collections.abc import Iterator

import numpy as np
import scipy.linalg

from . import solve
from .conic import Cone, ConicProblem, SolverError, pack
from .interior_point import PrimalDual, Program, path

__all__ = ["Program", "iterates"]

# Other solvers get dense data, and are not given more entries than this.
_MOST_ENTRIES = 5e7
# Their last point lies on the edge, so it is asked to lie this far inside, from near to far.
_MARGINS = (1e-10, 1e-8, 1e-6)


def iterates(program: Program, solver: str, start: float) -> Iterator[PrimalDual]:
    return path(program, start) if solver == "auto" else _by(program, solver)


def _by(program: Program, solver: str) -> Iterator[PrimalDual]:
    width, blocks = len(program.cost), [block for block in program.blocks if all(block.shape)]
    shapes = [block.shape for block in blocks]
    if width * sum(count * size**2 for count, size in shapes) > _MOST_ENTRIES:
        raise SolverError(f"the run is too long for {solver}; leave solver at 'auto'")
    order = sorted(range(len(blocks)), key=lambda index: shapes[index][1] > 1)
    sizes = [shapes[index][1] for index in order for _ in range(shapes[index][0])]
    cone = Cone(sizes.count(1), tuple(size for size in sizes if size > 1))
    data = np.array(
        [
            np.concatenate([pack(m) for i in order for m in blocks[i].apply(x)])
            for x in np.eye(width)
        ]
    ).T
    equalities = program.equalities.toarray()
    start = np.append(np.linalg.lstsq(equalities[:, :-1], -equalities[:, -1], rcond=None)[0], 1)
    free = np.pad(scipy.linalg.null_space(equalities[:, :-1]), ((0, 1), (0, 0)))
    # Directions that change nothing would make the solver's equations singular.
    matrix, singular, right = np.linalg.svd(data @ free, full_matrices=False)
    kept = singular > singular.max(initial=0) * width * np.finfo(float).eps
    matrix, free = matrix[:, kept], free @ right[kept].T / singular[kept]
    for margin in _MARGINS:
        offset = data @ start - margin * cone.identity
        z, dual = solve(ConicProblem(program.cost @ free, offset, matrix, cone), solver)
        x, unpriced = start + free @ z, program.cost - dual @ data
        prices = np.linalg.lstsq(equalities[:, :-1].T, unpriced[:-1], rcond=None)[0]
        unpriced -= prices @ equalities
        duals = [matrix[None] for matrix in cone.matrices(dual)] or [dual[:1].reshape(1, 1, 1)]
        inside = cone.depth(data @ x) > 0
        error = float(abs(unpriced[:-1] @ x[:-1]))
        yield PrimalDual(
            x, prices, duals.copy, float(program.cost @ x), unpriced[-1], error, inside
        )
        if inside:
            return
