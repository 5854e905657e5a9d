"""A digest of a function together with the values that it reads."""

import hashlib
import numbers
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from .._analyses.digests import described, described_recursion
from .._kernel.system import System
from .._model.algorithm import Algorithm, description_of
from .._model.classes import OracleClass, definition_of
from .._proof.fields import write_classes


def fingerprint(analysis: object) -> str | None:
    """None if the function reads something whose contents cannot be told."""
    digest = hashlib.sha256()
    try:
        for part in _parts(analysis, set(), ()):
            digest.update(part.encode(errors="backslashreplace") + b"\0")
    except (LookupError, ValueError, RecursionError):
        return None
    return digest.hexdigest()[:32]


def _is_library(module: str) -> bool:
    top = module.partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    installed = top != "__main__" and file.startswith(sysconfig.get_path("purelib"))
    return installed or top in (*sys.stdlib_module_names, __name__.partition(".")[0])


def _names_in(code: CodeType) -> tuple[str, ...]:
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in _names_in(c))
    return (*code.co_names, *inner)


def _parts(value: object, seen: set[int], names: tuple[str, ...]) -> Iterator[str]:
    """`names` are those that the reading code mentions, which may be a module's attributes."""
    yield type(value).__name__
    inner: list[object] = []
    if isinstance(value, numbers.Number | str | bytes | range | PurePath | None):
        yield repr(value)
    elif isinstance(value, Algorithm):
        own = description_of(value)
        yield repr(described(own) if isinstance(own, System) else described_recursion(own))
    elif isinstance(value, OracleClass):
        yield repr(write_classes([definition_of(value)]))
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
    elif (
        isinstance(value, FunctionType | BuiltinFunctionType | type | np.ufunc)
        and _is_library(getattr(value, "__module__", None) or "builtins")
        and not getattr(value, "__closure__", None)
    ):
        yield f"{getattr(value, '__module__', '')}.{value.__name__}"
    elif isinstance(value, ModuleType) and _is_library(value.__name__):
        if value.__name__ in ("os", "sys", "random"):  # these read the outside world
            raise LookupError(value.__name__)
        yield value.__name__
    elif id(value) not in seen:
        inner = _contents(value, names)
    if isinstance(value, FunctionType):
        names = _names_in(value.__code__)
    for each in inner:
        yield from _parts(each, seen | {id(value)}, names)
    yield "end"


def _contents(value: object, names: tuple[str, ...]) -> list[object]:
    if isinstance(value, FunctionType):
        read = {
            n: value.__globals__[n] for n in _names_in(value.__code__) if n in value.__globals__
        }
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, read]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        return [(name, vars(value)[name]) for name in names if name in vars(value)]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple):
        return list(value)
    if is_dataclass(value) and _is_library(type(value).__module__):
        return [getattr(value, field.name) for field in fields(value)]
    raise LookupError(type(value).__name__)
