"""The full system (42) of Upadhyaya et al. as a PICOS problem, for users to extend."""

from typing import Any

import numpy as np

from .. import _exact as ex
from .._formulations.lyapunov import every_inequality
from .._lmi.form import Terms, total
from .._lmi.window import Window
from .._model.algorithm import Algorithm
from .._model.check import Classes
from .._numbers import Number
from .fixed_rate import default_metric, read_rho
from .options import MetricLike
from .question import LyapunovQuestion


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
    import picos

    rate = read_rho(rho)
    claim = LyapunovQuestion.read(
        method,
        classes,
        rate,
        metric=default_metric(method, classes, rate) if metric is None else metric,
        component=component,
        ansatz="full",
        solver="auto",
        history=history,
        steps=steps,
        last_iterate=last_iterate,
    ).claim
    s, (size, count) = claim.method._system, claim.form_shape
    has_origin = not every_inequality(claim, "ignores_origin")
    window = Window(s, claim.classes, claim.iterations, free_origin=has_origin)
    slots = claim.iterations * s.p
    problem = picos.Problem()
    unknowns = {
        form: (picos.SymmetricVariable(matrix, size), picos.RealVariable(matrix.lower(), count))
        for form, matrix in (("V", "Q"), ("R", "S"))
    }
    for condition in claim.conditions(window):
        if condition.name in ("P", "T"):
            continue
        rows = window.vectors_in(condition.iterations)

        def known(terms: Terms, rows: int = rows) -> tuple[Any, Any]:
            form = total([(ex.ONE, terms)], window.size, slots)
            gram, values = ex.to_floats(form.gram)[:rows, :rows], ex.to_floats(form.values).T
            return picos.Constant(gram.copy()), picos.Constant(values.copy())

        parts = []
        for term in condition.terms:
            weight = term.sign * float(rate**claim.steps if term.discounted else 1)
            if term.form in unknowns:
                gram, values = unknowns[term.form]
                lift = picos.Constant(ex.to_floats(term.lift.matrix)[:, :rows].copy())
                placed = np.equal.outer(np.arange(slots), np.array(term.lift.values, dtype=float))
                parts.append((weight, lift.T * gram * lift, picos.Constant(placed * 1.0) * values))
            else:
                parts.append((weight, *known(claim.forms[term.form].through(term.lift))))
        for each in window.uses(condition.iterations):
            lower = None if each.inequality.equality else 0
            multiplier = picos.RealVariable(f"{condition.name}: {each.use}", lower=lower)
            parts.append((-multiplier, *known(each.terms())))
        problem.add_constraint(picos.sum([weight * gram for weight, gram, _ in parts]) >> 0)
        # Empty rows would make the equalities rank deficient, which CVXOPT refuses.
        left = picos.sum([weight * values for weight, _, values in parts])
        problem.add_list_of_constraints([left[i] == 0 for i in range(slots) if not left[i].is0])
    return problem
