"""What each class of functions or operators is assumed to satisfy.

An inequality is about two points a and b, each with a position y, a (sub)gradient or operator
value u and a function value f. Its symbols are dy = y_a - y_b, du = u_a - u_b, y_b and u_b, and
its one function value is df = f_a - f_b. None stands for an infinite constant.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

from .algebra import ONE, ZERO, Form, Lift, Number, squares, unit, units, value
from .errors import InputError

DY, DU, Y_B, U_B = units(range(4))
Y_A, U_A, DF = Y_B + DY, U_B + DU, value(0)
_SWAPPED = Lift([DY * -1, DU * -1, Y_A, U_A], [unit(0) * -1])


class Sense(Enum):
    NONNEGATIVE = auto()
    ZERO = auto()
    # Over any points, the matrix of its values at all pairs is positive semidefinite.
    SEMIDEFINITE = auto()


@dataclass(frozen=True)
class Inequality:
    name: str
    form: Form
    sense: Sense = Sense.NONNEGATIVE
    # It is assumed only when b is the solution.
    anchored: bool = False
    # For a linear map K: whether a, and whether b, is a point of the adjoint. The symbols are
    # then y_a, u_a, y_b and u_b, each measured from the solution.
    sides: tuple[bool, bool] | None = None

    @cached_property
    def symmetric(self) -> bool:
        """Swapping the two points gives nothing new."""
        return self.form.at(_SWAPPED) == self.form


@dataclass(frozen=True)
class Part:
    """One named class. The component's class is an intersection of parts."""

    inequalities: tuple[Inequality, ...] = ()
    # Weaker statements, which classical analyses use in place of the defining ones.
    consequences: tuple[Inequality, ...] = ()
    # Every member has low |dy|^2 <= <du, dy> <= high |dy|^2; with both, it is Lipschitz.
    low: Number | None = None
    high: Number | None = None
    is_function: bool = False
    single_valued: bool = False
    # Whether any finite set of points that meets the inequalities lies on a member.
    interpolates: bool = True
    # If the class is defined relative to a special zero of this component alone, what that is.
    solution: str = ""
    # Whether u = K y, with no constant term; and s, where it is known that K^T = s K.
    linear: bool = False
    adjoint_sign: int | None = None
    # Every member that is not linear has a kink; or has a slope of at least this somewhere.
    kinked: bool = False
    reaches: Number | None = None
    name: str = ""
    constants: dict[str, Any] = field(default_factory=dict)
    # The inequalities are a user's own, and the name is only a label.
    custom: bool = False


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(f"the constants of a class must satisfy {what}")


def _above_tangent(low: Number = ZERO, high: Number | None = None) -> Form:
    """Curvature between `low` and `high` (Taylor, Hendrickx and Glineur, 2017)."""
    form: Form = DF - U_B @ DY - squares(DY) * (low / 2)
    if high is None or high == low:
        return form
    return form.add_product(DU - DY * low, DU - DY * low, -1 / (2 * (high - low)))


def _sector(low: Number, high: Number | None) -> Form:
    return Form().add_product(DU - DY * low, DY if high is None else DY * high - DU, ONE)


def _curvature(low: Number, high: Number | None) -> Part:
    _require(high is None or low <= high, "mu <= L")
    weaker = [Inequality("sector", _sector(low, high))]
    if low >= 0:
        weaker.append(Inequality("tangent", _above_tangent()))
    if high is not None:
        weaker.append(Inequality("descent", U_B @ DY + squares(DY) * (high / 2) - DF))
    defining = Inequality("interpolation", _above_tangent(low, high))
    return Part((defining,), tuple(weaker), low, high, is_function=True)


def _convex_with(*more: Inequality) -> Part:
    convex = _curvature(ZERO, None)
    return replace(convex, inequalities=convex.inequalities + more, kinked=True)


