"""The symbols that stand in for parameters while a user's family is read."""

from __future__ import annotations

import copyreg
import numbers
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn, cast

from flint import fmpq
from flint.utils.flint_exceptions import DomainError

from .. import _limits
from .._kernel.algebra import Number
from .._kernel.box import Box, Parameters, Polynomial, Range, Ratio, ratio
from .._kernel.errors import InputError
from .._kernel.potential_claims import AnytimeClaim
from .._kernel.region import carried
from .._names import brief
from .._numbers import Symbolic, is_sympy, rational, to_fmpq, to_fraction
from .formulas import DEGREE, readable

_BRANCH = "branches on {} (as if, min, max and abs do)"
_ROOT = "takes a root or another irrational function of {}, or turns it into a float or an index"


class Wording(NamedTuple):
    """What is read, what its symbols are, and what to write in place of a branch or a root."""

    code: str = "the family"
    symbol: str = "a parameter"
    branch: str = "Prove each branch on a box of its own"
    root: str = (
        "Use only + - * / and whole powers. For a root, make it the parameter: with q for "
        "sqrt(mu), write q**2 for mu"
    )


@dataclass(frozen=True)
class Reading(Parameters):
    """Notes what the user's code takes for granted of the parameters, to be proved on each box."""

    # A point at which each root is taken to be the positive one.
    centre: tuple[fmpq, ...] = field(default=(), compare=False)
    requirements: dict[tuple[Number, str], None] = field(default_factory=dict, compare=False)
    # Kept so that code which catches a refusal, and goes on another way, is still refused.
    refusals: list[InputError] = field(default_factory=list, compare=False)
    wording: Wording = field(default=Wording(), compare=False)

    def require_nonzero(self, divisor: Polynomial) -> None:
        if not divisor.is_constant():
            self.requirements[ratio(divisor, self.ring.constant(1), self), "!="] = None

    def symbols(self) -> dict[str, Any]:
        one = self.ring.constant(1)
        pairs = zip(self.names, self.ring.gens(), strict=True)
        return {name: Symbol(ratio(each, one, self)) for name, each in pairs}

    def finished(self, stated: Any) -> Any:
        """What was read, with formulas that no longer belong to this reading."""
        plain = Parameters(self.names)
        return moved(stated, lambda x: ratio(x.top, x.bottom, plain))


def _unpickled(top: Any, bottom: Any, domain: Parameters) -> Number:
    return ratio(domain.ring.from_dict(top), domain.ring.from_dict(bottom), domain)


# FLINT's polynomials cannot be pickled, and workers need formulas.
copyreg.pickle(Ratio, lambda x: (_unpickled, (x.top.to_dict(), x.bottom.to_dict(), x.domain)))


def moved(stated: Any, change: Callable[[Ratio], Number]) -> Any:
    """Like `carried`, but a built-in class stays a name with constants."""
    return carried(stated, change, build=False)


def formulas_in(stated: Any) -> list[Ratio]:
    found: list[Ratio] = []

    def note(x: Ratio) -> Ratio:
        found.append(x)
        return x

    moved(stated, note)
    return found


def at_point(stated: Any, point: Sequence[fmpq]) -> Any:
    """Raises `ZeroDivisionError` at a pole."""
    return carried(stated, lambda x: x.top(*point) / x.bottom(*point))


def centre_of(box: Box) -> tuple[fmpq, ...]:
    return tuple(box.sample if box.chart else ((low + high) / 2 for low, high in box.ranges))


def point_box(box: Box, point: Sequence[fmpq]) -> Box:
    """On it, functions stay whole, while each sign is the one that they have at the point."""
    return Box(box.names, tuple((x, x) for x in point))


def public_number(x: Number) -> Any:
    return Symbol(x) if isinstance(x, Ratio) else to_fraction(x)


