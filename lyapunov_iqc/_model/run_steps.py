"""From the record of a run to the steps of a claim: short, in order, and free of rounding."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from flint import fmpq

from .._kernel.algebra import ZERO, Form, Lift, Vector, solve, unit
from .._kernel.horizon import Kind, Step
from .._kernel.problem import Port, Problem, Role
from .linearity import Application, rest_of
from .parameters import formulas_in
from .repair import ROUNDING_ERROR
from .run_tape import Node, RunTape

# A sum that is used once is written out where it is used, up to this many terms.
_LONGEST_SUM = 6
# If this many evaluations do not say where a start rests, later ones will not.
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


def resting_starts(tape: RunTape, starts: Sequence[int]) -> dict[int, Vector]:
    """Where the starts must be for the first evaluations to be made at the solution.

    A start of which that says nothing is taken to be an estimate of the problem's first point.
    """
    problem, misses = tape.problem, list[Vector]()
    at = dict(enumerate(problem.solution)) | {start: unit(start) for start in starts}
    for symbol, node in tape.nodes.items():
        if node.kind is Kind.LET:
            at[symbol] = node.vector.at(at)
        elif node.kind is Kind.ERROR:
            at[symbol] = Vector()
        elif node.kind is not Kind.FREE:
            port = problem.ports.index(node.port)
            y, u = problem.points[port].at(problem.solution), problem.solution[port]
            wanted, at[symbol] = (y + u * node.length, u) if node.kind is Kind.ASK else (u, y)
            misses.append(node.vector.at(at) - wanted)
            if len(solve(misses, starts)[0]) == len(starts) or len(misses) > _TELLING_EVALUATIONS:
                break
    solved, _ = solve(misses, starts)
    usual = dict(enumerate(problem.solution)) | dict.fromkeys(
        starts, problem.solution[len(problem.ports)]
    )
    rests = {start: solved.get(start, unit(start)).at(usual) for start in starts}
    if tape.linear_ports:
        rests = _resting_with_linear_maps(tape, rests) or rests
    return {start: _snapped(rest) if tape.rounded else rest for start, rest in rests.items()}


def _resting_with_linear_maps(tape: RunTape, guess: dict[int, Vector]) -> dict[int, Vector] | None:
    """A linear map may be applied at any multiple of the problem's point, as in K.T(0.5 * w)."""
    problem, equations, applications = tape.problem, list[Vector](), list[Application]()
    at = dict(enumerate(problem.solution)) | {start: unit(start) for start in guess}
    for symbol, node in tape.nodes.items():
        if len(equations) + len(applications) > _TELLING_EVALUATIONS:
            break
        if node.kind in (Kind.LET, Kind.ERROR):
            at[symbol] = node.vector.at(at) if node.kind is Kind.LET else Vector()
        elif node.kind is not Kind.FREE:
            port = problem.ports.index(node.port)
            y, u = problem.points[port].at(problem.solution), problem.solution[port]
            if node.kind is Kind.ASK and port in tape.linear_ports:
                point, at[symbol] = node.vector.at(at) - unit(symbol) * node.length, unit(symbol)
                applications.append(Application(port, point, symbol))
            else:
                wanted, at[symbol] = (y + u * node.length, u) if node.kind is Kind.ASK else (u, y)
                equations.append(node.vector.at(at) - wanted)
    rest = rest_of(problem, equations, applications, guess)
    return rest.vectors if rest.exact or tape.rounded else None


def _ordered(tape: RunTape, kept: set[int], loop_end: int) -> dict[int, Node]:
    """The nodes that matter, each as early as it can be, so that few are needed at any time."""
    nodes, uses = dict(tape.nodes), Counter(dict.fromkeys(kept, 2))
    # An error's bound may be a later sum.
    uses.update(s for node in nodes.values() if node.kind is Kind.ERROR for s in [*node.vector] * 2)
    for symbol, node in reversed(tape.nodes.items()):
        if node.kind is Kind.LET and not uses[symbol]:
            del nodes[symbol]
        else:
            uses.update(node.vector.keys())
    rank = dict.fromkeys(range(tape.first), -1)
    for symbol, node in list(nodes.items()):
        asked = node.kind is Kind.ERROR or (node.kind is not Kind.LET and symbol < loop_end)
        rank[symbol] = symbol if asked else max((rank[s] for s in node.vector), default=-1)
        vector = Vector(node.vector)
        for part in node.vector if node.kind is not Kind.ERROR else ():
            inner = nodes.get(part)
            if inner and inner.kind is Kind.LET and uses[part] == 1 and part in vector:
                recent = rank[part] == max(rank[s] for s in node.vector)
                if recent and len(vector) + len(inner.vector) <= _LONGEST_SUM + 1:
                    vector.add(nodes.pop(part).vector, vector.pop(part))
        nodes[symbol] = node._replace(vector=vector)
    return {symbol: nodes[symbol] for symbol in sorted(nodes, key=rank.__getitem__)}


