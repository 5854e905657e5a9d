"""What each class of functions or operators is assumed to satisfy.

An inequality is about two points a and b, each with a position y, a (sub)gradient or operator
value u and a function value f. Its symbols are dy = y_a - y_b, du = u_a - u_b, y_b and u_b, and
its one function value is df = f_a - f_b. None stands for an infinite constant.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any

from .algebra import CONSTANT, ONE, ZERO, Form, Lift, Number, squares, unit, units, value
from .errors import InputError

DY, DU, Y_B, U_B = units(range(4))
Y_A, U_A, DF = Y_B + DY, U_B + DU, value(0)
# The symbols of an inequality for a linear map: it takes X_A to K_A, and X_B to K_B.
X_A, K_A, X_B, K_B = units(range(4))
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
    # It is used only when b is the solution, or the twin of a in a second run.
    anchored: bool = False
    # For a linear map K: whether a, and whether b, is a point of the adjoint. The symbols are
    # then y_a, u_a, y_b and u_b, each measured from the solution.
    sides: tuple[bool, bool] | None = None
    # It is true only when b is the solution.
    about_solution: bool = False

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
    # The L of a bound f - f* <= L/2 |y - y*|^2.
    growth: Number | None = None
    # A smooth function in the class has above/2 |y - y*|^2 <= f - f* <= below/2 |y - y*|^2. For
    # a class that speaks of the gradient, this follows by integrating from y* to y.
    above: Number | None = None
    below: Number | None = None
    # For a convex function, the Lipschitz constant of each block of its gradient in that block.
    blocks: tuple[Number, ...] = ()
    # Whether it is a mixing matrix, seen on deviations from the mean; and whether that may change.
    mixing: bool = False
    varying: bool = False
    name: str = ""
    constants: dict[str, Any] = field(default_factory=dict)
    # The inequalities are a user's own, and the name is only a label.
    custom: bool = False


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise InputError(f"the constants of a class must satisfy {what}")


def above_tangent(low: Number = ZERO, high: Number | None = None) -> Form:
    """Curvature between `low` and `high` (Taylor, Hendrickx and Glineur, 2017)."""
    form: Form = DF - U_B @ DY - squares(DY) * (low / 2)
    if high is None or high == low:
        return form
    return form.add_product(DU - DY * low, DU - DY * low, -1 / (2 * (high - low)))


def sector(low: Number, high: Number | None) -> Form:
    return Form().add_product(DU - DY * low, DY if high is None else DY * high - DU, ONE)


def curvature(low: Number, high: Number | None) -> Part:
    _require(high is None or low <= high, "mu <= L")
    weaker = [Inequality("sector", sector(low, high))]
    if low >= 0:
        weaker.append(Inequality("tangent", above_tangent()))
    if high is not None:
        weaker.append(Inequality("descent", U_B @ DY + squares(DY) * (high / 2) - DF))
    defining = Inequality("interpolation", above_tangent(low, high))
    return Part((defining,), tuple(weaker), low, high, is_function=True)


def _convex_with(*more: Inequality, kinked: bool = True) -> Part:
    convex = curvature(ZERO, None)
    return replace(convex, inequalities=convex.inequalities + more, kinked=kinked)


def _operator(name: str, form: Form, low: Number, high: Number | None) -> Part:
    _require(high is None or low <= high, "mu <= L")
    return Part((Inequality(name, form),), low=low, high=high)


def about_solution(name: str, form: Form, sense: Sense = Sense.NONNEGATIVE) -> Inequality:
    return Inequality(name, form, sense, anchored=True, about_solution=True)


def _about(solution: str, forms: dict[str, Form], **facts: Any) -> Part:
    stated = tuple(about_solution(name, form) for name, form in forms.items())
    return Part(stated, interpolates=False, solution=solution, **facts)


def _minimised(forms: dict[str, Form], which: str = "a global minimiser", **facts: Any) -> Part:
    return _about(which, {"minimum": DF, **forms}, is_function=True, **facts)


_ADJOINT = Inequality("adjoint", K_A @ X_B - X_A @ K_B, Sense.ZERO, sides=(False, True))


def matrix_inequality(name: str, form: Form, adjoint: bool = False) -> Inequality:
    return Inequality(name, form, Sense.SEMIDEFINITE, sides=(adjoint, adjoint))


def _linear(norm: Number, least: Number, least_adjoint: Number, kind: str) -> Part:
    """The conditions of Bousselmi, Hendrickx and Glineur."""
    sign = {"symmetric": 1, "skew": -1}.get(kind)
    sides = [(False, least), (True, least_adjoint)]
    stated = [_ADJOINT]
    for adjoint, low in [(False, max(least, least_adjoint))] if sign else sides:
        _require(low <= norm, "least <= norm")
        of = " of the adjoint" * adjoint
        stated.append(matrix_inequality(f"norm{of}", X_A @ X_B * norm**2 - K_A @ K_B, adjoint))
        if low:
            stated.append(
                matrix_inequality(f"least gain{of}", K_A @ K_B - X_A @ X_B * low**2, adjoint)
            )
    exact = not (least or least_adjoint)
    low = ZERO if sign == -1 else -norm
    return Part(tuple(stated), (), low, norm, interpolates=exact, linear=True, adjoint_sign=sign)


def quadratic(low: Number, high: Number) -> Part:
    curved = curvature(low, high)
    mixed = (K_A @ X_B + X_A @ K_B) * ((low + high) / 2)
    stated = (
        _ADJOINT,
        matrix_inequality("curvature", mixed - X_A @ X_B * (low * high) - K_A @ K_B),
        Inequality("quadratic value", DF - (U_B + DU * (ONE / 2)) @ DY, Sense.ZERO, anchored=True),
    )
    return replace(curved, inequalities=stated, adjoint_sign=1)


def _mixing(sigma: Number, varying: bool, symmetric: bool) -> Part:
    """Deviations go to deviations, by a linear map whose norm is at most sigma."""
    norm = matrix_inequality("norm", X_A @ X_B * sigma**2 - K_A @ K_B)
    return Part(
        (norm, *[_ADJOINT] * symmetric),
        low=-sigma,
        high=sigma,
        interpolates=False,
        linear=True,
        adjoint_sign=1 if symmetric else None,
        mixing=True,
        varying=varying,
    )


def _block_smooth(*constants: Number) -> Part:
    """A run states what is known of each block."""
    return replace(curvature(ZERO, sum(constants, ZERO)), interpolates=False, blocks=constants)


def _between(name: str, form: Form, low: Number, high: Number | None) -> dict[str, Form]:
    """That the form lies between these multiples of |dy|^2."""
    _require(high is None or low <= high, "mu <= L")
    lower = {f"lower {name}": form - squares(DY) * low} if low else {}
    return lower if high is None else {**lower, f"upper {name}": squares(DY) * high - form}


_ZERO_OF_ITS_OWN = "a zero about which the class is stated"
_MINIMISER_OF_ITS_OWN = "a global minimiser about which the class is stated"

BUILT_IN: dict[str, Callable[..., Part]] = {
    "Convex": lambda: curvature(ZERO, None),
    "StronglyConvex": lambda mu: curvature(mu, None),
    "SmoothConvex": lambda L: curvature(ZERO, L),
    "SmoothStronglyConvex": lambda mu, L: curvature(mu, L),
    "Smooth": lambda L: curvature(-L, L),
    "WeaklyConvex": lambda mu: curvature(-mu, None),
    "Differentiable": lambda: Part(is_function=True, single_valued=True, interpolates=False),
    "AttainsMinimum": lambda: _minimised({}, above=ZERO),
    "GradientDominated": lambda mu: _minimised(
        {"gradient domination": squares(U_A) - DF * (2 * mu)},
        single_valued=True,
        reaches=mu,
        above=ZERO,
    ),
    "Indicator": lambda: _convex_with(Inequality("zero on the set", DF, Sense.ZERO, True)),
    "Support": lambda: _convex_with(
        Inequality("homogeneity", DF - U_A @ Y_A + U_B @ Y_B, Sense.ZERO, True)
    ),
    "Quadratic": lambda mu, L: quadratic(mu, L),
    "LipschitzConvex": lambda M: _convex_with(
        *(
            Inequality(f"bounded {name}", value(CONSTANT) * M**2 - squares(u), anchored=True)
            for name, u in (("subgradient", U_A), ("subgradient at the solution", U_B))
        ),
        kinked=False,
    ),
    "BoundedDomain": lambda diameter: Part(
        (Inequality("diameter", value(CONSTANT) * diameter**2 - squares(DY)),), interpolates=False
    ),
    "QuadraticGrowth": lambda mu, L: _minimised(
        _between("growth", DF * 2, mu, L),
        _MINIMISER_OF_ITS_OWN,
        growth=L,
        reaches=mu,
        above=mu,
        below=L,
    ),
    "RestrictedSecant": lambda mu: _about(
        _ZERO_OF_ITS_OWN, {"restricted secant": U_A @ DY - squares(DY) * mu}, reaches=mu, above=mu
    ),
    "ErrorBound": lambda mu, L: _about(
        _ZERO_OF_ITS_OWN, _between("error bound", squares(U_A), mu**2, L and L**2), below=L
    ),
    "BlockSmooth": lambda **L: _block_smooth(*L.values()),
    "Linear": _linear,
    "Mixing": _mixing,
    "Monotone": lambda: _operator("monotonicity", DU @ DY, ZERO, None),
    "StronglyMonotone": lambda mu: _operator("strong monotonicity", sector(mu, None), mu, None),
    "Lipschitz": lambda L: _operator("Lipschitz continuity", sector(-L, L), -L, L),
    "Cocoercive": lambda beta: _operator("cocoercivity", DU @ (DY - DU * beta), ZERO, 1 / beta),
    "Sector": lambda mu, L: _operator("sector condition", sector(mu, L), mu, L),
    "WeakMinty": lambda eta: _about(
        "a zero at which the weak Minty inequality holds", {"weak Minty": U_A @ (DY + U_A * eta)}
    ),
}


def built_in(name: str, **constants: Any) -> Part:
    for key, constant in constants.items():
        signed = isinstance(constant, str | None) or (name, key) == ("Quadratic", "mu")
        _require(signed or constant >= 0, f"{key} >= 0")
    return replace(BUILT_IN[name](**constants), name=name, constants=constants)
