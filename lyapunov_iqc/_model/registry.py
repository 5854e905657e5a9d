"""The built-in classes by name, for certificate files and problem files."""

from collections.abc import Callable

from . import function_classes as functions
from . import operator_classes as operators
from .classes import OracleClass

BUILT_IN_CLASSES: dict[str, Callable[..., OracleClass]] = {
    kind.__name__: kind
    for kind in (
        functions.Convex,
        functions.StronglyConvex,
        functions.SmoothConvex,
        functions.SmoothStronglyConvex,
        functions.Smooth,
        functions.WeaklyConvex,
        functions.AttainsMinimum,
        functions.GradientDominated,
        functions.Indicator,
        functions.Support,
        operators.Monotone,
        operators.StronglyMonotone,
        operators.Lipschitz,
        operators.Cocoercive,
        operators.Sector,
        operators.WeakMinty,
    )
}
