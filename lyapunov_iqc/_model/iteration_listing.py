"""One iteration of a method with constant coefficients, as a paper would write it."""

from collections.abc import Collection, Mapping, Sequence

from .._kernel.algebra import Vector, unit
from .._kernel.steps import Step, StepKind
from .._kernel.system import System
from .listing import Listing, only_symbol
from .matrices import labels_of
from .notation import Name
from .vocabulary import Vocabulary


def delays_in(update: Sequence[Vector]) -> dict[int, tuple[int, int]]:
    """Each part of the state as some part a number of iterations ago."""
    sources: dict[int, int] = {}
    for part, row in enumerate(update):
        source = min(row, default=part)
        is_copy = row == unit(source) and source < part and source not in sources.values()
        sources |= {part: source} if is_copy else {}
    delays: dict[int, tuple[int, int]] = {}
    for part in range(len(update)):
        origin, age = delays[sources[part]] if part in sources else (part, -1)
        delays[part] = origin, age + 1
    return delays


class IterationListing(Listing):
    """`noisy` are the evaluations whose outputs get noise."""

    def __init__(self, s: System, words: Vocabulary, noisy: Collection[int] = ()) -> None:
        labels, first = labels_of(s), len(s.problem.solution)
        self.stems = [words.reserve(name) for name in labels.state_names]
        words.name_oracles(labels.oracle_names)
        delays = delays_in(s.update)
        self.states = [Name(self.stems[part], -age, True) for part, age in delays.values()]
        self.delayed = [part for part, (_, age) in delays.items() if age]
        steps: dict[int, Step] = {}
        names: dict[int, Name] = {}

        def add(step: Step, name: Name | None = None) -> int:
            steps[symbol := first + len(steps)] = step
            names.update({symbol: name} if name else {})
            return symbol

        signals = {
            i: unit(add(Step(StepKind.FREE, Vector()), name)) for i, name in enumerate(self.states)
        }
        # The symbol of each evaluation, and the name of each noise.
        self.evaluations: dict[int, int] = {}
        self.noises = {
            e: Name(words.reserve("epsilon" + f"{e + 1}" * (len(noisy) > 1)), 0, True)
            for e in noisy
        }
        for e in (e for e in range(s.p) if e not in s.queries):
            self.evaluations[e] = add(Step(StepKind.ERROR, Vector()))
            signals[s.n + e] = unit(self.evaluations[e])
        waiting = [part for part in range(s.n) if part not in self.delayed]
        for e in s.order or s.queries:
            row = Vector({k: w for k, w in s.inputs[e].items() if k in signals})
            self.evaluations[e] = add(Step(StepKind.QUERY, row.at(signals), s.owners[e], s.step(e)))
            signals[s.n + e] = unit(self.evaluations[e])
            if e in self.noises:
                signals[s.n + e] += unit(add(Step(StepKind.FREE, Vector()), self.noises[e]))
            # Each part of the next state comes as early as it can, so that later steps can use it.
            for part in [part for part in waiting if s.update[part].keys() <= signals.keys()]:
                add(Step(StepKind.LET, s.update[part].at(signals)), Name(self.stems[part], 1, True))
                waiting.remove(part)
        for e in (e for e in range(s.p) if e not in s.queries):
            steps[self.evaluations[e]] = Step(StepKind.ERROR, s.inputs[e].at(signals), s.owners[e])
        wished = {
            e: name for e, name in enumerate(labels.point_names) if name and words.is_free(name)
        }
        stems = {name: words.reserve(name) for name in dict.fromkeys(wished.values())}
        wishes = {self.evaluations[e]: Name(stems[name], 0, True) for e, name in wished.items()}
        super().__init__(words, steps, names, wishes, labels.conjugated, shift=True)
        evaluations = {self.evaluations[e]: s.owners[e] for e in s.queries}
        limits = s.fixed_point or [Vector()] * s.n
        self.limits = name_the_solution(self, self.stems, self.states, limits, evaluations)

    def formulas(self) -> list[str]:
        return list(map(self.formula, self.order()))


def name_the_solution(
    listing: Listing,
    stems: Sequence[str],
    states: Sequence[Name],
    limits: Sequence[Vector],
    evaluations: Mapping[int, int],
) -> list[str]:
    """After a part of the state that tends to it, or else after a point that does.

    `evaluations` has the channel of each query's symbol. Returns the name of each part's limit.
    """
    words, problem = listing.words, listing.words.problem
    places = {only_symbol(listing.points[symbol]): x for symbol, x in evaluations.items()}
    named = [(listing.names[own].stem, x) for own, x in places.items() if own in listing.names]
    points = problem.solution[len(problem.channels) :]
    for point in points:
        own = [stems[i] for i, limit in enumerate(limits) if limit and limit == point]
        at = (x for x, channel in named if problem.points[channel].at(problem.solution) == point)
        own += [stem for stem in at if stem not in stems]
        stem = next((stem for stem in own if stem not in words.points), None)
        words.points.append(stem or words.reserve(*"xyzp"))
    # A delayed part has the fixed point of its source.
    return [
        words.points[points.index(limit)] if limit and limit in points else name.stem
        for name, limit in zip(states, limits, strict=True)
    ]
