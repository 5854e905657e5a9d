"""Classes that users define by their inequalities."""

from collections.abc import Callable, Sequence
from typing import Any

from .. import _limits
from .._errors import InputError
from .._names import brief
from .classes import OracleClass
from .inequality import FIRST, SECOND, Inequality, Point, Relation


class CustomClass(OracleClass):
    _interpolates = False

    def __init__(self, name: str, inequalities: Sequence[Inequality], single_valued: bool) -> None:
        super().__init__()
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"name must be a non-empty string, got {brief(name)}")
        _limits.at_most(len(name), _limits.NAME_LENGTH, "the length of name")
        _limits.at_most(
            len(inequalities), _limits.INEQUALITIES, "the number of inequalities in a class"
        )
        if not inequalities:
            raise InputError(f"the class {brief(name)} needs at least one inequality")
        self._name = name
        self._assumed = tuple(inequalities)
        self._declared_single_valued = single_valued
        self._is_function = any(each.value for each in inequalities)

    @property
    def _single_valued(self) -> bool:
        return self._declared_single_valued

    def _stated(self) -> tuple[Inequality, ...]:
        return self._assumed

    def _identity(self) -> object:
        return self._name, self._assumed, self._declared_single_valued

    def __hash__(self) -> int:
        return hash((self._name, *(str(each.gram) for each in self._assumed)))

    def __repr__(self) -> str:
        # Marked, so that a file cannot pass its own inequality off as a built-in class.
        return f"custom_class({self._name!r})"


def custom_class(
    name: str,
    inequality: Callable[[Point, Point], Relation | Sequence[Relation]],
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
        products (`v @ w`) and function values, or a list of them.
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
        stated = inequality(FIRST, SECOND)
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
    inequalities = [
        Inequality.of(f"assumption {number}", each, anchored=at_solution)
        for number, each in enumerate(relations, 1)
    ]
    if any(not each.gram and not each.value for each in inequalities):
        raise InputError(f"the inequality of {name!r} reduces to 0 >= 0, so it says nothing")
    return CustomClass(name, inequalities, bool(single_valued))
