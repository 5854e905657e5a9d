"""A claim about a region of parameters, in words and formulas."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace

from flint import fmpq

from .._kernel.algebra import Number
from .._kernel.box import Box, Ratio
from .._kernel.region import RegionClaim
from .._kernel.verifier import Proof
from .._model.formulas import Style, readable
from .._model.parameters import at_point, centre_of, point_box
from .notation import GREEK, Notation, table
from .rate_wording import LyapunovWording
from .wording import Line, Wording, labelled

# A longer list of boxes is left to the file.
_BOXES_SHOWN = 12


def _parameter(name: str, n: Notation) -> str:
    return rf"\{name}" if n.latex and name in GREEK.values() else n.name(name)


def box_text(box: Box, n: Notation) -> str:
    within, pairs = n.pick("in", r"\in"), zip(box.names, box.ranges, strict=True)
    return n.pick(", ", r",\ ").join(
        f"{_parameter(name, n)} {within} [{n.number(low)}, {n.number(high)}]"
        for name, (low, high) in pairs
    )


@dataclass(frozen=True)
class FormulaNotation(Notation):
    """Also for numbers that depend on parameters."""

    def number(self, exact: Number) -> str:
        if not isinstance(exact, Ratio):
            return super().number(exact)
        if not self.latex:
            return readable(exact)
        return readable(exact, Style(lambda name: _parameter(name, self), self.number, latex=True))

    def signed(self, terms: Iterable[tuple[Number, str]]) -> list[str]:
        return super().signed(
            (fmpq(1), f"({self.number(w)}) {text}".strip()) if isinstance(w, Ratio) else (w, text)
            for w, text in terms
        )


class RegionWording(Wording):
    def __init__(self, claim: RegionClaim, notation: Notation) -> None:
        first = claim.boxes[0]
        plain = FormulaNotation(**{f.name: getattr(notation, f.name) for f in fields(Notation)})
        plain = replace(plain, parameters=first.names)
        self.claim, self._numbers = claim, plain
        self._each = LyapunovWording(claim.on(point_box(first, first.corner)), plain)
        super().__init__(self._each.problem, self._each.classes, self._each.notation)

    def scope(self) -> str:
        n, boxes = self._numbers, self.claim.boxes
        if len(boxes) == 1:
            return n.words("for all ") + box_text(boxes[0], n)
        names = ", ".join(_parameter(name, n) for name in boxes[0].names)
        return f"{n.words('for all ')}({names}){n.words(f' in a union of {len(boxes)} boxes')}"

    def method_lines(self) -> Iterable[Line]:
        return self._each.method_lines()

    def conclusion(self) -> str:
        """Always with rho, since a report has no other place for a formula."""
        return self._each.stated_conclusion() + self.notation.pick(", ", r", \\ ") + self.scope()

    def definitions(self) -> Iterator[str]:
        n, boxes = self.notation, self.claim.boxes
        yield from self._each.definitions()
        if not n.latex and "k" in boxes[0].names:
            yield "as a subscript or the power of the rate, k counts iterations"
        yield "V" + n.words(" is a Lyapunov function that depends on the parameters")
        # A theorem for print names its whole region.
        shown = boxes[: None if n.latex else _BOXES_SHOWN] if len(boxes) > 1 else ()
        for number, box in enumerate(shown, 1):
            yield n.words(f"box {number} has ") + box_text(box, n)
        if 0 < len(shown) < len(boxes):
            yield f"the certificate's file lists the other {len(boxes) - len(shown)} boxes"

    def provisos(self) -> Iterable[str]:
        """Those of any box. What they depend on has one sign inside each."""
        family, found = self._each.claim, dict[str, None]()
        for centre in map(centre_of, self.claim.boxes):
            try:
                there = replace(family, classes=at_point(self.claim.classes, centre))
            except (ValueError, ZeroDivisionError):  # the verifier refuses such a claim
                continue
            found |= dict.fromkeys(LyapunovWording(there, self._numbers).provisos())
            if there.classes == self.claim.classes:
                break
        return found

    def summary(self, proof: Proof) -> str:
        count, lines = len(proof.pieces), self.claim_lines()
        how = "each with its own V and multipliers" if count > 1 else "with V and multipliers"
        lines.append(
            ("proof", f"on {count} box{'es' * (count != 1)}, {how}, rational in the parameters")
        )
        if count == 1:
            lines += labelled("V", self._each.form_terms(proof.pieces[0].proof.forms["V"]))
        return table("certificate", lines)
