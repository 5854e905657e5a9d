"""A component's class: an intersection of named ones, and all that a proof may use of it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from .algebra import ONE, Number, squares
from .classes import DF, DY, U_A, Y_A, Inequality, Part, Sense, above_tangent, curvature, quadratic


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
            # A run substitutes for u, so only the function value is left to pin down.
            exact = Inequality("quadratic", above_tangent(slope), Sense.ZERO, anchored=True)
            return (exact,) * self.is_function
        if self.joint is None or self.low is None:
            return self.stated
        joint = [
            next((i for i in self.stated if i.form == j.form), replace(j, name=f"joint {j.name}"))
            for j in self.joint.inequalities
        ]
        for growth in (part.growth for part in self.parts if part.growth and self.low >= 0):
            # The tangent at a, taken at y* + u_a / L, lies below the upper bound there.
            form = U_A @ (DY - U_A * (1 / (2 * growth))) - DF
            joint.append(Inequality("tangent under the growth", form, anchored=True))
        sloped = [part for part in self.parts if part.low is not None and not part.linear]
        implied = [i.form for p in sloped for i in p.inequalities[: None if p.adjoint_sign else 1]]
        return _numbered(joint + [each for each in self.stated if each.form not in implied])

    @cached_property
    def consequences(self) -> tuple[Inequality, ...]:
        parts = self.parts if self.joint is None else (*self.parts, self.joint)
        return _numbered(each for part in parts for each in part.consequences)

    @cached_property
    def provided(self) -> dict[str, Inequality]:
        """All that a proof may use, by name."""
        return {each.name: each for each in (*self.stated, *self.consequences, *self.inequalities)}

    def holds_for_adjoint(self, inequality: Inequality) -> bool:
        """An operator's bounds on its slopes pass to the adjoint. Nothing else need."""
        sloped = (part for part in self.parts if part.low is not None and not part.is_function)
        return any(inequality.form == each.form for part in sloped for each in part.inequalities)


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
            (Inequality("relative error", squares(Y_A) - squares(U_A), anchored=True),),
            (),
            -ONE,
            ONE,
        ),
    )
)
