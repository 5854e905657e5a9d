"""A rate for a region of parameters, as a journal would state it and prove it box by box."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from flint import fmpq

from .._kernel.algebra import ONE, Number
from .._kernel.box import Ratio, ratio
from .._kernel.region import RegionClaim, carried
from .._kernel.verifier import Piece, Proof
from .document import Block, Display, Math, Paragraph, width
from .notation import BREAK, PLAIN, Notation
from .rate_exposition import LyapunovExposition, method_blocks
from .region_wording import FormulaNotation, RegionWording, box_text

# A fraction wider than this many digits is set with a slash, so that the line can break.
_STACKED = 36


@dataclass(frozen=True)
class _Formulas(FormulaNotation):
    def name(self, text: str) -> str:
        taken = text in self.parameters and text in {"a", "b", "j", self.y, self.u}
        return rf"\mathsf{{{text}}}" if taken else super().name(text)

    def number(self, exact: Number) -> str:
        if isinstance(exact, Ratio) and not exact.bottom.is_one():
            one = exact.domain.ring.constant(1)
            top, bottom = (
                self.number(ratio(x, one, exact.domain)) for x in exact.domain.parts(exact)
            )
            if max(width(top), width(bottom)) > _STACKED or BREAK in top + bottom:
                return f"({top}) / ({bottom})"
            return rf"\tfrac{{{top}}}{{{bottom}}}"
        return super().number(exact)

    def signed(self, terms: Iterable[tuple[Number, str]]) -> list[str]:
        return Notation.signed(self, (self._term(weight, text) for weight, text in terms))

    def _term(self, weight: Number, text: str) -> tuple[fmpq, str]:
        if not isinstance(weight, Ratio):
            return weight, text
        sign = -ONE if all(c < 0 for c in weight.top.coeffs()) else ONE
        factor, is_sum = self.number(weight * sign), weight.bottom.is_one() and len(weight.top) > 1
        return sign, f"({factor}) {text}" if is_sum else rf"{factor} \, {text}"


class BoxExposition(LyapunovExposition):
    """The proof on one piece. Its theorem is that of the whole region."""

    why_nonnegative = (
        "a quadratic form that is nonnegative at every point of the box. That, and the weights' "
        "signs, were checked in exact arithmetic on Bernstein coefficients"
    )

    def __init__(self, region: RegionClaim, pieces: Sequence[Piece], index: int) -> None:
        box, proof, _ = pieces[index]
        proof = Proof(*carried((proof.forms, proof.multipliers), box.take))
        super().__init__(region.on(box), proof, _Formulas(latex=True, parameters=box.names))
        self._region, self._box, self._index, self._count = region, box, index, len(pieces)

    def theorem(self) -> Iterator[Block]:
        claim, boxes, n = self.claim, self._region.boxes, self.words.notation
        ranges = [box_text(box, n) for box in boxes]
        if len(boxes) == 1:
            yield Paragraph(["Take any ", Math(ranges[0]), "."], "Theorem")
        else:
            yield Paragraph([f"Take any parameters in one of these {len(boxes)} boxes:"], "Theorem")
            yield Display([[rf"\{{{each}\}}"] for each in ranges])
        yield from method_blocks(self.words, heading="")
        yield from self.conclusion(RegionWording(self._region, PLAIN), [])
        last = [" to ", Math(f"k + {claim.history}")] * bool(claim.history)
        yield Paragraph(
            [
                "Here ",
                Math("V_k"),
                " is some quadratic form in the state less its fixed point, the answers at the "
                "solution and those at iteration ",
                Math("k"),
                *last,
                ", plus multiples of the function values there less those at the solution"
                * any(member.is_function for member in claim.classes),
                ". Its weights depend on the parameters alone.",
            ]
        )

    def opening(self) -> Iterator[Block]:
        box = Math(box_text(self._box, self.words.notation))
        count = f"The proof is on {self._count} boxes, which cover the region. "
        parts = [count * (self._index == 0 and self._count > 1), "On the box ", box, ", define"]
        yield Paragraph(parts, f"Box {self._index + 1}" if self._index else "Proof")
        yield self.definitions(with_v=True)