def _arithmetic(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: Symbol, other: object) -> Any:
        if not (isinstance(other, Symbol | numbers.Real | Decimal) or is_sympy(other)):
            return NotImplemented
        pair = self.exact, to_fmpq(rational(other, "a number in a formula"))
        return _held(operation(*(pair[::-1] if reflected else pair)))

    return method


def _held(x: Number) -> Any:
    if isinstance(x, Ratio):
        _limits.at_most(int(max(*x.top.degrees(), *x.bottom.degrees())), DEGREE, "a degree")
    return public_number(x)


def _refusal(what: str) -> Any:
    def refuse(self: Symbol, *_: object) -> NoReturn:
        domain = self.exact.domain
        words = domain.wording if isinstance(domain, Reading) else Wording()
        error = InputError(
            f"{words.code} cannot be read with symbols: it {what.format(words.symbol)}, here "
            f"{brief(str(self))}. {words.branch if what == _BRANCH else words.root}"
        )
        if isinstance(domain, Reading):
            domain.refusals.append(error)
        raise error

    return refuse


class Symbol(Symbolic):
    """A rational function of the parameters, as a user's code sees it."""

    def require(self, relation: str) -> None:
        if isinstance(self.exact.domain, Reading):
            self.exact.domain.requirements[self.exact, relation] = None

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)

    def __neg__(self) -> Symbol:
        return Symbol(-self.exact)

    def __pos__(self) -> Symbol:
        return self

    def __pow__(self, exponent: object) -> Any:
        power = rational(exponent, "an exponent")
        if isinstance(power, Symbol) or power.denominator > 2:
            self.sqrt()
        if power.denominator == 2:
            return self._root() ** power.numerator
        _limits.at_most(abs(power.numerator), DEGREE, "the power of a parameter")
        return _held((self.exact if power >= 0 else 1 / self.exact) ** abs(power.numerator))

    def _root(self) -> Symbol:
        """Of a perfect square, such as the q**2 that `triple_momentum` may be given for mu."""
        x = self.exact
        try:
            top, bottom = x.top.sqrt(), x.bottom.sqrt()
        except DomainError:
            self.sqrt()
        if not isinstance(x.domain, Reading):
            self.sqrt()
        is_negative = (top * bottom)(*x.domain.centre) < 0
        root = Symbol(ratio(-top if is_negative else top, bottom, x.domain))
        root.require(">=")
        return root

    def __repr__(self) -> str:
        return readable(self.exact)

    def __format__(self, _: str) -> str:
        return repr(self)

    __bool__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refusal(_BRANCH)
    __abs__ = __hash__ = _refusal(_BRANCH)
    # NumPy's functions look for methods of their own names.
    sqrt = cbrt = exp = log = log2 = log10 = sin = cos = tan = tanh = _refusal(_ROOT)
    __float__ = __complex__ = __int__ = __index__ = __rpow__ = _refusal(_ROOT)
    __round__ = __floor__ = __ceil__ = __trunc__ = __floordiv__ = __mod__ = _refusal(_ROOT)


def at_a_corner(stated: Any) -> Any:
    """With numbers for any formulas, which must be on a box."""
    return carried(stated, lambda x: x.top(*x.domain.sample) / x.bottom(*x.domain.sample))  # type: ignore[attr-defined]


def sides_of(box: Box) -> list[Range]:
    """The range of each parameter, with ends that may depend on earlier ones."""
    if not box.chart:
        return [Range(*ends) for ends in box.ranges]
    return [
        Range(
            side.at(low) if low else side.low,
            side.at(high) if high != 1 else side.high,
            not low and (side.open_low or side.low is None),
            high == 1 and (side.open_high or side.high is None),
        )
        for side, (low, high) in zip(box.chart, box.ranges, strict=True)
    ]


def bound_at(claim: AnytimeClaim, count: fmpq) -> fmpq | None:
    """None where the claim says nothing."""
    if count < claim.since or (claim.method.continuous and not count):
        return None
    weight = at_point(claim.weight, [count, *(low for _, low, _ in claim.method.numbers)])
    return cast(fmpq, claim.bound / weight)
