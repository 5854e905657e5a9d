"""Restores the structure of a metric that was computed in floats.

A square such as c' c, once rounded, is slightly indefinite, so it bounds nothing.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .. import _exact as ex
from .._kernel.algebra import Form
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.metrics import READY, Named, Quantity, form_of
from .._kernel.system import System
from .._model.repair import ROUNDING_ERROR


def restored(form: Form, system: System, classes: Sequence[Definition]) -> Quantity:
    """The ready metric or the semidefinite form within rounding error; else the form itself."""
    size = system.n + system.p + system.m
    gram = ex.gram_of(form, size)
    for name in READY:
        for component in range(1, len(classes) + 1):
            with suppress(InputError):
                ready = form_of(Named(name, component), system, classes)
                exact = ex.gram_of(ready, size)
                if ready.values == form.values and _negligible(exact - gram, exact):
                    return form if ready == form else Named(name, component)
    if form.values:
        return form
    rest = gram
    while True:  # take out squares, as a pivoted Cholesky factorisation does
        shares = [float(rest[i, i] / gram[i, i]) if gram[i, i] > 0 else 0 for i in range(size)]
        pivot = int(np.argmax(shares))
        if shares[pivot] <= ROUNDING_ERROR:
            break
        line = ex.selection([pivot], size) * rest
        rest = rest - line.transpose() * line / rest[pivot, pivot]
    return ex.form_from(gram - rest, ex.zeros(1, 0)) if _negligible(rest, gram) else form


def _negligible(change: ex.Matrix, gram: ex.Matrix) -> bool:
    sizes = np.sqrt(np.abs(ex.to_floats(gram)).max(axis=1))
    return bool((np.abs(ex.to_floats(change)) <= ROUNDING_ERROR * np.outer(sizes, sizes)).all())
