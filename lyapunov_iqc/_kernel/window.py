"""Some consecutive iterations of a system, as a run."""

from collections.abc import Collection, Sequence

from .algebra import Lift, Vector
from .definition import Definition
from .run import SOLUTION, Point, SymbolicRun
from .system import System


class Window(SymbolicRun):
    """`states[k]` is x_k - x*, and `iterations[k]` has the point of each evaluation.

    With `twins`, x* is a second run instead, whose every evaluation is at a point of its own.
    A linear map's points and outputs are moved by constants, so that at x* they are the solution's.
    A search may narrow the first state to `states`, as it may the solution's parameters.
    """

    def __init__(
        self,
        system: System,
        classes: Sequence[Definition],
        iterations: int,
        *,
        twins: bool = False,
        states: Sequence[Vector] | None = None,
        parameters: Collection[int] | None = None,
    ) -> None:
        super().__init__(system.problem, classes, () if twins else parameters)
        self.system, self.at_solution, self.length = system, not twins, iterations
        self.origins = [self.references[channel] for channel in system.owners]
        if twins:
            new = self.free if parameters is None or parameters else Vector
            self.origins = [
                Point(SOLUTION, channel, new(), new(), Vector(), place=(e, 0))
                for e, channel in enumerate(system.owners)
            ]
            self.parameters = len(self.definitions)
        states = system.states if states is None else states
        free = {symbol: self.free() for symbol in sorted({s for x in states for s in x})}
        self.states = [[self.define(x.at(free)) for x in states]]
        self.iterations: list[list[Point]] = []
        # What the method gets for each evaluation; and the evaluation and iteration of any noise.
        self.outputs: list[list[Vector]] = []
        self.noises: dict[int, tuple[int, int]] = {}
        # How many of the free symbols the first k iterations depend on.
        self.sizes = [len(self.coordinates)]
        self._known = [(origin, Vector()) for origin in self.origins]
        for k in range(iterations):
            self._iterate(k)

    def _iterate(self, k: int) -> None:
        s = self.system
        errors = [e for e in range(s.p) if e not in s.queries]
        # Each output is measured from its origin's, and is zero until it has been queried.
        signals = self.states[k] + [self.free() if e in errors else Vector() for e in range(s.p)]
        made: dict[int, Point] = {}
        for e in s.order or ():
            made[e] = self._evaluate(e, k, s.inputs[e].at(signals))
            signals[s.n + e] = self.received(made[e], k, e) - self.origins[e].u
        for e in errors:
            outputs = {s.n + f: self.origins[f].u + signals[s.n + f] for f in range(s.p)}
            bound = self.define(s.inputs[e].at(outputs))
            made[e] = self.record(
                f"y{e + 1}[{k}]", (e, k), self.origins[e], bound, signals[s.n + e]
            )
        self.iterations.append([made[e] for e in range(s.p)])
        self.outputs.append([x + y.u for x, y in zip(signals[s.n :], self.origins, strict=True)])
        self.states.append([self.define(row.at(signals)) for row in s.update])
        self.sizes.append(len(self.coordinates))

    def received(self, point: Point, k: int, e: int) -> Vector:
        """What the method gets for a query."""
        return point.u

    def _evaluate(self, e: int, k: int, start: Vector) -> Point:
        origin, step = self.origins[e], self.system.step(e)
        member = self.classes[origin.channel]
        if not step:
            # A forward step is on a single-valued component, so a known point has a known output.
            place = self.expand(start)
            for point, where in self._known:
                if (point.origin or point) is origin and where == place:
                    return point
        slope = member.only_slope
        change = self.free() if slope is None else self.define(start * (slope / (1 + slope * step)))
        move = self.define(start - change * step)
        point = self.record(f"y{e + 1}[{k}]", (e, k), origin, origin.y + move, origin.u + change)
        self._known.append((point, self.expand(move)))
        return point

    def points_in(self, iterations: int) -> list[Point]:
        return list({p.name: p for points in self.iterations[:iterations] for p in points}.values())

    def size(self, iterations: int) -> int:
        return self.sizes[iterations]

    def lift(self, first: int, count: int = 1, *, received: bool = False) -> Lift:
        """(x - x*, u, u*) and f(y) - f(y*) at iteration `first`, with `count` iterations of u."""
        points = [point for points in self.iterations[first : first + count] for point in points]
        outputs = self.outputs[first] if received else [point.u for point in points]
        at_solution = [point.u for point in self.references]
        return Lift(self.states[first] + outputs + at_solution, [point.f for point in points])
