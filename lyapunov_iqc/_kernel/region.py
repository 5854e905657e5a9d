"""Any claim, for all parameters in some boxes.

On a box, the claim is built and checked by the code that does so at a point. That code divides
and orders only where the box allows it, and relies on "nonzero" or "unequal" only to do less: to
keep two points apart, to leave an oracle's output free, or to refuse. So each identity and each
sign that it finds holds at every point of the box, for the method and the classes at that point.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from .algebra import ONE, ZERO, Form, Lift, Number, Vector, unit
from .box import Box, FunctionField, Ratio
from .claims import Case, Claim, Proof, RunClaim
from .classes import Inequality, Part, built_in
from .definition import Definition
from .errors import InputError, VerificationError
from .problem import Problem
from .recursion import Recursion, Stage
from .semidefinite import is_semidefinite
from .steps import SideCondition, Step
from .system import System

# By a symbol, a vector that has the weight 1 there, and none at the other such symbols.
NullVectors: TypeAlias = Mapping[int, Vector]

RELATIONS: dict[str, Callable[[Number], bool]] = {
    ">": lambda x: x > 0,
    ">=": lambda x: x >= 0,
    "!=": lambda x: x > 0 or x < 0,
}
# How often each box may be looked at, on average, before a cover is given up as too tangled.
_LOOKS_PER_BOX = 1000


def carried(x: Any, change: Callable[[Ratio], Number], build: bool = True) -> Any:
    """The same claim, or part of one, with each function of the parameters changed.

    With `build`, a built-in class whose constants vary is made from its name and the new ones.
    """
    if isinstance(x, Ratio):
        return change(x)
    if isinstance(x, Mapping):
        changed = {key: carried(each, change, build) for key, each in x.items()}
        return type(x)().add(changed, ONE) if isinstance(x, Vector) else changed
    if isinstance(x, Form):
        return Form() + Form(carried(x.products, change), carried(x.values, change))
    if isinstance(x, Step | SideCondition):
        return type(x)(*carried(tuple(x), change, build))
    if type(x) is tuple:
        return tuple(carried(each, change, build) for each in x)
    if isinstance(x, Part) and not x.custom:
        if not any(isinstance(constant, Ratio) for constant in x.constants.values()):
            return x
        if build:
            return built_in(x.name, **carried(x.constants, change))
    if isinstance(
        x, RunClaim | System | Recursion | Stage | Problem | Definition | Part | Inequality
    ):
        own: Any = x  # each of these is a dataclass
        return replace(
            own, **{f.name: carried(getattr(x, f.name), change, build) for f in fields(own)}
        )
    return x


class BoxProof(NamedTuple):
    """A proof whose numbers are functions of the parameters, for all points of a box."""

    box: Box
    proof: Proof
    # For a condition, or for "condition: multiplier", vectors on which its matrix vanishes.
    null_vectors: Mapping[str, NullVectors]


@dataclass(frozen=True)
class RegionClaim(Claim):
    """At every point of the `boxes`, the requirements hold, and so does the `family`'s claim.

    In `family`, a built-in class with a constant that varies has only its name and constants.
    """

    family: RunClaim
    # What the statement of the method needs, such as a divisor that has since cancelled: each is
    # a function, and its relation to zero.
    requirements: tuple[tuple[Number, str], ...]
    boxes: tuple[Box, ...]

    def cases(self, proof: Proof) -> Iterator[Case]:
        """The same checks as at one point, with numbers that stand for a whole box."""
        if not self.is_covered_by([piece.box for piece in proof.pieces]):
            raise VerificationError(
                "the boxes of the proof are not seen to cover the claim's region"
            )
        for number, (box, own, null_vectors) in enumerate(proof.pieces, 1):
            given = carried((own.forms, own.multipliers, null_vectors), box.take)
            test = partial(_is_semidefinite_by_name, box, given[2])
            for case in self.on(box).cases(Proof(*given[:2])):
                yield Case(f"on box {number} of the proof, ", case.claim, case.proof, test, box)

    def on(self, box: Box) -> RunClaim:
        if not all(RELATIONS[how](x) for x, how in carried(self.requirements, box.take)):
            raise InputError("the parameters are outside the range of the method or of a class")
        claim: RunClaim = carried(self.family, box.take)
        return claim

    def is_covered_by(self, pieces: Sequence[Box]) -> bool:
        """Cuts the region at the pieces' faces, until each part lies in one piece."""
        if len({(box.names, box.chart, box.where) for box in (*self.boxes, *pieces)}) != 1:
            return False
        waiting = [(box.ranges, [piece.ranges for piece in pieces]) for box in self.boxes]
        looks = (len(self.boxes) + _LOOKS_PER_BOX) * len(pieces)
        while waiting and looks >= 0:
            part, near = waiting.pop()
            looks -= len(near)
            for axis, (low, high) in enumerate(part):
                near = [each for each in near if each[axis][0] < high and low < each[axis][1]]
            cuts = [
                [(a, end) for a, (lo, hi) in enumerate(part) for end in each[a] if lo < end < hi]
                for each in near
            ]
            if not near or any(low >= high for low, high in part):
                return False
            # A piece that overlaps the part, and has no face inside it, holds it.
            if all(cuts):
                faces = sorted(cut for each in cuts for cut in each)
                axis, end = faces[len(faces) // 2]
                for half in ((part[axis][0], end), (end, part[axis][1])):
                    waiting.append(((*part[:axis], half, *part[axis + 1 :]), near))
        return bool(self.boxes) and not waiting


def expanded(form: Form, definitions: Sequence[Vector | None]) -> Form:
    """The form, in the free symbols alone."""
    known: list[Vector] = []
    for symbol, definition in enumerate(definitions):
        known.append(unit(symbol) if definition is None else definition.at(known))
    whole = Form(form.products).at(Lift(known)) if known else form
    return Form(whole.products, Vector(form.values))


def image(form: Form, vector: Vector) -> Vector:
    """Twice the form's matrix, times the vector."""
    total = Vector()
    for (i, j), weight in form.products.items():
        total.add({i: vector.get(j, ZERO)}, weight).add({j: vector.get(i, ZERO)}, weight)
    return total


def _is_semidefinite_by_name(
    box: Box,
    null_vectors: Mapping[str, NullVectors],
    form: Form,
    definitions: Sequence[Vector | None],
    name: str,
) -> bool:
    return is_semidefinite_on(box, form, definitions, null_vectors.get(name, {}))


def is_semidefinite_on(
    box: Box, form: Form, definitions: Sequence[Vector | None], null_vectors: NullVectors
) -> bool:
    """True only if `is_semidefinite` could say so at every point of the box.

    Null vectors can be subtracted until their symbols are zero, so those symbols are dropped.
    What is left is a positive combination of its Bernstein coefficients. If one of those is not
    semidefinite, squares are completed with functions for weights. They have no pole on a dense
    part of the box, and the form is continuous on all of it.
    """
    whole = expanded(form, definitions)
    for symbol, vector in null_vectors.items():
        if {s: w for s, w in vector.items() if s in null_vectors} != unit(symbol):
            return False
        if image(whole, vector):
            return False
    kept = [key for key in whole.products if null_vectors.keys().isdisjoint(key)]
    if not kept:
        return True
    tops, bottom = box.cleared(whole.products[key] for key in kept)
    sign = 1 if bottom(*box.sample) > 0 else -1
    coefficients = box.bernstein([top * sign for top in tops])
    # The divisor has its sample's sign only where the box is in one piece.
    each = (is_semidefinite(Form(dict(zip(kept, c, strict=True)))) for c in coefficients)
    if not box.where and all(each):
        return True
    field = FunctionField(box.names)
    for weight, _ in completed_squares(
        carried(Form({x: whole.products[x] for x in kept}), field.take)
    ):
        top, bottom = field.parts(weight)
        if box.signs(top * bottom) not in ({1}, {0, 1}):
            return False
    return True


def completed_squares(form: Form) -> Iterator[tuple[Number, Vector]]:
    """Weights and vectors whose squares sum to the products, the simplest weights first.

    Products that are left with no square among them end the list with a weight of -1.
    """

    def size(x: Number) -> int:
        return len(x.top) + len(x.bottom) if isinstance(x, Ratio) else 0

    rest = Form(dict(form.products))
    while rest:
        pivots = [(size(weight), i) for (i, j), weight in rest.products.items() if i == j]
        if not pivots:
            yield -ONE, Vector()
            return
        symbol = min(pivots)[1]
        weight = rest.products[symbol, symbol]
        vector = image(rest, unit(symbol)) * (1 / (2 * weight))
        yield weight, vector
        rest.add_product(vector, vector, -weight)
