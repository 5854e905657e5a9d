"""A method, its classes and a rate as functions of parameters, read once with symbols."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from flint import fmpq

from .._kernel.algebra import Number
from .._kernel.box import Box
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.system import System
from .._names import brief
from .._numbers import rational, show, to_fmpq
from .algorithm import Algorithm, system_of
from .check import read_classes
from .linearity import encodes, respelt
from .parameters import Reading, at_point, centre_of, formulas_in

# A box has 2^n corners, and a proof on it as many coefficients for each of its numbers.
PARAMETERS = 6
_NAME_LENGTH = 100
_NO_SPECIAL_VALUE = fmpq(4001, 10_007)


class Family(NamedTuple):
    system: System
    classes: tuple[Definition, ...]
    rho: Number
    requirements: tuple[tuple[Number, str], ...]


def read_box(box: object, what: str = "box") -> Box:
    if not isinstance(box, Mapping) or not box:
        raise InputError(f"{what} must be a dict such as {{'gamma': (0.1, 1)}}, got {brief(box)}")
    if len(box) > PARAMETERS:
        raise InputError(f"{what} has {len(box)} parameters, and the limit is {PARAMETERS}")
    ranges = []
    for name, ends in box.items():
        if not (isinstance(name, str) and name.isidentifier() and len(name) <= _NAME_LENGTH):
            raise InputError(f"{brief(name)} cannot be the name of a parameter")
        if isinstance(ends, str | Mapping | set) or not hasattr(ends, "__len__") or len(ends) != 2:
            raise InputError(f"the range of {name} must be (low, high), got {brief(ends)}")
        low, high = (rational(end, f"each end of the range of {name}") for end in ends)
        if low >= high:
            raise InputError(
                f"the range of {name} needs low < high, got {show(low)} and {show(high)}; "
                "a parameter with one value belongs inside the family"
            )
        ranges.append((to_fmpq(low), to_fmpq(high)))
    return Box(tuple(box), tuple(ranges))


def called(function: Any, values: Mapping[str, Any], what: str) -> Any:
    """A function gets those parameters that it names; anything else stands for itself."""
    if not callable(function):
        return function
    signature = inspect.signature(function)
    takes_all = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
    given = {name: x for name, x in values.items() if takes_all or name in signature.parameters}
    try:
        signature.bind(**given)
    except TypeError as error:
        takes = ", ".join(signature.parameters)
        raise TypeError(f"{what} takes ({takes}), but box names {list(values)}: {error}") from None
    return function(**given)


def read_family(
    method: Callable[..., Algorithm] | Algorithm, classes: Any, rho: Any, box: Box
) -> Family:
    if isinstance(classes, list | tuple) and any(map(inspect.isfunction, classes)):
        raise TypeError(
            "classes that depend on parameters need one function that returns the whole list, "
            "as in lambda mu: [StronglyConvex(mu), Convex()]"
        )
    if not callable(rho):
        try:
            rational(rho, "rho")
        except InputError as error:
            raise InputError(
                f"{error}. Give a formula as a function, such as lambda gamma: (1 - gamma) ** 2"
            ) from None
    reading = Reading(box.names, centre_of(box))
    symbols = reading.symbols()
    try:
        made = called(method, symbols, "family")
        members = read_classes(called(classes, symbols, "classes"))
        rate = to_fmpq(rational(called(rho, symbols, "rho"), "rho"))
    except (AttributeError, TypeError) as error:
        if not reading.refusals and any(f"{k}'" in str(error) for k in ("Symbol", "Ratio")):
            raise InputError(
                f"the family cannot be read with symbols ({error}). Its parameters are not "
                "numbers here: use only + - * / and whole powers on them. It must return a "
                "method, and not run an analysis as the function of a sweep does"
            ) from error
        raise
    finally:
        for refusal in reading.refusals:
            raise refusal
    if not isinstance(made, Algorithm):
        raise TypeError(
            f"family must return an Algorithm, such as algorithms.<name>(...) or trace(...); "
            f"got {brief(made)}"
        )
    system = system_of(made)
    # At one point, since solving with the symbols would require each pivot not to vanish.
    with suppress(ZeroDivisionError):
        somewhere = [low + (high - low) * _NO_SPECIAL_VALUE for low, high in box.ranges]
        if len(members) == system.problem.components and not encodes(at_point(system, somewhere)):
            system = respelt(system, members)
    stated = (system, members, rate)
    formulas = formulas_in(stated)
    if any(x.domain is not reading for x in formulas):
        raise InputError("the family uses a parameter that it kept from an earlier call")
    for axis, name in enumerate(box.names):
        if not any(x.top.degrees()[axis] or x.bottom.degrees()[axis] for x in formulas):
            raise InputError(f"neither the method, the classes nor rho depends on {name!r}")
    return Family(*reading.finished((*stated, tuple(reading.requirements))))
