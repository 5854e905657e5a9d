"""Classes that users define by their inequalities."""

from collections.abc import Callable, Sequence
from typing import Any

from .. import _limits
from .._kernel import classes
from .._kernel.algebra import CONSTANT, Form, Lift, unit, value
from .._kernel.classes import Inequality, Part, Sense
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._names import brief
from .._numbers import in_order
from .classes import OracleClass, class_with
from .inequality import Relation, Scalar, SymbolicPoint, SymbolicVector
from .parameters import public_number

_FIRST = SymbolicPoint(SymbolicVector(classes.Y_A), SymbolicVector(classes.U_A), Scalar(value(0)))
_SECOND = SymbolicPoint(SymbolicVector(classes.Y_B), SymbolicVector(classes.U_B), Scalar(value(1)))


def assumed_class(
    name: str, stated: Sequence[tuple[Form, bool, bool]], single_valued: bool
) -> OracleClass:
    """From each inequality's form, whether it is an equality, and whether it is anchored."""
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f"name must be a non-empty string, got {brief(name)}")
    _limits.at_most(len(name), _limits.NAME_LENGTH, "the length of name")
    if not stated:
        raise InputError(f"the class {brief(name)} needs at least one inequality")
    inequalities = tuple(
        Inequality(
            f"assumption {number}",
            form,
            Sense.ZERO if equal else Sense.NONNEGATIVE,
            at,
            about_solution=at,
        )
        for number, (form, equal, at) in enumerate(stated, 1)
    )
    for each in inequalities:
        constant = each.form.values.get(CONSTANT)
        if constant and (each.sense is Sense.ZERO or not in_order(0, public_number(constant))):
            raise InputError(
                f"a constant in the class {brief(name)} must be an upper bound, as in "
                "a.y @ a.y <= 1, and not a lower bound or a side of an equation"
            )
    part = Part(
        inequalities,
        is_function=any(0 in each.form.values for each in inequalities),
        single_valued=single_valued,
        interpolates=False,
        name=name,
        custom=True,
    )
    return class_with(Definition((part,)))


def custom_class(
    name: str,
    inequality: Callable[[SymbolicPoint, SymbolicPoint], Relation | Sequence[Relation]],
    *,
    single_valued: bool = False,
    at_solution: bool = False,
) -> OracleClass:
    """The class of all functions or operators that satisfy an inequality of your own.

    Parameters
    ----------
    name : str
        Shown in results and certificates.
    inequality : callable
        Takes two points `a` and `b`, each with a position `.y`, a (sub)gradient or operator
        value `.u` and a function value `.f`. Returns a `>=`, `<=` or `==` between inner
        products (`v @ w`) and function values, or a list of them. A constant may bound such
        an expression from above; only `worst_case` can use that.
    single_valued : bool
        Whether members have one value at each point, so that a forward step may be taken.
    at_solution : bool
        Whether the inequality is assumed only when `b` is the solution.

    Examples
    --------
    >>> def comonotone(a, b):
    ...     du, dy = a.u - b.u, a.y - b.y
    ...     return du @ dy >= -0.1 * (du @ du)
    >>> custom_class("comonotone", comonotone)
    custom_class('comonotone')
    """
    try:
        stated = inequality(_FIRST, _SECOND)
    except (AttributeError, TypeError) as error:
        raise InputError(
            f"the inequality cannot be read ({error}). It takes two points, each with .y, .u and "
            ".f; write a squared norm as v @ v, and compare with >=, <= or =="
        ) from error
    relations: list[Any] = list(stated) if isinstance(stated, list | tuple) else [stated]
    if not relations or not all(isinstance(each, Relation) for each in relations):
        raise InputError(
            f"inequality must return a comparison such as (a.u - b.u) @ (a.y - b.y) >= 0, "
            f"or a list of them; got {stated!r}"
        )
    forms = []
    for each in relations:
        form = each.expression.form
        if form.values.get(0, 0) + form.values.get(1, 0):
            raise InputError(
                f"the inequality of {name!r} may use function values only as the difference "
                "a.f - b.f"
            )
        if not form:
            raise InputError(f"the inequality of {name!r} reduces to 0 >= 0, so it says nothing")
        difference = Form({}, form.values).at(Lift([], [unit(0), unit(0) * 0]))
        difference += Form(form.products)
        forms.append((difference, each.equality, bool(at_solution)))
    return assumed_class(name, forms, bool(single_valued))
