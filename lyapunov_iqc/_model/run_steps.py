"""From the record of a run to the steps of a claim: short, in order, and free of rounding."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import fmpq

from .._kernel.algebra import ZERO, Form, Lift, Vector, solve, unit
from .._kernel.problem import Channel, Problem, Role
from .._kernel.steps import Step, StepKind
from .linearity import Application, fixed_point_of
from .parameters import formulas_in
from .repair import ROUNDING_ERROR
from .run_tape import Node, RunTape

# A sum that is used once is written out where it is used, up to this many terms.
_LONGEST_SUM = 6
# If this many evaluations do not say where a start lies at the fixed point, later ones will not.
_TELLING_EVALUATIONS = 50


class RunLabels(NamedTuple):
    """What is said about a run, as opposed to what is proved of it."""

    name: str | None
    # The user's name for each free vector, and for each vector that the run returns.
    symbols: dict[int, str]
    adjustment: float = 0.0
    conjugated: tuple[int, ...] = ()
    # For a result, which does not list the steps: the first and last term of each average; and,
    # if an evaluation's point stands for the iterate, its name, its number and its component.
    averaged: tuple[tuple[str, str], ...] = ()
    evaluated: tuple[tuple[str, int, int], ...] = ()
    # What the user's code calls each oracle; and, by their symbols, sums and points of evaluations.
    oracle_names: tuple[str, ...] = ()
    variables: tuple[tuple[int, str], ...] = ()


def _snapped(vector: Vector, sizes: Vector | None = None) -> Vector:
    """With each weight that is a whole number up to rounding made one."""
    if formulas_in(vector):
        return vector
    near = {s: fmpq(w.round()) for s, w in vector.items()}
    room = {s: ROUNDING_ERROR * float(sizes[s] if sizes else 1) for s in vector}
    chosen = {s: near[s] if abs(float(near[s] - w)) <= room[s] else w for s, w in vector.items()}
    return Vector({s: w for s, w in chosen.items() if w})


def _part_at_rest(problem: Problem, vector: Vector) -> Vector:
    """A run takes blocks of what is zero at a solution, such as gradients."""
    symbols = {s: unit(s) for s in vector} | dict(enumerate(problem.solution))
    return problem.mean(vector).at(symbols) if problem.means else Vector()


def starts_at_fixed_point(tape: RunTape, starts: Sequence[int]) -> dict[int, Vector]:
    """Where the free vectors must be for the first evaluations to be made at the solution.

    A start of which that says nothing is taken to be an estimate of the problem's first point.
    """
    problem, misses = tape.problem, list[Vector]()
    free = [symbol for symbol, node in tape.nodes.items() if node.kind is StepKind.FREE]
    at = dict(enumerate(problem.solution)) | {symbol: unit(symbol) for symbol in free}
    for symbol, node in tape.nodes.items():
        if node.kind is StepKind.LET:
            at[symbol] = node.vector.at(at)
        elif node.kind is StepKind.PART:
            at[symbol] = _part_at_rest(problem, node.vector.at(at))
        elif node.kind in (StepKind.ERROR, StepKind.NOISE):
            at[symbol] = Vector()
        elif node.kind is not StepKind.FREE:
            channel = problem.channels.index(node.channel)
            y, u = problem.points[channel].at(problem.solution), problem.solution[channel]
            wanted, at[symbol] = (y + u * node.length, u) if node.kind is StepKind.QUERY else (u, y)
            misses.append(node.vector.at(at) - wanted)
            if len(free) == len(starts) and (
                len(solve(misses, free)[0]) == len(free) or len(misses) > _TELLING_EVALUATIONS
            ):
                break
    misses += (
        x.at(at) for each in tape.conditions if (x := each.vanishing) and x.keys() <= at.keys()
    )
    solved, _ = solve(misses, free[len(starts) :] + list(starts))
    usual = dict(enumerate(problem.solution)) | dict.fromkeys(free, Vector())
    usual |= dict.fromkeys(starts, problem.solution[len(problem.channels)])
    limits = {symbol: solved.get(symbol, unit(symbol)).at(usual) for symbol in free}
    if tape.linear_channels:
        limits = _starts_with_linear_maps(tape, limits) or limits
    return {symbol: _snapped(limit) if tape.rounded else limit for symbol, limit in limits.items()}


def _starts_with_linear_maps(tape: RunTape, guess: dict[int, Vector]) -> dict[int, Vector] | None:
    """A linear map may be applied at any multiple of the problem's point, as in K.T(0.5 * w)."""
    problem, equations, applications = tape.problem, list[Vector](), list[Application]()
    at = dict(enumerate(problem.solution)) | {start: unit(start) for start in guess}
    for symbol, node in tape.nodes.items():
        if len(equations) + len(applications) > _TELLING_EVALUATIONS:
            break
        if node.kind in (StepKind.LET, StepKind.ERROR, StepKind.NOISE, StepKind.PART):
            at[symbol] = node.vector.at(at) if node.kind is StepKind.LET else Vector()
        elif node.kind is not StepKind.FREE:
            channel = problem.channels.index(node.channel)
            y, u = problem.points[channel].at(problem.solution), problem.solution[channel]
            if node.kind is StepKind.QUERY and channel in tape.linear_channels:
                point, at[symbol] = node.vector.at(at) - unit(symbol) * node.length, unit(symbol)
                applications.append(Application(channel, point, symbol))
            else:
                wanted, at[symbol] = (
                    (y + u * node.length, u) if node.kind is StepKind.QUERY else (u, y)
                )
                equations.append(node.vector.at(at) - wanted)
    limit = fixed_point_of(problem, equations, applications, guess)
    return limit.vectors if limit.exact or tape.rounded else None


