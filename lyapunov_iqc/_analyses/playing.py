"""Running a recursion on a user's own oracles, in floats."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .._exact import Floats
from .._interrupts import whole_imports
from .._kernel.algebra import Form, Number, Vector
from .._kernel.box import Ratio
from .._kernel.classes import Sense
from .._kernel.errors import InputError
from .._kernel.recursion import Recursion, Stage
from .._kernel.steps import Step, StepKind
from .stepping import Oracle, evaluate

# How often free vectors are looked for from a new start, and by what share a condition may fail.
_TRIES, _SLACK = 8, 1e-9
# A flow that has a pole at time 0 is integrated from this share of its duration on.
_SOON = 1e-9
_ACCURACY = 1e-10


class Evaluation(NamedTuple):
    channel: int
    y: Floats
    u: Floats


class Trail:
    """The vectors of a path's symbols so far, and the evaluation that made each."""

    def __init__(
        self,
        vectors: Sequence[Floats | None],
        values: Sequence[float],
        made: Mapping[int, Evaluation] | None = None,
    ) -> None:
        """`values` are those of the method's variables. Its solution's vectors may be unknown."""
        self.vectors, self.values, self.made = list(vectors), values, dict(made or {})
        self.disturbances: list[Floats] = []

    def number(self, x: Number) -> float:
        if not isinstance(x, Ratio):
            return float(x)
        top, bottom = (
            sum(float(c) * math.prod(map(pow, self.values, map(int, k))) for k, c in p.terms())
            for p in (x.top, x.bottom)
        )
        return float(top / bottom)

    def combined(self, vector: Vector) -> Floats:
        terms = [self.number(weight) * self.known(symbol) for symbol, weight in vector.items()]
        if len({term.shape for term in terms}) > 1:
            raise InputError(f"the method adds vectors of shapes {[term.shape for term in terms]}")
        return (
            sum(terms[1:], terms[0])
            if terms
            else 0 * next(x for x in self.vectors if x is not None)
        )

    def known(self, symbol: int) -> Floats:
        if (vector := self.vectors[symbol]) is None:
            raise InputError("the step reads the solution, which a simulation does not know")
        return vector

    def terms(self, form: Form, value: Callable[[Evaluation], float]) -> list[float]:
        products = (
            self.number(w) * float(np.vdot(self.known(i), self.known(j)))
            for (i, j), w in form.products.items()
        )
        return [*products, *(self.number(w) * value(self.made[s]) for s, w in form.values.items())]


