"""The record of a whole run. Each sum gets a symbol of its own, so that no expression grows."""

from __future__ import annotations

import random
from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq

from .. import _limits
from .._kernel.algebra import ZERO, Form, Vector, unit, value
from .._kernel.box import Ratio
from .._kernel.definition import Definition
from .._kernel.errors import InputError
from .._kernel.problem import Channel, Problem, Role
from .._kernel.steps import Step, StepKind
from .inequality import Scalar
from .oracles import MixingOracle, TracedOracle
from .symbols import Iterate, Tape

# Equal vectors have equal residues, which makes an earlier evaluation at a point quick to find.
_PRIME = 2**89 - 1
_SOMEWHERE = [fmpq(7919**k % 1_000_003, 1_000_003) for k in range(1, 7)]


class Node(NamedTuple):
    kind: StepKind
    vector: Vector
    channel: Channel = Channel(0)
    length: fmpq = ZERO


class RunTape(Tape):
    """Symbols below `first` are the problem's; the others are the nodes."""

    def __init__(self, problem: Problem, classes: Sequence[Definition]) -> None:
        super().__init__()
        self._classes = classes
        # A metric reads the subgradient that a prox gave. A method that asks for one gets any.
        self.measuring, self._implicit = False, set[int]()
        self.problem, self.first = problem, len(problem.solution)
        members = problem.classes_of_channels(classes)
        linear = (channel for channel, member in enumerate(members) if member.linear)
        self.linear_channels = [channel for channel in linear if channel not in problem.mixing]
        self.has_agents, self.blocks = bool(problem.means), problem.blocks
        self.nodes: dict[int, Node] = {}
        self._random = random.Random(0)
        self._residues = [self._random.randrange(_PRIME) for _ in problem.solution]
        self._residues = [self._residue(vector) for vector in problem.solution]
        # The evaluations at each residue: the point, the output, and the symbol of the value.
        self._known: dict[tuple[Channel, int], list[tuple[Vector, Vector, int | None]]] = {}
        self.evaluations: list[tuple[Channel, Vector, Vector]] = []
        for index, (channel, point) in enumerate(
            zip(problem.channels, problem.points, strict=True)
        ):
            self._known.setdefault((channel, self._residue(point)), []).append(
                (point, unit(index), None)
            )

    def _residue(self, vector: Vector) -> int:
        # A formula counts as its value at one point.
        weights = (
            w.top(*(at := _SOMEWHERE[: len(w.domain.names)])) / w.bottom(*at)
            if isinstance(w, Ratio)
            else w
            for w in vector.values()
        )
        terms = (
            self._residues[s] * int(w.p) * pow(int(w.q) % _PRIME or 1, -1, _PRIME)
            for s, w in zip(vector, weights, strict=True)
        )
        return sum(terms) % _PRIME

    def add(self, node: Node) -> int:
        _limits.at_most(
            len(self.nodes) + 1, _limits.RUN_OPERATIONS, "the number of sums in the run"
        )
        self.nodes[len(self._residues)] = node
        known = node.kind is StepKind.LET
        self._residues.append(
            self._residue(node.vector) if known else self._random.randrange(_PRIME)
        )
        return len(self._residues) - 1

    @property
    def size(self) -> int:
        return len(self.nodes)

    def unqueried(self, step: Step) -> Iterate:
        if step.kind is StepKind.DISTURBANCE:
            raise InputError(
                "disturbance() is for disturbance_gain; over some steps, write d = any_vector() "
                "and assume(d @ d <= 1)"
            )
        self.has_noise |= step.kind is StepKind.NOISE
        return Iterate(self, unit(self.add(Node(step.kind, step.vector, length=step.length))))

    def iterate(self, weights: Vector) -> Iterate:
        return Iterate(
            self, weights if len(weights) < 2 else unit(self.add(Node(StepKind.LET, weights)))
        )

    def query(self, channel: Channel) -> tuple[int, Iterate]:
        if channel not in self.problem.channels and channel.role is Role.ADJOINT:
            raise InputError(
                f"the run uses the adjoint of component {channel.component + 1}, so say what it "
                "solves, as in problem=lambda f, g, K, x: f.grad(x) + K.T(g.grad(K(x)))"
            )
        count = len(self.evaluations) + 1
        _limits.at_most(count, _limits.RUN_EVALUATIONS, "the number of evaluations in the run")
        symbol = self.add(
            Node(
                StepKind.ERROR if channel.role is Role.ERROR else StepKind.QUERY, Vector(), channel
            )
        )
        return symbol, Iterate(self, unit(symbol))

    def place(self, evaluation: int, y: Iterate, step: fmpq, *, reusable: bool) -> None:
        node, start = self.nodes[evaluation], y.weights + unit(evaluation) * step
        if (
            node.kind is StepKind.QUERY
        ):  # y is written with its own output, and a step may read only earlier symbols
            start = self._before(start, evaluation)
            self._remember(node.channel, y.weights, unit(evaluation), evaluation, reusable)
        self.nodes[evaluation] = node._replace(vector=start, length=step)

    def _remember(
        self, channel: Channel, y: Vector, u: Vector, symbol: int, reusable: bool
    ) -> None:
        if not (reusable or self._classes[channel.component].single_valued):
            self._implicit.add(symbol)
        if not self._classes[channel.component].varying:
            self._known.setdefault((channel, self._residue(y)), []).append((y, u, symbol))
        self.evaluations.append((channel, y, u))

    def _before(self, vector: Vector, symbol: int) -> Vector:
        """With the sums from this symbol on written out, for as long as sums come last."""
        vector = Vector(vector)
        while vector and (last := max(vector)) >= max(symbol, self.first):
            if self.nodes[last].kind is not StepKind.LET:
                break
            vector.add(self.nodes[last].vector, vector.pop(last))
        return vector

    def is_zero(self, vector: Vector) -> bool:
        if self._residue(vector):
            return False
        rest = self._before(vector, 0)
        return max(rest, default=0) < self.first and not rest.at(self.problem.solution)

    def evaluation_at(
        self, channel: Channel, y: Iterate, *, implicit: bool
    ) -> tuple[Vector, int | None] | None:
        for point, output, symbol in self._known.get((channel, self._residue(y.weights)), ()):
            if (implicit or symbol not in self._implicit) and self.is_zero(y.weights - point):
                return output, symbol
        return None

    def output_at(self, channel: Channel, y: Iterate) -> Iterate | None:
        known = self.evaluation_at(channel, y, implicit=self.measuring)
        return None if known is None else Iterate(self, known[0])

    def point_with(self, channel: Channel, u: Iterate, *, reusable: bool = False) -> Iterate:
        symbol, y = self.query(channel)
        self.nodes[symbol] = Node(StepKind.LOCATE, u.weights, channel)
        self._remember(channel, y.weights, u.weights, symbol, reusable)
        return y


