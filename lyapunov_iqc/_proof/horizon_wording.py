"""A claim about a whole run, in words and formulas."""

import json
import re
from collections.abc import Iterator, Sequence

from .._kernel.algebra import Form, Vector, unit
from .._kernel.definition import Definition
from .._kernel.horizon import HorizonClaim, Kind, Step
from .._kernel.problem import Role
from .._model import check
from .._model.run_steps import RunLabels
from .._names import printable, unused_letter
from .notation import Notation
from .rate_wording import STARTS
from .wording import Line, Wording, labelled

# A longer run is shown in part, and a longer list by its ends.
_STEPS_SHOWN, _FORMS_SHOWN, _TERMS_SHOWN = 60, 3, 6


def _shown(forms: Sequence[Form]) -> Sequence[Form]:
    return forms if len(forms) <= _FORMS_SHOWN else (forms[0], forms[-1])


class HorizonWording(Wording):
    def __init__(self, claim: HorizonClaim, notation: Notation) -> None:
        self.claim, self.labels = claim, RunLabels(*claim.labels)
        stems = (re.split(r"[_\[]", name)[0] for name in self.labels.symbols.values())
        taken = {stem for stem in stems if not stem[-1:].isdigit()}
        super().__init__(claim.problem, claim.classes, notation.avoiding(taken))
        error, total = (unused_letter(letters, taken) for letters in ("ehr", "tabc"))
        self._first = len(claim.problem.solution)
        self.steps = dict(enumerate(claim.steps, self._first))
        n, asked = self.notation, 0
        self.names = self.solution_names()
        self._points: dict[int, str] = {}
        for symbol, step in self.steps.items():
            name = self.labels.symbols.get(symbol)
            own = n.numbered(error if step.kind is Kind.ERROR else total, "", symbol - self._first)
            if step.kind in (Kind.ASK, Kind.LOCATE):
                self._points[symbol] = n.numbered(n.y, "", asked)
                own = n.numbered(n.u if step.kind is Kind.ASK else n.y, "", asked)
                asked += 1
            self.names.append(own if name is None else self._name(name))
        # The sums that have a name: the user's, or that of the evaluation whose point they are.
        self._named = set(self.labels.symbols)
        places = {tuple(sorted(self._place(s).items())): name for s, name in self._points.items()}
        for symbol, step in self.steps.items():
            keys = (tuple(sorted(vector.items())) for vector in (unit(symbol), step.vector))
            own_point = next(filter(None, map(places.get, keys)), None)
            if own_point and step.kind is Kind.LET and symbol not in self._named:
                self.names[symbol] = own_point
                self._named.add(symbol)
        if claim.twins:
            self.names = [f"({name} - {name}')" for name in self.names]

    def _place(self, symbol: int) -> Vector:
        step = self.steps[symbol]
        return step.vector - unit(symbol) * step.length if step.kind is Kind.ASK else unit(symbol)

    def _name(self, name: str) -> str:
        stem, _, index = name.rpartition("_")
        if not (stem and index.isdigit()):
            return self.notation.name(name)
        word = stem if re.fullmatch(r"\w+", stem) else json.dumps(stem, ensure_ascii=False)
        n = self.notation
        return n.indexed(n.name(word), index) if n.latex else f"{n.name(word)}_{index}"

    def name(self) -> str:
        return printable(self.labels.name or "the run")

    def _written_out(self, vector: Vector) -> Vector:
        """In terms of vectors that have names, if that is short."""
        vector = Vector(vector)
        while unnamed := [s for s in vector if self._is_sum(s) and s not in self._named]:
            longer = Vector(vector)
            longer.add(self.steps[max(unnamed)].vector, longer.pop(max(unnamed)))
            if len(longer) > _TERMS_SHOWN:
                break
            vector = longer
        return vector

    def _is_sum(self, symbol: int) -> bool:
        return symbol in self.steps and self.steps[symbol].kind is Kind.LET

    def _equal(self, one: Vector, other: Vector) -> bool:
        rest = one - other
        while rest and self._is_sum(last := max(rest)):
            rest.add(self.steps[last].vector, rest.pop(last))
        return not rest

    def _text(self, vector: Vector) -> str:
        terms = sorted(vector.items(), key=lambda term: (term[0] < self._first, -term[0]))
        kept = [(w, self.names[s]) for s, w in terms if s >= self._first or not self.claim.twins]
        text = " ".join(self.notation.signed(kept))
        return text[1:-1] if self.claim.twins and [weight for weight, _ in kept] == [1] else text

    def point(self, symbol: int) -> str:
        where = self._place(symbol)
        named = (s for s in reversed(self.labels.symbols) if self._equal(unit(s), where))
        return next((self.names[s] for s in named), self._points[symbol])

    def formula(self, form: Form) -> str:
        n = self.notation
        vectors = {s: self._text(self._written_out(unit(s))) for key in form.products for s in key}
        values = {}
        for symbol in sorted(form.values, key=lambda s: (self.steps[s].port, s)):
            f, port = n.function(self.steps[symbol].port + 1), self.steps[symbol].port
            values[symbol] = f"({f}({self.point(symbol)}) - {f}({self.solution_point(port)}))"
        pieces = [
            (
                weight,
                n.square(vectors[i])
                if vectors[i] == vectors[j]
                else n.product(vectors[i], vectors[j]),
            )
            for (i, j), weight in sorted(form.products.items())
        ]
        if not pieces and set(form.values.values()) == {1}:
            return " + ".join(text[1:-1] for text in values.values())
        return " ".join(
            n.signed([*((form.values[s], text) for s, text in values.items()), *pieces])
        )

    def _extreme(self, which: str, forms: Sequence[Form]) -> str:
        n = self.notation
        if len(forms) == 1:
            return self.formula(forms[0])
        texts = list(map(self.formula, _shown(forms)))
        if len(forms) > _FORMS_SHOWN:
            texts.insert(1, n.words(f"{len(forms) - 2} more"))
        return n.pick(which, "\\" + which) + f"({', '.join(texts)})"

    def metric(self) -> str:
        return self._extreme("min", self.claim.metrics)

    def initial(self) -> str:
        return self._extreme("max", self.claim.initials)

    def conclusion(self) -> str:
        n, claim = self.notation, self.claim
        bounded = f"{self.metric()} {n.at_most} {n.number(claim.bound)}"
        if claim.limit is None:
            first, *others = claim.initials
            bare = others or (not first.values and [*first.products.values()] == [1])
            return f"{bounded} {self.initial()}" if bare else f"{bounded} ({self.initial()})"
        if not claim.initials:
            return bounded
        return (
            f"{bounded}{n.words(' whenever ')}{self.initial()} {n.at_most} {n.number(claim.limit)}"
        )

    def definitions(self) -> Iterator[str]:
        """The answers and the points of evaluations that the conclusion names."""
        claim, n = self.claim, self.notation
        within = n.pick("in", r"\in")
        forms = (*_shown(claim.metrics), *_shown(claim.initials))
        symbols = {k for form in forms for key in form.products for k in key}
        shown = {s for k in symbols for s in self._written_out(unit(k))}
        places = {self.names[s] for s in shown} | {self.point(s) for f in forms for s in f.values}
        for symbol, point in () if claim.twins else self._points.items():
            oracle, own = self.oracle_name(self.steps[symbol].port), self.names[symbol]
            if symbol in shown and self.steps[symbol].kind is Kind.ASK:
                step = self.steps[symbol]
                member = self.classes[self.problem.ports[step.port].component]
                which = n.words(" is the one that the implicit step gives")
                chosen = bool(step.length) and not member.single_valued
                yield f"{own} {within} {oracle}({self.point(symbol)})" + which * chosen
                places.add(self.point(symbol))
            if point in places and self.point(symbol) != point:
                yield f"{point} = {self.point(symbol)}"
            elif point in places:
                yield self.step_formula(symbol, self.steps[symbol])

    def step_formula(self, symbol: int, step: Step) -> str:
        n, name, vector = self.notation, self.names[symbol], self._text(step.vector)
        within = n.pick("in", r"\in")
        if step.kind is Kind.LET:
            return f"{name} = {vector}"
        if step.kind is Kind.FREE:
            return f"{name}{n.words(' is any vector')}"
        if step.kind is Kind.ERROR:
            return f"{n.square(name)} {n.at_most} {n.square(vector)}"
        if step.kind is Kind.LOCATE and self.claim.twins:
            oracle, point = self.oracle_name(step.port), self._points[symbol]
            return f"{vector} {within} {oracle}({point}) - {oracle}({point}')"
        if step.kind is Kind.LOCATE:
            return f"{vector} {within} {self.oracle_name(step.port)}({name})"
        where, point, oracle = (
            self._text(self._place(symbol)),
            self._points[symbol],
            self.oracle_name(step.port),
        )
        if self.claim.twins:
            answers = f"{oracle}({point}) - {oracle}({point}')"
            return f"{name} {within} {answers}, {point} - {point}' = {where}"
        if where == point or not step.length:
            return f"{name} {within} {oracle}({where})" + f", {point} = {where}" * (where != point)
        return f"{name} {within} {oracle}({point}), {point} = {where}"

    def step_formulas(self) -> list[str]:
        return [self.step_formula(symbol, step) for symbol, step in self.steps.items()]

    def method_lines(self) -> Iterator[Line]:
        texts = self.step_formulas()
        if len(texts) > _STEPS_SHOWN:
            half = _STEPS_SHOWN // 2
            texts[half:-half] = [f"... {len(texts) - 2 * half:,} more steps, which the file holds"]
        yield from labelled("run", [*texts, "Ai is component i, or its subdifferential"])
        if self.labels.name:
            yield "named", self.name()

    def provisos(self) -> Iterator[str]:
        yield from check.class_assumptions(self.classes)
        yield from check.adjustment_note(self.labels.adjustment, "coefficients")
        yield from check.conjugate_notes(self.labels.conjugated, self.classes)
        yield from self._special_start()
        if self.claim.twins:
            yield "a prime marks a second run on the same problem, from another start"
        else:
            yield from self.special_solutions()
        for index, member in enumerate(self.classes):
            yield from self._answers_exist(index, member)

    def _special_start(self) -> Iterator[str]:
        """Where the free vectors are not the first state itself."""
        named = [(s, self.steps[s].kind, name) for s, name in self.labels.symbols.items()]
        if all(name.endswith("_0") for _, kind, name in named if kind is Kind.FREE):
            return
        firsts = [s for s, kind, name in named if kind is Kind.LET and name.endswith("_0")]
        formulas = (
            f"{self.names[s]} = {self._text(self._written_out(self.steps[s].vector))}"
            for s in sorted(firsts)
        )
        if firsts:
            yield f"{STARTS} {', '.join(formulas)}, as the certificate's steps say"

    def _answers_exist(self, index: int, member: Definition) -> Iterator[str]:
        own = {
            symbol: step
            for symbol, step in self.steps.items()
            if step.kind in (Kind.ASK, Kind.LOCATE)
            and self.problem.ports[step.port] == (index, Role.ORACLE)
        }
        forward = [s for s, step in own.items() if step.kind is Kind.ASK and not step.length]
        if forward and not member.single_valued:
            points = [self.point(symbol) for symbol in forward[:_FORMS_SHOWN]]
            more = f" and {len(forward) - len(points)} more points" * (len(forward) > len(points))
            yield (
                f"component {index + 1} has a subgradient or a value at {', '.join(points)}{more}, "
                "so its domain holds them; the bound holds for any choice of these answers"
            )
        if any(
            step.kind is Kind.LOCATE
            or step.length < 0
            or (step.length and not (member.low is not None and member.low * step.length > -1))
            for step in own.values()
        ):
            yield (
                f"each implicit step on component {index + 1} has a result; "
                "the bound holds for any choice of it"
            )
