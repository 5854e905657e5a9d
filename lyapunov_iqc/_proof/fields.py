"""The parts that stored claims share. Whatever is read is data, checked for shape and size."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from flint import fmpq

from .. import _exact as ex
from .. import _limits
from .._exact import Matrix
from .._kernel import classes
from .._kernel.algebra import CONSTANT, ZERO, Form, Lift, Vector, unit, units
from .._kernel.classes import Inequality, Part, Sense
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.problem import Port, Problem, Role, zero_of_sum
from .._kernel.run import Use
from .._kernel.system import System
from .._kernel.verifier import Multipliers
from .._model.algorithm import Algorithm, system_of
from .._model.classes import OracleClass, constants_of, definition_of, intersection
from .._model.custom_class import assumed_class
from .._model.formulas import formula_text
from .._model.matrices import labels_of, matrices_of
from .._model.registry import built_in_class
from .._names import brief, match, match_keys
from .._numbers import rational, to_fmpq, whole

Fields: TypeAlias = dict[str, Any]
Forms: TypeAlias = Mapping[str, Form]
_Kind = TypeVar("_Kind")

# A file gives an inequality in (y_a, u_a, y_b, u_b).
_FROM_FILE = Lift([classes.Y_A, classes.U_A, classes.Y_B, classes.U_B], [unit(0)])
_TO_FILE = Lift([unit(0) - unit(2), unit(1) - unit(3), *units((2, 3))], [unit(0)])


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


def number(value: object, what: str) -> fmpq:
    return to_fmpq(rational(value, what))


def rows(m: Matrix) -> list[list[str]]:
    return [[str(x) for x in line] for line in m.tolist()]


def read_rows(value: object, width: int, limit: int, what: str) -> tuple[Vector, ...]:
    lines = listed(value, limit, f"rows of {what}")
    return ex.sparse(ex.read_matrix(lines, what, len(lines), width).tolist()) if lines else ()


def write_form(form: Form, vectors: int, values: int) -> Fields:
    weights = [str(form.values.get(slot, ZERO)) for slot in range(values)]
    return {"matrix": rows(ex.gram_of(form, vectors)), "values": weights}


def read_form(value: object, name: str, vectors: int, values: int) -> Form:
    fields = table(value, ("matrix", "values"), name)
    gram = ex.read_matrix(fields["matrix"], f"the matrix of {name}", vectors, vectors)
    return ex.form_from(gram, ex.read_matrix(fields["values"], f"the values of {name}", 1, values))


def write_inequality(each: Inequality) -> Fields:
    return {
        "matrix": rows(ex.gram_of(each.form.at(_TO_FILE), 4)),
        "value": str(each.form.values.get(0, ZERO)),
        "equality": each.sense is Sense.ZERO,
        "at_solution": each.anchored,
    } | write_constant(each)


def write_constant(each: Inequality) -> Fields:
    constant = each.form.values.get(CONSTANT)
    return {"constant": formula_text(constant)} if constant else {}


def _write_part(part: Part) -> Fields:
    if not part.custom:
        return {"class": part.name, **{k: str(v) for k, v in constants_of(part).items()}}
    inequalities = list(map(write_inequality, part.inequalities))
    return {"custom": part.name, "single_valued": part.single_valued, "inequalities": inequalities}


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
        parameters = {key: value for key, value in fields.items() if key.casefold() != "class"}
        kinds = [value for key, value in fields.items() if key not in parameters]
        if len(kinds) != 1:
            raise InputError(f'a class needs one key "class" or "custom", got {brief(fields)}')
        return built_in_class(kinds[0], parameters)
    fields = table(fields, ("custom", "single_valued", "inequalities"), "a custom class")
    stated = listed(fields["inequalities"], _limits.INEQUALITIES, "inequalities in a class")
    single_valued = typed(fields["single_valued"], bool, "single_valued")
    return assumed_class(fields["custom"], list(map(_read_inequality, stated)), single_valued)


def _read_inequality(value: object) -> tuple[Form, bool, bool]:
    keys = ("matrix", "value", "equality", "at_solution")
    fields = table(value, keys, "an inequality", optional=["constant"])
    gram = ex.read_matrix(fields["matrix"], "an inequality's matrix", 4, 4)
    form = ex.form_from(gram, ex.row([number(fields["value"], "an inequality's value")]))
    form.values.add(unit(CONSTANT), number(fields.get("constant", 0), "an inequality's constant"))
    equality, anchored = (typed(fields[key], bool, key) for key in ("equality", "at_solution"))
    return form.at(_FROM_FILE), equality, anchored


def write_problem(problem: Problem) -> Fields | None:
    if problem == zero_of_sum(len(problem.ports)):
        return None
    width = len(problem.ports) + problem.free
    return {
        "ports": [[component + 1, role.value] for component, role in problem.ports],
        "free": problem.free,
        "points": rows(ex.dense(problem.points, width)),
        "zeros": rows(ex.dense(problem.zeros, width)),
    }


def read_problem(value: object, ports: int) -> Problem:
    """`ports` is their number in the usual problem, which a file need not spell out."""
    if value is None:
        return zero_of_sum(ports)
    fields = table(value, ("ports", "free", "points", "zeros"), "problem")
    found = []
    for entry in listed(fields["ports"], 3 * _limits.COMPONENTS, "ports"):
        if len(typed(entry, list, "a port")) != 2:
            raise InputError(f"a port is [component, role], got {brief(entry)}")
        role = Role(match(entry[1], [role.value for role in Role], "role"))
        found.append(Port(index(entry[0], len(fields["ports"]), "a port's component"), role))
    count = sum(port.role is Role.ORACLE for port in found)
    if (
        not count
        or found[:count] != list(map(Port, range(count)))
        or len(set(found)) < len(found)
        or any(port.component >= count for port in found)
    ):
        raise InputError("ports must list each component's oracle in order, then any others once")
    free = index(fields["free"], _limits.STATES, "free") + 1
    points, zeros = (
        read_rows(fields[key], len(found) + free, 3 * _limits.COMPONENTS, key)
        for key in ("points", "zeros")
    )
    problem = Problem(tuple(found), points, zeros, free)
    if len(points) != len(found) or any(points[port] for port in problem.errors):
        raise InputError("points needs a row for each port, of zeros for an error")
    if any(port in row for row in points + zeros for port in problem.errors):
        raise InputError("an error is zero at a solution, so points and zeros cannot read it")
    return problem


def write_method(s: System) -> Fields:
    m, labels = matrices_of(s), labels_of(s)
    free = 1 + max((symbol for part in s.start or () for symbol in part), default=0)
    return {
        "name": labels.name,
        "state_names": list(labels.state_names),
        "components": [port + 1 for port in s.owners],
        **dict(zip("ABCD", map(rows, (m.A, m.B, m.C, m.D)), strict=True)),
        "adjustment": repr(labels.adjustment),
        "conjugated": [component + 1 for component in labels.conjugated],
        "problem": write_problem(s.problem),
        "start": None if s.start is None else rows(ex.dense(s.start, free)),
    }


def read_adjustment(value: object) -> float:
    if not 0 <= (adjustment := rational(value, "adjustment")) < 1:
        raise InputError(f"adjustment must lie between 0 and 1, got {brief(value)}")
    return float(adjustment)


def read_conjugated(value: object, problem: Problem) -> tuple[int, ...]:
    entries = listed(value, _limits.COMPONENTS, "conjugated")
    return tuple(index(each, problem.components, "each of conjugated") for each in entries)


def read_method(value: object) -> System:
    keys = ("name", "state_names", "components", *"ABCD", "adjustment")
    fields = table(value, keys, "method", optional=("conjugated", "problem", "start"))
    s = system_of(
        Algorithm(
            *(typed(fields[name], list, name) for name in "ABCD"),
            components=typed(fields["components"], list, "components"),
            state_names=typed(fields["state_names"], list, "state_names"),
            name=fields["name"],
        )
    )
    problem, start = read_problem(fields.get("problem"), s.m), fields.get("start")
    if len(problem.ports) != s.m:
        raise InputError("the method must evaluate each port of its problem, and no other")
    if start is not None:
        first = typed(typed(start, list, "start")[0] if start else None, list, "a row of start")
        start = read_rows(start, len(first), s.n, "start")
        _limits.at_most(len(first), 2 * _limits.STATES, "the number of free points in start")
        if len(start) != s.n:
            raise InputError("start needs a row for each part of the state")
    labels = labels_of(s)._replace(
        adjustment=read_adjustment(fields["adjustment"]),
        conjugated=read_conjugated(fields.get("conjugated", []), problem),
    )
    return System(s.update, s.inputs, s.owners, problem, start, labels)


def write_multipliers(multipliers: Multipliers) -> Fields:
    return {
        name: [{**use._asdict(), "value": str(weight)} for use, weight in weights.items()]
        for name, weights in multipliers.items()
    }


def read_multipliers(value: object) -> dict[str, dict[Use, fmpq]]:
    conditions = typed(value, dict, "multipliers").items()
    return {name: _weights(each, f"multipliers of {brief(name)}") for name, each in conditions}


def _weights(entries: object, what: str) -> dict[Use, fmpq]:
    weights = {}
    for entry in listed(entries, _limits.MULTIPLIERS, what):
        fields = table(entry, (*Use._fields, "value"), "a multiplier")
        texts = (typed(fields[key], str, f"a multiplier's {key}") for key in Use._fields[1:])
        use = Use(whole(fields["component"], "a multiplier's component", 0), *texts)
        if use in weights:
            raise InputError(f"the {what} list {brief(str(use))} twice")
        weights[use] = number(fields["value"], "a multiplier's value")
    return weights