def _ordered(tape: RunTape, kept: set[int], loop_end: int) -> dict[int, Node]:
    """The nodes that matter, each as early as it can be, so that few are needed at any time."""
    nodes, uses = dict(tape.nodes), Counter(dict.fromkeys(kept, 2))
    # An error's bound may be a later sum.
    uses.update(
        s for node in nodes.values() if node.kind is StepKind.ERROR for s in [*node.vector] * 2
    )
    for symbol, node in reversed(tape.nodes.items()):
        if node.kind in (StepKind.LET, StepKind.PART) and not uses[symbol]:
            del nodes[symbol]
        else:
            uses.update(node.vector.keys())
    rank = dict.fromkeys(range(tape.first), -1)
    for symbol, node in list(nodes.items()):
        queried = node.kind in (StepKind.ERROR, StepKind.NOISE) or (
            node.kind is not StepKind.LET and symbol < loop_end
        )
        rank[symbol] = symbol if queried else max((rank[s] for s in node.vector), default=-1)
        vector = Vector(node.vector)
        for part in node.vector if node.kind is not StepKind.ERROR else ():
            inner = nodes.get(part)
            if inner and inner.kind is StepKind.LET and uses[part] == 1 and part in vector:
                recent = rank[part] == max(rank[s] for s in node.vector)
                if recent and len(vector) + len(inner.vector) <= _LONGEST_SUM + 1:
                    vector.add(nodes.pop(part).vector, vector.pop(part))
        nodes[symbol] = node._replace(vector=vector)
    return {symbol: nodes[symbol] for symbol in sorted(nodes, key=rank.__getitem__)}


def _mended(vector: Vector, limits: Sequence[Vector], less: Vector) -> tuple[Vector, float]:
    """Floats such as t and 1 - t do not sum to 1, and the run would drift with the solution."""
    if formulas_in((vector, less, tuple(limits[symbol] for symbol in vector))):
        return vector, 0.0  # a family is taken as it is written
    limit, sizes = vector.at(limits) - less, Vector(dict.fromkeys(less, ZERO))
    for symbol, weight in vector.items():
        sizes.add({s: abs(w) for s, w in limits[symbol].items()}, abs(weight))
    miss = limit - _snapped(limit, sizes)
    if not miss:
        return vector, 0.0
    equations = [
        Vector({s: w * limits[s][row] for s, w in vector.items() if row in limits[s]})
        + unit(-1) * miss.get(row, ZERO)
        for row in sizes
    ]
    solved, unmet = solve(equations, sorted(vector, key=lambda symbol: -abs(vector[symbol])))
    shares = {symbol: formula.get(-1, ZERO) for symbol, formula in solved.items()}
    size = float(max(map(abs, shares.values()), default=ZERO))
    if unmet or size > ROUNDING_ERROR:
        return vector, 0.0
    return Vector({s: w * (1 + shares.get(s, ZERO)) for s, w in vector.items()}), size


