"""A claim about a region, and its proofs on boxes, as the fields of a file.

It has the fields of a Lyapunov claim, in which numbers of the method, of the classes and rho may
be formulas. The readers of plain numbers check the shapes, with a stand-in for each formula.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import prod

from flint import fmpq

from .. import _limits
from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, Number, Vector, unit, value
from .._kernel.box import Box, Parameters, Ratio
from .._kernel.classes import Part, Sense
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.region import RELATIONS, RegionClaim
from .._kernel.run import Use
from .._kernel.system import System
from .._kernel.verifier import Multipliers, Piece, Proof
from .._model.algorithm import blocks_of
from .._model.classes import OracleClass, definition_of, intersection
from .._model.custom_class import assumed_class
from .._model.family import read_box
from .._model.formulas import formula_text, read_formula
from .._model.parameters import Reading, moved, public_number
from .._model.registry import built_in_class
from .._names import brief
from .._numbers import whole
from . import fields as f
from .rate_files import read_lyapunov_claim, write_lyapunov
from .region_workload import BOXES, require_modest_region
from .workload import form_shape

KEYS = (
    *("parameters", "region", "requires", "rho", "method", "classes"),
    *("P", "T", "history", "steps", "last_iterate", "boxes"),
)
# Neither 0 nor 1, so that no problem with a formula is taken for the usual one.
_STAND_IN = fmpq(2)
_REQUIREMENTS = 1000
# A class does arithmetic on its constants as it is read, before the work can be estimated.
_CONSTANT_TERMS = 100


def _rows(vectors: Sequence[Vector], width: int) -> list[list[str]]:
    return [[formula_text(row.get(column, ZERO)) for column in range(width)] for row in vectors]


def _write_method(s: System) -> f.Fields:
    fields = f.write_method(moved(s, lambda _: _STAND_IN))
    for name, block in zip("ABCD", blocks_of(s), strict=True):
        fields[name] = [list(map(formula_text, line)) for line in block]
    if s.start is not None:
        fields["start"] = _rows(s.start, len(fields["start"][0]))
    for key in ("points", "zeros") if fields["problem"] else ():
        fields["problem"][key] = _rows(getattr(s.problem, key), s.m + s.problem.free)
    return fields


def _read_method(value: object, domain: Parameters) -> tuple[f.Fields, System]:
    """Also the fields with their stand-ins."""
    found: dict[str, dict[tuple[int, int], Ratio]] = {}

    def without_formulas(fields: object, keys: Sequence[str]) -> f.Fields:
        plain = dict(f.typed(fields, dict, "the method, or its problem,"))
        for key in (key for key in keys if plain.get(key) is not None):
            lines = [
                [
                    read_formula(x, domain, key)
                    for x in f.listed(line, _limits.VECTORS * 2, "columns")
                ]
                for line in f.listed(plain[key], _limits.VECTORS, f"rows of {key}")
            ]
            cells = (((i, j), x) for i, line in enumerate(lines) for j, x in enumerate(line))
            found[key] = {place: x for place, x in cells if isinstance(x, Ratio)}
            plain[key] = [
                [_STAND_IN if isinstance(x, Ratio) else x for x in line] for line in lines
            ]
        return plain

    def restored(rows: Sequence[Vector], *keys: str) -> tuple[Vector, ...]:
        copies = tuple(map(Vector, rows))
        for key, shift in zip(keys, (0, s.n), strict=False):
            for (i, j), x in found.get(key, {}).items():
                copies[i][j + shift] = x
        return copies

    fields = without_formulas(value, (*"ABCD", "start"))
    if fields.get("problem") is not None:
        fields["problem"] = without_formulas(fields["problem"], ("points", "zeros"))
    s = f.read_method(fields)
    points, zeros = restored(s.problem.points, "points"), restored(s.problem.zeros, "zeros")
    return fields, replace(
        s,
        update=restored(s.update, "A", "B"),
        inputs=restored(s.inputs, "C", "D"),
        problem=replace(s.problem, points=points, zeros=zeros),
        start=s.start and restored(s.start, "start"),
    )


def _write_form(form: Form) -> f.Fields:
    return {
        "products": [
            [i + 1, j + 1, formula_text(x)] for (i, j), x in sorted(form.products.items())
        ],
        "values": _write_vector(form.values),
    }


def _write_vector(vector: Vector) -> list[list[object]]:
    return [[symbol + 1, formula_text(x)] for symbol, x in sorted(vector.items())]


def _read_terms(
    value: object, sizes: Sequence[int], domain: Parameters, what: str
) -> dict[tuple[int, ...], Number]:
    terms = {}
    for term in f.listed(value, prod(sizes), f"terms of {what}"):
        if len(f.typed(term, list, f"a term of {what}")) != len(sizes) + 1:
            raise InputError(f"a term of {what} needs {len(sizes) + 1} entries, got {brief(term)}")
        places = zip(term, sizes, strict=False)
        key = tuple(sorted(f.index(k, size, f"an index of {what}") for k, size in places))
        if key in terms:
            raise InputError(f"{what} has the term {brief(term[:-1])} twice")
        terms[key] = read_formula(term[-1], domain, f"a weight of {what}")
    return {key: x for key, x in terms.items() if x}


def _read_vector(value: object, size: int, domain: Parameters, what: str) -> Vector:
    return Vector({k: x for (k,), x in _read_terms(value, [size], domain, what).items()})


def _read_form(value: object, shape: tuple[int, int], domain: Parameters, what: str) -> Form:
    fields = f.table(value, ("products", "values"), what)
    products = _read_terms(fields["products"], [shape[0]] * 2, domain, what)
    values = _read_vector(fields["values"], shape[1], domain, what)
    return Form({(i, j): x for (i, j), x in products.items()}, values)


def _write_part(part: Part) -> f.Fields:
    if not part.custom:
        constants = {k: "inf" if x is None else formula_text(x) for k, x in part.constants.items()}
        return {"class": part.name, **constants}
    inequalities = [
        {
            "form": _write_form(i.form - value(CONSTANT) * i.form.values.get(CONSTANT, ZERO)),
            "equality": i.sense is Sense.ZERO,
            "at_solution": i.anchored,
            **f.write_constant(i),
        }
        for i in part.inequalities
    ]
    return {"custom": part.name, "single_valued": part.single_valued, "inequalities": inequalities}


def _read_part(value: object, domain: Parameters) -> OracleClass:
    fields = dict(f.typed(value, dict, "a class"))
    if "custom" not in fields:
        name = fields.pop("class", None)
        for key, x in fields.items():
            if key != "kind" and x != "inf":
                constant = read_formula(x, domain, what := f"the constant {brief(key)}")
                terms = sum(map(len, domain.parts(constant)))
                _limits.at_most(terms, _CONSTANT_TERMS, f"the number of terms in {what}")
                fields[key] = public_number(constant)
        return built_in_class(name, fields)
    fields, stated = f.table(fields, ("custom", "single_valued", "inequalities"), "a class"), []
    for entry in f.listed(fields["inequalities"], _limits.INEQUALITIES, "inequalities in a class"):
        each = f.table(entry, ("form", "equality", "at_solution"), "an inequality", ["constant"])
        equality, anchored = (f.typed(each[key], bool, key) for key in ("equality", "at_solution"))
        form = _read_form(each["form"], (4, 1), domain, "an inequality")
        form.values.add(unit(CONSTANT), read_formula(each.get("constant", 0), domain, "constant"))
        stated.append((form, equality, anchored))
    single_valued = f.typed(fields["single_valued"], bool, "single_valued")
    return assumed_class(fields["custom"], stated, single_valued)


def _read_classes(value: object, domain: Parameters) -> Iterator[Definition]:
    for entry in f.listed(value, _limits.EVALUATIONS, "classes"):
        if not (parts := f.listed(entry, _limits.INEQUALITIES, "parts in each entry of classes")):
            raise InputError("each entry of classes must list at least one class")
        yield definition_of(intersection([_read_part(part, domain) for part in parts]))


def write_box(box: Box) -> list[str]:
    return [str(end) for ends in box.ranges for end in ends]


def read_ends(value: object, names: Sequence[str]) -> Box:
    if len(ends := f.typed(value, list, "a box")) != 2 * len(names):
        raise InputError(f"a box needs a low and a high end for each parameter, got {brief(ends)}")
    return read_box(dict(zip(names, zip(ends[::2], ends[1::2], strict=True), strict=True)))


def write_piece(piece: Piece) -> f.Fields:
    return {
        "box": write_box(piece.box),
        **{name: _write_form(piece.proof.forms[name]) for name in "VR"},
        "multipliers": {
            name: [[*use, formula_text(weight)] for use, weight in weights.items()]
            for name, weights in piece.proof.multipliers.items()
        },
        "null_vectors": {
            name: [[symbol + 1, _write_vector(vector)] for symbol, vector in vectors.items()]
            for name, vectors in piece.null_vectors.items()
        },
    }


def _read_weights(value: object, domain: Parameters) -> dict[Use, Number]:
    weights = {}
    for entry in f.listed(value, _limits.MULTIPLIERS, "multipliers"):
        if len(f.typed(entry, list, "a multiplier")) != len(Use._fields) + 1:
            raise InputError(f"a multiplier is {[*Use._fields, 'value']}, got {brief(entry)}")
        texts = (f.typed(text, str, "each name in a multiplier") for text in entry[1:-1])
        use = Use(whole(entry[0], "a multiplier's component", 0), *texts)
        if use in weights:
            raise InputError(f"the multipliers list {brief(str(use))} twice")
        weights[use] = read_formula(entry[-1], domain, "a multiplier's value")
    return weights


def _read_null_vectors(value: object, domain: Parameters) -> dict[int, Vector]:
    vectors, size = {}, _limits.VECTORS**2
    for entry in f.listed(value, _limits.VECTORS, "null vectors"):
        if len(f.typed(entry, list, "a null vector")) != 2:
            raise InputError(f"a null vector is [symbol, terms], got {brief(entry)}")
        symbol = f.index(entry[0], size, "a null vector's symbol")
        vectors[symbol] = _read_vector(entry[1], size, domain, "a null vector")
    return vectors


def read_piece(value: object, claim: RegionClaim) -> Piece:
    fields = f.table(value, ("box", "V", "R", "multipliers", "null_vectors"), "a box's proof")
    domain = Parameters(claim.boxes[0].names)
    shape = form_shape(claim.family.system, claim.family.history)
    forms = {name: _read_form(fields[name], shape, domain, name) for name in "VR"}
    weights, vectors = (f.typed(fields[key], dict, key) for key in ("multipliers", "null_vectors"))
    return Piece(
        read_ends(fields["box"], domain.names),
        Proof(forms, {name: _read_weights(each, domain) for name, each in weights.items()}),
        {name: _read_null_vectors(each, domain) for name, each in vectors.items()},
    )


def write_claim(claim: RegionClaim) -> f.Fields:
    family = claim.family
    plain = replace(family, system=moved(family.system, lambda _: _STAND_IN), classes=(), rho=ONE)
    shared = write_lyapunov(plain, {})
    return {
        "parameters": list(claim.boxes[0].names),
        "region": list(map(write_box, claim.boxes)),
        "requires": [[formula_text(x), how] for x, how in claim.requirements],
        "rho": formula_text(family.rho),
        "method": _write_method(family.system),
        "classes": [list(map(_write_part, member.parts)) for member in family.classes],
        **{key: shared[key] for key in ("P", "T", "history", "steps", "last_iterate")},
    }


def write_region(claim: RegionClaim, proof: Proof) -> f.Fields:
    return write_claim(claim) | {"boxes": list(map(write_piece, proof.pieces))}


def _read_claim(fields: f.Fields) -> RegionClaim:
    names = tuple(
        f.typed(n, str, "a parameter") for n in f.typed(fields["parameters"], list, "parameters")
    )
    if len(set(names)) < len(names):
        raise InputError(f"parameters has a name twice: {brief(names)}")
    boxes = tuple(read_ends(each, names) for each in f.listed(fields["region"], BOXES, "boxes"))
    if not boxes:
        raise InputError("region must list at least one box")
    reading = Reading(names)
    for entry in f.listed(fields["requires"], _REQUIREMENTS, "requirements"):
        if len(f.typed(entry, list, "a requirement")) != 2 or entry[1] not in list(RELATIONS):
            raise InputError(
                f"a requirement is [formula, one of {list(RELATIONS)}], got {brief(entry)}"
            )
        reading.requirements[read_formula(entry[0], reading, "a requirement"), entry[1]] = None
    method, system = _read_method(fields["method"], reading)
    classes = tuple(_read_classes(fields["classes"], reading))
    stand_ins = {"method": method, "rho": 1, "classes": [[{"class": "Convex"}]] * len(classes)}
    plain = read_lyapunov_claim({**fields, **stand_ins, "constants": None})
    rho = read_formula(fields["rho"], reading, "rho")
    family = replace(plain, system=system, classes=classes, rho=rho)
    family, requirements = reading.finished((family, tuple(reading.requirements)))
    return RegionClaim(family, requirements, boxes)


def read_region(fields: f.Fields, weights: Multipliers) -> tuple[RegionClaim, Proof]:
    if weights:
        raise InputError("the multipliers of a region belong to its boxes")
    claim = _read_claim(fields)
    pieces = tuple(read_piece(each, claim) for each in f.listed(fields["boxes"], BOXES, "boxes"))
    if not pieces:
        raise InputError("boxes must list at least one proof")
    require_modest_region(claim, pieces)
    return claim, Proof({}, {}, pieces)
