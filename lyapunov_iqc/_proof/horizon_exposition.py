"""The bound of a whole run, as a journal would state and prove it."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from .._kernel.algebra import Vector
from .._kernel.claims import Condition
from .._kernel.horizon import Horizon, HorizonClaim, Kind
from .._kernel.run import Point, Use
from .._kernel.verifier import Proof
from .cast import Cast
from .document import Block, Display, Math, Paragraph
from .exposition import Exposition, assumption_blocks, class_sentences, solution_sentence
from .horizon_wording import HorizonWording
from .notation import LATEX, PLAIN

# A longer run is shown by its ends.
_STEPS_SHOWN = 200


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
        for origin in (point.origin for point in run.points.values() if not run.at_solution):
            assert origin is not None
            yield from ((origin.y, self.position(origin)), (origin.u, self.answer(origin)))


class HorizonExposition(Exposition):
    """M is the least of the metrics, and D the largest of the initial quantities."""

    words: HorizonWording

    def __init__(self, claim: HorizonClaim, proof: Proof, run: Horizon) -> None:
        self.claim, self.proof, self.words = claim, proof, HorizonWording(claim, LATEX)
        self.cast = _PaperCast(run, self.words)
        self._forms = {"metric": ("M", claim.metrics), "initial": ("D", claim.initials)}

    def _steps(self) -> list[str]:
        """Less the sums that have no name of the user's, and that no formula reads."""
        words, kept = self.words, []
        read = " ".join(map(words.formula, (*self.claim.metrics, *self.claim.initials)))
        for symbol, step in reversed(words.steps.items()):
            name = words.names[symbol]
            if step.kind is not Kind.LET or symbol in words.labels.symbols or name in read:
                kept.append(words.step_formula(symbol, step))
                read = f"{kept[-1]} {read}"
        return kept[::-1]

    def theorem(self) -> Iterator[Block]:
        words, steps = self.words, self._steps()
        if len(steps) > _STEPS_SHOWN:
            half = _STEPS_SHOWN // 2
            steps[half:-half] = [LATEX.words(f"{len(steps) - 2 * half:,} more steps")]
        yield Paragraph([*class_sentences(words), f"Consider {words.name()}:"], "Theorem")
        yield Display([[step] for step in steps])
        yield from assumption_blocks(words, HorizonWording(self.claim, PLAIN))
        solution = [] if self.claim.twins else [*solution_sentence(words), ". "]
        yield Paragraph([*solution, "Then"])
        yield Display([[words.conclusion()]])

    def opening(self) -> Iterator[Block]:
        used = {use.inequality for weights in self.proof.multipliers.values() for use in weights}
        lines, parts = [], []
        for kind, (letter, forms) in self._forms.items():
            if len(forms) > 1:
                extreme = "least of the metrics" if letter == "M" else "largest initial quantity"
                parts += ["Let ", Math(letter), f" be the {extreme}. "]
            lines += [
                [f"{self._symbol(kind, number)} = {self.words.formula(form)}"]
                for number, form in enumerate(forms, 1)
                if len(forms) == 1 or f"{kind} {number}" in used
            ]
        yield Paragraph([*parts, "Define"], "Proof")
        yield Display(lines)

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
        return f"{LATEX.scaled(self.claim.bound, 'D' * (self.claim.limit is None))} - M"

    def closing(self) -> list[str]:
        return ["So the left side is nonnegative, as claimed."]
