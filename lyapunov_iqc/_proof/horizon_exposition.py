"""The bound of a whole run, as a journal would state and prove it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from .._kernel.algebra import Vector, unit
from .._kernel.claims import Condition
from .._kernel.horizon import Horizon, HorizonClaim, Kind
from .._kernel.run import Point, Use
from .._kernel.verifier import Proof
from .cast import Cast
from .document import Block, Display, Paragraph
from .exposition import Exposition, assumption_blocks, class_sentences, solution_sentence
from .horizon_wording import HorizonWording
from .notation import LATEX, PLAIN

# A longer list of formulas is shown by its ends.
_SHOWN = 200


class _PaperCast(Cast):
    run: Horizon

    def __init__(self, run: Horizon, words: HorizonWording) -> None:
        super().__init__(run, words.notation)
        self.words = words
        self._made = {point.name: symbol for symbol, point in run.made.items()}
        self._twins = {id(point.origin): symbol for symbol, point in run.made.items()}
        asked = [s for s, step in words.steps.items() if step.kind in (Kind.ASK, Kind.LOCATE)]
        self._numbers = {symbol: number for number, symbol in enumerate(asked)}

    @cached_property
    def _positions(self) -> dict[int, str]:
        """In the user's names, unless one oracle is asked twice at a point."""
        n, words = self.notation, self.words
        named = {s: (words.point(s), words.steps[s].port) for s in self._numbers}
        counts = Counter(named.values())
        return {
            s: named[s][0] if counts[named[s]] == 1 and self.run.at_solution else n.indexed(n.y, i)
            for s, i in self._numbers.items()
        }

    def _given(self, symbol: int) -> str:
        text = self.notation.combination(self.words.steps[symbol].vector, self.words.names)
        return f"({text})" if " " in text else text

    def _primed(self, letter: str, origin: Point) -> str:
        return self.notation.indexed(f"{letter}'", self._numbers[self._twins[id(origin)]])

    def position(self, point: Point) -> str:
        if point.origin is not None:
            symbol = self._made[point.name]
            return self._positions.get(symbol) or self._given(symbol)
        if self.run.at_solution:
            return self.words.solution_point(point.port)
        return self._primed(self.notation.y, point)

    def answer(self, point: Point) -> str:
        if point.origin is not None:
            symbol = self._made[point.name]
            located = self.words.steps[symbol].kind is Kind.LOCATE
            return self._given(symbol) if located else self.words.names[symbol]
        if self.run.at_solution:
            return self.words.solution_names()[point.port]
        return self._primed(self.notation.u, point)

    def vectors(self) -> Iterator[tuple[Vector, str]]:
        run, names = self.run, self.words.names
        yield from zip(run.solution, names, strict=False)
        for symbol, step in self.words.steps.items():
            if not run.at_solution:  # the names are those of differences already
                yield run.symbols[symbol], names[symbol]
            if step.kind is Kind.FREE:
                own = f"({names[symbol]} - {self._given(symbol)})" if step.vector else names[symbol]
                yield run.symbols[symbol] - step.vector.at(run.symbols), own
            elif step.kind is Kind.LOCATE and run.at_solution:
                origin = run.references[step.port]
                yield run.symbols[symbol] - origin.y, f"({names[symbol]} - {self.position(origin)})"
        for twin in (point.origin for point in run.points.values() if not run.at_solution):
            assert twin is not None
            yield from ((twin.y, self.position(twin)), (twin.u, self.answer(twin)))


def _abridged(formulas: list[str]) -> Display:
    if len(formulas) > _SHOWN:
        half = _SHOWN // 2
        gap = LATEX.words(f"{len(formulas) - 2 * half:,} more, which the certificate's file holds")
        formulas = [*formulas[:half], gap, *formulas[-half:]]
    return Display([[formula] for formula in formulas])


