"""A linear problem from the classes on which a method is slow, whatever the analysis.

Here a symbol is one number, and a point in d dimensions is a list of d vectors.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from .algebra import CONSTANT, ONE, ZERO, Form, Lift, Number, Vector, solve, squares, unit, units
from .claims import require_method
from .classes import Sense
from .definition import Definition
from .metrics import Quantity, form_of
from .problem import Role
from .refutation import dot, require
from .semidefinite import is_semidefinite
from .system import System

# The rows of K in u = K y, whose function is <y, u> / 2. None is the indicator of {0}.
Operator: TypeAlias = Sequence[Vector] | None
Point: TypeAlias = list[Vector]


def _apply(K: Sequence[Vector], y: Point, adjoint: bool = False) -> Point:
    columns = [Vector({i: row[j] for i, row in enumerate(K) if j in row}) for j in range(len(K))]
    return [row.at(y) for row in (columns if adjoint else K)]


def _at(form: Form, points: Sequence[Point], values: Sequence[Form] = ()) -> Form:
    """Without any constant."""
    total = sum((Form(form.products).at(Lift(each)) for each in zip(*points, strict=True)), Form())
    return sum((values[k] * w for k, w in form.values.items() if k != CONSTANT), total)


def _height(y: Point, u: Point) -> Form:
    return _at(unit(0) @ unit(1) * (ONE / 2), [y, u])


def _is_member(member: Definition, K: Operator, d: int) -> bool:
    """Whether the class's own inequalities hold between any two points of the graph."""
    a, b, zero = units(range(d)), units(range(d, 2 * d)), [Vector()] * d
    sign, slope = 1 if member.is_function else member.adjoint_sign, member.only_slope
    if K is None:
        if member.finite:
            return False
    elif (sign and _apply(K, a, True) != [x * sign for x in _apply(K, a)]) or (
        slope is not None and _apply(K, a) != [x * slope for x in a]
    ):
        return False
    for each in member.stated:
        if each.sides is not None and K is not None:
            c = a if each.sense is Sense.SEMIDEFINITE else b
            form = _at(each.form, [a, _apply(K, a, each.sides[0]), c, _apply(K, c, each.sides[1])])
        else:
            ends = a, zero if each.anchored else b
            (ya, ua), (yb, ub) = ((zero, z) if K is None else (z, _apply(K, z)) for z in ends)
            dy, du = (list(map(Vector.__sub__, p, q)) for p, q in ((ya, yb), (ua, ub)))
            form = _at(each.form, [dy, du, yb, ub], [_height(ya, ua) - _height(yb, ub)])
        # A constant is a square, which only helps.
        if form and (each.sense is Sense.ZERO or not is_semidefinite(form)):
            return False
    return True


class SlowProblem(NamedTuple):
    """On one run, the metric's sum over `span` iterations from k is at least c rate^k, c > 0.

    The form `below` shows it: it is at most that sum, positive at the start, and grows by `rate`.
    With no metric, the claim is that one iteration stretches |x|^2 by `rate` or more.
    """

    system: System
    classes: tuple[Definition, ...]
    metric: Quantity | None
    rate: Number
    # One for each channel that is not an adjoint.
    operators: tuple[Operator, ...]
    # For each dimension, that coordinate of the free points of the first state.
    start: tuple[Vector, ...]
    below: Form
    span: int

    def iteration(self) -> tuple[list[Vector], Form]:
        """The next state and the metric. Symbol i d + c is coordinate c of the state's part i."""
        s, d = self.system, len(self.start)
        members = s.problem.classes_of_channels(self.classes)
        own = [
            i for i, channel in enumerate(s.problem.channels) if channel.role is not Role.ADJOINT
        ]
        require(len(own) == len(self.operators), "it needs one operator for each component")
        given = dict(zip(own, self.operators, strict=True))
        for channel, K in given.items():
            square = K is None or (len(K) == d and all(0 <= j < d for row in K for j in row))
            require(
                square and _is_member(members[channel], K, d), "an operator is not in its class"
            )
        signals = [units(range(i * d, (i + 1) * d)) for i in range(s.n + s.p)]

        def combined(rows: Sequence[Vector]) -> list[Point]:
            return [[row.at(each) for each in zip(*signals, strict=True)] for row in rows]

        equations: list[Vector] = []
        for channel, y, u in zip(s.owners, combined(s.inputs), signals[s.n :], strict=True):
            K = given[channel if channel in given else s.problem.channels[channel].component]
            equations += (
                y if K is None else map(Vector.__sub__, u, _apply(K, y, channel not in given))
            )
        solved, _ = solve(equations, range(s.n * d, (s.n + s.p) * d))
        require(len(solved) == s.p * d, "an iteration has no single result on this problem")
        signals[s.n :] = [[solved[min(x)] for x in u] for u in signals[s.n :]]
        metric = Form() if self.metric is None else form_of(self.metric, s, self.classes)
        heights = list(map(_height, combined(s.inputs), signals[s.n :]))
        following = [x for part in combined(s.update) for x in part]
        return following, _at(metric, signals + [[Vector()] * d] * s.m, heights)

    def verify(self) -> None:
        s = self.system
        require_method(s, self.classes)
        require(self.rate > 0 and self.start, "it claims nothing")
        following, metric = self.iteration()
        parts = s.states if self.metric is None else s.start or s.states
        first = Lift([unit(0) * dot(part, free) for part in parts for free in self.start])
        form = squares(*units(range(len(following)))) if self.metric is None else self.below
        require(form.at(first).products.get((0, 0), ZERO) > 0, "the run starts from nothing")
        growth = form.at(Lift(following)) - form * self.rate
        if self.metric is None:
            require(is_semidefinite(growth.at(first)), "one iteration stretches by less")
            return
        require(is_semidefinite(growth), "the lower bound does not grow at that rate")
        total = Form()
        for _ in range(self.span):
            total = metric + total.at(Lift(following))
        require(is_semidefinite(total - form), "the lower bound is not below the metric")
