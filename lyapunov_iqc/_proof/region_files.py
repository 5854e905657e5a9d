"""A claim about a region, and its proofs on boxes, as the fields of a file.

It has the fields of the claim that it is about, in which any number may be a formula.
"""

from dataclasses import replace

from .. import _limits
from .._kernel.algebra import Vector
from .._kernel.box import Box, Parameters, Ratio
from .._kernel.claims import Proof
from .._kernel.errors import InputError
from .._kernel.region import RELATIONS, BoxProof, RegionClaim
from .._model.family import named_ranges, read_box
from .._model.formulas import formula_text, read_formula
from .._model.parameters import Reading, formulas_in
from .._model.ranges import charted, range_text, read_side
from .._names import brief
from . import fields as f
from .cost import degrees_of
from .kinds import kind_named, kind_of, read_claim, shape_of_unknowns, with_defaults, write_claim
from .region_cost import BOXES, require_modest_region

_KEYS = ("of", "parameters", "region", "requires")
_REQUIREMENTS, _SIGNS, _END_DEGREE = 1000, 20, 12


def write_box(box: Box) -> list[str]:
    return [str(end) for ends in box.ranges for end in ends]


def read_ends(value: object, whole: Box) -> Box:
    """Of a part of the `whole`."""
    names = whole.names
    if len(ends := f.typed(value, list, "a box")) != 2 * len(names):
        raise InputError(f"a box needs a low and a high end for each parameter, got {brief(ends)}")
    own = read_box(dict(zip(names, zip(ends[::2], ends[1::2], strict=True), strict=True)))
    if whole.chart and not all(low >= 0 and high <= 1 for low, high in own.ranges):
        raise InputError(f"with ranges, a box has shares from 0 to 1 of them; got {brief(ends)}")
    return replace(whole, ranges=own.ranges)


def _read_domain(names: tuple[str, ...], fields: f.Fields) -> Box:
    domain = Parameters(tuple(named_ranges(dict.fromkeys(names))))
    ranges = f.listed(fields.pop("ranges", []), len(names), "ranges")
    texts = f.listed(fields.pop("where", []), _SIGNS, "conditions in where")
    where = [read_formula(text, domain, "a condition in where") for text in texts]
    if len(ranges) != len(names) * bool(ranges or where) or not all(
        isinstance(x, Ratio) and x.bottom.is_one() for x in where
    ):
        raise InputError(
            "ranges needs one for each parameter, and where needs ranges and polynomials"
        )
    sides = [
        read_side(name, f.typed(x, str, "a range"), domain)
        for name, x in zip(names, ranges, strict=False)
    ]
    if degrees := degrees_of(formulas_in(tuple(map(tuple, sides))), len(names)):
        _limits.at_most(max(degrees), _END_DEGREE, "the degree of an end of a range")
    return charted(names, sides, where)


def write_piece(piece: BoxProof) -> f.Fields:
    return {
        "box": write_box(piece.box),
        **{name: f.write_sparse_form(form) for name, form in piece.proof.forms.items()},
        "multipliers": f.write_multipliers(piece.proof.multipliers, as_lists=True),
        "null_vectors": {
            name: [[symbol + 1, f.write_vector(vector)] for symbol, vector in vectors.items()]
            for name, vectors in piece.null_vectors.items()
        },
    }


def _read_null_vectors(value: object) -> dict[int, Vector]:
    vectors, size = {}, _limits.VECTORS**2
    for entry in f.listed(value, _limits.VECTORS, "null vectors"):
        if len(f.typed(entry, list, "a null vector")) != 2:
            raise InputError(f"a null vector is [symbol, terms], got {brief(entry)}")
        symbol = f.index(entry[0], size, "a null vector's symbol")
        vectors[symbol] = f.read_vector(entry[1], size, "a null vector")
    return vectors


def read_piece(value: object, claim: RegionClaim) -> BoxProof:
    names, unknowns = claim.boxes[0].names, claim.family.unknowns
    fields = f.table(value, ("box", *unknowns, "multipliers", "null_vectors"), "a box's proof")
    vectors, shape = (
        f.typed(fields["null_vectors"], dict, "null_vectors"),
        shape_of_unknowns(claim.family),
    )
    with f.with_formulas_in(Parameters(names)):
        forms = {name: f.read_form(fields[name], name, *shape) for name in unknowns}
        proof = Proof(forms, f.read_multipliers(fields["multipliers"]))
        null_vectors = {name: _read_null_vectors(each) for name, each in vectors.items()}
    return BoxProof(read_ends(fields["box"], claim.boxes[0]), proof, null_vectors)


def write_region_claim(claim: RegionClaim) -> f.Fields:
    first = claim.boxes[0]
    ranges = {
        "ranges": list(map(range_text, first.chart)),
        "where": list(map(formula_text, first.where)),
    }
    return {
        "of": kind_of(claim.family).name,
        "parameters": list(claim.boxes[0].names),
        **{key: each for key, each in ranges.items() if each},
        "region": list(map(write_box, claim.boxes)),
        "requires": [[formula_text(x), how] for x, how in claim.requirements],
        **write_claim(claim.family),
    }


def write_region(claim: RegionClaim, proof: Proof) -> f.Fields:
    boxes = list(map(write_piece, proof.pieces))
    return {"claim": "region", **write_region_claim(claim), "boxes": boxes}


def read_region_claim(value: object) -> RegionClaim:
    fields = dict(f.typed(value, dict, "the claim"))
    if "of" not in fields:  # before version 3, a region was always of a rate, with no constant
        fields |= {"of": "lyapunov", "constants": None}
    kind = kind_named(fields["of"])
    fields = f.table(
        with_defaults(kind, fields), (*_KEYS, *kind.keys), "the certificate", ("ranges", "where")
    )
    names = tuple(
        f.typed(n, str, "a parameter") for n in f.typed(fields["parameters"], list, "parameters")
    )
    if len(set(names)) < len(names):
        raise InputError(f"parameters has a name twice: {brief(names)}")
    whole = _read_domain(names, fields)
    boxes = tuple(read_ends(each, whole) for each in f.listed(fields["region"], BOXES, "boxes"))
    if not boxes:
        raise InputError("region must list at least one box")
    reading = Reading(names)
    with f.with_formulas_in(reading):
        for entry in f.listed(fields["requires"], _REQUIREMENTS, "requirements"):
            if len(f.typed(entry, list, "a requirement")) != 2 or entry[1] not in list(RELATIONS):
                raise InputError(
                    f"a requirement is [formula, one of {list(RELATIONS)}], got {brief(entry)}"
                )
            reading.requirements[f.number(entry[0], "a requirement"), entry[1]] = None
        family = read_claim(kind, fields)
    family, requirements = reading.finished((family, tuple(reading.requirements)))
    return RegionClaim(family, requirements, boxes)


def read_region(fields: f.Fields) -> tuple[RegionClaim, Proof]:
    stated = {key: x for key, x in fields.items() if key not in ("boxes", "multipliers")}
    if fields.get("multipliers"):
        raise InputError("the multipliers of a region belong to its boxes")
    claim = read_region_claim(stated)
    pieces = tuple(
        read_piece(each, claim) for each in f.listed(fields.get("boxes"), BOXES, "boxes")
    )
    if not pieces:
        raise InputError("boxes must list at least one proof")
    require_modest_region(claim, pieces)
    return claim, Proof({}, {}, pieces)
