"""Rates and contraction factors, as a journal would state and prove them."""

from collections.abc import Iterator, Sequence

from .._kernel.algebra import ONE, Form
from .._kernel.claims import Condition
from .._kernel.metrics import Named
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.run import Point
from .._kernel.verifier import Proof
from .._kernel.window import Window
from .._model.algorithm import method_name
from .cast import WindowCast, place_of
from .document import Block, Display, Math, Paragraph
from .exposition import Exposition, assumption_blocks, class_sentences, solution_sentence
from .notation import LATEX, PLAIN, Notation
from .rate_wording import ContractionWording, LyapunovWording, SystemWording, is_summed, subject_of
from .wording import Wording


class PaperCast(WindowCast):
    def __init__(self, run: Window, words: SystemWording) -> None:
        super().__init__(run, words.notation)
        self.words = words

    def state(self, part: int, k: object) -> str:
        n, name = self.notation, self.words.names[part]
        other = n.starred(name) if self.run.at_solution else n.indexed(f"{name}'", k)
        return f"{n.indexed(name, k)} - {other}"

    def solution(self) -> list[str]:
        return self.words.solution_names()

    def _value(self, port: int, point: str) -> str:
        return f"{self.notation.function(self.system.problem.ports[port].component + 1)}({point})"

    def evaluated(self, e: int, k: object) -> tuple[str, str, str]:
        point = self.words.point(e, k)
        return point, self.words.answer(e, k), self._value(self.system.owners[e], point)

    def at_solution(self, port: int) -> tuple[str, str, str]:
        point = self.words.solution_point(port)
        return point, self.solution()[port], self._value(port, point)

    def _names(self, point: Point) -> tuple[str, ...]:
        if point.origin is not None:
            return self.evaluated(*place_of(point))
        if self.run.at_solution:
            return self.at_solution(point.port)
        n, (y, u, _) = self.notation, self.evaluated(self.twin_of(point), 0)
        return y.replace(n.y, f"{n.y}'", 1), u.replace(n.u, f"{n.u}'", 1)

    def position(self, point: Point) -> str:
        return self._names(point)[0]

    def answer(self, point: Point) -> str:
        return self._names(point)[1]


def method_blocks(
    words: SystemWording, signals: Sequence[str] = (), heading: str = "Theorem"
) -> Iterator[Block]:
    """The classes, and one iteration in the user's own names."""
    n, s, signals = words.notation, words.system, signals or words.signals()
    yield Paragraph([*class_sentences(words), f"Consider {method_name(s)}:"], heading)
    lines = []
    for e in (*(s.order or ()), *(e for e in range(s.p) if e not in s.queries)):
        point, answer = words.point(e), words.answer(e)
        asked = (
            words.answered(s.owners[e], answer, point)
            if e in s.queries
            else rf"\|{answer}\| \le \|{point}\|"
        )
        lines.append([f"{point} = {n.combination(s.inputs[e], signals)},", rf"\quad {asked}"])
    for name, row in zip(words.names, s.update, strict=True):
        lines.append([f"{n.indexed(name, 'k+1')} = {n.combination(row, signals)}"])
    yield Display(lines)
    if s.start is not None:
        yield Paragraph(["For any vectors ", Math(r"\xi_j"), ", the run starts from"])
        yield Display([[formula] for formula in words.start_formulas(r"\xi_{{{}}}")])


def fixed_point_sentence(words: SystemWording) -> list[str]:
    n, names = words.notation, words.solution_names()
    parts = [
        part
        for name, x in zip(words.names, words.system.fixed_point or (), strict=True)
        for part in (", ", Math(f"{n.starred(name)} = {n.combination(x, names)}"))
    ]
    return [*solution_sentence(words), ", and its fixed point ", *parts[1:], ". "]


class ContractionExposition(Exposition):
    words: ContractionWording

    def __init__(self, claim: ContractionClaim, proof: Proof) -> None:
        super().__init__(claim, proof)
        self.claim, self.words = claim, ContractionWording(claim, LATEX)
        self.cast = PaperCast(self.run, self.words)

    def theorem(self) -> Iterator[Block]:
        yield from method_blocks(self.words)
        yield from assumption_blocks(self.words, ContractionWording(self.claim, PLAIN))
        rate = Math(rf"\rho = {LATEX.number(self.claim.rho)}")
        yield Paragraph(["Then, with ", rate, ", any two runs satisfy"])
        yield Display([[self.words.conclusion()]])

    def opening(self) -> Iterator[Block]:
        yield Paragraph(["A prime marks the second run. Define"], "Proof")
        yield Display([[f"D_k = {self.words.separation('k')}"]])

    def left_side(self, condition: Condition) -> str:
        return r"\rho D_0 - D_1"

    def closing(self) -> list[str]:
        return ["So ", Math(r"D_1 \le \rho D_0"), ", and likewise at every iteration."]