def _operator(name: str, form: Form, low: Number, high: Number | None) -> Part:
    _require(high is None or low <= high, "mu <= L")
    return Part((Inequality(name, form),), low=low, high=high)


def _about(solution: str, forms: dict[str, Form], **facts: Any) -> Part:
    stated = tuple(Inequality(name, form, anchored=True) for name, form in forms.items())
    return Part(stated, interpolates=False, solution=solution, **facts)


def _minimised(forms: dict[str, Form], **facts: Any) -> Part:
    return _about("a global minimiser", {"minimum": DF, **forms}, is_function=True, **facts)


BUILT_IN: dict[str, Callable[..., Part]] = {
    "Convex": lambda: _curvature(ZERO, None),
    "StronglyConvex": lambda mu: _curvature(mu, None),
    "SmoothConvex": lambda L: _curvature(ZERO, L),
    "SmoothStronglyConvex": lambda mu, L: _curvature(mu, L),
    "Smooth": lambda L: _curvature(-L, L),
    "WeaklyConvex": lambda mu: _curvature(-mu, None),
    "AttainsMinimum": lambda: _minimised({}),
    "GradientDominated": lambda mu: _minimised(
        {"gradient domination": squares(U_A) - DF * (2 * mu)}, single_valued=True, reaches=mu
    ),
    "Indicator": lambda: _convex_with(Inequality("zero on the set", DF, Sense.ZERO, True)),
    "Support": lambda: _convex_with(
        Inequality("homogeneity", DF - U_A @ Y_A + U_B @ Y_B, Sense.ZERO, True)
    ),
    "Monotone": lambda: _operator("monotonicity", DU @ DY, ZERO, None),
    "StronglyMonotone": lambda mu: _operator("strong monotonicity", _sector(mu, None), mu, None),
    "Lipschitz": lambda L: _operator("Lipschitz continuity", _sector(-L, L), -L, L),
    "Cocoercive": lambda beta: _operator("cocoercivity", DU @ (DY - DU * beta), ZERO, 1 / beta),
    "Sector": lambda mu, L: _operator("sector condition", _sector(mu, L), mu, L),
    "WeakMinty": lambda eta: _about(
        "a zero at which the weak Minty inequality holds", {"weak Minty": U_A @ (DY + U_A * eta)}
    ),
}


def built_in(name: str, **constants: Any) -> Part:
    for key, constant in constants.items():
        _require(constant is None or isinstance(constant, str) or constant >= 0, f"{key} >= 0")
    return replace(BUILT_IN[name](**constants), name=name, constants=constants)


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
        return _curvature(self.low, self.high)

    @cached_property
    def stated(self) -> tuple[Inequality, ...]:
        return _numbered(each for part in self.parts for each in part.inequalities)

    @cached_property
    def inequalities(self) -> tuple[Inequality, ...]:
        """Between them, these imply all that a proof may use."""
        if (slope := self.only_slope) is not None:
            # A run substitutes for u, so only the function value is left to pin down.
            exact = Inequality("quadratic", _above_tangent(slope), Sense.ZERO, anchored=True)
            return (exact,) * self.is_function
        if self.joint is None:
            return self.stated
        joint = self.joint.inequalities[0]
        named = [each for each in self.stated if each.form == joint.form]
        implied = [p.inequalities[0].form for p in self.parts if p.low is not None and not p.linear]
        rest = [each for each in self.stated if each.form not in implied]
        return (named[0] if named else replace(joint, name="joint interpolation")), *rest

    @cached_property
    def consequences(self) -> tuple[Inequality, ...]:
        parts = self.parts if self.joint is None else (*self.parts, self.joint)
        return _numbered(each for part in parts for each in part.consequences)

    @cached_property
    def provided(self) -> dict[str, Inequality]:
        """All that a proof may use, by name."""
        return {each.name: each for each in (*self.stated, *self.consequences, *self.inequalities)}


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
    (Part((Inequality("relative error", squares(Y_A) - squares(U_A), anchored=True),)),)
)
