"""The built-in classes by name, for certificate files and problem files."""

import inspect
from collections.abc import Callable, Mapping

from .._kernel.definition import Definition
from .._names import match, match_keys
from . import function_classes as functions
from . import linear_classes as linear
from . import operator_classes as operators
from .classes import OracleClass, class_with, constants_of, intersection

BUILT_IN_CLASSES: dict[str, Callable[..., OracleClass]] = {
    kind.__name__: kind
    for kind in (
        functions.Convex,
        functions.StronglyConvex,
        functions.SmoothConvex,
        functions.SmoothStronglyConvex,
        functions.Smooth,
        functions.WeaklyConvex,
        functions.Differentiable,
        functions.AttainsMinimum,
        functions.GradientDominated,
        functions.Indicator,
        functions.Support,
        functions.LipschitzConvex,
        functions.BoundedDomain,
        functions.QuadraticGrowth,
        functions.BlockSmooth,
        linear.Quadratic,
        linear.Linear,
        linear.Mixing,
        operators.Monotone,
        operators.StronglyMonotone,
        operators.Lipschitz,
        operators.Cocoercive,
        operators.Sector,
        operators.WeakMinty,
        operators.RestrictedSecant,
        operators.ErrorBound,
    )
}


def parameter_names(kind: Callable[..., object]) -> list[str]:
    return list(inspect.signature(kind).parameters)


def built_in_class(name: object, parameters: Mapping[str, object]) -> OracleClass:
    known = match(name, BUILT_IN_CLASSES, "class")
    kind = BUILT_IN_CLASSES[known]
    signature = inspect.signature(kind).parameters
    required = [key for key, each in signature.items() if each.default is each.empty]
    return kind(**match_keys(parameters, signature, f"parameter of {known}", required))


def public_class(definition: Definition) -> OracleClass:
    """The class as a user would have made it."""
    return intersection(
        class_with(Definition((part,)))
        if part.custom
        else BUILT_IN_CLASSES[part.name](**constants_of(part))
        for part in definition.parts
    )
