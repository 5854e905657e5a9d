"""Negative answers: that no proof of some form exists, that a method cycles, or that it is slow.

The first two rest on samples. A sample is a Gram matrix for the free symbols of a run, with a
number for each function value. It is held as the form that has that matrix and those weights.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from .algebra import CONSTANT, ONE, ZERO, Form, Number, Vector, squares, unit, value
from .claims import Condition, ContractionClaim, LyapunovClaim, require_method
from .classes import BUILT_IN, Sense
from .definition import Definition
from .errors import VerificationError
from .problem import Role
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


def evaluation(
    window: Window, sample: Form, iterations: int, pointwise: bool = False
) -> Callable[[Form], Number]:
    """The value of any form on a sample, once that is known to meet the constraints."""
    require(is_semidefinite(sample), "a Gram matrix is not positive semidefinite")
    gram = defaultdict[int, Vector](Vector)
    for (i, j), weight in sample.products.items():
        gram[i].add(unit(j), weight / 2)
        gram[j].add(unit(i), weight / 2)
    rows = in_coordinates(window)
    images, values = [row.at(gram) for row in rows], Vector({**sample.values, CONSTANT: ONE})
    inner = cache(lambda i, j: dot(rows[i], images[j]))

    def evaluate(form: Form) -> Number:
        return sum(
            (w * inner(*pair) for pair, w in form.products.items()), dot(form.values, values)
        )

    matrices, places = defaultdict[tuple[int, str], Form](Form), dict[str, int]()
    for use, inequality, lift in constraints(window, iterations, pointwise):
        slack = evaluate(inequality.form.at(lift))
        if inequality.sense is Sense.SEMIDEFINITE:
            a, b = (unit(places.setdefault(name, len(places))) for name in use[2:])
            matrices[use[:2]].add_product(a, b, slack)
        elif slack < 0 or (slack and inequality.sense is Sense.ZERO):
            raise VerificationError(f"a run breaks {str(use)!r}")
    for (component, name), matrix in matrices.items():
        require(is_semidefinite(matrix), f"a run breaks {name!r} of component {component}")
    return evaluate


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
    """

    claim: LyapunovClaim | ContractionClaim
    restriction: Restriction
    samples: dict[str, Form]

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
        on = {
            name: evaluation(
                window, sample, conditions[name].iterations, self.restriction.pointwise
            )
            for name, sample in self.samples.items()
        }

        def total(forms: dict[str, Form]) -> Number:
            return sum(on[name](self.side(conditions[name], forms)) for name in on)

        require(not any(map(total, self.choices())), "the conditions' sum depends on V or R")
        require(total(self.claim.forms) < 0, "the conditions' sum is not negative")
        require(on["C1"](self.claim.forms["P"].at(window.lift(0))) >= 0, "P is negative on a run")


def interpolable(member: Definition) -> Definition | None:
    """A class within this one, such that any points that meet its inequalities lie on a member."""
    parts = member.parts
    if not all(p.interpolates and 1 in (len(parts), len(p.inequalities)) for p in parts):
        return None
    if len(parts) == 1 or member.is_function:
        return member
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
        on = evaluation(window, self.sample, self.lead + self.period)
        require(not on(squares(*self.moves(window, self.period))), "the run does not come back")
        require(on(squares(*self.moves(window, 1))) > 0, "the run is at a fixed point")
