"""A component's class: an intersection of named ones, and all that a proof may use of it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from .algebra import ONE, ZERO, Form, Lift, Number, squares
from .box import Undecided
from .classes import (
    DF,
    DY,
    K_A,
    K_B,
    U_A,
    X_A,
    X_B,
    Y_A,
    Inequality,
    Part,
    Sense,
    about_solution,
    above_tangent,
    curvature,
    matrix_inequality,
    quadratic,
    sector,
)

ONE_SLOPE = "one slope"


@dataclass(frozen=True)
class Definition:
    """The class of what is in every one of the parts."""

    parts: tuple[Part, ...]

    @cached_property
    def low(self) -> Number | None:
        return max((part.low for part in self.parts if part.low is not None), default=None)

    @cached_property
    def high(self) -> Number | None:
        return min((part.high for part in self.parts if part.high is not None), default=None)

    @cached_property
    def only_slope(self) -> Number | None:
        """For a degenerate class, the s for which every member has u = s y + constant."""
        return self.low if self.low == self.high else None

    @cached_property
    def is_function(self) -> bool:
        return any(part.is_function for part in self.parts)

    @cached_property
    def single_valued(self) -> bool:
        return any(
            p.single_valued or (p.low is not None and p.high is not None) for p in self.parts
        )

    @cached_property
    def finite(self) -> bool:
        """Whether the class shuts out the indicator of a point, whatever its graph meets."""
        return self.single_valued or any(part.growth is not None for part in self.parts)

    @cached_property
    def linear(self) -> bool:
        return any(part.linear for part in self.parts)

    @cached_property
    def affine(self) -> bool:
        return self.linear or self.adjoint_sign is not None or self.only_slope is not None

    @cached_property
    def adjoint_sign(self) -> int | None:
        return next((part.adjoint_sign for part in self.parts if part.adjoint_sign), None)

    @cached_property
    def joint(self) -> Part | None:
        """Bounds on the slopes of a gradient, from whichever parts, bound its curvature."""
        curved = [part for part in self.parts if part.is_function and not part.custom]
        if self.low is None or not curved or len(self.parts) == 1:
            return None
        return (quadratic if self.adjoint_sign else curvature)(self.low, self.high)

    @cached_property
    def stated(self) -> tuple[Inequality, ...]:
        return _numbered(each for part in self.parts for each in part.inequalities)

    @cached_property
    def inequalities(self) -> tuple[Inequality, ...]:
        """Between them, these imply all that a proof may use."""
        if (slope := self.only_slope) is not None:
            # A run solves for u or y where it can, and then the first of these is 0 >= 0.
            exact = Inequality("quadratic", above_tangent(slope), Sense.ZERO, anchored=True)
            joint = [Inequality(ONE_SLOPE, sector(slope, slope), anchored=True)]
            joint += [exact] * self.is_function
        elif self.joint is not None:
            joint = [
                next(
                    (i for i in self.stated if i.form == j.form), replace(j, name=f"joint {j.name}")
                )
                for j in self.joint.inequalities
            ]
        else:
            return (*self.stated, *self.implied)
        sloped = [part for part in self.parts if part.low is not None and not part.linear]
        merged = [i.form for p in sloped for i in p.inequalities[: None if p.adjoint_sign else 1]]
        convex = self.only_slope is None and self.low is not None and self.low >= 0
        grown = [
            about_solution("tangent under the growth", _under_growth(ZERO, part.growth))
            for part in self.parts
            if part.growth and convex
        ]
        others = [each for each in self.stated if each.form not in merged]
        return (*_numbered(joint + grown + others), *self.implied)

    @cached_property
    def implied(self) -> tuple[Inequality, ...]:
        """What the parts imply together, and their own inequalities at the run's points do not."""
        return _numbered([*self._near_the_minimum(), *self._on_combinations()])

    def _near_the_minimum(self) -> Iterator[Inequality]:
        """The bounds on the curvature, against those about y* at the most telling other point."""
        low, high = self.low, self.high
        if self.joint is None or low is None:
            return
        smooth = high is not None
        for part in (part for part in self.parts if part.is_function or smooth):
            above, below = part.above, part.below
            if (
                above is not None
                and high is not None
                and _exceeds(high, above)
                and _exceeds(above, low)
            ):
                form = DF - squares(DY) * (above / 2)
                form -= squares(U_A - DY * above) * (1 / (2 * (high - above)))
                yield about_solution("descent to the minimum", form)
            if below is not None and not (part.growth and low == 0) and _exceeds(below, low):
                yield about_solution("curvature under the growth", _under_growth(low, below))

    def _on_combinations(self) -> Iterator[Inequality]:
        """A linear map meets an operator's bounds on its slopes at every combination of points."""
        sloped = [p for p in self.parts if p.low is not None and not p.linear and not p.is_function]
        for part in sloped if self.linear and self.only_slope is None else ():
            form = sector(part.low, part.high)
            # The symmetric bilinear form that has this one on its diagonal.
            plus, minus = (form.at(Lift([X_A + X_B * s, K_A + K_B * s])) for s in (ONE, -ONE))
            for adjoint in (False,) if self.adjoint_sign else (False, True):
                name = f"slopes{' of the adjoint' * adjoint}"
                yield matrix_inequality(name, (plus - minus) * (ONE / 4), adjoint)

    @cached_property
    def interpolates(self) -> bool:
        """Whether any finite set of points that meets the inequalities lies on a member."""
        if not all(part.interpolates for part in self.parts):
            return False
        if len(self.parts) == 1:
            return True
        # Bounds on a function's curvature merge. Disks of slopes do only if they are nested.
        nested = any((part.low, part.high) == (self.low, self.high) for part in self.parts)
        plain = all(len(part.inequalities) == 1 for part in self.parts)
        return plain and (self.is_function or nested or self.only_slope is not None)

    @cached_property
    def consequences(self) -> tuple[Inequality, ...]:
        parts = self.parts if self.joint is None else (*self.parts, self.joint)
        return _numbered(each for part in parts for each in part.consequences)

    @cached_property
    def provided(self) -> dict[str, Inequality]:
        """All that a proof may use, by name."""
        return {each.name: each for each in (*self.stated, *self.consequences, *self.inequalities)}

    @cached_property
    def mean(self) -> "Definition":
        """A class that holds every mean of members: bounds on the slopes pass to it."""
        sloped = [p for p in self.parts if p.low is not None and not (p.custom or p.linear)]
        if any(part.is_function for part in sloped):
            sloped = [curvature(self.low, self.high)]
        stated = (part.inequalities[0] for part in sloped)
        own = tuple(replace(each, name=f"{each.name} of the mean") for each in stated)
        facts = self.low, self.high, self.is_function, self.single_valued
        return Definition((Part(own, (), *facts, interpolates=False),))

    @cached_property
    def varying(self) -> bool:
        return any(part.varying for part in self.parts)

    @cached_property
    def at_each_call(self) -> "Definition":
        """Of a matrix that varies, what is left if no two calls need see the same one."""
        if not self.varying:
            return self
        gap = about_solution("spectral gap", sector(self.low, self.high))
        own = Part((gap,), (), self.low, self.high, interpolates=False, mixing=True, varying=True)
        return Definition((own,))

    def holds_for_adjoint(self, inequality: Inequality) -> bool:
        """An operator's bounds on its slopes pass to the adjoint. Nothing else need."""
        sloped = (part for part in self.parts if part.low is not None and not part.is_function)
        return any(inequality.form == each.form for part in sloped for each in part.inequalities)


def _exceeds(one: Number, other: Number) -> bool:
    """False where that varies over a box of parameters: an inequality may always be left out."""
    try:
        return bool(one > other)
    except Undecided:
        return False


def _under_growth(low: Number, growth: Number) -> Form:
    """The lower bound on f that the point a gives stays under f* + growth/2 |y - y*|^2."""
    form: Form = U_A @ DY - DF - squares(DY) * (low / 2)
    return form.add_product(U_A - DY * low, U_A - DY * low, -1 / (2 * (growth - low)))


def _numbered(inequalities: Iterable[Inequality]) -> tuple[Inequality, ...]:
    """Multipliers refer to inequalities by name, so repeated names get a number."""
    seen: Counter[str] = Counter()
    result = []
    for each in inequalities:
        seen[each.name] += 1
        count = seen[each.name]
        result.append(each if count == 1 else replace(each, name=f"{each.name} #{count}"))
    return tuple(result)


# An error u, and the vector y whose length bounds it. It may differ from call to call.
ERROR = Definition(
    (
        Part(
            (about_solution("relative error", squares(Y_A) - squares(U_A)),),
            (),
            -ONE,
            ONE,
        ),
    )
)
