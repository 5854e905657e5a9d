"""A copy of everything that a function can read, where that can be told.

A call that leaves it unchanged will be repeated exactly by the next, so one call is enough.
"""

import builtins
import dis
import math
import numbers
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace

import numpy as np

from .._numbers import is_sympy

_MOST_VALUES = 2000
_NUMBERS = (bool, int, float, Fraction, Decimal)
_CONSTANTS = frozenset([*_NUMBERS, str, range, type(None), np.ufunc])
_BUILTINS = "abs enumerate len list max min pow print range reversed round sum tuple zip"
_NUMPY = "array asarray average dot eye float64 mean ones stack sum vstack zeros zeros_like"
# Functions whose answers depend on their arguments alone.
_STATELESS = frozenset(
    map(
        id,
        [
            *_NUMBERS,
            object,
            *filter(callable, vars(math).values()),
            *(getattr(builtins, name) for name in _BUILTINS.split()),
            *(getattr(np, name) for name in _NUMPY.split()),
        ],
    )
)


def snapshot(function: object) -> list[object] | None:
    """None if it can reach anything else, such as an iterator, a clock or a random generator."""
    seen: dict[int, object] = {}
    parts: list[object] = []
    waiting = [function]
    try:
        while waiting:
            value = waiting.pop()
            kind = type(value)
            if kind in _CONSTANTS or isinstance(value, np.number):
                parts.append((kind, value))
            elif id(value) in _STATELESS or id(value) in seen:
                parts.append(id(value))
            elif isinstance(value, numbers.Number) and is_sympy(value):
                parts.append(value)
            elif type(value) is np.ndarray and value.dtype != object and value.size <= _MOST_VALUES:
                parts.append((value.shape, value.dtype, value.tobytes()))
            else:
                seen[id(value)] = value  # held, so that its id is not used again
                inner = _contents(value)
                parts.append((kind, len(inner)))
                waiting += inner
            if len(parts) + len(waiting) > _MOST_VALUES:
                return None
    except (LookupError, ValueError):  # the latter is a variable that has no value yet
        return None
    return parts


def _contents(value: object) -> list[object]:
    if isinstance(value, FunctionType):
        return _read_by(value)
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial) and type(value) is partial:
        return [value.func, *value.args, *value.keywords.values()]
    if isinstance(value, list | tuple) and type(value) in (list, tuple):
        return list(value)
    if isinstance(value, dict) and type(value) is dict:
        return [*value, *value.values()]
    if type(value) is SimpleNamespace:
        return [*vars(value), *vars(value).values()]
    raise LookupError(type(value).__name__)


def _read_by(function: FunctionType) -> list[object]:
    variables, attributes = _names(function.__code__)
    scope = function.__globals__
    outer = [scope[name] if name in scope else vars(builtins)[name] for name in variables]
    outer += [cell.cell_contents for cell in function.__closure__ or ()]
    read: list[object] = [function.__defaults__, function.__kwdefaults__, vars(function)]
    for value in outer:
        if isinstance(value, ModuleType) and value in (math, np):
            read += [vars(value)[name] for name in attributes if name in vars(value)]
        else:
            read.append(value)
    return read


@lru_cache(maxsize=256)
def _names(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The global variables that the code uses, and all the names that it mentions."""
    variables, names = [], list(code.co_names)
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            raise LookupError("an import")
        if instruction.opname.endswith(("_GLOBAL", "_NAME")):
            variables.append(instruction.argval)
    if any(name == "random" or name.startswith("__") for name in names):
        raise LookupError("a way round the variables")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            variables += _names(inner)[0]
            names += _names(inner)[1]
    return tuple(dict.fromkeys(variables)), tuple(dict.fromkeys(names))


def code_of(function: object) -> CodeType | None:
    while isinstance(function, partial):
        function = function.func
    code = getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)
    return code if isinstance(code, CodeType) else None
