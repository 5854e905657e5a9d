"""Whether a method keeps apart the two spaces between which a linear map goes."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

from .._kernel.algebra import Vector
from .._kernel.definition import Definition
from .._kernel.horizon import HorizonClaim
from .._kernel.problem import Problem, Role
from .._kernel.steps import StepKind
from .._kernel.system import System


class Spaces:
    """Symbols fall into one space when they are added, or are given to one component."""

    def __init__(self, problem: Problem, classes: Sequence[Definition]) -> None:
        self._problem, self._parents = problem, dict[Hashable, Hashable]()
        self._rectangular = [
            all(part.constants.get("kind") == "rectangular" for part in member.parts if part.linear)
            and member.linear
            for member in classes
        ]
        for channel, point in enumerate(problem.points):
            self.evaluates(channel, (("solution", s) for s in point), [("solution", channel)])
        for zero in problem.zeros:
            self.join(("solution", symbol) for symbol in zero)

    def _root(self, item: Hashable) -> Hashable:
        while (parent := self._parents.get(item, item)) != item:
            self._parents[item] = self._parents.get(parent, parent)
            item = parent
        return item

    def join(self, items: Iterable[Hashable]) -> None:
        roots = list(map(self._root, items))
        self._parents |= dict.fromkeys(roots[1:], roots[0]) if roots else {}

    def evaluates(
        self, channel: int, point: Iterable[Hashable], output: Iterable[Hashable]
    ) -> None:
        component, role = self._problem.channels[channel]
        if role is not Role.ERROR:
            sides = (False, self._rectangular[component])
            first, second = sides[::-1] if role is Role.ADJOINT else sides
            self.join([(component, first), *point])
            self.join([(component, second), *output])

    def mixed(self) -> Iterator[str]:
        for component, rectangular in enumerate(self._rectangular):
            if rectangular and self._root((component, False)) == self._root((component, True)):
                yield (
                    f"component {component + 1} maps one space to another, and vectors of the two "
                    "are added or are given to the same oracle; look for a missing K or K.T. "
                    "If K maps a space to itself, use Linear(norm, kind='square')"
                )


def mixed_spaces(s: System, classes: Sequence[Definition]) -> Iterator[str]:
    if any(member.linear for member in classes):
        spaces = Spaces(s.problem, classes)
        for index, row in enumerate(s.update):
            spaces.join(
                [index, *row, *(("start", j) for j in (s.start[index] if s.start else Vector()))]
            )
        for e, channel in enumerate(s.owners):
            spaces.evaluates(channel, s.inputs[e], [s.n + e])
        yield from spaces.mixed()


def mixed_in_run(claim: HorizonClaim) -> Iterator[str]:
    if any(member.linear for member in claim.classes):
        spaces = Spaces(claim.problem, claim.classes)
        for symbol in range(len(claim.problem.solution)):
            spaces.join([symbol, ("solution", symbol)])
        for symbol, (kind, vector, channel, length) in enumerate(
            claim.steps, len(claim.problem.solution)
        ):
            if kind is StepKind.QUERY:
                spaces.evaluates(channel, [*vector, *[symbol] * bool(length)], [symbol])
            elif kind is StepKind.LOCATE:
                spaces.evaluates(channel, [symbol], vector)
            elif kind in (StepKind.LET, StepKind.PART):
                spaces.join([symbol, *vector])
        yield from spaces.mixed()