def _mended(vector: Vector, rests: Sequence[Vector], less: Vector) -> tuple[Vector, float]:
    """Floats such as t and 1 - t do not sum to 1, and the run would drift with the solution."""
    if formulas_in((vector, less, tuple(rests[symbol] for symbol in vector))):
        return vector, 0.0  # a family is taken as it is written
    rest, sizes = vector.at(rests) - less, Vector(dict.fromkeys(less, ZERO))
    for symbol, weight in vector.items():
        sizes.add({s: abs(w) for s, w in rests[symbol].items()}, abs(weight))
    miss = rest - _snapped(rest, sizes)
    if not miss:
        return vector, 0.0
    equations = [
        Vector({s: w * rests[s][row] for s, w in vector.items() if row in rests[s]})
        + unit(-1) * miss.get(row, ZERO)
        for row in sizes
    ]
    solved, unmet = solve(equations, sorted(vector, key=lambda symbol: -abs(vector[symbol])))
    shares = {symbol: answer.get(-1, ZERO) for symbol, answer in solved.items()}
    size = float(max(map(abs, shares.values()), default=ZERO))
    if unmet or size > ROUNDING_ERROR:
        return vector, 0.0
    return Vector({s: w * (1 + shares.get(s, ZERO)) for s, w in vector.items()}), size


def _rescaled(
    point: Vector, output: Vector, rests: Sequence[Vector], problem: Problem, port: int
) -> tuple[Vector, Vector]:
    """A linear map's point and output, so that at rest it is applied where the problem has it."""
    rest, wanted = point.at(rests), problem.points[port].at(problem.solution)
    if wanted and not rest:
        return point + problem.points[port], output - unit(port)
    multiple = rest.get(min(wanted), ZERO) / wanted[min(wanted)] if wanted else ZERO
    misses = [*(rest - wanted * multiple).values(), multiple - 1]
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
    tape: RunTape, problem: Problem, kept: Iterable[int], loop_end: int, rests: dict[int, Vector]
) -> Compiled:
    """`problem` is the tape's, with a port for each error. `kept` are symbols that forms read."""
    nodes, ports = _ordered(tape, set(kept), loop_end), len(tape.problem.ports)
    places = [*range(ports), *range(len(problem.ports), len(problem.solution) + len(nodes))]
    symbols = dict(zip([*range(tape.first), *nodes], map(unit, places), strict=True))
    at_rest, steps, adjustment = list(problem.solution), [], 0.0
    leader = next(iter(rests), None)
    linear = [problem.ports.index(tape.problem.ports[port]) for port in tape.linear_ports]
    for symbol, node in nodes.items():
        port, vector = problem.ports.index(node.port), node.vector
        if node.kind is Kind.FREE:
            # Starts that rest together are measured from the first, so they can move together.
            follows = symbol != leader and leader is not None and rests[symbol] == rests[leader]
            vector = unit(leader or 0) if follows else rests[symbol]
        vector = vector.at(symbols)
        if node.kind is Kind.ASK and port in linear and not node.length:
            vector, symbols[symbol] = _rescaled(vector, symbols[symbol], at_rest, problem, port)
        if tape.rounded and node.kind in (Kind.LET, Kind.ASK):
            vector, change = _mended(vector, at_rest, problem.solution[port] * node.length)
            adjustment = max(adjustment, change)
        steps.append(Step(node.kind, vector, port, node.length))
        if node.kind in (Kind.LET, Kind.FREE):
            at_rest.append(vector.at(at_rest))
        else:
            located = problem.points[port] if node.kind is Kind.LOCATE else unit(port)
            at_rest.append(located.at(problem.solution))
    listed = [symbols.get(symbol, Vector()) for symbol in range(tape.first + len(tape.nodes))]
    return Compiled(tuple(steps), listed, adjustment)


def asked_ports(tape: RunTape) -> list[Port]:
    return [node.port for node in tape.nodes.values() if node.port.role is not Role.ORACLE]
