"""Reading a problem from a TOML file and from flags, which take precedence."""

import argparse
import inspect
import math
import re
import tomllib
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import _files, _limits, _matrix_text, algorithms
from .._kernel.errors import InputError
from .._model.expressions import Evaluator, Expression, is_constant, parse
from .._names import brief, match, match_keys
from .._numbers import rational, show, whole
from .problem import ANALYSES, ProblemFile, Value, catalogue_parameters, names_in, usual_kind

VERSION = 1
_TABLES = ("parameters", "method", "analysis", "sweep", "tune", "region")
_MATRICES = ("A", "B", "C", "D")
_LABELS = ("name", "components", "problem", "state_names")
_SPAN = ("from", "to", "step")
OPTIONS = (
    "metric",
    "component",
    "history",
    "steps",
    "ansatz",
    "last_iterate",
    "rho",
    "iterations",
    "initial",
    "over",
    "runs",
    "radius",
    "bound",
    "tol",
    "time_limit",
    "solver",
)


class Request(NamedTuple):
    problem: ProblemFile
    # For each parameter to vary, its entry under [sweep] or [tune].
    varied: dict[str, Any]


def _table(value: object, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a table, such as [{what}]; got {brief(value)}")
    return dict(value)


def _hint(text: str, error: Exception) -> str:
    """What to write instead, judged by the word at which TOML stopped."""
    lines = text.split("\n")
    place = re.search(r"at line (\d+), column (\d+)", str(error))
    line = lines[int(place[1]) - 1] if place else lines[-1]
    column = int(place[2]) - 1 if place else len(line)
    words = re.finditer(r"[^\s=,\[\]{}#]+", line)
    word = next((each[0] for each in words if each.end() >= column), "")
    number = re.fullmatch(r"([+-]?)(\d*)(?:\.(\d*))?([eE][+-]?\d+)?", word[:80])
    if number and (number[2] or number[3]):
        sign, digits, decimals, exponent = number.groups()
        point = "" if decimals is None else f".{decimals or 0}"
        right = f"{sign}{int(digits or 0)}{point}{exponent or ''}"
        if right != word:
            return f". TOML is strict about the digits of a number: write {right}, not {word}"
        if "[" in line[:column]:
            return '. Write a list as [1, 0], and a matrix as [[1, 0], [0, 1]] or "[1 0; 0 1]"'
        if line[column : column + 1] == ",":
            return ". Write a decimal with a point, as in 0.1, and a list in brackets"
    if word != word.lower() in ("true", "false"):
        return f". Write {word.lower()} in lower case"
    if re.match("Cannot (overwrite|declare)|Duplicate", str(error)):
        return ". Give each key and each table once"
    if "after a key" in str(error):
        return ". Write each setting as name = value"
    return '. Names, expressions, fractions and ∞ need straight quotes, as in gamma = "1/L"'


def _read_file(path: str) -> dict[str, Any]:
    text = _files.read_text(path, _limits.PROBLEM_FILE_BYTES)
    try:
        document = tomllib.loads(
            text.lstrip("\ufeff").rstrip("\x1a").replace("\xa0", " "), parse_float=Decimal
        )
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, error)}") from None
    document = match_keys(document, ("version", "classes", *_TABLES), "top-level key")
    if whole(document.get("version", VERSION), "version", 1) > VERSION:
        raise InputError(f"{path} has format version {document['version']}; upgrade lyapunov_iqc")
    if isinstance(document.get("method"), str):
        document["method"] = {"name": document["method"]}
    for name in _TABLES:
        table = document[name] = _table(document.get(name, {}), name)
        # In TOML a key that follows a table's heading belongs to that table.
        for key in [key for key in table if key.casefold() == "classes"]:
            if "classes" in document:
                raise InputError(f"{path} gives classes twice")
            document["classes"] = table.pop(key)
    return document


def _value(raw: object, where: str, depth: int = 0) -> Value:
    if isinstance(raw, list) and depth < 2:
        return [_value(each, where, depth + 1) for each in raw]
    if isinstance(raw, bool) or not isinstance(raw, str | int | Decimal):
        raise InputError(f"{where} must be a number or an expression in quotes, got {brief(raw)}")
    try:
        return parse(str(rational(raw, where) if isinstance(raw, int) else raw))
    except InputError as error:
        raise InputError(f"in {where}: {error}") from None


def _matrix(raw: object, name: str) -> Value:
    if isinstance(raw, str) and raw.lstrip().startswith("["):
        rows = _matrix_text.entries(raw, name)
        raw = rows[0] if len(rows) == 1 else rows
    return _value(raw, name)


