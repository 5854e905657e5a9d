"""Respells a method by the linearity of its linear maps, so that equal methods get equal answers.

The kernel expects a map to be applied, at a fixed point, where the problem applies it. K.T(0.5 w)
is not, but 0.5 K.T(w) is. The state and its next value are never changed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix
from .._kernel.algebra import ONE, ZERO, Number, Vector, general_solution, solve, unit, units
from .._kernel.definition import Definition
from .._kernel.problem import Problem, Role
from .._kernel.system import System
from .algorithm import repaired
from .matrices import labels_of

# The symbol of the number 1, in equations between coefficients.
_ONE = -1
# A map of this size and of lower rank, with random entries, obeys no relation but linearity.
_GENERIC_SIZE = 4


class Application(NamedTuple):
    """A linear map's `channel` is applied to `point`, and the symbol `output` is the result."""

    channel: int
    point: Vector
    output: int


class FixedPoint(NamedTuple):
    # Each unknown vector, in the problem's parameters.
    vectors: dict[int, Vector]
    # For each application, which multiple of the problem's point it is made at.
    multiples: list[Number]
    exact: bool


def fixed_point_of(
    problem: Problem,
    equations: Sequence[Vector],
    applications: Sequence[Application],
    defaults: Mapping[int, Vector],
) -> FixedPoint:
    """Solves equations in the problem's parameters, some unknown vectors, and linear outputs.

    What they leave open keeps its default, and a multiple stays 1.
    """
    parameters, solution = problem.parameters, problem.solution
    weights = {pair: k for k, pair in enumerate((v, j) for v in defaults for j in parameters)}
    excess = range(len(weights), len(weights) + len(applications))
    rows = []
    for j in parameters:
        at = {i: unit(_ONE) * int(i == j) for i in parameters}
        at |= {v: unit(weights[v, j]) + x.at(at) for v, x in defaults.items()}
        multiples = [unit(_ONE) + unit(k) for k in excess]
        for each, multiple in zip(applications, multiples, strict=True):
            at[each.output] = multiple * solution[each.channel].get(j, ZERO)
        for each, multiple in zip(applications, multiples, strict=True):
            wanted = problem.points[each.channel].at(solution).get(j, ZERO)
            rows.append(each.point.at(at) - multiple * wanted)
        rows += [equation.at(at) for equation in equations]
    solved, unmet = solve(rows, range(excess.stop))
    value = {k: x.get(_ONE, ZERO) for k, x in solved.items()}
    vectors = {
        v: x + Vector().add({j: value.get(weights[v, j], ZERO) for j in parameters}, ONE)
        for v, x in defaults.items()
    }
    return FixedPoint(vectors, [1 + value.get(k, ZERO) for k in excess], not unmet)


def encodes(s: System) -> bool:
    """Conditions (11) and (12), with no appeal to linearity."""
    return s.fixed_point is not None and s.fixed_points_solve


def respelt(s: System, classes: Sequence[Definition]) -> System:
    """The same method with its linear maps where the problem has them; or else as it is."""
    parts = [member.parts for member in s.problem.classes_of_channels(classes)]
    # A class whose constants are formulas has only its name yet.
    channels = [
        k for k, own in enumerate(parts) if any(p.name == "Linear" and not p.custom for p in own)
    ]
    if not channels or s.order is None:
        return s
    merged = s
    while shorter := next(_merges(merged, channels), None):
        merged = shorter
    return _at_the_problems_points(merged, channels) or s


def _column(s: System, e: int) -> Vector:
    rows = enumerate((*s.update, *s.inputs))
    return Vector({i: row[s.n + e] for i, row in rows if s.n + e in row})


def _with_output(s: System, e: int, output: Vector) -> System:
    """With this in place of the output of evaluation e, wherever that is read."""
    symbols = units(range(s.n + s.p))
    symbols[s.n + e] = output
    update, inputs = (tuple(row.at(symbols) for row in rows) for rows in (s.update, s.inputs))
    return replace(s, update=update, inputs=inputs)


def _with_points(s: System, points: Mapping[int, Vector]) -> System:
    return replace(s, inputs=tuple(points.get(e, row) for e, row in enumerate(s.inputs)))


def _without(s: System, e: int) -> System:
    """For an evaluation that nothing reads."""
    symbols = [unit(i - (i > s.n + e)) for i in range(s.n + s.p)]
    inputs, owners = s.inputs[:e] + s.inputs[e + 1 :], s.owners[:e] + s.owners[e + 1 :]
    update, inputs = (tuple(row.at(symbols) for row in rows) for rows in (s.update, inputs))
    names = labels_of(s).point_names
    labels = labels_of(s)._replace(point_names=names[:e] + names[e + 1 :])
    return replace(s, update=update, inputs=inputs, owners=owners, labels=labels)


def _combination(target: Vector, others: Mapping[int, Vector]) -> Vector | None:
    """Weights with which the others sum to the target."""
    symbols = {symbol for vector in (target, *others.values()) for symbol in vector}
    named = {_ONE: target * -ONE, **others}
    rows = (Vector({k: v[symbol] for k, v in named.items() if symbol in v}) for symbol in symbols)
    solved, unmet = solve(rows, list(others))
    return None if unmet else Vector({k: x[_ONE] for k, x in solved.items() if _ONE in x})


