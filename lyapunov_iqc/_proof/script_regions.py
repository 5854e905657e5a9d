"""A region's certificate as a SymPy script: the script of one method, box by box."""

from collections.abc import Iterator, Sequence

from .._kernel.algebra import Form
from .._kernel.box import Box
from .._kernel.claims import IterationClaim, Proof
from .._kernel.classes import Sense
from .._kernel.region import BoxProof, RegionClaim, carried
from .script import Draft, arguments, comment, listed
from .script_classes import CODE
from .script_region_parts import CHECK, IMPORTS


def _ranges(box: Box) -> str:
    return f"[{', '.join(f'({CODE.number(a)}, {CODE.number(b)})' for a, b in box.ranges)}]"


class _BoxDraft(Draft):
    def __init__(self, region: RegionClaim, piece: BoxProof) -> None:
        self.region, self.box = region, piece.box
        given = (piece.proof.forms, piece.proof.multipliers, piece.null_vectors)
        forms, multipliers, self._null_vectors = carried(given, piece.box.take)
        super().__init__(region.on(piece.box), Proof(forms, multipliers))

    def data(self) -> Iterator[str]:
        yield from comment(f"The parameters are {', '.join(self.box.names)}.")
        yield f't = symbols("t:{len(self.box.names)}")'
        yield from ("region = [", *(f"    {_ranges(box)}," for box in self.region.boxes), "]")
        yield from super().data()

    def numbers(self) -> list[str]:
        """Those of the claim that must have no pole on the box."""
        if not isinstance(self.claim, IterationClaim):
            return ["*z.values()", self.claim.level_name]
        return [
            "*A",
            "*B",
            "*C",
            "*D",
            *["*x_star"] * (not self.claim.twins),
            self.claim.level_name,
        ]

    def rest(self, condition: str, form: Form) -> list[str]:
        """Squares would divide by functions that may vanish."""
        named = {condition: self.names, **self._rows(condition)}
        flat = [
            f"({names[symbol]}, {CODE.combination(vector, names)})"
            for key, names in named.items()
            for symbol, vector in self._null_vectors.get(key, {}).items()
        ]
        return self.term_by_term(form) + listed("flat", flat)

    def _rows(self, condition: str) -> dict[str, list[str]]:
        """For each matrix multiplier, the code for its rows; numbered as the verifier does."""
        numbers, rows = dict[str, int](), dict[str, dict[int, str]]()
        for use in self.proof.multipliers.get(condition, {}):
            function, each = self.functions[use[:2]]
            if each.sense is Sense.SEMIDEFINITE:
                key = f"matrix multiplier of {use.inequality!r} of component {use.component}"
                own = rows.setdefault(f"{condition}: {key}", {})
                for name, point in zip(
                    use[2:], arguments(self.code, self.code.run, use, each), strict=True
                ):
                    own[numbers.setdefault(name, len(numbers))] = f"row({function}, {point})"
        # A row that the matrix lacks is zero, whatever it is called.
        return {k: [own.get(i, "Dummy()") for i in numbers.values()] for k, own in rows.items()}


def region_script(region: RegionClaim, pieces: Sequence[BoxProof]) -> str:
    body, stated = ["open_parts = region"], list[str]()
    for number, piece in enumerate(pieces, 1):
        draft = _BoxDraft(region, piece)
        body += [f"\n\n# Box {number} of {len(pieces)}.", f"box = {_ranges(piece.box)}"]
        for setting, checks in draft.parts():
            # Boxes mostly have the same inequalities and the same run.
            if setting != stated:
                body += ["known.clear()"] * bool(stated) + (stated := setting)
            body += [f"finite({', '.join(draft.numbers())})", *checks]
        body.append("open_parts = [part for each in open_parts for part in outside(each, box)]")
    body.append('require(not open_parts, "the boxes cover the region")')
    return draft.whole(region, body, IMPORTS, CHECK)
