"""The one statement of a claim. Text, HTML, LaTeX and the SymPy script all print it."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any, cast

from flint import fmpq

from .._kernel.algebra import ONE, Number
from .._kernel.box import Box, Ratio
from .._kernel.claims import Claim, Conclusion, Proof, RunClaim
from .._kernel.errors import InputError
from .._kernel.region import RegionClaim
from .._kernel.verifier import Remainder, assemble
from .._model.notation import PLAIN, Iteration, Notation, bracketed
from .._model.parameters import centre_of, formulas_in, point_box
from .kinds import kind_of

_SUPERPOSITION = (
    "The first two conditions are about runs with no noise. The last is about the run from the "
    "fixed point with noise in its first iteration only, so the metric's whole sum on that run is "
    "bounded in expectation. Every component is affine, so any run is the sum of a run with no "
    "noise and one such response for each iteration. These are uncorrelated, and their means add up"
)


def box_text(box: Box, n: Notation) -> str:
    pairs = zip(box.names, box.ranges, strict=True)
    return n.pick(", ", r",\ ").join(
        f"{n.symbol(name)} {n.within} [{n.number(low)}, {n.number(high)}]"
        for name, (low, high) in pairs
    )


def stated_claim(claim: Claim) -> RunClaim:
    """For a region, the claim that it is about, whose classes may be only names with formulas."""
    return claim.family if isinstance(claim, RegionClaim) else cast(RunClaim, claim)


def run_claim(claim: Claim) -> RunClaim:
    """For a region, its claim with formulas that stay whole, and the signs at one corner."""
    if isinstance(claim, RegionClaim):
        return claim.on(point_box(claim.boxes[0], claim.boxes[0].corner))
    return stated_claim(claim)


def conditions_in_words(
    claim: RunClaim, proof: Proof, symbol: Callable[[str, int], str], rate: str, n: Notation
) -> Iterator[tuple[Remainder, list[tuple[str, int]], str]]:
    """Each condition that says more than 0 >= 0, with the forms that it reads and its left side.

    `symbol` writes a form at an iteration, and `rate`, if given, stands for the level.
    """
    remainders = list(assemble(claim, proof))
    forms, run = {**proof.forms, **claim.forms}, remainders[0].condition.run
    # R is often T itself, and then goes by that name.
    same = {
        c.terms[0].form: c.terms[1].form
        for c in (each.condition for each in remainders)
        if c.terms[0].form in claim.unknowns[1:]
        and len(c.terms) == 2
        and c.terms[1].form in claim.forms
        if not proof.multipliers.get(c.name) and run.vanishes(c.left_side(forms))
    }
    for each, moved in zip(remainders, claim.at(claim.level + 1).conditions(run), strict=True):
        terms: dict[tuple[str, int, bool], Number] = defaultdict(fmpq)
        for (weight, name, _, k), other in zip(each.condition.terms, moved.terms, strict=True):
            by_rate = bool(rate) and other.coefficient != weight
            if forms.get(name) or name in claim.unknowns[:1]:
                terms[same.get(name, name), k, by_rate] += ONE if by_rate else weight
        read = [(name, k) for (name, k, _), weight in terms.items() if weight]
        left = n.signed(
            (w, f"{rate * by_rate}{symbol(name, k)}") for (name, k, by_rate), w in terms.items()
        )
        if read or proof.multipliers.get(each.condition.name):
            yield each, read, " ".join(left)


class Statement:
    """`box` chooses on which part of a region the signs of its formulas are taken."""

    def __init__(self, claim: Claim, notation: Notation = PLAIN, box: Box | None = None) -> None:
        self.region = claim if isinstance(claim, RegionClaim) else None
        self.boxes = self.region.boxes if self.region else ()
        self.claim = self.region.on(box) if self.region and box else run_claim(claim)
        self.notation, self._kind = notation, kind_of(self.claim)
        self.setting = self.setting_in(notation)

    def setting_in(self, notation: Notation, claim: RunClaim | None = None) -> Any:
        parameters = self.boxes[0].names if self.boxes else ()
        return self._kind.runs.setting(claim or self.claim, notation, parameters)

    @property
    def rho(self) -> str:
        return self.notation.symbol(self.setting.words.letter("rho"))

    @property
    def has_rate(self) -> bool:
        return self.claim.conclusion is Conclusion.GEOMETRIC and self.claim.level != 1

    @property
    def reads_v(self) -> bool:
        """Whether the conclusion is in terms of the proof's Lyapunov function."""
        is_rate = self.claim.conclusion in (Conclusion.GEOMETRIC, Conclusion.SUMMABLE)
        return is_rate and bool(self.claim.unknowns) and self.claim.constants is None

    def conclusion(self) -> list[str]:
        """What is said of every run, in one formula or in two, of which the second follows."""
        n, setting = self.notation, self.setting
        match self.claim.conclusion:
            case Conclusion.GEOMETRIC:
                return [self._geometric()]
            case Conclusion.SUMMABLE:
                return self._summable()
            case Conclusion.AVERAGE:
                count = n.symbol(setting.words.letter("N"))
                plain = f"limsup_{count} (1/{count}) sum_{{k<{count}}} E"
                mean = n.pick(
                    plain, rf"\limsup_{{{count}}} \frac1{{{count}}} \sum_{{k<{count}}} \mathrm{{E}}"
                )
                gain = self._times_level(setting.form_symbol("variance", ""))
                return [f"{mean} {bracketed_quantity(setting.metric())} {n.at_most} {gain}"]
        bounded, limit = f"{setting.metric()} {n.at_most} ", setting.claim.limit
        if limit is None:
            return [bounded + self._times_level(bracketed_quantity(setting.initial()))]
        within = (
            setting.claim.initials
            and f"{n.words(' whenever ')}{setting.initial()} {n.at_most} {n.number(limit)}"
        )
        return [bounded + self._times_level("") + (within or "")]

    def _times_level(self, text: str, number: Number | None = None) -> str:
        n, x = self.notation, self.claim.level if number is None else number
        return (
            n.scaled(x, text) if isinstance(x, Ratio) or x == 1 else f"{n.upper(x)} {text}".strip()
        )

    def _first_value(self, decay: str = "") -> str:
        setting = self.setting
        if self.claim.constants is None:
            return decay + str(setting.form_symbol("V", 0))
        a, b = self.claim.constants
        if not b:
            return self._times_level(decay + setting.state_distance(0), a)
        state, outputs = (
            self._times_level(setting.state_distance(0), a),
            self._times_level(setting.outputs_at_solution(), b),
        )
        return f"{decay}({state} + {outputs})"

    def _geometric(self) -> str:
        n, setting, rho = self.notation, self.setting, f"{self.rho} " * self.has_rate
        if not self.claim.unknowns:
            after = setting.state_distance(Iteration("k", 1))
            return f"{after} {n.at_most} {rho}{setting.state_distance('k')}"
        steps, decay = setting.claim.steps, f"{self.rho}^k " * self.has_rate
        multiple = n.words(f" for k a multiple of {steps}") * (steps > 1)
        return f"{setting.metric()} {n.at_most} {self._first_value(decay)}{multiple}"

    def _summable(self) -> list[str]:
        n, metric, first = self.notation, self.setting.metric(), self._first_value()
        if self.setting.claim.last_iterate:
            return [f"{metric} {n.at_most} {first} / (k + 1)"]
        count = n.symbol(self.setting.words.letter("N"))
        total, least = (
            n.pick("sum_k", r"\sum_k"),
            n.pick(f"min_{{k<{count}}}", rf"\min_{{k < {count}}}"),
        )
        bounded = f"{bracketed_quantity(metric)} {n.at_most} {first}"
        return [f"{total} {bounded}", f"{least} {bounded} / {count}"]

    def rate(self) -> str:
        return f"{self.rho} = {self.notation.number(self.claim.level)}"

    def scope(self) -> str:
        n, boxes = self.notation, self.boxes
        if len(boxes) == 1:
            return f"for all {box_text(boxes[0], n)}"
        return (
            f"for all ({', '.join(map(n.symbol, boxes[0].names))}) in a union of {len(boxes)} boxes"
        )

    def sentence(self, with_rate: bool = True) -> str:
        """The whole conclusion, as text."""
        rate = [f"with {self.rate()}"] * (with_rate and self.has_rate)
        return ", ".join(
            [", so ".join(self.conclusion()), *rate, *([self.scope()] if self.boxes else [])]
        )

    def provisos(self) -> list[str]:
        """For a region, those of any box. What they depend on has one sign inside each."""
        found = dict.fromkeys(self.setting_in(PLAIN).provisos())
        for box in self.boxes if self.region and formulas_in(self.region.family.classes) else ():
            with suppress(InputError):  # the verifier refuses such a claim
                assert self.region
                there = self.region.on(point_box(box, centre_of(box)))
                found |= dict.fromkeys(self.setting_in(PLAIN, there).provisos())
        return [*found, *["the parameters stay fixed during a run"] * bool(self.boxes)]

    def assumptions(self) -> list[str]:
        setting = self.setting
        return [*setting.assumed_inequalities(), *self.provisos(), *setting.about_the_ends()]

    def conditions(self, proof: Proof) -> list[tuple[Remainder, list[tuple[str, int]], str]]:
        steps = getattr(self.claim, "steps", 1) if self.claim.unknowns else 1
        rate = (self.rho + f"^{{{steps}}}" * (steps != 1) + " ") * self.has_rate
        return list(
            conditions_in_words(self.claim, proof, self.setting.form_symbol, rate, self.notation)
        )


