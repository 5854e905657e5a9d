"""A noise gain, as a journal would prove it and as the parts of a SymPy script."""

import re
from collections.abc import Iterator, Sequence

from .._kernel.algebra import Form, Vector, unit
from .._kernel.claims import Condition
from .._kernel.noise import NoiseClaim, NoisyWindow
from .._kernel.run import Use
from .._kernel.verifier import Proof
from .cast import Cast
from .document import Block, Display, Math, Paragraph
from .exposition import Exposition, assumption_blocks
from .noise_claims import NoiseWording
from .notation import LATEX, PLAIN
from .rate_exposition import PaperCast, fixed_point_sentence, method_blocks
from .rate_scripting import CodeCast, WindowScripting, definition
from .script_classes import CODE, ClassCode

_RUN = '''\
made = []  # the answers and the noises, in the order in which they come


def run(first, iterations):
    """The states x[k], and the point p[k][e] of each evaluation. The method gets u + w."""
    x, p = [first], []
    for k in range(iterations):
        u = Matrix([Symbol(f"u{e}_{k}") for e in range(D.rows)])
        w = Matrix([noise(e, k) if e in noisy else 0 for e in range(D.rows)])
        made.extend(each for e in order for each in (u[e], w[e]))
        y = C * x[k] + D * (u + w)
        p.append([Point(y[e], u[e], Symbol(f"f{e}_{k}")) for e in range(D.rows)])
        x.append(A * x[k] + B * (u + w))
    return x, p


def noise(e, k):
    return Symbol(f"w{e}_{k}")


def zero_mean(w, z):
    """The mean of this product is zero, since z is known before the noise w is."""
    require(z.free_symbols.isdisjoint(made[made.index(w) :]), "a vector comes before the noise")
    return w * z

'''


def _noises(run: NoisyWindow) -> dict[int, tuple[int, int]]:
    """The evaluation, from 0, and the iteration of each noise's symbol."""
    numbers = {symbol: re.findall(r"\d+", name) for name, symbol in run.noises.items()}
    return {symbol: (int(e) - 1, int(k)) for symbol, (e, k) in numbers.items()}


def _factors(cast: Cast, use: Use) -> tuple[str, str]:
    """The noise in one of the claim's facts, and the vector that it is multiplied by."""
    ((other, noise),) = cast.run.facts[use].inequality.form.products
    symbols = cast.symbols()
    return symbols[noise], symbols[other]


class _PaperCast(PaperCast):
    run: NoisyWindow
    exact_steps = False

    def noise(self, e: int, k: object) -> str:
        return self.notation.numbered(r"\varepsilon", (e + 1) * (self.system.p > 1), k)

    def vectors(self) -> Iterator[tuple[Vector, str]]:
        yield from super().vectors()
        yield from ((unit(s), self.noise(*place)) for s, place in _noises(self.run).items())


class NoiseExposition(Exposition):
    words: NoiseWording
    cast: _PaperCast
    sign = "nonnegative in expectation, where the noise times an earlier vector counts as 0"

    def __init__(self, claim: NoiseClaim, proof: Proof) -> None:
        super().__init__(claim, proof)
        self.claim, self.words = claim, NoiseWording(claim, LATEX)
        self.cast = _PaperCast(self.run, self.words)

    def theorem(self) -> Iterator[Block]:
        words, signals = self.words, self.words.signals()
        for e in {e for e, _ in _noises(self.cast.run).values()}:
            signals[words.system.n + e] = f"({words.answer(e)} + {self.cast.noise(e, 'k')})"
        yield from method_blocks(words, signals)
        yield Paragraph(["The noise is ", Math(r"\varepsilon"), "."])
        yield from assumption_blocks(words, NoiseWording(self.claim, PLAIN))
        yield Paragraph([*fixed_point_sentence(words), "Then"])
        yield Display([[words.conclusion()]])

    def opening(self) -> Iterator[Block]:
        terms = self.cast.terms(self.proof.forms.get("V", Form()), self.claim.history + 1)
        yield Paragraph(["Define"], "Proof")
        yield Display([["V_k =", *terms], [f"P_k = {self.words.metric()}"]])

    def fact(self, use: Use) -> str:
        noise, other = _factors(self.cast, use)
        return (
            rf"\sigma^2 - {LATEX.square(noise)}" if noise == other else LATEX.product(noise, other)
        )

    def left_side(self, condition: Condition) -> str:
        gain = LATEX.scaled(self.claim.bound, r"\sigma^2")
        return f"V_0 - V_1 - P_0 + {gain}" if condition.name == "C1" else "V_0"

    def closing(self) -> list[str]:
        gain = LATEX.scaled(self.claim.bound, r"K \sigma^2")
        return [
            "So each left side is nonnegative in expectation, at any iteration, and ",
            Math(rf"\sum_{{k<K}} \mathrm{{E}} P_k \le \mathrm{{E}} V_0 + {gain}"),
            ".",
        ]


class _CodeCast(CodeCast):
    run: NoisyWindow
    exact_steps = False

    def vectors(self) -> Iterator[tuple[Vector, str]]:
        yield from super().vectors()
        yield from ((unit(s), f"noise({e}, {k})") for s, (e, k) in _noises(self.run).items())


class NoiseScripting(WindowScripting):
    def __init__(self, claim: NoiseClaim, proof: Proof, run: NoisyWindow) -> None:
        super().__init__(run)
        self.claim, self.proof, self.cast = claim, proof, _CodeCast(run, CODE)
        self._noisy = sorted({e for e, _ in _noises(run).values()})

    def data(self) -> Iterator[str]:
        yield from self.method()
        yield f"bound = {CODE.number(self.claim.bound)}"

    def body(self, classes: Sequence[ClassCode]) -> Iterator[str]:
        s, port = self.system, self.claim.component - 1
        yield f"order, noisy = {list(s.order or ())}, {self._noisy}  # evaluations"
        yield 'variance = Symbol("variance")'
        yield _RUN
        yield from self.fixed_point()
        yield from self.iterations("x_star", classes)
        yield from definition("P(k)", [f"(p[k][{s.owners.index(port)}].y - star[{port}].y)**2"])

    def chosen(self) -> Iterator[str]:
        terms = self.cast.terms(self.proof.forms.get("V", Form()), self.claim.history + 1)
        yield from definition("V(k)", terms)

    def fact(self, use: Use) -> str:
        noise, other = _factors(self.cast, use)
        return (
            f"at_least, variance, {noise}**2" if noise == other else f"zero_mean, {noise}, {other}"
        )

    def left_side(self, condition: Condition) -> str:
        return "V(0) - V(1) - P(0) + bound * variance" if condition.name == "C1" else "V(0)"

    def closing(self) -> str:
        return (
            "These hold in expectation at any iteration, so the mean of P(0) + ... + P(K - 1) is "
            "at most that of V(0), plus K * bound * variance."
        )
