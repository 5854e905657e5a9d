"""The certificate file. Whatever it holds is read as data, and checked for shape and size."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from .. import _exact as ex
from .. import _files, _limits
from .._errors import InputError
from .._exact import Matrix
from .._lmi.claim import Claim, ContractionClaim, LyapunovClaim
from .._lmi.form import Form
from .._lmi.quantities import Named, Quantity
from .._lmi.window import Use
from .._model.algorithm import Algorithm
from .._model.check import read_classes
from .._model.classes import OracleClass, intersection
from .._model.custom_class import CustomClass
from .._model.inequality import Inequality
from .._model.registry import built_in_class
from .._names import brief, match, match_keys
from .._numbers import rational, to_fmpq, whole
from .verifier import Multipliers
from .workload import require_modest

FORMAT = "lyapunov_iqc certificate"
VERSION = 1
_COMMON = ("format", "version", "claim", "rho", "method", "classes", "multipliers")
_LYAPUNOV = ("P", "T", "history", "steps", "last_iterate", "constants", "V", "R")
_Contents = tuple[Claim, Mapping[str, Form], Multipliers]
_Kind = TypeVar("_Kind")


def save(
    path: _files.FilePath, claim: Claim, forms: Mapping[str, Form], weights: Multipliers
) -> None:
    document = _document(claim, forms, weights)
    lines = (f" {json.dumps(key)}: {_layout(value, 1)}" for key, value in document.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    # A file that could not be opened again must never be written.
    _limits.at_most(len(text), _limits.CERTIFICATE_FILE_BYTES, "the certificate's size in bytes")
    _contents(document)
    _files.write_text(path, text)


def _layout(value: object, depth: int) -> str:
    """JSON with one matrix row, or one multiplier, on a line."""
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not any(isinstance(each, list | dict) for each in inner):
        return json.dumps(value)
    keys = [f"{json.dumps(key)}: " for key in value] if isinstance(value, dict) else []
    items = [_layout(each, depth + 1) for each in inner]
    lines = map(str.__add__, keys, items) if keys else items
    opening, closing = "{}" if keys else "[]"
    body = ",\n".join(" " * (depth + 1) + line for line in lines)
    return f"{opening}\n{body}\n{' ' * depth}{closing}"


def _rows(m: Matrix) -> list[list[str]]:
    return [[str(x) for x in line] for line in m.tolist()]


def _write_quantity(quantity: Quantity) -> dict[str, object]:
    if isinstance(quantity, Named):
        return {"name": quantity.name, "component": quantity.component}
    return {"matrix": _rows(quantity.gram), "values": [str(x) for x in quantity.values.entries()]}


def _write_class(part: OracleClass) -> dict[str, object]:
    if not isinstance(part, CustomClass):
        return {"class": type(part).__name__, **{k: str(v) for k, v in part._parameters.items()}}
    inequalities = [
        {
            "matrix": _rows(i.gram),
            "value": str(i.value),
            "equality": i.equality,
            "at_solution": i.anchored,
        }
        for i in part._assumed
    ]
    return {
        "custom": part._name,
        "single_valued": part._single_valued,
        "inequalities": inequalities,
    }


def _document(claim: Claim, forms: Mapping[str, Form], multipliers: Multipliers) -> dict[str, Any]:
    method, s = claim.method, claim.method._system
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "claim": "lyapunov" if isinstance(claim, LyapunovClaim) else "contraction",
        "rho": str(claim.rho),
        "method": {
            "name": method.name,
            "state_names": list(method.state_names),
            "components": list(method.components),
            **dict(zip("ABCD", map(_rows, (s.A, s.B, s.C, s.D)), strict=True)),
            "adjustment": repr(method.adjustment),
        },
        "classes": [[_write_class(part) for part in member._parts] for member in claim.classes],
    }
    if isinstance(claim, LyapunovClaim):
        document |= {
            "P": _write_quantity(claim.P),
            "T": _write_quantity(claim.T),
            "history": claim.history,
            "steps": claim.steps,
            "last_iterate": claim.last_iterate,
            "constants": claim.constants and [str(c) for c in claim.constants],
            **{name: _write_quantity(forms[name]) for name in ("V", "R")},
        }
    document["multipliers"] = {
        name: [{**use._asdict(), "value": str(weight)} for use, weight in weights.items()]
        for name, weights in multipliers.items()
    }
    return document


def load(path: _files.FilePath) -> _Contents:
    text = _files.read_text(path, _limits.CERTIFICATE_FILE_BYTES)
    try:
        document = json.loads(
            text, object_pairs_hook=_without_repeats, parse_float=Decimal, parse_constant=str
        )
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    try:
        return _contents(document)
    except (InputError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a readable certificate: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """A repeated key would let a file show a reader one value and the verifier another."""
    table: dict[str, object] = {}
    for key, value in pairs:
        if key in table:
            raise InputError(f"the key {brief(key)} is given twice")
        table[key] = value
    return table


def _typed(value: object, kind: type[_Kind], what: str) -> _Kind:
    if not isinstance(value, kind):
        names = {dict: "an object", list: "a list", str: "a string", bool: "true or false"}
        raise InputError(f"{what} must be {names[kind]}, got {brief(value)}")
    return value


def _table(value: object, keys: Iterable[str], what: str) -> dict[str, Any]:
    return match_keys(_typed(value, dict, what), keys, f"key of {what}", required=keys)


def _contents(document: object) -> _Contents:
    head = {
        key.strip().casefold(): value for key, value in _typed(document, dict, "the file").items()
    }
    if head.get("format") != FORMAT:
        raise InputError(f'it lacks the entry "format": "{FORMAT}"')
    if whole(head.get("version"), "version", 1) > VERSION:
        raise InputError(
            f"it has format version {head['version']}, and this release reads up to {VERSION}; "
            "upgrade lyapunov_iqc"
        )
    lyapunov = match(head.get("claim"), ("lyapunov", "contraction"), "claim") == "lyapunov"
    fields = _table(document, _COMMON + _LYAPUNOV * lyapunov, "the certificate")
    method = _read_method(fields["method"])
    listed = _typed(fields["classes"], list, "classes")
    _limits.at_most(len(listed), _limits.EVALUATIONS, "the number of classes")
    classes = read_classes(method, [_read_class(each) for each in listed])
    rho = rational(fields["rho"], "rho")
    claim: Claim = ContractionClaim(method, classes, rho)
    forms = {}
    if lyapunov:
        claim = _read_lyapunov_claim(fields, method, classes, rho)
        forms = {name: _read_form(fields[name], name, *claim.form_shape) for name in ("V", "R")}
    multipliers = {
        name: _read_multipliers(entries, f"the multipliers of {brief(name)}")
        for name, entries in _typed(fields["multipliers"], dict, "multipliers").items()
    }
    require_modest(claim, forms, multipliers)
    return claim, forms, multipliers


def _read_method(value: object) -> Algorithm:
    fields = _table(value, ("name", "state_names", "components", *"ABCD", "adjustment"), "method")
    method = Algorithm(
        *(_typed(fields[name], list, name) for name in "ABCD"),
        components=_typed(fields["components"], list, "components"),
        state_names=_typed(fields["state_names"], list, "state_names"),
        name=fields["name"],
    )
    adjustment = rational(fields["adjustment"], "adjustment")
    if not 0 <= adjustment < 1:
        raise InputError(f"adjustment must lie between 0 and 1, got {brief(fields['adjustment'])}")
    vars(method)["adjustment"] = float(adjustment)
    return method


def _read_class(value: object) -> OracleClass:
    parts = _typed(value, list, "each entry of classes")
    _limits.at_most(len(parts), _limits.INEQUALITIES, "the number of parts in a class")
    if not parts:
        raise InputError("each entry of classes must list at least one class")
    return intersection([_read_part(_typed(part, dict, "a class")) for part in parts])


def _read_part(fields: dict[str, Any]) -> OracleClass:
    if "custom" not in fields:
        parameters = {key: value for key, value in fields.items() if key.casefold() != "class"}
        kinds = [value for key, value in fields.items() if key not in parameters]
        if len(kinds) != 1:
            raise InputError(f'a class needs one key "class" or "custom", got {brief(fields)}')
        return built_in_class(kinds[0], parameters)
    fields = _table(fields, ("custom", "single_valued", "inequalities"), "a custom class")
    listed = _typed(fields["inequalities"], list, "inequalities")
    _limits.at_most(len(listed), _limits.INEQUALITIES, "the number of inequalities in a class")
    inequalities = [_read_inequality(each, number) for number, each in enumerate(listed, 1)]
    single_valued = _typed(fields["single_valued"], bool, "single_valued")
    return CustomClass(fields["custom"], inequalities, single_valued)


def _read_inequality(value: object, number: int) -> Inequality:
    fields = _table(value, ("matrix", "value", "equality", "at_solution"), "an inequality")
    return Inequality(
        f"assumption {number}",
        ex.symmetric_part(ex.read_matrix(fields["matrix"], "an inequality's matrix", 4, 4)),
        to_fmpq(rational(fields["value"], "an inequality's value")),
        _typed(fields["equality"], bool, "equality"),
        _typed(fields["at_solution"], bool, "at_solution"),
    )


def _read_lyapunov_claim(
    fields: dict[str, Any], method: Algorithm, classes: tuple[OracleClass, ...], rho: Fraction
) -> LyapunovClaim:
    s = method._system
    P, T = (_read_quantity(fields[name], name, s.n + s.p + s.m, s.p) for name in "PT")
    last_iterate = _typed(fields["last_iterate"], bool, "last_iterate")
    claim = LyapunovClaim(
        method, classes, P, T, rho, fields["history"], fields["steps"], last_iterate
    )
    if fields["constants"] is None:
        return claim
    a, b = ex.to_fractions(ex.read_matrix(fields["constants"], "constants", 1, 2)).ravel()
    return replace(claim, constants=(a, b))


def _read_quantity(value: object, name: str, vectors: int, values: int) -> Quantity:
    if "name" not in map(str.casefold, _typed(value, dict, name)):
        return _read_form(value, name, vectors, values)
    fields = _table(value, ("name", "component"), name)
    return Named.read(fields["name"], fields["component"])


def _read_form(value: object, name: str, vectors: int, values: int) -> Form:
    fields = _table(value, ("matrix", "values"), name)
    return Form(
        ex.read_matrix(fields["matrix"], f"the matrix of {name}", vectors, vectors),
        ex.read_matrix(fields["values"], f"the values of {name}", 1, values),
    )


def _read_multipliers(entries: object, what: str) -> dict[Use, Fraction]:
    weights = {}
    listed = _typed(entries, list, what)
    _limits.at_most(len(listed), 4 * _limits.VECTORS**2, f"the number of {what}")
    for entry in listed:
        fields = _table(entry, (*Use._fields, "value"), "a multiplier")
        texts = (_typed(fields[key], str, f"a multiplier's {key}") for key in Use._fields[1:])
        use = Use(whole(fields["component"], "a multiplier's component", 1), *texts)
        if use in weights:
            raise InputError(f"{what} list {use} twice")
        weights[use] = rational(fields["value"], "a multiplier's value")
    return weights