def _rescaled(
    point: Vector, output: Vector, limits: Sequence[Vector], problem: Problem, channel: int
) -> tuple[Vector, Vector]:
    """A linear map's point and output, so that at a fixed point it is applied where the problem has
    it."""
    limit, wanted = point.at(limits), problem.points[channel].at(problem.solution)
    if wanted and not limit:
        return point + problem.points[channel], output - unit(channel)
    multiple = limit.get(min(wanted), ZERO) / wanted[min(wanted)] if wanted else ZERO
    misses = [*(limit - wanted * multiple).values(), multiple - 1]
    exact = bool(formulas_in((*misses, multiple)))
    *others, own = (
        not x if exact else abs(float(x)) <= ROUNDING_ERROR * abs(float(multiple)) for x in misses
    )
    return (
        (point, output)
        if own or not all(others) or not multiple
        else (point * (1 / multiple), output * multiple)
    )


class Compiled(NamedTuple):
    steps: tuple[Step, ...]
    # For each of the tape's symbols, the claim's if it has one.
    symbols: list[Vector]
    adjustment: float

    def form(self, form: Form) -> Form:
        return form.at(Lift(self.symbols, self.symbols))


def compiled(
    tape: RunTape, problem: Problem, kept: Iterable[int], loop_end: int, limits: dict[int, Vector]
) -> Compiled:
    """`problem` is the tape's, with a channel for each error. `kept` are symbols that forms
    read."""
    nodes, channels = _ordered(tape, set(kept), loop_end), len(tape.problem.channels)
    places = [*range(channels), *range(len(problem.channels), len(problem.solution) + len(nodes))]
    symbols = dict(zip([*range(tape.first), *nodes], map(unit, places), strict=True))
    stationary, steps, adjustment = list(problem.solution), [], 0.0
    leader = next(iter(limits), None)
    linear = [
        problem.channels.index(tape.problem.channels[channel]) for channel in tape.linear_channels
    ]
    for symbol, node in nodes.items():
        channel, vector = problem.channels.index(node.channel), node.vector
        if node.kind is StepKind.FREE:
            # Starts with one fixed point are measured from the first, so they can move together.
            own = limits.get(symbol, vector)
            follows = leader is not None and symbol != leader and own == limits[leader]
            vector = unit(leader or 0) if follows else own
        vector = vector.at(symbols)
        if node.kind is StepKind.QUERY and channel in linear and not node.length:
            vector, symbols[symbol] = _rescaled(
                vector, symbols[symbol], stationary, problem, channel
            )
        if tape.rounded and node.kind in (StepKind.LET, StepKind.QUERY):
            vector, change = _mended(vector, stationary, problem.solution[channel] * node.length)
            adjustment = max(adjustment, change)
        steps.append(Step(node.kind, vector, channel, node.length))
        if node.kind in (StepKind.LET, StepKind.FREE):
            stationary.append(vector.at(stationary))
        elif node.kind is StepKind.PART:
            stationary.append(_part_at_rest(problem, vector.at(stationary)))
        elif node.kind is StepKind.NOISE:
            stationary.append(Vector())
        else:
            located = problem.points[channel] if node.kind is StepKind.LOCATE else unit(channel)
            stationary.append(located.at(problem.solution))
    listed = [symbols.get(symbol, Vector()) for symbol in range(tape.first + len(tape.nodes))]
    return Compiled(tuple(steps), listed, adjustment)


def used_channels(tape: RunTape) -> list[Channel]:
    return [node.channel for node in tape.nodes.values() if node.channel.role is not Role.ORACLE]