class RunOracle(TracedOracle):
    """In a run, a component also has values."""

    def __init__(self, tape: RunTape, component: int, classes: Sequence[Definition]) -> None:
        is_sum = tape.problem.terms is not None and component in tape.problem.means
        self._valued = Channel(component, Role.MEAN if is_sum else Role.ORACLE)
        super().__init__(tape, *self._valued)
        self._run, self._component, self._member = tape, component, classes[component]
        self.is_linear = self._member.linear

    def value(self, y: Iterate) -> Scalar:
        """f(y) - f(y*). The function is taken to have a subgradient at y."""
        if not self._member.is_function:
            raise InputError(
                f"component {self._component + 1} is in a class of operators, so it has no "
                "values; use 'distance' or 'gradient_norm'"
            )
        channel, point = self._valued, self._run.own(y, "a point")
        if self._run.evaluation_at(channel, point, implicit=True) is None:
            self.grad(y)
        known = self._run.evaluation_at(channel, point, implicit=True)
        return Scalar(Form() if known is None or known[1] is None else value(known[1]))


def oracles_on(tape: RunTape, classes: Sequence[Definition]) -> list[Any]:
    return [
        MixingOracle(tape, index)
        if index in tape.problem.mixing
        else RunOracle(tape, index, classes)
        for index in range(len(classes))
    ]


def queried(tape: RunTape, channel: Channel, start: Iterate, step: fmpq) -> tuple[Iterate, Vector]:
    """The point and the output of one evaluation by the method."""
    if not step and (known := tape.evaluation_at(channel, start, implicit=False)):
        return start, known[0]
    index, output = tape.query(channel)
    point = start - output.scaled(step)
    tape.place(index, point, step, reusable=not step)
    return point, output.weights