class LyapunovExposition(Exposition):
    words: LyapunovWording
    cast: PaperCast

    def __init__(self, claim: LyapunovClaim, proof: Proof, notation: Notation = LATEX) -> None:
        super().__init__(claim, proof)
        self.claim, self.words, run = claim, LyapunovWording(claim, notation), self.run
        self.cast = PaperCast(run, self.words)
        self.forms = {"V": Form(), "R": Form(), **proof.forms, **claim.forms}
        now, ahead = run.lift(0), run.lift(0, claim.history + 1)
        # R is often T itself, and then goes by that name.
        same = run.vanishes(self.forms["R"].at(ahead) - self.forms["T"].at(now))
        self.residual = "T" if same else "R"

    def definition(self, name: str) -> list[str]:
        if name == self.claim.subject and isinstance(subject_of(self.claim), Named):
            return [f"{name}_k = {self.words.metric()}"]
        span = 1 if name in "PT" else self.claim.history + 1
        return [f"{name}_k =", *self.cast.terms(self.forms[name], span)]

    def theorem(self) -> Iterator[Block]:
        yield from method_blocks(self.words)
        yield from self.conclusion(LyapunovWording(self.claim, PLAIN), self.definition("V"))

    def conclusion(self, plain: Wording, lyapunov_function: list[str]) -> Iterator[Block]:
        claim, words, n = self.claim, self.words, self.words.notation
        yield from assumption_blocks(words, plain)
        rate = [", with ", Math(f"{n.rho} = {n.number(claim.rho)}"), ","] * bool(claim.rho != 1)
        yield Paragraph([*fixed_point_sentence(words), "Then", *rate, " every run satisfies"])
        quantity = subject_of(claim)
        # The iteration has defined the point already.
        where = [[f] for f in words.explain(quantity) if not f.startswith(n.y)]
        where += [self.definition(claim.subject)] * isinstance(quantity, Form)
        where += [lyapunov_function] * (claim.constants is None and bool(lyapunov_function))
        # The wording marks where its formula must be broken as LaTeX does.
        lines = [[line.strip().removesuffix(",")] for line in words.conclusion().split("\\\\")]
        yield Display(lines, "," if where else ".")
        if where:
            yield from (Paragraph(["where"]), Display(where))

    def definitions(self, with_v: bool) -> Display:
        names = ["V"] * with_v + ["R"] * (self.residual == "R")
        names += [name for name in "PT" if self.forms[name]]
        return Display([self.definition(name) for name in names])

    def opening(self) -> Iterator[Block]:
        yield Paragraph(["Define"], "Proof")
        yield self.definitions(with_v=self.claim.constants is not None)

    def _sum(self, *terms: tuple[int, str, object]) -> str:
        present = ((s, x, k) for s, x, k in terms if self.forms[x[-1]] or x[-1] == "V")
        return " ".join(LATEX.signed((ONE * s, LATEX.indexed(x, k)) for s, x, k in present))

    @property
    def _rate(self) -> str:
        power = f"^{{{self.claim.steps}}}" * (self.claim.steps > 1)
        return f"{self.words.notation.rho}{power} " * bool(self.claim.rho != 1)

    def left_side(self, condition: Condition) -> str | None:
        claim, name, R = self.claim, condition.name, self.residual
        if not self.proof.multipliers.get(name):
            evident = name in "PT" and (
                not self.forms[name] or isinstance(getattr(claim, name), Named)
            )
            same = {"C3": R == "T", "C0": self.forms["V"] == self.forms.get("bound")}
            if evident or same.get(name):
                return None
        residuals = ((-1, R, k) for k in range(claim.steps))
        return {
            "C0": f"{self.words.initial_value()} - V_0",
            "C1": self._sum((1, f"{self._rate}V", 0), (-1, "V", claim.steps), *residuals),
            "C2": self._sum((1, "V", 0), (-1, "P", 0)),
            "C3": self._sum((1, R, 0), (-1, "T", 0)),
            "C4": self._sum((1, R, 0), (-1, R, 1)),
        }.get(name, f"{name}_0")

    def closing(self) -> list[str]:
        claim, R = self.claim, self.residual
        through = r"R_k \le " * (R == "R")
        if not is_summed(claim):
            decay = f"{self.words.notation.rho}^k " * bool(claim.rho != 1)
            first = r"P_k \le " if claim.subject == "P" else rf"T_k \le {through}"
            chain = rf"{first}V_k \le {decay}V_0"
        elif claim.last_iterate:
            chain = rf"(k + 1) T_k \le \sum_{{j \le k}} {R}_j \le V_0"
        else:
            chain = r"\sum_k T_k \le " + r"\sum_k R_k \le " * (R == "R") + "V_0"
        when = [" for ", Math("k"), f" a multiple of {claim.steps}"]
        return [
            "So each left side is nonnegative, at any iteration, and ",
            Math(chain),
            *when * (claim.steps > 1 and not is_summed(claim)),
            ".",
        ]
