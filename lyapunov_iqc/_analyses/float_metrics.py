"""Restores the structure of a metric that was computed in floats.

A square such as c' c, once rounded, is slightly indefinite, so it bounds nothing.
"""

from contextlib import suppress

import numpy as np

from .. import _exact as ex
from .._errors import InputError
from .._lmi.form import Form
from .._lmi.quantities import METRIC_NAMES, Named, Quantity, ready_form
from .._model.repair import ROUNDING_ERROR
from .._model.system import LinearSystem


def restored(form: Form, system: LinearSystem) -> Quantity:
    """The ready metric or the semidefinite form within rounding error; else the form itself."""
    for name in METRIC_NAMES:
        for component in range(1, system.m + 1):
            with suppress(InputError):
                ready = ready_form(Named(name, component), system)
                if ready.values == form.values and _negligible(ready.gram - form.gram, ready.gram):
                    return form if ready == form else Named(name, component)
    if form.values:
        return form
    rest, size = form.gram, form.gram.nrows()
    while True:  # take out squares, as a pivoted Cholesky factorisation does
        shares = [
            float(rest[i, i] / form.gram[i, i]) if form.gram[i, i] > 0 else 0 for i in range(size)
        ]
        pivot = int(np.argmax(shares))
        if shares[pivot] <= ROUNDING_ERROR:
            break
        line = ex.selection([pivot], size) * rest
        rest = rest - line.transpose() * line / rest[pivot, pivot]
    return Form(form.gram - rest, form.values) if _negligible(rest, form.gram) else form


def _negligible(change: ex.Matrix, gram: ex.Matrix) -> bool:
    sizes = np.sqrt(np.abs(ex.to_floats(gram)).max(axis=1))
    return bool((np.abs(ex.to_floats(change)) <= ROUNDING_ERROR * np.outer(sizes, sizes)).all())
