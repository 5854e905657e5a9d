"""A method, its classes and an analysis, all in terms of named parameters."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias, cast

import numpy as np

from .. import algorithms
from .._analyses.anytime import anytime_rate
from .._analyses.contraction import contraction_factor
from .._analyses.fixed_rate import find_certificate, sublinear_rate
from .._analyses.linear import linear_rate
from .._analyses.noise_gain import noise_gain
from .._analyses.options import Metric
from .._analyses.result import Result
from .._analyses.worst_case import worst_case
from .._kernel.errors import InputError
from .._model.algorithm import Algorithm, algorithm_with, system_of
from .._model.classes import OracleClass, intersection
from .._model.expressions import Evaluator, Expression, is_constant
from .._model.registry import BUILT_IN_CLASSES, built_in_class, parameter_names
from .._model.trace_run import Loop
from .._names import match
from .._numbers import Extended, rational

# An expression, or nested lists of them.
Value: TypeAlias = "Expression | list[Value]"

# What a bound for every iteration may call its counter.
_COUNTERS = ("k", "t")
_COUNTED = ("anchored_extragradient", "fast_extragradient", "nesterov_flow")
ANALYSES: dict[str, Callable[..., Result]] = {
    "linear": linear_rate,
    "sublinear": sublinear_rate,
    "given": find_certificate,
    "contraction": contraction_factor,
    "worst_case": worst_case,
    "noise": noise_gain,
    "anytime": anytime_rate,
}


def names_in(value: object) -> set[str]:
    if isinstance(value, Expression):
        return {name for name in value.names() if not is_constant(name)}
    inner = (
        value.values()
        if isinstance(value, Mapping)
        else value
        if isinstance(value, list | tuple)
        else ()
    )
    return set().union(*map(names_in, inner))


def catalogue_parameters(name: str) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(getattr(algorithms, name)).parameters


@dataclass(frozen=True)
class ProblemFile:
    """Calling it with some parameters runs its analysis, so it can be swept and tuned."""

    parameters: dict[str, Value]
    # The name of a catalogue method, or None for the user's own matrices.
    catalogue: str | None
    # Its arguments; or A, B, C and D.
    arguments: dict[str, Value]
    labels: dict[str, Any]
    classes: list[Expression]
    kind: str
    options: dict[str, Any]

    def _needed(self, given: Iterable[str]) -> list[str]:
        """The parameters to work out, each after those that it depends on."""
        known = {*self.parameters, *given}
        reads = {
            name: names_in(value) for name, value in self.parameters.items() if name not in given
        }
        classes = [
            argument
            for node in self.classes
            for part in _parts(node)
            for argument in part.parts
            if (argument.kind, argument.text) != ("=", "kind") and not _is_flag(argument)
        ]
        options = {key: x for key, x in self.options.items() if not self._is_a_formula(key)}
        formulas = names_in([x for key, x in self.options.items() if key not in options])
        used = names_in([self.arguments, classes, options]) | formulas - set(_COUNTERS)
        for name in sorted(used.union(*reads.values()) - known):
            hint = f" The parameters are {', '.join(sorted(known))}." if known else ""
            raise InputError(
                f"the parameter {name!r} has no value; set it with --set {name}=VALUE.{hint}"
            )
        # A parameter that nothing reads is most likely a misspelling of one with a default.
        optional = catalogue_parameters(self.catalogue) if self.catalogue else ()
        read = used | names_in(self.parameters)
        for name in sorted(known - read):
            match(name, sorted({*read, *optional} - {name}), "or unused parameter")
            raise InputError(f"nothing uses the parameter {name!r}; names are case-sensitive")
        try:
            return [name for name in TopologicalSorter(reads).static_order() if name in reads]
        except CycleError as error:
            raise InputError(
                f"parameters are defined in a circle: {', '.join(error.args[1])}"
            ) from None

    def _is_a_formula(self, key: str) -> bool:
        return (self.kind, key) == ("anytime", "bound")

    def require_names(self, given: Iterable[str]) -> None:
        self._needed(set(given))

    def _evaluator(self, given: Mapping[str, Any]) -> Evaluator:
        values: dict[str, Any] = {
            name: value if isinstance(value, float) and math.isinf(value) else rational(value, name)
            for name, value in given.items()
        }

        def lookup(name: str) -> Extended:
            value: Extended | list[Any] = values[name]
            if isinstance(value, list):
                raise InputError(f"the parameter {name!r} is a list, and is used as a number")
            return value

        evaluator = Evaluator(lookup)
        for name in self._needed(given):
            values[name] = _evaluated(self.parameters[name], evaluator, f"parameter {name}")
        return evaluator

    def build(self, given: Mapping[str, float]) -> tuple[Algorithm, list[OracleClass]]:
        """An array stands for a whole argument of the method."""
        lists = {name: x for name, x in given.items() if isinstance(x, np.ndarray)}
        return self._built(
            self._evaluator({k: x for k, x in given.items() if k not in lists}), lists
        )

    def constant(self, name: str) -> Extended:
        """Of a parameter that depends on none that is varied."""

        def lookup(other: str) -> Extended:
            if not isinstance(node := self.parameters.get(other), Expression):
                raise InputError(
                    f"a range names {name!r}, which depends on {other!r}; write it out"
                )
            return Evaluator(lookup)(node)

        return lookup(name)

    def value_of(self, name: str) -> Any:
        values = {k: x for k, x in self.arguments.items() if isinstance(x, list)} | self.parameters
        if name not in values:
            raise InputError(f"the parameter {name!r} has no start; set it with --set {name}=VALUE")
        return _evaluated(values[name], self._evaluator({}), name)

    def _built(
        self, evaluator: Evaluator, lists: Mapping[str, Any]
    ) -> tuple[Algorithm, list[OracleClass]]:
        arguments = {
            key: _evaluated(value, evaluator, key) for key, value in self.arguments.items()
        }
        arguments |= lists
        if self.catalogue is not None:
            counts = (
                k
                for k, p in catalogue_parameters(self.catalogue).items()
                if p.annotation in (int, int | None) and k in arguments
            )
            arguments |= {key: _whole(arguments[key], key) for key in counts}
            method: Algorithm = getattr(algorithms, self.catalogue)(**arguments)
        else:
            exact = Algorithm(**arguments, **self.labels)
            # Decimals in a file are often rounded, like floats.
            method = algorithm_with(system_of(exact), rounded=True)
        return method, [
            intersection(_class(p, evaluator) for p in _parts(node)) for node in self.classes
        ]

    def option(self, key: str, given: Mapping[str, Any]) -> Any:
        return _option(key, self.options[key], self._evaluator(given))

    def __call__(self, /, **given: float) -> Result:
        evaluator = self._evaluator(given)

        def formula(value: Any, count: Any) -> Any:
            def lookup(name: str) -> Extended:
                return (
                    cast(Extended, count)
                    if name in _COUNTERS
                    else evaluator(Expression("name", name))
                )

            return _evaluated(value, Evaluator(lookup), "bound")

        options = {
            key: partial(formula, x) if self._is_a_formula(key) else _option(key, x, evaluator)
            for key, x in self.options.items()
        }
        return ANALYSES[self.kind](*self._built(evaluator, {}), **options)


def _evaluated(value: Value, evaluator: Evaluator, where: str) -> Any:
    if isinstance(value, list):
        return [_evaluated(each, evaluator, where) for each in value]
    try:
        return evaluator(value)
    except InputError as error:
        raise InputError(f"in {where}: {error}") from None


def _option(key: str, value: Any, evaluator: Evaluator) -> Any:
    if isinstance(value, dict):
        return Metric(**{part: _option(part, entry, evaluator) for part, entry in value.items()})
    if not isinstance(value, Expression | list):
        return value
    number = _evaluated(value, evaluator, key)
    if key in ("history", "steps", "component", "iterations", "runs"):
        return _whole(number, key)
    return number


def _whole(number: Any, key: str) -> int:
    if isinstance(number, list | float) or number.denominator != 1:
        raise InputError(f"{key} must be a whole number, got {number}")
    return int(number)


def usual_kind(name: str | None, arguments: Collection[str]) -> str:
    """The analysis that a method of the catalogue gets unless another is asked for."""
    if name is None:
        return "linear"
    if "N" in arguments or inspect.signature(getattr(algorithms, name)).return_annotation is Loop:
        return "worst_case"
    return "anytime" if name in _COUNTED or "N" in catalogue_parameters(name) else "linear"


def _parts(node: Expression) -> list[Expression]:
    return [p for part in node.parts for p in _parts(part)] if node.kind == "&" else [node]


def _is_flag(node: Expression) -> bool:
    value = node.parts[0] if node.kind == "=" else node
    return value.kind == "name" and value.text.lower() in ("true", "false")


def _class(node: Expression, evaluator: Evaluator) -> OracleClass:
    if node.kind not in ("name", "call"):
        raise InputError("a class is written like Convex, F(1, 10) or Monotone & Lipschitz(L=2)")
    name = (
        "SmoothStronglyConvex"
        if node.text in ("F", "f")
        else match(node.text, BUILT_IN_CLASSES, "class")
    )
    names = parameter_names(BUILT_IN_CLASSES[name])
    if len(node.parts) > len(names):
        raise InputError(
            f"{name} takes ({', '.join(names)}), but was given {len(node.parts)} values"
        )
    arguments: dict[str, object] = {}
    for key, part in zip(names, node.parts, strict=False):
        given, value = (part.text, part.parts[0]) if part.kind == "=" else (key, part)
        if given in arguments:
            raise InputError(f"the parameter {given!r} of {name} is given twice")
        if _is_flag(value):
            arguments[given] = value.text.lower() == "true"
        else:
            arguments[given] = value.text if given == "kind" else _evaluated(value, evaluator, name)
    return built_in_class(name, arguments)
