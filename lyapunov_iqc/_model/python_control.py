"""Conversion from and to python-control, which is slow to import and so imported on use."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq_poly

from .. import _limits
from .._exact import identity, to_floats
from .._interrupts import whole_imports
from .._kernel.errors import InputError
from .._numbers import rational, to_fmpq
from .common_factors import TransferRatio
from .matrices import Matrices, require_size
from .realisation import Realisation, realise


def realisation_of(system: Any) -> Realisation | None:
    """The matrices of a transfer function; None for a state-space system, which has its own."""
    with whole_imports():
        import control

    if not isinstance(system, control.StateSpace | control.TransferFunction):
        raise TypeError(
            f"system must be a python-control StateSpace or TransferFunction, got {system!r}"
        )
    if system.dt is None:
        raise InputError(
            "system has dt=None, so it may be a method or a flow; build it with dt=True for "
            "discrete time, as in control.ss(A, B, C, D, dt=True), or with dt=0"
        )
    if system.ninputs != system.noutputs:
        raise InputError(
            f"system has {system.ninputs} input(s) and {system.noutputs} output(s), but each "
            "evaluation needs one of each: its gradient and its point"
        )
    if isinstance(system, control.StateSpace):
        return None
    require_size(1, system.ninputs)
    rows = zip(system.num, system.den, strict=True)
    # A flow is realised as its Euler step, with s = z - 1, where an integrator is a pole at 1.
    shift = int(system.isctime(strict=True))
    found = realise([[_ratio(*pair, shift) for pair in zip(*row, strict=True)] for row in rows])
    return found._replace(A=found.A - identity(found.A.nrows()) * shift)


def _ratio(numerator: Any, denominator: Any, shift: int) -> TransferRatio:
    top, bottom = (
        fmpq_poly([to_fmpq(rational(c, "each coefficient of system")) for c in reversed(side)])
        for side in (numerator, denominator)
    )
    if top.degree() > bottom.degree():
        raise InputError(
            "system is not proper: its numerator has a higher degree than its denominator, "
            "so the method would need gradients from the future"
        )
    _limits.at_most(bottom.degree(), _limits.STATES, "the degree of the system's denominator")
    return TransferRatio(*(side(fmpq_poly([-shift, 1])) for side in (top, bottom)))


def state_space(system: Matrices, state_names: Sequence[str], discrete: bool) -> Any:
    with whole_imports():
        import control

    matrices = (to_floats(m) for m in (system.A, system.B, system.C, system.D))
    return control.ss(*matrices, dt=discrete or 0, states=list(state_names))
