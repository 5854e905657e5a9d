"""Negative answers: that no proof of some form exists, that a method cycles, or that it is slow.

The first two rest on samples. A sample is a Gram matrix for the free symbols of a run, with a
number for each function value. It is held as the form that has that matrix and those weights.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations_with_replacement, product, repeat
from typing import NamedTuple

from .algebra import CONSTANT, ONE, ZERO, Form, Lift, Number, Vector, solve, squares, unit, value
from .claims import Condition, require_method
from .classes import BUILT_IN, Sense
from .definition import Definition
from .errors import VerificationError
from .problem import Role
from .rates import ContractionClaim, LyapunovClaim
from .run import SOLUTION, Constraint
from .semidefinite import is_semidefinite
from .system import System
from .window import Window


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise VerificationError(otherwise)


def dot(left: Vector, right: Vector) -> Number:
    return sum((weight * right[s] for s, weight in left.items() if s in right), ZERO)


def in_coordinates(window: Window) -> list[Vector]:
    """Each symbol in terms of the free ones, which are numbered from 0."""
    places = {symbol: unit(place) for place, symbol in enumerate(window.coordinates)}
    return [window.expand(unit(symbol)).at(places) for symbol in range(len(window.definitions))]


def constraints(window: Window, iterations: int, pointwise: bool = False) -> Iterator[Constraint]:
    """All that a proof may use of the first iterations: each inequality, at each pair of points."""
    points = {id(p): p for p in (*window.points_in(iterations), *window.origins)}.values()
    for a, b in product(points, points):
        for each in window.classes[a.port].provided.values():
            current = (b.name == SOLUTION and a.name.endswith("[0]")) or each.sides is not None
            allowed = not pointwise or (current and not each.form.values)
            if allowed and (known := window.constraint(each, a, b)):
                yield known


def _rows(form: Form) -> defaultdict[int, Vector]:
    rows = defaultdict[int, Vector](Vector)
    for (i, j), weight in form.products.items():
        rows[i].add(unit(j), weight / 2)
        rows[j].add(unit(i), weight / 2)
    return rows


def null_space(form: Form, size: int) -> list[Vector]:
    """The first symbols of a general vector that the form's matrix takes to zero."""
    solved, _ = solve(_rows(form).values(), sorted(_rows(form)))
    return [solved.get(symbol, unit(symbol)) for symbol in range(size)]


def evaluation(window: Window, sample: Form) -> Callable[[Form], Number]:
    """The value on a sample of any form of the window."""
    rows, gram = in_coordinates(window), _rows(sample)
    images, values = [row.at(gram) for row in rows], Vector({**sample.values, CONSTANT: ONE})
    inner = cache(lambda i, j: dot(rows[i], images[j]))
    return lambda f: sum(
        (w * inner(*pair) for pair, w in f.products.items()), dot(f.values, values)
    )


def _slacks(window: Window, sample: Form, known: list[Constraint]) -> Iterator[tuple[str, Form]]:
    """The matrices, most of them 1 by 1, that are semidefinite if the sample is a run."""
    yield "the rule that its Gram matrix is semidefinite", Form(sample.products)
    on, places = evaluation(window, sample), dict[str, int]()
    matrices = defaultdict[str, Form](Form)
    for use, inequality, lift in known:
        slack = on(inequality.form.at(lift))
        if inequality.sense is Sense.SEMIDEFINITE:
            a, b = (unit(places.setdefault(name, len(places))) for name in use[2:])
            matrices[f"{use.inequality!r} of component {use.component}"].add_product(a, b, slack)
        else:
            for sign in (1, -1) if inequality.sense is Sense.ZERO else (1,):
                yield repr(str(use)), squares(unit(0)) * (sign * slack)
    yield from matrices.items()


def require_run(
    window: Window, sample: Form, iterations: int, pointwise: bool = False, rest: Form | None = None
) -> None:
    """Beside a `rest`, which must be a run, the sample need be one only where that has no slack."""
    known = list(constraints(window, iterations, pointwise))
    before = repeat(("", Form())) if rest is None else _slacks(window, rest, known)
    for (name, slack), (_, first) in zip(_slacks(window, sample, known), before, strict=False):
        if first and slack:
            slack = slack.at(Lift(null_space(first, 1 + max(map(max, slack.products)))))
        require(is_semidefinite(first) and is_semidefinite(slack), f"a run breaks {name}")


