"""A method with constant coefficients and its metric, in words and formulas."""

from collections.abc import Iterator, Mapping, Sequence

from .._kernel.algebra import ONE, Form, Vector, unit, units
from .._kernel.claims import Conclusion, IterationClaim
from .._kernel.metrics import Named, Quantity, form_of, residuals
from .._kernel.noise import is_noisy
from .._kernel.run import Point, SymbolicRun
from .._kernel.window import Window
from .._model import check
from .._model.algorithm import matrices_text, method_name
from .._model.iteration_listing import IterationListing
from .._model.matrices import labels_of
from .._model.notation import Iteration, Notation, When, bracketed
from .._model.reports import Line, labelled
from .._names import printable, unused_letter
from .naming import RunNames, WindowNames
from .setting import Setting


class PaperNames(WindowNames):
    def __init__(self, run: Window, setting: "IterationSetting") -> None:
        super().__init__(run, setting.notation)
        self._setting, self._listing, self._words = setting, setting.listing, setting.words

    def state(self, part: int, k: When) -> str:
        return self._setting.deviation(part, k)

    def solution(self) -> list[str]:
        return self._words.solution()

    def noise(self, e: int, k: int) -> str:
        return self.notation.named(self._listing.noises[e], k)

    def evaluated(
        self, e: int, later: int, k: str = "", prime: bool = False
    ) -> tuple[str, str, str]:
        symbol, channel = self._listing.evaluations[e], self.system.owners[e]
        point, output = (
            text(symbol, Iteration(k, later), prime)
            for text in (self._listing.point, self._listing.output)
        )
        return point, output, self._words.value(channel, point)

    def at_solution(self, channel: int) -> tuple[str, str, str]:
        point = self._words.solution_point(channel)
        return point, self.solution()[channel], self._words.value(channel, point)

    def _names(self, point: Point) -> tuple[str, ...]:
        if not point.place:
            return self.at_solution(point.channel)
        e, k = point.place
        return self.evaluated(e, k, prime=point.origin is None)

    def position(self, point: Point) -> str:
        return self._names(point)[0]

    def output(self, point: Point) -> str:
        return self._names(point)[1]