class HorizonExposition(Exposition):
    """M is the least of the metrics, and D the largest of the initial quantities."""

    words: HorizonWording

    def __init__(self, claim: HorizonClaim, proof: Proof) -> None:
        super().__init__(claim, proof)
        self.claim, self.words = claim, HorizonWording(claim, LATEX)
        self.cast = _PaperCast(self.run, self.words)
        self._forms = {"metric": ("M", claim.metrics), "initial": ("D", claim.initials)}
        # A list of quantities is defined in the theorem, and a single one in the proof.
        self._has_lists = max(len(claim.metrics), len(claim.initials)) > 1

    def _steps(self) -> list[str]:
        """Less the sums that have no name of the user's, and that no formula reads."""
        # Of two runs, one is shown.
        words = HorizonWording(replace(self.claim, twins=False), LATEX)
        names, steps = words.names, list[tuple[str, str]]()
        sums = {names[s] for s, step in words.steps.items() if step.kind is Kind.FREE}
        for symbol, step in words.steps.items():
            name = names[symbol]
            if step.kind is Kind.ASK:
                point = self.cast.position(self.run.made[symbol])
                place = LATEX.combination(step.vector - unit(symbol) * step.length, names)
                steps += [("", f"{point} = {place}")] * (point not in (*sums, place))
                steps.append(("", words.answered(step.port, name, point)))
                sums.add(point)
            elif step.kind is not Kind.LET:
                steps.append(("", words.step_formula(symbol, step)))
            elif name not in sums:
                optional = "" if symbol in words.labels.symbols else name
                steps.append((optional, f"{name} = {LATEX.combination(step.vector, names)}"))
                sums.add(name)
        # An error's bound may be a later sum.
        read = " ".join([*self._definitions(), *(text for optional, text in steps if not optional)])
        kept = []
        for optional, formula in reversed(steps):
            if optional in read:
                kept.append(formula)
                read = f"{formula} {read}"
        return kept[::-1]

    def _definitions(self) -> list[str]:
        return [
            f"{self._symbol(kind, number)} = {self.words.formula(form)}"
            for kind, (_, forms) in self._forms.items()
            for number, form in enumerate(forms, 1)
        ]

    def theorem(self) -> Iterator[Block]:
        claim, words = self.claim, self.words
        yield Paragraph([*class_sentences(words), f"Consider {words.name()}:"], "Theorem")
        yield _abridged(self._steps())
        yield from assumption_blocks(words, HorizonWording(claim, PLAIN))
        solution = [] if claim.twins else [*solution_sentence(words), ". "]
        yield Paragraph([*solution, "Then"])
        if not self._has_lists:
            yield Display([[words.conclusion()]])
            return
        whenever = ""
        if claim.limit is not None and claim.initials:
            whenever = rf" \text{{ whenever }} D \le {LATEX.number(claim.limit)}"
        yield Display([[rf"M \le {self._bound}{whenever}"]], ",")
        extremes = [
            rf"{letter} = \{'min' if letter == 'M' else 'max'}_i {letter}_i"
            for letter, forms in self._forms.values()
            if len(forms) > 1
        ]
        yield from (Paragraph(["where"]), _abridged(extremes + self._definitions()))

    def opening(self) -> Iterator[Block]:
        yield Paragraph([] if self._has_lists else ["Define"], "Proof")
        if not self._has_lists:
            yield _abridged(self._definitions())

    @property
    def _bound(self) -> str:
        return LATEX.scaled(self.claim.bound, "D" * (self.claim.limit is None))

    def _symbol(self, kind: str, number: object) -> str:
        letter, forms = self._forms[kind]
        return LATEX.indexed(letter, number) if len(forms) > 1 else letter

    def fact(self, use: Use) -> str | None:
        kind, number = use.inequality.split()
        own, limit = self._symbol(kind, number), self.claim.limit
        if kind == "initial" and limit is not None:
            return f"{LATEX.number(limit)} - {own}"
        if own in ("M", "D"):
            return None
        return f"{own} - M" if kind == "metric" else f"D - {own}"

    def left_side(self, condition: Condition) -> str:
        return f"{self._bound} - M"

    def closing(self) -> list[str]:
        return ["So the left side is nonnegative, as claimed."]
