"""The record of one iteration, or of a problem or a start, in terms of its arguments."""

from collections.abc import Sequence

from flint import fmpq

from .._kernel.algebra import Vector, unit, units
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role
from .matrices import require_size
from .symbols import Iterate, Tape


class StepTape(Tape):
    """Signal i is argument i; signal n + e is the result of evaluation e."""

    def __init__(self, states: int) -> None:
        super().__init__()
        self.states = states
        self.channels: list[Channel] = []
        self.points: list[Vector] = []
        self._reusable: list[int] = []

    def query(self, channel: Channel) -> tuple[int, Iterate]:
        self.channels.append(channel)
        self.points.append(Vector())
        require_size(self.states, len(self.channels))
        return len(self.channels) - 1, Iterate(self, unit(self.states + len(self.channels) - 1))

    def place(self, evaluation: int, y: Iterate, step: fmpq, *, reusable: bool) -> None:
        self.points[evaluation] = y.weights
        self._reusable += [evaluation] * reusable

    def output_at(self, channel: Channel, y: Iterate) -> Iterate | None:
        for e in self._reusable:
            if self.channels[e] == channel and self.points[e] == y.weights:
                return Iterate(self, unit(self.states + e))
        return None


def problem_of(
    stated: tuple[StepTape, list[Vector]] | None, used: Sequence[Channel], oracles: Sequence[str]
) -> Problem:
    """The problem that was traced, or the usual one, with a channel for each error that is
    `used`."""

    def name(channel: Channel) -> str:
        return repr(oracles[channel.component] + ".T" * (channel.role is Role.ADJOINT))

    count, given = len(oracles), stated[0].channels if stated else []
    others = {channel for channel in (*used, *given) if channel.role is not Role.ORACLE}
    channels = (
        *map(Channel, range(count)),
        *sorted(others, key=lambda p: (p.role.value, p.component)),
    )
    if stated is None:
        for channel in (channel for channel in channels if channel.role is Role.ADJOINT):
            raise InputError(
                f"the method uses {name(channel)}, so say what it solves, as in "
                "problem=lambda f, g, K, x: f.grad(x) + K.T(g.grad(K(x)))"
            )
        points = [unit(len(channels))] * count + [Vector()] * len(others)
        return Problem(channels, tuple(points), (sum(units(range(count)), Vector()),))
    tape, zeros = stated
    for channel in channels:
        if given.count(channel) != (channel.role is not Role.ERROR):
            raise InputError(
                f"problem must call {name(channel)} at exactly one point, and with no error="
            )
    if not any(zeros):
        raise InputError("problem returns zero whatever its arguments are, so it says nothing")
    symbols = units(
        [*range(len(channels), len(channels) + tape.states), *map(channels.index, given)]
    )
    where = {channel: point.at(symbols) for channel, point in zip(given, tape.points, strict=True)}
    return Problem(
        channels,
        tuple(where.get(channel, Vector()) for channel in channels),
        tuple(zero.at(symbols) for zero in zeros if zero),
        tape.states,
    )


def with_errors(problem: Problem, used: Sequence[Channel]) -> Problem:
    """The problem, with a channel for each error that is used and that it lacks."""
    new, count = (
        sorted(set(used) - set(problem.channels), key=lambda channel: channel.component),
        len(problem.channels),
    )
    symbols = units([*range(count), *range(count + len(new), count + len(new) + problem.free)])
    points, zeros = (tuple(v.at(symbols) for v in each) for each in (problem.points, problem.zeros))
    return Problem((*problem.channels, *new), points + (Vector(),) * len(new), zeros, problem.free)