class IterationSetting(Setting):
    listing: IterationListing

    def __init__(
        self, claim: IterationClaim, notation: Notation, parameters: Sequence[str] = ()
    ) -> None:
        s = self.system = claim.system
        super().__init__(s.problem, claim, notation, parameters)
        self.claim, members = claim, s.problem.classes_of_channels(claim.classes)
        has_noise = claim.conclusion is Conclusion.AVERAGE
        noisy = [e for e in s.queries if has_noise and is_noisy(s, members[s.owners[e]], e)]
        self.listing = IterationListing(s, self.words, noisy)
        self._names = PaperNames(Window(s, claim.classes, 0, twins=claim.twins), self)

    @property
    def twins(self) -> bool:
        return self.claim.twins

    @property
    def quantity(self) -> Quantity:
        return self.claim.metrics[self.claim.subject]

    def name(self) -> str:
        return method_name(self.system)

    def names(self, run: SymbolicRun) -> RunNames:
        assert isinstance(run, Window)
        return PaperNames(run, self)

    def exact_data(self) -> list[Line]:
        names = ", ".join(map(printable, labels_of(self.system).state_names))
        return [("matrices", matrices_text(self.system)), ("state", names)]

    def deviation(self, part: int, k: When) -> str:
        n, name = self.notation, self.listing.states[part]
        other = (
            n.named(name, k, prime=True)
            if self.twins
            else n.symbol(self.listing.limits[part], star=True)
        )
        return f"{n.named(name, k)} - {other}"

    def state_distance(self, k: When) -> str:
        return self.notation.squares([self.deviation(part, k) for part in range(self.system.n)])

    def outputs_at_solution(self) -> str:
        oracles = (
            channel for channel in range(self.system.m) if channel not in self.problem.errors
        )
        return self.notation.squares([self.words.solution()[channel] for channel in oracles])

    def delays(self) -> list[str]:
        """The user's names for the earlier iterates that the steps read."""
        n, listing = self.notation, self.listing
        return [
            f"{n.symbol(listing.stems[part], 'k')} = {n.named(listing.states[part])}"
            for part in listing.delayed
        ]

    def fixed_point(self) -> list[str]:
        n, listing, names = self.notation, self.listing, self.words.solution()
        limits = zip(listing.limits, self.system.fixed_point or (), strict=False)
        own = {stem: x for stem, x in limits if stem not in self.words.points}
        return [
            f"{n.symbol(stem, star=True)} = {n.combination(x, names)}" for stem, x in own.items()
        ]

    def starts(self) -> list[str]:
        n, start = self.notation, self.system.start or ()
        free = {j: n.symbol(self.words.letter("xi"), j + 1) for x in start for j in x}
        firsts = [
            f"{n.named(name, 0)} = {n.combination(x, free)}"
            for name, x in zip(self.listing.states, start, strict=False)
        ]
        return firsts + [n.words("for any ") + ", ".join(free[j] for j in sorted(free))] * bool(
            free
        )

    def formula(self, quantity: Quantity, symbol: str, k: str = "k") -> str:
        """The quantity at iteration k; `symbol` names a user's own."""
        if not isinstance(quantity, Named):
            return self.form_symbol(symbol, k)
        n, s, names, channel = self.notation, self.system, self._names, quantity.component - 1
        point, at_solution = (
            names.evaluated(s.owners.index(channel), 0, k)[0],
            names.at_solution(channel)[0],
        )
        match quantity.name:
            case "distance":
                return n.square(f"{point} - {bracketed(at_solution)}")
            case "state_distance":
                return self.state_distance(k)
            case "fixed_point_residual":
                moves = (
                    f"{n.named(x, Iteration(k, 1))} - {n.named(x, k)}" for x in self.listing.states
                )
                return n.squares(list(moves))
            case "function_value" if len(self.classes) > 1 and self.objective(point):
                objective = n.symbol(self.words.letter("F"))
                return f"{objective}({point}) - {objective}({at_solution})"
            case "function_value" if len(self.classes) == 1:
                return (
                    f"{self.words.value(channel, point)} - {self.words.value(channel, at_solution)}"
                )
            case "optimality_residual":
                outputs = [names.evaluated(e, 0, k)[1] for e in range(s.p)]
                signals = [*(n.named(x, k) for x in self.listing.states), *outputs]
                # The part of a residual in x* and u* is zero as a whole, so both are left out.
                lift = units(range(s.n + s.p)) + [Vector()] * s.m
                return n.squares([n.combination(each.at(lift), signals) for each in residuals(s)])
        return n.indexed(n.pick("gap", r"\operatorname{gap}"), k)

    def metric(self) -> str:
        return self.formula(self.quantity, self.claim.subject)

    def explain(self, quantity: Quantity, symbol: str) -> Iterator[list[str]]:
        """What the symbols in the quantity's formula stand for, in terms."""
        n, s, text = self.notation, self.system, self.formula(quantity, symbol)
        if isinstance(quantity, Form):
            yield [f"{text} =", *self._names.terms(quantity, 1, tilts=not self.listing.noises)]
        elif text.startswith(("gap", r"\operatorname")):
            terms = []
            for e in form_of(quantity, s, self.classes).values:
                (y, _, f), (y_star, u_star, f_star) = (
                    self._names.evaluated(e, 0, "k"),
                    self._names.at_solution(s.owners[e]),
                )
                tilted = quantity.name == "duality_gap" and s.problem.solution[s.owners[e]]
                tilt = n.product(u_star, f"{y} - {bracketed(y_star)}")
                terms += [(ONE, f), (-ONE, f_star), *[(-ONE, tilt)] * bool(tilted)]
            yield [f"{text} =", *n.signed(terms)]
        elif quantity.name == "function_value" and len(self.classes) > 1:
            (x, *_) = self.variables
            yield [f"{n.symbol(self.words.letter('F'))}({x}) = {self.objective(x)}"]

    def definitions(self) -> Iterator[list[str]]:
        explained = list(self.explain(self.quantity, self.claim.subject))
        yield from explained
        text = " ".join([self.metric(), *(term for terms in explained for term in terms)])
        for own in self.listing.points_of_conjugates():
            yield from [[self.listing.formula(own)]] * (self.listing.text(unit(own)) in text)

    def metric_lines(self) -> list[Line]:
        stated = {name: x for name, x in self.claim.metrics.items() if self.claim.forms[name]}
        lines = []
        for name, quantity in stated.items():
            lines.append(
                ("metric", f"{name} = " * (len(stated) > 1) + self.formula(quantity, name))
            )
            lines += labelled("where", map(" ".join, self.explain(quantity, name)))
        return lines

    def provisos(self) -> Iterator[str]:
        s = self.system
        if self.listing.noises:
            yield from self._noise()
        yield from check.assumptions(s, self.classes)
        if self.twins and s.start is not None:
            yield "the runs may start anywhere in the least invariant subspace with the starts"
        yield from () if self.twins else check.fixed_point_note(s)
        if getattr(self.quantity, "name", "") == "fixed_point_residual":
            yield from check.other_fixed_points(s)

    def _noise(self) -> Iterator[str]:
        n, s = self.notation, self.system
        noises = ", ".join(n.named(name) for name in self.listing.noises.values())
        yield (
            f"the noise in each forward step, {noises}, has mean 0 and a mean square of at most "
            f"{self.form_symbol('variance', '')}, given the past"
        )
        yield "repeated calls at one point of a traced step count as one, and share their noise"
        if any(
            s.inputs[e] == unit(part) for e in self.listing.noises for part in self.listing.delayed
        ):
            yield (
                "a gradient at an earlier iterate is evaluated again, with new noise; for a method "
                "that stores it, keep it in the state"
            )

    def form_symbol(self, name: str, k: When) -> str:
        n, words = self.notation, self.words
        if name == "variance":
            return n.symbol(words.letter("sigma")) + "^2"
        return n.symbol(words.letter(name), "" if name == "G" else k)

    def form_terms(self, name: str, form: Form) -> list[str]:
        fixed = {"D": self.state_distance("k"), "G": self.outputs_at_solution()}.get(name)
        if isinstance(quantity := self.claim.metrics.get(name), Named):
            gaps = [terms[1:] for terms in self.explain(quantity, name) if terms[1:]]
            return gaps[0] if gaps else [self.formula(quantity, name)]
        span = self.claim.history + 1 if name in self.claim.unknowns else 1
        return [fixed] if fixed else self._names.terms(form, span, tilts=not self.listing.noises)

    def form_definitions(self, forms: Mapping[str, Form], run: SymbolicRun) -> list[list[str]]:
        named = (name for name in forms if name != "variance")
        points = [[self.listing.formula(own)] for own in self.listing.points_of_conjugates()]
        return [
            [f"{self.form_symbol(x, 'k')} =", *self.form_terms(x, forms[x])] for x in named
        ] + points


def variables_of(claim: IterationClaim) -> list[str]:
    """The vectors that an unknown form reads, by the numbers of their evaluations."""
    s, stated = claim.system, labels_of(claim.system).state_names
    names, u = list(map(printable, stated)), unused_letter("ugvd", stated)
    if claim.twins:
        return [f"{name} - {name}'" for name in names]
    return [
        *(f"{name} - {name}*" for name in names),
        *(f"{u}{e + 1}[{later}]" for later in range(claim.history + 1) for e in range(s.p)),
        *(f"{u}*{channel + 1}" for channel in range(s.m)),
    ]
