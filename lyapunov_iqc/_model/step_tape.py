"""The record of one iteration, or of a problem or a start, in terms of its arguments."""

from collections.abc import Sequence

from flint import fmpq

from .._kernel.algebra import Vector, unit, units
from .._kernel.errors import InputError
from .._kernel.problem import Port, Problem, Role
from .matrices import require_size
from .symbols import Iterate, Tape


class StepTape(Tape):
    """Signal i is argument i; signal n + e is the result of evaluation e."""

    def __init__(self, states: int) -> None:
        super().__init__()
        self.states = states
        self.ports: list[Port] = []
        self.points: list[Vector] = []
        self._reusable: list[int] = []

    def ask(self, port: Port) -> tuple[int, Iterate]:
        self.ports.append(port)
        self.points.append(Vector())
        require_size(self.states, len(self.ports))
        return len(self.ports) - 1, Iterate(self, unit(self.states + len(self.ports) - 1))

    def place(self, evaluation: int, y: Iterate, step: fmpq, *, reusable: bool) -> None:
        self.points[evaluation] = y.weights
        self._reusable += [evaluation] * reusable

    def answer_at(self, port: Port, y: Iterate) -> Iterate | None:
        for e in self._reusable:
            if self.ports[e] == port and self.points[e] == y.weights:
                return Iterate(self, unit(self.states + e))
        return None


def problem_of(
    stated: tuple[StepTape, list[Vector]] | None, asked: Sequence[Port], oracles: Sequence[str]
) -> Problem:
    """The problem that was traced, or the usual one, with a port for each error that is `asked`."""

    def name(port: Port) -> str:
        return repr(oracles[port.component] + ".T" * (port.role is Role.ADJOINT))

    count, given = len(oracles), stated[0].ports if stated else []
    others = {port for port in (*asked, *given) if port.role is not Role.ORACLE}
    ports = (*map(Port, range(count)), *sorted(others, key=lambda p: (p.role.value, p.component)))
    if stated is None:
        for port in (port for port in ports if port.role is Role.ADJOINT):
            raise InputError(
                f"the method uses {name(port)}, so say what it solves, as in "
                "problem=lambda f, g, K, x: f.grad(x) + K.T(g.grad(K(x)))"
            )
        points = [unit(len(ports))] * count + [Vector()] * len(others)
        return Problem(ports, tuple(points), (sum(units(range(count)), Vector()),))
    tape, zeros = stated
    for port in ports:
        if given.count(port) != (port.role is not Role.ERROR):
            raise InputError(
                f"problem must ask {name(port)} at exactly one point, and with no error="
            )
    if not any(zeros):
        raise InputError("problem returns zero whatever its arguments are, so it says nothing")
    symbols = units([*range(len(ports), len(ports) + tape.states), *map(ports.index, given)])
    where = {port: point.at(symbols) for port, point in zip(given, tape.points, strict=True)}
    return Problem(
        ports,
        tuple(where.get(port, Vector()) for port in ports),
        tuple(zero.at(symbols) for zero in zeros if zero),
        tape.states,
    )


def with_errors(problem: Problem, asked: Sequence[Port]) -> Problem:
    """The problem, with a port for each error that is asked and that it lacks."""
    new, count = (
        sorted(set(asked) - set(problem.ports), key=lambda port: port.component),
        len(problem.ports),
    )
    symbols = units([*range(count), *range(count + len(new), count + len(new) + problem.free)])
    points, zeros = (tuple(v.at(symbols) for v in each) for each in (problem.points, problem.zeros))
    return Problem((*problem.ports, *new), points + (Vector(),) * len(new), zeros, problem.free)