def bracketed_quantity(text: str) -> str:
    outside = re.sub(r"\\\|.*?\\\||\|.*?\||\\langle.*?\\rangle|<.*?>", "x", text)
    return text if bracketed(outside) == outside and not text[0].isdigit() else f"({text})"


def closing(
    claim: Any, read: Collection[str], symbol: Callable[[str, Any], str], rho: str, n: Notation
) -> tuple[str, str, str]:
    """How the conclusion follows from conditions that read these forms: words, a formula, words."""
    if claim.conclusion is Conclusion.BOUND:
        return "So the left side is nonnegative, as claimed", "", "."
    words, first = "So each left side is nonnegative, at any iteration, and ", symbol("V", 0)
    metric, total = symbol(claim.subject, "k"), n.pick("sum", r"\sum")
    if claim.conclusion is Conclusion.AVERAGE:
        if claim.superposition:
            return _SUPERPOSITION, "", "."
        mean = n.pick("E", r"\mathrm{E}")
        gain = n.scaled(claim.level, f"N {symbol('variance', '')}")
        formula = f"{total}_{{k<N}} {mean} {metric} {n.at_most} {mean} {first} + {gain}"
        return words.replace("nonnegative,", "nonnegative in expectation,"), formula, "."
    if not claim.unknowns:
        chain = [symbol(claim.subject, "k+1"), f"{rho} " * (claim.level != 1) + metric]
        return words, f" {n.at_most} ".join(chain), "."
    through = [symbol("R", "k")] * ("R" in read and claim.subject == "T")
    ending = "."
    if claim.conclusion is Conclusion.GEOMETRIC:
        chain = [metric, *through, symbol("V", "k"), f"{rho}^k " * (claim.level != 1) + first]
        ending = f" for k a multiple of {claim.steps}." if claim.steps > 1 else "."
    elif claim.last_iterate:
        residual = symbol("R" if through else "T", "j")
        chain = [f"(k + 1) {metric}", f"{total}_{{j {n.at_most} k}} {residual}", first]
    else:
        chain = [*(f"{total}_k {each}" for each in (metric, *through)), first]
    return words, f" {n.at_most} ".join(chain), ending
