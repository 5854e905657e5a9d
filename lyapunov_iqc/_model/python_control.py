"""Conversion from and to python-control, which is slow to import and so imported on use."""

from collections.abc import Sequence
from typing import Any

from .._errors import InputError
from .._exact import to_floats
from .system import LinearSystem


def matrices_of(system: Any) -> tuple[Any, Any, Any, Any]:
    import control

    if not isinstance(system, control.StateSpace | control.TransferFunction):
        raise TypeError(
            f"system must be a python-control StateSpace or TransferFunction, got {system!r}"
        )
    if not system.isdtime(strict=True):
        raise InputError(
            f"system has dt={system.dt}, so it is not a discrete-time system, and an algorithm "
            "is one; build it with dt=True, as in control.ss(A, B, C, D, dt=True)"
        )
    if isinstance(system, control.TransferFunction):
        if not system.issiso():
            raise InputError(
                "system is a transfer function with several inputs or outputs; "
                "pass a StateSpace, whose state is the method's own"
            )
        if len(system.num[0][0]) > len(system.den[0][0]):
            raise InputError(
                "system is not proper: its numerator has a higher degree than its denominator, "
                "so the method would need gradients from the future"
            )
        system = control.tf2ss(system)
    return system.A, system.B, system.C, system.D


def state_space(system: LinearSystem, state_names: Sequence[str]) -> Any:
    import control

    matrices = (to_floats(m) for m in (system.A, system.B, system.C, system.D))
    return control.ss(*matrices, dt=True, states=list(state_names))