def _entries(text: str, name: str) -> list[Any]:
    """Of a list in a flag; with semicolons, of a matrix."""
    if ";" in text:
        return _matrix_text.entries(text, name)
    return text[1:-1].split(",") if text[1:-1].strip() else []


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in pairs:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name; got {brief(text)}")
        pairs[name] = value
    return pairs


def read_request(
    args: argparse.Namespace,
    kind: str | None = None,
    varies: str | None = None,
    free: str | None = None,
) -> Request:
    """`varies` names the table of parameters to vary; `free` is one that the command supplies."""
    if args.file is None and args.method is None:
        raise InputError("give a problem file, or --method and --class; 'list' shows the choices")
    if args.file is not None and not Path(args.file).exists():
        raise InputError(
            f"there is no file {args.file}. A catalogue method is named with --method, "
            "and each parameter has a --set of its own"
        )
    document = {name: {} for name in _TABLES} if args.file is None else _read_file(args.file)
    method = document["method"] if args.method is None else {"name": args.method}
    settings = assignments(args.set, "--set")
    listed = {k: _entries(v, k) for k, v in settings.items() if v[:1] + v[-1:] == "[]"}
    raw = {**document["parameters"], **settings, **listed}
    parameters = {name: _value(value, f"parameter {name}") for name, value in raw.items()}
    varied = {}
    if varies is not None:
        varied = assignments(args.vary, "--vary") or {
            name: entry for name, entry in document[varies].items() if name not in settings
        }
        if not varied:
            raise InputError(f"there is nothing to vary: add a [{varies}] table, or --vary")
    for name in (*parameters, *varied):
        if not name.isidentifier() or is_constant(name):
            raise InputError(f"{brief(name)} cannot be the name of a parameter")
    catalogue, arguments, labels = _read_method(
        method, parameters, {*settings, *varied, *([free] if free else [])}
    )
    classes = _read_classes(args.classes or document.get("classes"))
    problem = ProblemFile(
        parameters,
        catalogue,
        arguments,
        labels,
        classes,
        *_read_analysis(
            document["analysis"], args, kind, usual_kind(catalogue, arguments), varies == "region"
        ),
    )
    if varied:  # else a wrong name would come back as an error at every point
        problem.require_names(varied)
    return Request(problem, varied)


def _read_method(
    method: dict[str, Any], parameters: dict[str, Value], overridden: set[str]
) -> tuple[str | None, dict[str, Value], dict[str, Any]]:
    if not method:
        raise InputError("the problem has no [method]: give its name, or A, B, C and D")
    if any(key.upper() in _MATRICES for key in method):
        fields = match_keys(method, (*_MATRICES, *_LABELS), "key of [method]", required=_MATRICES)
        labels = {key: fields[key] for key in _LABELS if key in fields}
        return None, {key: _matrix(fields[key], key) for key in _MATRICES}, labels
    names = [method.pop(key) for key in list(method) if key.casefold() == "name"]
    if len(names) != 1:
        raise InputError(f"[method] needs one name, or A, B, C and D; it has {', '.join(method)}")
    name = match(names[0], algorithms.__all__, "method")
    signature = catalogue_parameters(name)
    given = match_keys(method, signature, f"parameter of {name}")
    arguments: dict[str, Value] = {}
    for key, parameter in signature.items():
        value = _value(given[key], key) if key in given else None
        # An argument is a parameter like any other, which a flag or a sweep can override.
        if value is not None and key not in names_in(value):
            if key in parameters and key not in overridden:
                raise InputError(f"{key} is given both in [parameters] and in [method]")
            parameters.setdefault(key, value)
            value = None
        if value is not None:
            arguments[key] = value
        elif isinstance(parameters.get(key), list):
            arguments[key] = parameters.pop(key)
        elif key in parameters or key in overridden or parameter.default is parameter.empty:
            arguments[key] = Expression("name", key)
    return name, arguments, {}


def _read_classes(raw: object) -> list[Expression]:
    texts = [raw] if isinstance(raw, str) else raw
    if not isinstance(texts, list) or not texts or not all(isinstance(text, str) for text in texts):
        raise InputError(
            'give one class for each component, as in classes = ["F(1, 10)", "Convex"] '
            f"or --class 'F(1, 10)'; got {brief(raw)}"
        )
    return [parse(_dehyphenated(text)) for text in texts]


def _dehyphenated(text: str) -> str:
    """Outside brackets a hyphen is part of a class's name, as in strongly-convex(1)."""
    depth, characters = 0, []
    for character in text:
        depth += (character == "(") - (character == ")")
        characters.append("_" if character == "-" and not depth else character)
    return "".join(characters)