class Restriction(NamedTuple):
    """Which proofs are meant. By default, every V and every inequality. R is never restricted."""

    # The products in V are those of the state alone; or those where the mask is true.
    state_only: bool = False
    mask: tuple[tuple[bool, ...], ...] | None = None
    # V has no function values. Nor have the inequalities, which tie the first iteration to the
    # solution, or are those of linear maps.
    pointwise: bool = False

    def basis(self, claim: LyapunovClaim) -> Iterator[Form]:
        s, span = claim.system, claim.history + 1
        size = s.n if self.state_only else s.n + span * s.p + s.m
        for i, j in combinations_with_replacement(range(size), 2):
            if self.mask is None or self.mask[i][j] or self.mask[j][i]:
                yield unit(i) @ unit(j)
        for slot, port in enumerate(() if self.pointwise else s.owners * span):
            component, role = s.problem.ports[port]
            if role is Role.ORACLE and claim.classes[component].is_function:
                yield value(slot)


class Farkas(NamedTuple):
    """No proof within the restriction exists for the claim, at its rho or at a lower one.

    A proof would make each condition nonnegative on its sample. But their sum is the same
    negative number whatever V and R are. A lower rho only takes a multiple of V >= P >= 0 away.

    On `rests`, if P is zero, the sum is zero. So a proof's multipliers and remainders vanish
    wherever these leave slack, and there the samples are free.
    """

    claim: LyapunovClaim | ContractionClaim
    restriction: Restriction
    samples: dict[str, Form]
    rests: dict[str, Form]

    def choices(self) -> Iterator[dict[str, Form]]:
        """A basis of what a proof may choose."""
        if isinstance(self.claim, LyapunovClaim):
            yield from ({"V": form} for form in self.restriction.basis(self.claim))
            yield from ({"R": form} for form in Restriction().basis(self.claim))

    def side(self, condition: Condition, forms: dict[str, Form]) -> Form:
        """The part of a condition that comes from these forms."""
        total = Form()
        for sign, name, lift, discounted in condition.terms:
            if name in forms:
                total.add(forms[name], lift, sign * (self.claim.rate if discounted else ONE))
        return total

    def verify(self) -> None:
        window = self.claim.run({})
        conditions = {c.name: c for c in self.claim.conditions(window)}
        require("C1" in self.samples, "it has no run for C1")
        require(self.samples.keys() <= conditions.keys(), "it has a run for no condition")
        for name, sample in self.samples.items():
            length, rest = conditions[name].iterations, self.rests.get(name)
            require_run(window, sample, length, self.restriction.pointwise, rest)

        def total(samples: dict[str, Form]) -> Number:
            on = [(conditions[name], evaluation(window, each)) for name, each in samples.items()]
            *chosen, fixed = (
                sum(at(self.side(condition, forms)) for condition, at in on)
                for forms in (*self.choices(), self.claim.forms)
            )
            require(not any(chosen), "the conditions' sum depends on V or R")
            return fixed

        require(total(self.samples) < 0, "the conditions' sum is not negative")
        metric = self.claim.forms["P"].at(window.lift(0))
        require(evaluation(window, self.samples["C1"])(metric) >= 0, "P is negative on a run")
        if self.rests:
            require(self.rests.keys() <= self.samples.keys(), "it has a rest for no run")
            require(not metric and total(self.rests) == 0, "proofs need not be tight on its rests")


def interpolable(member: Definition) -> Definition | None:
    """A class within this one, such that any points that meet its inequalities lie on a member."""
    if member.interpolates:
        return member
    if member.is_function or not all(
        p.interpolates and len(p.inequalities) == 1 for p in member.parts
    ):
        return None
    # Each part is a disk of slopes. Together they need not interpolate; a disk inside all does.
    return Definition((BUILT_IN["Sector"](member.low, member.high),))


class Cycle(NamedTuple):
    """On some members of the classes, with the solution 0, a run repeats and does not rest.

    It begins at a first state that the method allows, and takes `lead` iterations to the cycle.
    """

    system: System
    classes: tuple[Definition, ...]
    period: int
    lead: int
    sample: Form

    def window(self) -> Window:
        require_method(self.system, self.classes)
        require(self.period >= 2 and self.lead >= 0, "a cycle has a period of at least 2")
        inner = [each for each in map(interpolable, self.classes) if each]
        require(len(inner) == len(self.classes), "a class is not known to interpolate")
        length = self.lead + self.period
        return Window(self.system, inner, length, states=self.system.start, parameters=())

    def moves(self, window: Window, iterations: int) -> list[Vector]:
        before, after = window.states[self.lead], window.states[self.lead + iterations]
        return [x - y for x, y in zip(after, before, strict=True)]

    def verify(self) -> None:
        window = self.window()
        require_run(window, self.sample, self.lead + self.period)
        on = evaluation(window, self.sample)
        require(not on(squares(*self.moves(window, self.period))), "the run does not come back")
        require(on(squares(*self.moves(window, 1))) > 0, "the run is at a fixed point")
