"""The parts that stored claims share. Whatever is read is data, checked for shape and size.

In a region's file a number may be a formula. It is parsed, and never run as code.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import product
from math import prod
from typing import Any, TypeAlias, TypeVar

from .. import _limits
from .._kernel import classes
from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, Lift, Number, Vector, unit, units
from .._kernel.box import Parameters
from .._kernel.claims import Multipliers
from .._kernel.classes import Inequality, Part, Sense
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role, zero_of_sum
from .._kernel.run import Use
from .._kernel.system import System
from .._model.algorithm import Algorithm, system_of
from .._model.classes import OracleClass, definition_of, intersection
from .._model.custom_class import assumed_class
from .._model.formulas import formula_text, read_formula
from .._model.matrices import labels_of, read_vectors
from .._model.parameters import public_number
from .._model.registry import built_in_class
from .._names import brief, match, match_keys
from .._numbers import rational, to_fmpq, whole

Fields: TypeAlias = dict[str, Any]
_Kind = TypeVar("_Kind")

# A file gives an inequality in (y_a, u_a, y_b, u_b).
_FROM_FILE = Lift([classes.Y_A, classes.U_A, classes.Y_B, classes.U_B], [unit(0)])
_TO_FILE = Lift([unit(0) - unit(2), unit(1) - unit(3), *units((2, 3))], [unit(0)])
# A class does arithmetic on its constants as it is read, before the work can be estimated.
_CONSTANT_TERMS = 100
_PARAMETERS = ContextVar[Parameters | None]("parameters", default=None)


@contextmanager
def with_formulas_in(parameters: Parameters) -> Iterator[None]:
    token = _PARAMETERS.set(parameters)
    try:
        yield
    finally:
        _PARAMETERS.reset(token)


def typed(value: object, kind: type[_Kind], what: str) -> _Kind:
    if not isinstance(value, kind):
        names = {dict: "an object", list: "a list", str: "a string", bool: "true or false"}
        raise InputError(f"{what} must be {names[kind]}, got {brief(value)}")
    return value


def table(value: object, keys: Iterable[str], what: str, optional: Iterable[str] = ()) -> Fields:
    known = (*keys, *optional)
    return match_keys(typed(value, dict, what), known, f"key of {what}", required=keys)


def listed(value: object, limit: int, what: str) -> list[Any]:
    entries = typed(value, list, what)
    _limits.at_most(len(entries), limit, f"the number of {what}")
    return entries


def index(value: object, count: int, what: str) -> int:
    """A number that counts from 1 in the file, and from 0 here."""
    if whole(value, what, 1) > count:
        raise InputError(f"{what} must be at most {count}, got {brief(value)}")
    return whole(value, what, 1) - 1


def number(value: object, what: str) -> Number:
    parameters = _PARAMETERS.get()
    return (
        to_fmpq(rational(value, what))
        if parameters is None
        else read_formula(value, parameters, what)
    )


def _with_symbols(value: object, what: str) -> object:
    """A matrix as a user would give it."""
    if _PARAMETERS.get() is None or not isinstance(value, list):
        return value
    entries = listed(value, 2 * _limits.VECTORS, f"entries of {what}")
    return [
        _with_symbols(x, what) if isinstance(x, list) else public_number(number(x, what))
        for x in entries
    ]


def rows(vectors: Iterable[Vector], width: int, first: int = 0) -> list[list[str]]:
    return [[formula_text(row.get(first + j, ZERO)) for j in range(width)] for row in vectors]


def read_rows(value: object, width: int, limit: int, what: str) -> tuple[Vector, ...]:
    lines = listed(value, limit, f"rows of {what}")
    return read_vectors(_with_symbols(lines, what), what, len(lines), width) if lines else ()


def write_vector(vector: Vector) -> str:
    return " ".join(f"{symbol + 1}:{formula_text(x)}" for symbol, x in sorted(vector.items()))


def read_vector(value: object, count: int, what: str) -> Vector:
    """Text such as "4:1 6:-1/2"; or a list of [symbol, weight]."""
    if isinstance(value, list):
        return Vector({k: x for (k,), x in _read_terms(value, [count], what).items()})
    vector, text = Vector(), typed(value, str, what).strip()
    for term in re.split(r"\s+(?=\S*:)", text) if text else ():
        if not (parts := re.fullmatch(r"(\d{1,9}):(.+)", term, re.ASCII)):
            raise InputError(f"{what} must be terms such as '3:-1/2', got {brief(term)}")
        symbol = index(int(parts[1]), count, f"a symbol of {what}")
        vector.add({symbol: number(parts[2], f"a weight of {what}")}, ONE)
    return vector


def _read_terms(value: object, sizes: Sequence[int], what: str) -> dict[tuple[int, ...], Number]:
    terms = {}
    for term in listed(value, min(prod(sizes), _limits.RUN_OPERATIONS), f"terms of {what}"):
        if len(typed(term, list, f"a term of {what}")) != len(sizes) + 1:
            raise InputError(f"a term of {what} needs {len(sizes) + 1} entries, got {brief(term)}")
        places = zip(term, sizes, strict=False)
        key = tuple(sorted(index(k, size, f"a symbol of {what}") for k, size in places))
        if key in terms:
            raise InputError(f"{what} has the term {brief(term[:-1])} twice")
        terms[key] = number(term[-1], f"a weight of {what}")
    return {key: x for key, x in terms.items() if x}


def write_form(form: Form, vectors: int, values: int) -> Fields:
    return {
        "matrix": rows(gram_rows(form, vectors), vectors),
        "values": rows([form.values], values)[0],
    }


def gram_rows(form: Form, size: int) -> list[Vector]:
    matrix = [Vector() for _ in range(size)]
    for (i, j), weight in form.products.items():
        matrix[i][j] = matrix[j][i] = weight if i == j else weight / 2
    return matrix


def write_sparse_form(form: Form) -> Fields:
    products = [[i + 1, j + 1, formula_text(x)] for (i, j), x in sorted(form.products.items())]
    return {"products": products, "values": write_vector(form.values)}


def read_form(value: object, name: str, vectors: int, values: int) -> Form:
    """As either of the two writers gives it."""
    if "products" in typed(value, dict, name):
        fields = table(value, ("products", "values"), name)
        products = _read_terms(fields["products"], [vectors] * 2, name)
        weights = read_vector(fields["values"], values, f"the values of {name}")
        return Form({(i, j): x for (i, j), x in products.items()}, weights)
    fields = table(value, ("matrix", "values"), name)
    (weights,) = read_vectors(
        _with_symbols(fields["values"], name), f"the values of {name}", 1, values
    )
    return _form_of_matrix(fields["matrix"], f"the matrix of {name}", vectors) + Form({}, weights)


def _form_of_matrix(value: object, name: str, size: int) -> Form:
    form = Form()
    for i, row in enumerate(read_vectors(_with_symbols(value, name), name, size, size)):
        form.add_product(unit(i), row, ONE)
    return form


def _write_inequality(each: Inequality) -> Fields:
    constant = each.form.values.get(CONSTANT)
    return {
        "matrix": rows(gram_rows(each.form.at(_TO_FILE), 4), 4),
        "value": formula_text(each.form.values.get(0, ZERO)),
        "equality": each.sense is Sense.ZERO,
        "at_solution": each.anchored,
    } | ({"constant": formula_text(constant)} if constant else {})


def _read_inequality(value: object) -> tuple[Form, bool, bool]:
    # Version 2 gave a region's inequalities as sparse forms, in differences of the two points.
    sparse = "form" in typed(value, dict, "an inequality")
    keys = (*(["form"] if sparse else ["matrix", "value"]), "equality", "at_solution")
    fields = table(value, keys, "an inequality", optional=["constant"])
    if sparse:
        form = read_form(fields["form"], "an inequality", 4, 1)
    else:
        form = _form_of_matrix(fields["matrix"], "an inequality's matrix", 4).at(_FROM_FILE)
        form.values.add(unit(0), number(fields["value"], "an inequality's value"))
    form.values.add(unit(CONSTANT), number(fields.get("constant", 0), "an inequality's constant"))
    equality, anchored = (typed(fields[key], bool, key) for key in ("equality", "at_solution"))
    return form, equality, anchored


def _write_part(part: Part) -> Fields:
    if not part.custom:
        constants = {
            k: "inf" if x is None else x if isinstance(x, bool) else formula_text(x)
            for k, x in part.constants.items()
        }
        return {"class": part.name, **constants}
    inequalities = list(map(_write_inequality, part.inequalities))
    return {"custom": part.name, "single_valued": part.single_valued, "inequalities": inequalities}


def _constant(key: str, value: object) -> object:
    if (
        (parameters := _PARAMETERS.get()) is None
        or key == "kind"
        or value == "inf"
        or isinstance(value, bool)
    ):
        return value
    constant = number(value, what := f"the constant {brief(key)}")
    terms = sum(map(len, parameters.parts(constant)))
    _limits.at_most(terms, _CONSTANT_TERMS, f"the number of terms in {what}")
    return public_number(constant)


def write_classes(members: Sequence[Definition]) -> list[list[Fields]]:
    return [list(map(_write_part, member.parts)) for member in members]


def read_classes(value: object) -> tuple[Definition, ...]:
    return tuple(map(_read_class, listed(value, _limits.COMPONENTS, "classes")))


def _read_class(value: object) -> Definition:
    parts = listed(value, _limits.INEQUALITIES, "parts in each entry of classes")
    if not parts:
        raise InputError("each entry of classes must list at least one class")
    return definition_of(intersection([_read_part(typed(p, dict, "a class")) for p in parts]))


def _read_part(fields: Fields) -> OracleClass:
    if "custom" not in fields:
        parameters = {k: _constant(k, x) for k, x in fields.items() if k.casefold() != "class"}
        kinds = [value for key, value in fields.items() if key not in parameters]
        if len(kinds) != 1:
            raise InputError(f'a class needs one key "class" or "custom", got {brief(fields)}')
        return built_in_class(kinds[0], parameters)
    fields = table(fields, ("custom", "single_valued", "inequalities"), "a custom class")
    stated = listed(fields["inequalities"], _limits.INEQUALITIES, "inequalities in a class")
    single_valued = typed(fields["single_valued"], bool, "single_valued")
    return assumed_class(fields["custom"], list(map(_read_inequality, stated)), single_valued)


def write_problem(problem: Problem) -> Fields | None:
    if problem == zero_of_sum(len(problem.channels)):
        return None
    width = len(problem.channels) + problem.free
    return {
        "ports": [[component + 1, role.value] for component, role in problem.channels],
        "free": problem.free,
        "points": rows(problem.points, width),
        "zeros": rows(problem.zeros, width),
        **({} if problem.terms is None else {"terms": formula_text(problem.terms)}),
        **({"blocks": problem.blocks} if problem.blocks else {}),
    }


def read_problem(value: object, channels: int) -> Problem:
    """`channels` is their number in the usual problem, which a file need not spell out."""
    if value is None:
        return zero_of_sum(channels)
    fields = table(value, ("ports", "free", "points", "zeros"), "problem", ("terms", "blocks"))
    found = []
    for entry in listed(fields["ports"], 3 * _limits.COMPONENTS, "ports"):
        if len(typed(entry, list, "a channel")) != 2:
            raise InputError(f"a channel is [component, role], got {brief(entry)}")
        role = Role(match(entry[1], [role.value for role in Role], "role"))
        found.append(Channel(index(entry[0], len(fields["ports"]), "a channel's component"), role))
    count = sum(channel.role is Role.ORACLE for channel in found)
    if (
        not count
        or found[:count] != list(map(Channel, range(count)))
        or len(set(found)) < len(found)
        or any(channel.component >= count for channel in found)
    ):
        raise InputError("ports must list each component's oracle in order, then any others once")
    free = index(fields["free"], _limits.STATES, "free") + 1
    points, zeros = (
        read_rows(fields[key], len(found) + free, 3 * _limits.COMPONENTS, key)
        for key in ("points", "zeros")
    )
    terms = number(fields["terms"], "terms") if "terms" in fields else None
    blocks = index(fields["blocks"], _limits.BLOCKS, "blocks") + 1 if "blocks" in fields else 0
    problem = Problem(tuple(found), points, zeros, free, terms, blocks)
    if len(points) != len(found) or any(points[channel] for channel in problem.errors):
        raise InputError("points needs a row for each channel, of zeros for an error")
    if any(channel in row for row in points + zeros for channel in problem.errors):
        raise InputError("an error is zero at a solution, so points and zeros cannot read it")
    return problem


def read_adjustment(value: object) -> float:
    if not 0 <= (adjustment := rational(value, "adjustment")) < 1:
        raise InputError(f"adjustment must lie between 0 and 1, got {brief(value)}")
    return float(adjustment)


def read_conjugated(value: object, problem: Problem) -> tuple[int, ...]:
    entries = listed(value, _limits.COMPONENTS, "conjugated")
    return tuple(index(each, problem.components, "each of conjugated") for each in entries)


def read_names(value: object, count: int, what: str) -> tuple[str, ...]:
    """Of oracles or of points. An empty one, or none at all, leaves the choice to the printer."""
    names = [typed(name, str, f"each of {what}") for name in listed(value, count, what)]
    _limits.at_most(max(map(len, names), default=0), _limits.NAME_LENGTH, f"a length in {what}")
    return tuple(names)


def write_method(s: System) -> Fields:
    labels = labels_of(s)
    free = 1 + max((symbol for part in s.start or () for symbol in part), default=0)
    blocks = product((s.update, s.inputs), ((s.n, 0), (s.p, s.n)))
    return {
        "name": labels.name,
        "state_names": list(labels.state_names),
        "oracle_names": list(labels.oracle_names),
        "point_names": list(labels.point_names),
        "components": [channel + 1 for channel in s.owners],
        **{name: rows(x, *columns) for name, (x, columns) in zip("ABCD", blocks, strict=True)},
        "adjustment": repr(labels.adjustment),
        "conjugated": [component + 1 for component in labels.conjugated],
        "problem": write_problem(s.problem),
        "start": None if s.start is None else rows(s.start, free),
    }


def read_method(value: object) -> System:
    keys = ("name", "state_names", "components", *"ABCD", "adjustment")
    fields = table(
        value,
        keys,
        "method",
        optional=("conjugated", "problem", "start", "oracle_names", "point_names"),
    )
    s = system_of(
        Algorithm(
            *(_with_symbols(typed(fields[name], list, name), name) for name in "ABCD"),
            components=typed(fields["components"], list, "components"),
            state_names=typed(fields["state_names"], list, "state_names"),
            name=fields["name"],
        )
    )
    problem, start = read_problem(fields.get("problem"), s.m), fields.get("start")
    if len(problem.channels) != s.m:
        raise InputError("the method must evaluate each channel of its problem, and no other")
    if start is not None:
        first = typed(typed(start, list, "start")[0] if start else None, list, "a row of start")
        start = read_rows(start, len(first), s.n, "start")
        _limits.at_most(len(first), 2 * _limits.STATES, "the number of free points in start")
        if len(start) != s.n:
            raise InputError("start needs a row for each part of the state")
    labels = labels_of(s)._replace(
        adjustment=read_adjustment(fields["adjustment"]),
        conjugated=read_conjugated(fields.get("conjugated", []), problem),
        oracle_names=read_names(fields.get("oracle_names", []), problem.components, "oracle_names"),
        point_names=read_names(fields.get("point_names", []), s.p, "point_names"),
    )
    return System(s.update, s.inputs, s.owners, problem, start, labels)


def write_multipliers(multipliers: Multipliers, *, as_lists: bool = False) -> Fields:
    def entry(use: Use, weight: str) -> object:
        return [*use, weight] if as_lists else {**use._asdict(), "value": weight}

    return {
        name: [entry(use, formula_text(weight)) for use, weight in weights.items()]
        for name, weights in multipliers.items()
    }


def read_multipliers(value: object) -> dict[str, dict[Use, Number]]:
    conditions = typed(value, dict, "multipliers").items()
    return {name: _weights(each, f"multipliers of {brief(name)}") for name, each in conditions}


def _weights(entries: object, what: str) -> dict[Use, Number]:
    weights = {}
    for entry in listed(entries, _limits.MULTIPLIERS, what):
        keys = (*Use._fields, "value")
        if isinstance(entry, list) and len(entry) == len(keys):
            entry = dict(zip(keys, entry, strict=True))
        fields = table(entry, keys, "a multiplier")
        texts = (typed(fields[key], str, f"a multiplier's {key}") for key in Use._fields[1:])
        use = Use(whole(fields["component"], "a multiplier's component", 0), *texts)
        if use in weights:
            raise InputError(f"the {what} list {brief(str(use))} twice")
        weights[use] = number(fields["value"], "a multiplier's value")
    return weights