def _merges(s: System, channels: Sequence[int]) -> Iterator[System]:
    """The method with one application fewer: its result, or its use, follows from the others'."""
    explicit = [e for e in reversed(range(s.p)) if s.owners[e] in channels and not s.step(e)]
    for e in explicit:
        others = [f for f in explicit[::-1] if f != e and s.owners[f] == s.owners[e]]
        options = []
        if (weights := _combination(s.inputs[e], {f: s.inputs[f] for f in others})) is not None:
            options.append(_with_output(s, e, Vector({s.n + f: w for f, w in weights.items()})))
        if (weights := _combination(_column(s, e), {f: _column(s, f) for f in others})) is not None:
            moved = _with_points(s, {f: s.inputs[f] + s.inputs[e] * w for f, w in weights.items()})
            options.append(_with_output(moved, e, Vector()))
        for shorter in (_without(each, e) for each in options if others):
            if shorter.order is not None and _steps(shorter) == _steps(_without(s, e)):
                yield shorter


def _steps(s: System) -> list[Number]:
    return [s.step(e) for e in range(s.p)]


def _at_the_problems_points(s: System, channels: Sequence[int]) -> System | None:
    problem, first = s.problem, len(s.problem.solution)
    linear = [e for e in range(s.p) if s.owners[e] in channels]
    state = [x.at(units(range(first, first + s.n))) for x in s.states]
    outputs = [
        unit(first + s.n + e) if e in linear else problem.solution[channel]
        for e, channel in enumerate(s.owners)
    ]
    points = [row.at(state + outputs) for row in s.inputs]
    equations = [row.at(state + outputs) - x for row, x in zip(s.update, state, strict=True)]
    for e in (e for e in s.queries if e not in linear):
        equations.append(points[e] - problem.points[s.owners[e]].at(problem.solution))
    applications = [Application(s.owners[e], points[e], first + s.n + e) for e in linear]
    unknowns = dict.fromkeys(range(first, first + s.n), Vector())
    fixed = fixed_point_of(problem, equations, applications, unknowns)
    for e, multiple in zip(linear, fixed.multiples, strict=True):
        if multiple:
            s = _with_output(s, e, unit(s.n + e) * multiple)
            s = _with_points(s, {e: s.inputs[e] * (1 / multiple)})
    at_zero = [e for e, multiple in zip(linear, fixed.multiples, strict=True) if not multiple]
    for e in at_zero:  # K y is K (y + z) - K z, with another point z
        partners = (f for f in linear if f not in at_zero and s.owners[f] == s.owners[e])
        shifted = (
            _with_output(
                _with_points(s, {e: s.inputs[e] + s.inputs[f]}), e, unit(s.n + e) - unit(s.n + f)
            )
            for f in partners
        )
        s = next((each for each in shifted if each.order and _steps(each) == _steps(s)), s)
    s = s if fixed.exact else repaired(s)
    return s if encodes(s) else None


def has_fixed_points(s: System, classes: Sequence[Definition]) -> bool:
    """Condition (11) for almost all linear maps, by trying one of each that is chosen at random."""
    problem, size, random = s.problem, _GENERIC_SIZE, Random(0)
    first, members = len(problem.solution), problem.classes_of_channels(classes)
    maps = [_generic(member, random) for member in classes]

    def coordinates(vector: Vector) -> list[Vector]:
        return [Vector({i * size + k: w for i, w in vector.items()}) for k in range(size)]

    def evaluated(channel: int, point: Vector, output: Vector) -> list[Vector]:
        component, role = problem.channels[channel]
        K = maps[component].transpose() if role is Role.ADJOINT else maps[component]
        images = (row.at(coordinates(point)) for row in ex.sparse(K.tolist()))
        return [image - u for image, u in zip(images, coordinates(output), strict=True)]

    solves = [x for zero in problem.zeros for x in coordinates(zero)]
    for channel in (channel for channel, member in enumerate(members) if member.linear):
        solves += evaluated(channel, problem.points[channel], unit(channel))
    state = [x.at(units(range(first, first + s.n))) for x in s.states]
    outputs = [unit(first + s.n + e if members[o].linear else o) for e, o in enumerate(s.owners)]
    moves = (row.at(state + outputs) - x for row, x in zip(s.update, state, strict=True))
    equations = [x for move in moves for x in coordinates(move)]
    for row, channel, u in zip(s.inputs, s.owners, outputs, strict=True):
        y = row.at(state + outputs)
        equations += (
            evaluated(channel, y, u)
            if members[channel].linear
            else coordinates(y - problem.points[channel])
        )
    _, conditions = solve(equations, range(first * size, (first + s.n + s.p) * size))
    solutions = general_solution(solves, range(first * size))
    return not any(condition.at(solutions) for condition in conditions)


def _generic(member: Definition, random: Random) -> Matrix:
    """Singular, unless the class bounds the map from below."""
    size, bounded = _GENERIC_SIZE, any(p.linear and not p.interpolates for p in member.parts)
    rank = size if bounded else size - 2

    def drawn(rows: int, columns: int) -> Matrix:
        return ex.matrix(
            rows, columns, [fmpq(random.randint(-99, 99), 997) for _ in range(rows * columns)]
        )

    left, middle = drawn(size, rank), drawn(rank, rank)
    if member.adjoint_sign:
        return left * (middle + middle.transpose() * member.adjoint_sign) * left.transpose()
    return left * drawn(rank, size)
