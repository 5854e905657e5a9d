"""The full system (42) of Upadhyaya et al. as a PICOS problem, for users to extend."""

from typing import Any, cast

from .. import _exact as ex
from .._formulations.geometry import embedding
from .._formulations.narrowing import every_inequality, kept_parameters
from .._interrupts import whole_imports
from .._kernel.algebra import Form, Lift
from .._kernel.claims import IterationClaim
from .._kernel.classes import Sense
from .._kernel.window import Window
from .._model.algorithm import Algorithm
from .._model.check import Classes
from .._model.properties import ignores_origin, is_homogeneous
from .._numbers import Number
from .._proof.cost import form_shape
from .fixed_rate import find_certificate
from .options import MetricLike
from .result import question_of


def picos_problem(
    method: Algorithm,
    classes: Classes,
    rho: Number,
    *,
    metric: MetricLike | None = None,
    last_iterate: bool = False,
    component: int | None = None,
    history: int = 0,
    steps: int = 1,
) -> Any:
    """The conditions C1 to C3 at a given rho, as a `picos.Problem` with no objective.

    Its `variables` are "Q", "q", "S" and "s", laid out as in `Certificate`, and one for each
    multiplier, named like "C1: interpolation of component 1 at (y1[0], y*)". The problem is in
    your own units and in floats, and what a solver makes of it is not verified.
    The parameters are those of `find_certificate`.
    """
    with whole_imports():
        import picos

    options = {
        "last_iterate": last_iterate,
        "component": component,
        "history": history,
        "steps": steps,
    }
    claim = question_of(find_certificate, method, classes, rho, metric=metric, **options).claim
    assert isinstance(claim, IterationClaim)
    size, count = form_shape(claim.system, claim.history)
    kept = kept_parameters(
        claim, gradients=True, origin=not every_inequality(claim, ignores_origin)
    )
    window = Window(claim.system, claim.classes, claim.iterations, parameters=kept)
    symbols, slots = ex.to_floats(embedding(window)), window.values
    problem = picos.Problem()
    unknowns = {
        form: (picos.SymmetricVariable(matrix, size), picos.RealVariable(matrix.lower(), count))
        for form, matrix in (("V", "Q"), ("R", "S"))
    }
    for condition in claim.conditions(window):
        if condition.name in claim.metrics:
            continue
        coordinates = symbols[:, : window.sizes[condition.iterations]]

        def known(form: Form, lift: Lift, basis: ex.Floats = coordinates) -> tuple[Any, Any]:
            placed = form.at(lift)
            gram = basis.T @ ex.to_floats(ex.gram_of(placed, len(basis))) @ basis
            values = ex.to_floats(ex.dense([placed.values], slots)).T
            return picos.Constant(gram), picos.Constant(values.copy())

        parts = []
        for term in condition.terms:
            weight = float(term.coefficient)
            if term.form in unknowns:
                gram, values = unknowns[term.form]
                vectors = ex.to_floats(ex.dense(term.lift.vectors, len(symbols))) @ coordinates
                lift = picos.Constant(vectors)
                placed = picos.Constant(
                    ex.to_floats(ex.dense(cast(Any, term.lift.values), slots)).T.copy()
                )
                parts.append((weight, lift.T * gram * lift, placed * values))
            else:
                parts.append((weight, *known(claim.forms[term.form], term.lift)))
        matrices: dict[tuple[int, str], dict[tuple[str, str], Any]] = {}
        for use, inequality, where in window.constraints(window.points_in(condition.iterations)):
            if is_homogeneous(inequality):
                lower = 0 if inequality.sense is Sense.NONNEGATIVE else None
                multiplier = picos.RealVariable(f"{condition.name}: {use}", lower=lower)
                parts.append((-multiplier, *known(inequality.form, where)))
                if inequality.sense is Sense.SEMIDEFINITE:
                    entries = matrices.setdefault(use[:2], {})
                    half = multiplier if use.first == use.second else multiplier / 2
                    entries[use.first, use.second] = entries[use.second, use.first] = half
        for entries in matrices.values():
            names = [a for a, b in entries if a == b]
            problem.add_constraint(
                picos.block([[entries[a, b] for a in names] for b in names]) >> 0
            )
        problem.add_constraint(picos.sum([weight * gram for weight, gram, _ in parts]) >> 0)
        # Empty rows would make the equalities rank deficient, which CVXOPT refuses.
        left = picos.sum([weight * values for weight, _, values in parts])
        problem.add_list_of_constraints([left[i] == 0 for i in range(slots) if not left[i].is0])
    return problem