def _read_analysis(
    table: dict[str, Any], args: argparse.Namespace, kind: str | None, usual: str, region: bool
) -> tuple[str, dict[str, Any]]:
    options = match_keys(table, ("kind", *OPTIONS), "key of [analysis]")

    def implied(given: dict[str, Any], otherwise: str) -> str:
        return "given" if "rho" in given else "worst_case" if "iterations" in given else otherwise

    usual = implied(options, usual)
    in_file = match(options.pop("kind", usual), ANALYSES, "kind")
    flags = {key: value for key in OPTIONS if (value := getattr(args, key, None)) is not None}
    asked = kind or getattr(args, "kind", None) or implied(flags, in_file)
    kind = match(asked, ANALYSES, "kind")
    # A region is proved for a given rate or bound, whatever the analysis.
    accepted = {*inspect.signature(ANALYSES[kind]).parameters, *("rho", "bound") * region}
    # Options that the file gives for another kind of analysis are not about this one.
    options = {**{k: v for k, v in options.items() if kind == in_file or k in accepted}, **flags}
    for key in options:
        if key not in accepted:
            raise InputError(f"{key} does not apply to the kind of analysis {kind!r}")
    if kind == "given" and "rho" not in options:
        raise InputError("the kind of analysis 'given' needs rho")
    return kind, {key: _read_option(key, value) for key, value in options.items()}


def _read_option(key: str, value: object) -> object:
    if key == "metric" and isinstance(value, dict):
        parts = match_keys(value, ("P", "p", "T", "t"), "part of metric")
        return {
            k: v if isinstance(v, str) and k in "PT" else _value(v, k) for k, v in parts.items()
        }
    if key == "last_iterate":
        if not isinstance(value, bool):
            raise InputError(f"last_iterate must be true or false, got {brief(value)}")
        return value
    if key in ("metric", "solver", "ansatz", "initial", "over") and isinstance(value, str):
        return None if (key, value.casefold()) == ("initial", "none") else value
    return _value(value, key)


def read_number(raw: object, where: str) -> Fraction:
    def lookup(name: str) -> Fraction:
        raise InputError(f"{where} must be a plain number, and cannot use {name!r}")

    node = _value(raw, where)
    return rational(node if isinstance(node, list) else Evaluator(lookup)(node), where)


def read_range(name: str, entry: object) -> tuple[Fraction, Fraction]:
    ends = entry.split(":") if isinstance(entry, str) else entry
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(f"the range of {name} must be [low, high] or LOW:HIGH, got {brief(entry)}")
    return read_number(ends[0], name), read_number(ends[1], name)


def read_values(name: str, entry: object) -> list[float]:
    """A list; a table with from, to, and step or count; or FROM:TO:STEP or A,B,C in a flag."""
    if isinstance(entry, str):
        parts = entry.split(":")
        if len(parts) not in (1, 3):
            raise InputError(
                f"the values of {name} must be FROM:TO:STEP or A,B,C; got {brief(entry)}"
            )
        entry = dict(zip(_SPAN, parts, strict=True)) if parts[1:] else entry.split(",")
    if isinstance(entry, list):
        return [float(read_number(each, name)) for each in entry]
    keys = (*_SPAN, "count", "log")
    fields = match_keys(_table(entry, f"sweep.{name}"), keys, f"key of {name}", required=keys[:2])
    start, stop = (read_number(fields[key], f"{name}.{key}") for key in keys[:2])
    logarithmic = fields.get("log", False)
    if ("step" in fields) == ("count" in fields) or not isinstance(logarithmic, bool):
        raise InputError(f"{name} needs either step or count; and log, if given, is true or false")
    if "count" in fields:
        count = whole(fields["count"], f"{name}.count", 2)
        step = (stop - start) / (count - 1)
    else:
        step = read_number(fields["step"], f"{name}.step")
        if not step or (start != stop and (stop - start) / step < 1):
            raise InputError(
                f"a step of {show(step)} never takes {name} from {show(start)} to {show(stop)}; "
                "the step is the distance between values, and not their number"
            )
        count = math.floor((stop - start) / step) + 1
    _limits.at_most(count, _limits.GRID_POINTS, f"the number of values of {name}")
    if not logarithmic:
        unit = start.denominator * step.denominator
        first, stride = int(start * unit), int(step * unit)
        return [(first + index * stride) / unit for index in range(count)]
    if "step" in fields or min(start, stop) <= 0:
        raise InputError(f"with log = true, {name} needs a count, and positive ends")
    return [float(f"{value:.10g}") for value in np.geomspace(float(start), float(stop), count)]
