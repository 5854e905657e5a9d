"""A verified certificate as a theorem and its proof, in LaTeX that needs only amsmath."""

from collections.abc import Iterator, Sequence

from .._exact import Matrix
from .._kernel.claims import Claim
from .._kernel.run import ADJOINT_SOLUTION, SOLUTION
from .._kernel.verifier import Proof
from .._model.algorithm import method_name
from .._model.classes import class_text
from .._model.matrices import matrices_of
from .kinds import wording_of
from .notation import LATEX, Notation, escape
from .rate_wording import ContractionWording, LyapunovWording

_Wording = LyapunovWording | ContractionWording


def _matrix(name: str, m: Matrix) -> str:
    body = r" \\ ".join(" & ".join(map(LATEX.number, line)) for line in m.tolist())
    return rf"{name} &= \left[\begin{{array}}{{{'c' * m.ncols()}}} {body} \end{{array}}\right]"


def _aligned(lines: Sequence[str]) -> str:
    return "{\\allowdisplaybreaks\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}}%"


def _point(name: str, n: Notation) -> str:
    if name in (SOLUTION, ADJOINT_SOLUTION):
        return n.starred(n.y if name == SOLUTION else "w")
    return n.numbered(n.y, *name.removeprefix("y").removesuffix("]").split("["))


def _theorem(words: _Wording) -> Iterator[str]:
    n, s = words.notation, matrices_of(words.system)
    yield r"\paragraph{Theorem.}"
    yield f"Consider {escape(method_name(words.system))}, with the state"
    yield rf"$\xi = ({', '.join(words.names)})$, written as"
    yield rf"$\xi_{{k+1}} = A \xi_k + B {n.u}_k$ and ${n.y}_k = C \xi_k + D {n.u}_k$, where"
    yield _aligned([_matrix(name, m) for name, m in zip("ABCD", (s.A, s.B, s.C, s.D), strict=True)])
    yield f"Here ${n.u}^{{(e)}}_k$ is a subgradient, or an operator value, at ${n.y}^{{(e)}}_k$."
    owners = ", ".join(str(port + 1) for port in s.owners)
    yield f"The evaluations $e$ belong, in order, to the components {owners}."
    for number, member in enumerate(words.classes, 1):
        yield f"Component {number} is in the class {escape(class_text(member))}."
    for number, _, each in words.own_inequalities():
        points = "$b$ the solution and any $a$" if each.anchored else "any points $a$ and $b$"
        yield f"Component {number} is assumed to satisfy, for {points},"
        yield rf"\[ {' '.join(n.inequality(each))}. \]"
    for text in words.provisos():
        yield f"Note that {escape(text)}."
    runs = "any two runs"
    if isinstance(words, LyapunovWording):
        solution = ", ".join(f"${formula}$" for formula in words.problem_formulas())
        runs = f"every run and every solution of {solution}, with its fixed point"
    yield rf"Then, with $\rho = {n.number(words.claim.rho)}$, for {runs},"
    yield rf"\begin{{gather*}} {words.conclusion()}. \end{{gather*}}"
    for text in words.definitions():
        yield f"Here ${text}$."


def _inequalities(words: _Wording, proof: Proof) -> Iterator[str]:
    """The inequalities that the proof uses, scaled as its multipliers take them."""
    n, used = words.notation, {use[:2] for uses in proof.multipliers.values() for use in uses}
    for number, member in enumerate(words.classes, 1):
        if member.only_slope is not None:
            du, dy = (f"{letter} - {n.starred(letter)}" for letter in (n.u, n.y))
            yield rf"Component {number} has ${du} = {n.number(member.only_slope)} \, ({dy})$."
        for name, each in member.provided.items():
            if (number, name) in used:
                yield f"For component {number}, ``{escape(name)}'' at $({n.y}_a, {n.y}_b)$ is"
                terms = n.inequality(each)
                yield _aligned([f"&{' '.join(terms[i : i + 2])}" for i in range(0, len(terms), 2)])


def _proof(words: _Wording, proof: Proof) -> Iterator[str]:
    n = words.notation
    yield r"\paragraph{Proof.}"
    if isinstance(words, LyapunovWording):
        yield "Define the following at iteration 0, and likewise at every iteration $k$."
        forms = [(name, form, 0) for name, form in words.claim.forms.items() if name in "PT"]
        for symbol, form, history in forms + [(*each, None) for each in proof.forms.items()]:
            first, *rest = words.form_terms(form, history)
            yield _aligned([f"{symbol}_0 ={{}}& {first}", *(f"&{term}" for term in rest)])
    else:
        yield f"Below, ${n.starred(n.y)}$ stands for the matching point of the second run."
    yield from _inequalities(words, proof)
    yield "For each condition below, subtract the right side and the listed multiples of the"
    yield "classes' inequalities from the left side. The function values cancel, and what remains"
    yield "is a positive semidefinite quadratic form, as was checked in exact rational arithmetic."
    for name, formula in _conditions(words):
        yield f"\n\\medskip\\noindent\\textbf{{({name})}} ${formula}$"
        lines = [
            rf"&{n.number(weight)} &&\text{{{escape(use.inequality)}, component {use.component}, "
            rf"at }} ({_point(use.first, n)}, {_point(use.second, n)})"
            for use, weight in proof.multipliers.get(name, {}).items()
        ]
        yield _aligned(lines) if lines else "needs no inequality."


def _conditions(words: _Wording) -> Iterator[tuple[str, str]]:
    if isinstance(words, ContractionWording):
        yield "C1", rf"\rho {words.separation(0)} \ge {words.separation(1)}"
        return
    claim, steps = words.claim, words.claim.steps
    residuals = " + ".join(f"R_{{{k}}}" for k in range(steps))
    power = f"^{{{steps}}}" if steps > 1 else ""
    yield "C1", rf"\rho{power} V_0 \ge V_{{{steps}}} + {residuals}"
    yield from (("C2", r"V_0 \ge P_0"), ("C3", r"R_0 \ge T_0"))
    yield from ((name, rf"{name}_0 \ge 0") for name in "PT" if claim.forms[name])
    if claim.last_iterate:
        yield "C4", r"R_0 \ge R_1"
    if claim.constants is not None:
        yield "C0", rf"{words.initial_value()} \ge V_0"


def appendix(claim: Claim, proof: Proof) -> str:
    words = wording_of(claim, LATEX)
    assert isinstance(words, _Wording)
    heading = "% A fragment, for a document that loads the package amsmath."
    body = [*_theorem(words), "", *_proof(words, proof)]
    return "\n".join([heading, r"\begingroup\sloppy", *body, r"\par\endgroup", ""])
