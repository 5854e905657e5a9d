"""Claims about a method with constant coefficients, in words and formulas."""

from collections.abc import Iterator
from dataclasses import replace

from .._kernel.algebra import Form, Lift, Number, unit, units
from .._kernel.definition import Definition
from .._kernel.metrics import Named, Quantity, residuals, terms_of_objective
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.system import System
from .._kernel.verifier import Proof
from .._model import check
from .._model.algorithm import matrices_text, method_name
from .._model.matrices import labels_of
from .notation import Notation
from .wording import Line, Wording, labelled

STARTS = "the run starts from"


def is_summed(claim: LyapunovClaim) -> bool:
    """Whether the conclusion is an O(1/k) rate, and not a bound by rho^k V_0."""
    return bool(claim.rho == 1) and claim.subject == "T"


def subject_of(claim: LyapunovClaim) -> Quantity:
    return claim.P if claim.subject == "P" else claim.T


class SystemWording(Wording):
    # Where the claim is about more states than those of runs from a start.
    _more_states = ""

    def __init__(self, s: System, classes: tuple[Definition, ...], notation: Notation) -> None:
        super().__init__(s.problem, classes, notation.avoiding(labels_of(s).state_names))
        self.system = s
        self.names = [notation.name(name) for name in labels_of(s).state_names]

    def method_lines(self) -> Iterator[Line]:
        yield "method", matrices_text(self.system)
        yield "state", ", ".join(self.names)
        if labels_of(self.system).name:
            yield "named", method_name(self.system)

    def provisos(self) -> Iterator[str]:
        yield from check.assumptions(self.system, self.classes)
        if self.system.start is not None:
            starts = ", ".join(self.start_formulas("s{}"))
            yield f"{STARTS} {starts}, for any vectors s1, s2, ...{self._more_states}"

    def start_formulas(self, free_vector: str) -> list[str]:
        n, start = self.notation, self.system.start or ()
        count = 1 + max((j for x in start for j in x), default=0)
        free = [free_vector.format(j + 1) for j in range(count)]
        pairs = zip(self.names, start, strict=True)
        return [f"{name}_0 = {n.combination(x, free)}" for name, x in pairs]

    def state_distance(self, k: object) -> str:
        n = self.notation
        return n.squares([f"{n.indexed(name, k)} - {n.starred(name)}" for name in self.names])

    def point(self, e: int, k: object = "k") -> str:
        return self.notation.numbered(self.notation.y, (e + 1) * (self.system.p > 1), k)

    def answer(self, e: int, k: object = "k") -> str:
        n = self.notation
        return n.numbered(n.u, (e + 1) * (self.system.p > 1 or not n.latex), k)

    def with_rate(self, rho: Number) -> str:
        n = self.notation
        return f"{n.words(', with ')}{n.rho} = {n.number(rho)}"

    def signals(self) -> list[str]:
        state = [self.notation.indexed(name, "k") for name in self.names]
        return state + [self.answer(e) for e in range(self.system.p)]

    def formula(self, quantity: Quantity, symbol: str) -> str:
        """The quantity at iteration k; `symbol` names a user's own."""
        if not isinstance(quantity, Named):
            return f"{symbol}_k"
        n, s, port = self.notation, self.system, quantity.component - 1
        point = self.point(s.owners.index(port))
        match quantity.name:
            case "distance":
                return n.square(f"{point} - {self.solution_point(port)}")
            case "state_distance":
                return self.state_distance("k")
            case "function_value":
                return f"F({point}) - {n.starred('F')}"
            case "duality_gap":
                return n.pick("gap_k", r"\operatorname{gap}_k")
            case "fixed_point_residual":
                moves = [f"{n.indexed(x, 'k+1')} - {n.indexed(x, 'k')}" for x in self.names]
                return n.squares(moves)
        # The part of a residual in x* and u* is zero as a whole, so both are left out.
        lift = units(range(s.n + s.p)) + [unit(0) * 0] * s.m
        return n.squares([n.combination(each.at(lift), self.signals()) for each in residuals(s)])

    def explain(self, quantity: Quantity) -> Iterator[str]:
        """What the symbols in a ready quantity's formula stand for."""
        if not isinstance(quantity, Named):
            return
        n, s = self.notation, self.system
        terms = terms_of_objective(s, self.classes)
        if quantity.name == "function_value":
            plain = all(s.problem.points[port] == unit(s.m) for port in terms)
            parts = (
                n.function(port + 1) + ("" if plain else f"({self._argument(port)})")
                for port in terms
            )
            yield f"F{'' if plain else f'({n.y})'} = {' + '.join(parts)}"
        if quantity.name == "duality_gap":
            gaps = []
            for port in terms:
                f, y, star = (
                    n.function(port + 1),
                    self.point(s.owners.index(port)),
                    self.solution_point(port),
                )
                tilt = n.product(n.starred(n.u, port + 1), f"{y} - {star}")
                gaps.append(f"{f}({y}) - {f}({star}) - {tilt}")
            yield f"{self.formula(quantity, '')} = {' + '.join(gaps)}"
        own = [quantity.component - 1] * (quantity.name in ("distance", "function_value"))
        for e in map(s.owners.index, terms if quantity.name == "duality_gap" else own):
            yield f"{self.point(e)} = {n.combination(s.inputs[e], self.signals())}"

    def _argument(self, port: int, depth: int = 0) -> str:
        """Where the objective has a component, in terms of the problem's one point."""
        s = self.system
        inner = [
            f"{self.oracle_name(other)} {self._argument(other, depth + 1)}"
            if other in s.problem.points[port] and depth < s.m
            else ""
            for other in range(s.m)
        ]
        return self.notation.combination(s.problem.points[port], [*inner, self.notation.y])


