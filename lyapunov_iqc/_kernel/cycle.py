"""A run on members of the classes that repeats for ever, and so does not converge."""

from typing import NamedTuple

from .algebra import Form, Vector, squares
from .claims import require_method
from .classes import BUILT_IN
from .definition import Definition
from .refutation import evaluation, require, require_run
from .system import System
from .window import Window


def interpolable(member: Definition) -> Definition | None:
    """A class within this one, such that any points that meet its inequalities lie on a member."""
    if member.interpolates:
        return member
    if member.is_function or not all(
        p.interpolates and len(p.inequalities) == 1 for p in member.parts
    ):
        return None
    # Each part is a disk of slopes. Together they need not interpolate; a disk inside all does.
    return Definition((BUILT_IN["Sector"](member.low, member.high),))


class Cycle(NamedTuple):
    """On some members of the classes, with the solution 0, a run repeats and does not stay still.

    It begins at a first state that the method allows, and takes `lead` iterations to the cycle.
    """

    system: System
    classes: tuple[Definition, ...]
    period: int
    lead: int
    sample: Form

    def window(self) -> Window:
        require_method(self.system, self.classes)
        require(self.period >= 2 and self.lead >= 0, "a cycle has a period of at least 2")
        inner = [each for each in map(interpolable, self.classes) if each]
        require(len(inner) == len(self.classes), "a class is not known to interpolate")
        length = self.lead + self.period
        return Window(self.system, inner, length, states=self.system.start, parameters=())

    def moves(self, window: Window, iterations: int) -> list[Vector]:
        before, after = window.states[self.lead], window.states[self.lead + iterations]
        return [x - y for x, y in zip(after, before, strict=True)]

    def verify(self) -> None:
        window = self.window()
        require_run(window, self.sample, list(window.permitted(self.lead + self.period)))
        on = evaluation(window, self.sample)
        require(not on(squares(*self.moves(window, self.period))), "the run does not come back")
        require(on(squares(*self.moves(window, 1))) > 0, "the run is at a fixed point")