class Player:
    """`choices` are taken in turn for those that are not random; with none, those are random
    too."""

    # How many rows each vector has.
    rows = 1

    def __init__(
        self,
        method: Recursion,
        oracles: Sequence[Oracle],
        random: np.random.Generator,
        choices: Sequence[Any] = (),
        noise: float = 0.0,
        disturbance: Callable[[int], Any] | float = 0.0,
    ) -> None:
        self.method, self.oracles, self.random = method, oracles, random
        self._choices, self._noise, self._disturbance = choices, noise, disturbance
        self._strategies = [list(stage.strategies()) for stage in method.stages]
        self.unknown = [None] * len(method.problem.solution)

    @property
    def has_gradients(self) -> bool:
        return all(each.grad for each in self.oracles)

    def value(self, made: Evaluation) -> float:
        component = self.method.problem.channels[made.channel].component
        if (function := self.oracles[component].value) is None:
            raise InputError(
                f"the values of component {component + 1} are needed; give its Oracle a value="
            )
        return float(np.asarray(function(made.y)).item())

    def query(self, trail: Trail, step: Step) -> None:
        given, symbol = trail.combined(step.vector), len(trail.vectors)
        if step.kind is StepKind.PART:
            trail.vectors.append(self.part(step, given))
            return
        if step.kind is StepKind.LOCATE:
            made = Evaluation(step.channel, self._located(step, given, trail), given)
        else:
            made = Evaluation(step.channel, *self.evaluated(step, trail.number(step.length), given))
        trail.made[symbol] = made
        trail.vectors.append(made.y if step.kind is StepKind.LOCATE else made.u)

    def part(self, step: Step, given: Floats) -> Floats:
        """A block of coordinates. They are consecutive, and as equal in size as they can be."""
        count, own = self.method.problem.blocks, np.zeros(given.size)
        if given.size < count:
            raise InputError(f"the method has {count} blocks, and its vectors {given.size} entries")
        places = np.array_split(np.arange(given.size), count)[int(step.length)]
        own[places] = given.ravel()[places]
        return own.reshape(given.shape)

    def evaluated(self, step: Step, length: float, given: Floats) -> tuple[Floats, Floats]:
        return evaluate(self.oracles, self.method.problem, step.channel, length, given)

    def spread(self, vector: Floats) -> Floats:
        """One vector, as the method holds it."""
        return vector

    def _located(self, step: Step, output: Floats, trail: Trail) -> Floats:
        with whole_imports():
            from scipy.optimize import root

        def miss(y: Floats) -> Floats:
            _, u = self.evaluated(step, 0, y.reshape(output.shape))
            return (u - output).ravel()

        near = [x.y for x in trail.made.values() if x.channel == step.channel] or [output]
        found = root(miss, near[-1].ravel(), tol=_ACCURACY / 100)
        if not np.linalg.norm(miss(found.x)) <= _SLACK * (1 + np.linalg.norm(output)):
            raise InputError(
                "no point was found at which the gradient is the one that a step asks for"
            )
        return cast(Floats, found.x.reshape(output.shape))

    def _unit(self, like: Floats) -> Floats:
        """Its mean square is 1."""
        return cast(Floats, self.random.normal(size=like.shape) / like.size**0.5)

    def _steps(self, stage: Stage, before: Trail, inputs: Mapping[int, Floats]) -> Trail:
        """`inputs` has the free vectors and the disturbances; and for a noise, its direction."""
        trail = Trail(before.vectors, before.values, before.made)
        trail.disturbances = before.disturbances + [
            inputs[i] for i, step in enumerate(stage.steps) if step.kind is StepKind.DISTURBANCE
        ]
        for index, step in enumerate(stage.steps):
            if step.kind is StepKind.NOISE:
                size = np.linalg.norm(trail.combined(step.vector)) if step.vector else self._noise
                trail.vectors.append(inputs[index] * size * trail.number(step.length) ** 0.5)
            elif index in inputs:
                trail.vectors.append(inputs[index])
            else:
                self.query(trail, step)
        return trail

    def _stage(self, stage: Stage, before: Trail, k: int) -> Trail:
        like, inputs = before.known(len(self.unknown)), dict[int, Floats]()
        for index, step in enumerate(stage.steps):
            if step.kind is StepKind.DISTURBANCE and callable(self._disturbance):
                inputs[index] = np.broadcast_to(
                    np.array(self._disturbance(k), dtype=float), like.shape
                )
            elif step.kind is StepKind.DISTURBANCE:
                inputs[index] = (own := self._unit(like)) / np.linalg.norm(own) * self._disturbance
            elif step.kind is StepKind.NOISE:
                inputs[index] = self._unit(like)
        free = [index for index, step in enumerate(stage.steps) if step.kind is StepKind.FREE]
        if not (free or stage.conditions):
            return self._steps(stage, before, inputs)
        return self._meeting(
            stage,
            lambda z: self._steps(
                stage, before, inputs | dict(zip(free, z.reshape(-1, *like.shape), strict=True))
            ),
            len(free),
            before,
        )

    def _meeting(
        self, stage: Stage, follow: Callable[[Floats], Trail], count: int, before: Trail
    ) -> Trail:
        """Free vectors, from a random start, with which the side conditions hold; if that can be,
        with no slack, so that an error has its full size."""
        with whole_imports():
            from scipy.optimize import least_squares

        if any(sum(form.values.values()) for form, _ in stage.conditions):
            raise InputError("a side condition reads f*, which a simulation does not know")
        size = count * before.known(len(self.unknown)).size
        at_rest = follow(np.zeros(size))
        lengths = [float(np.linalg.norm(x.u)) for x in at_rest.made.values()] or [1.0]
        scale, signed = (
            max(lengths) or 1.0,
            np.array([sense is not Sense.ZERO for _, sense in stage.conditions]),
        )

        def misses(z: Floats, tight: bool) -> Floats:
            trail = follow(z * scale)
            terms = [trail.terms(form, self.value) for form, _ in stage.conditions]
            own = np.array([sum(each) / (sum(map(abs, each)) + scale**2) for each in terms])
            return own if tight else np.where(signed, np.minimum(own, 0), own)

        for attempt in range(_TRIES):
            z = self.random.normal(size=size) / 10 ** (attempt % 4)
            if size and stage.conditions and np.isfinite(misses(z, tight=True)).all():
                z = least_squares(
                    misses, z, args=(attempt < _TRIES // 2,), xtol=1e-15, ftol=1e-15, gtol=1e-15
                ).x
            if (abs(misses(z, tight=False)) <= _SLACK).all():
                return follow(z * scale)
        raise InputError(
            "no vectors were found that meet the step's side conditions on this problem"
        )

    def step(self, state: Sequence[Floats], mode: int, k: int) -> tuple[list[Floats], int, Trail]:
        """The next state and mode, and the path that led there."""
        method, strategies = self.method, self._strategies[mode]
        if self._choices:
            option, *numbers = self._choices[k % len(self._choices)]
        else:
            option = self.random.integers(len(strategies))
            numbers = [
                self.random.uniform(float(low), float(high)) for _, low, high in method.numbers
            ]
        values = [*[float(k)] * bool(method.counter), *map(float, numbers)]
        stage, trail = strategies[option % len(strategies)], Trail([*self.unknown, *state], values)
        while (trail := self._stage(stage, trail, k)) and stage.options:
            chances = list(map(trail.number, stage.probabilities or ()))
            stage = stage.options[self.random.choice(len(chances), p=chances) if chances[1:] else 0]
        return self.next_state(stage, trail), stage.mode, trail

    def next_state(self, stage: Stage, trail: Trail) -> list[Floats]:
        return list(map(trail.combined, stage.following))

    def begun(self, points: Sequence[Floats]) -> list[Floats]:
        """The first state, from the start's free points."""
        start, waiting = cast(Stage, self.method.start), iter(points)
        inputs = {
            i: next(waiting) for i, step in enumerate(start.steps) if step.kind is StepKind.FREE
        }
        trail = self._steps(start, Trail(self.unknown, ()), inputs)
        return list(map(trail.combined, start.following))

    def integrated(self, state: Floats, times: Floats) -> Floats:
        """The states of a flow at these times, the first of which is 0."""
        with whole_imports():
            from scipy.integrate import solve_ivp

        def velocity(time: float, flat: Floats) -> Floats:
            stage, before = (
                self.method.stages[0],
                Trail([*self.unknown, *flat.reshape(state.shape)], [time]),
            )
            return np.ravel(list(map(self._steps(stage, before, {}).combined, stage.following)))

        first = times[-1] * _SOON * bool(self.method.counter)
        size = abs(state).max() or 1
        found = solve_ivp(
            velocity,
            (first, times[-1]),
            state.ravel(),
            "LSODA",
            times[1:],
            rtol=_ACCURACY,
            atol=_ACCURACY * size / 1000,
        )
        if not found.success:
            raise InputError(f"the flow could not be integrated: {found.message}")
        return np.concatenate([state[None], found.y.T.reshape(-1, *state.shape)])