class ContractionWording(SystemWording):
    _more_states = "; or from anywhere in the least subspace that holds those and no step leaves"

    def __init__(self, claim: ContractionClaim, notation: Notation) -> None:
        super().__init__(claim.system, claim.classes, notation)
        self.claim = claim

    def separation(self, k: object) -> str:
        n, prime = self.notation, "'"
        return n.squares([f"{n.indexed(x, k)} - {n.indexed(x + prime, k)}" for x in self.names])

    def conclusion(self) -> str:
        n = self.notation
        return f"{self.separation('k+1')} {n.at_most} {n.rho} {self.separation('k')}"

    def stated_conclusion(self) -> str:
        return self.conclusion() + self.with_rate(self.claim.rho)

    def definitions(self) -> Iterator[str]:
        yield from ()

    def variables(self) -> list[str]:
        return [f"{name} - {name}'" for name in self.names]


class LyapunovWording(SystemWording):
    def __init__(self, claim: LyapunovClaim, notation: Notation) -> None:
        super().__init__(claim.system, claim.classes, notation)
        self.claim = claim

    def metric(self) -> str:
        return self.formula(subject_of(self.claim), self.claim.subject)

    def conclusion(self) -> str:
        n, claim, metric, start = self.notation, self.claim, self.metric(), self.initial_value()
        if not is_summed(claim):
            multiple = n.words(f" for k a multiple of {claim.steps}") * (claim.steps > 1)
            decay = f"{n.rho}^k " * (claim.rho != 1)
            return f"{metric} {n.at_most} {self.initial_value(decay)}{multiple}"
        if claim.last_iterate:
            return f"{metric} {n.at_most} {start} / (k + 1)"
        total, least = n.pick("sum_k", r"\sum_k"), n.pick("min_{k<K}", r"\min_{k < K}")
        so = n.pick(", so", r", \\ \text{so}\quad")
        metric = f"({metric})" if metric.startswith("F") else metric
        return f"{total} {metric} {n.at_most} {start}{so} {least} {metric} {n.at_most} {start} / K"

    def stated_conclusion(self) -> str:
        return self.conclusion() + self.with_rate(self.claim.rho) * bool(self.claim.rho != 1)

    def initial_value(self, decay: str = "") -> str:
        n = self.notation
        if self.claim.constants is None:
            return f"{decay}V_0"
        a, b = self.claim.constants
        if not b:
            factor = "" if n.latex and a == 1 else f"{n.number(a)} "
            return f"{factor}{decay}{self.state_distance(0)}"
        answers = n.squares([n.starred(n.u, port + 1) for port in range(self.system.m)])
        return f"{decay}({n.number(a)} {self.state_distance(0)} + {n.number(b)} {answers})"

    def definitions(self) -> Iterator[str]:
        yield from self.explain(subject_of(self.claim))
        if isinstance(own := subject_of(self.claim), Form):
            yield f"{self.claim.subject}_k = {' '.join(self.form_terms(own, 0, 'k'))}"

    def provisos(self) -> Iterator[str]:
        yield from super().provisos()
        yield from check.fixed_point_note(self.system)
        yield from self.special_solutions()
        if getattr(subject_of(self.claim), "name", "") == "fixed_point_residual":
            yield from check.other_resting_places(self.system)

    def variables(self, history: int | None = None, k: object = None) -> list[str]:
        n, s = self.notation, self.system
        span = range(1 + (self.claim.history if history is None else history))
        state = [x if k is None else n.indexed(x, k) for x in self.names]
        return [
            *(f"{x} - {n.starred(name)}" for x, name in zip(state, self.names, strict=True)),
            *(self.answer(e, k or later) for later in span for e in range(s.p)),
            *(n.starred(n.u, port + 1) for port in range(s.m)),
        ]

    def form_terms(self, form: Form, history: int | None = None, k: object = None) -> list[str]:
        """The signed terms of V or R, with each u measured from its u*, which makes them few."""
        n, s, names = self.notation, self.system, self.variables(history, k)
        first, values = len(names) - s.m, []
        lift = units(range(len(names)))
        for index in range(s.n, first):
            later, e = divmod(index - s.n, s.p)
            port = s.owners[e]
            if s.problem.solution[port]:
                lift[index] += unit(first + port)
                names[index] += f" - {names[first + port]}"
            f, y = n.function(port + 1), n.numbered(n.y, e + 1, k or later)
            values.append(f"({f}({y}) - {f}({self.solution_point(port)}))")
        shifted = form.at(Lift(lift, units(range(len(values)))))
        at_solution = [
            unit(first + port) * int(bool(s.problem.solution[port])) for port in range(s.m)
        ]
        kept = Lift(units(range(first)) + at_solution, units(range(len(values))))
        return n.terms(shifted.at(kept), names, values)

    def form_lines(self, proof: Proof) -> Iterator[Line]:
        short = LyapunovWording(self.claim, replace(self.notation, rounds=True))
        for name in ("V", "R"):
            yield from labelled(name, short.form_terms(proof.forms[name]))
