"""The symbols that stand in for parameters while a user's family is read, and their formulas."""

from __future__ import annotations

import numbers
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NoReturn

from flint import fmpq

from .. import _limits
from .._kernel.algebra import ONE, ZERO, Number
from .._kernel.box import Box, Parameters, Polynomial, Ratio, ratio
from .._kernel.errors import InputError
from .._kernel.region import carried
from .._names import brief
from .._numbers import Symbolic, exactly, is_sympy, rational, to_fmpq, to_fraction

# The highest power of one parameter in a formula.
DEGREE = 40

_BRANCH = (
    "branches on a parameter (as if, min, max and abs do)",
    "Prove each branch on a box of its own",
)
_ROOT = (
    "takes a root or another irrational function of a parameter, or turns one into a float",
    "Use only + - * / and whole powers. For a root, make it the parameter: with q for sqrt(mu), "
    "write q**2 for mu",
)


@dataclass(frozen=True)
class Reading(Parameters):
    """Notes what the user's code takes for granted of the parameters, to be proved on each box."""

    requirements: dict[tuple[Number, str], None] = field(default_factory=dict, compare=False)
    # Kept so that code which catches a refusal, and goes on another way, is still refused.
    refusals: list[InputError] = field(default_factory=list, compare=False)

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


def _refusal(what: str, remedy: str) -> Any:
    def refuse(self: Symbol, *_: object) -> NoReturn:
        error = InputError(
            f"the family cannot be read with symbols: it {what}, here {brief(str(self))}. {remedy}"
        )
        if isinstance(self.exact.domain, Reading):
            self.exact.domain.refusals.append(error)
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
        if isinstance(power, Symbol) or power.denominator != 1:
            self.sqrt()
        _limits.at_most(abs(power.numerator), DEGREE, "the power of a parameter")
        return _held((self.exact if power >= 0 else 1 / self.exact) ** abs(power.numerator))

    def __repr__(self) -> str:
        return formula_text(self.exact)

    def __format__(self, _: str) -> str:
        return repr(self)

    __bool__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refusal(*_BRANCH)
    __abs__ = __hash__ = _refusal(*_BRANCH)
    # NumPy's functions look for methods of their own names.
    sqrt = cbrt = exp = log = log2 = log10 = sin = cos = tan = tanh = _refusal(*_ROOT)
    __float__ = __complex__ = __int__ = __index__ = __rpow__ = _refusal(*_ROOT)
    __round__ = __floor__ = __ceil__ = __trunc__ = __floordiv__ = __mod__ = _refusal(*_ROOT)


def polynomial_text(polynomial: Polynomial, monomial: Callable[[fmpq, Sequence[int]], str]) -> str:
    terms = (f"{'-' if c < 0 else '+'} {monomial(abs(c), e)}" for e, c in polynomial.terms())
    return re.sub(r"^\+ |(?<=^-) ", "", " ".join(terms))


def formula_text(x: Number) -> str:
    """Exact, and as `read_formula` takes it."""
    if not isinstance(x, Ratio):
        return str(x)

    def monomial(size: fmpq, powers: Sequence[int]) -> str:
        pairs = zip(x.domain.names, powers, strict=True)
        factors = [name + f"^{power}" * (power > 1) for name, power in pairs if power]
        return "*".join([exactly(to_fraction(size))] * (size != 1 or not factors) + factors)

    top, bottom = (polynomial_text(each, monomial) for each in (x.top, x.bottom))
    return top if x.bottom.is_one() else f"({top})/({bottom})"


def read_formula(text: object, domain: Parameters, what: str) -> Number:
    """A number, a sum such as `1 - 2/3*a*b^2`, or `(sum)/(sum)`. It is never run as code."""
    if not isinstance(text, str):
        return to_fmpq(rational(text, what))
    _limits.at_most(len(text), 10 * _limits.EXPRESSION_LENGTH, f"the length of {what}")
    quotient = re.fullmatch(r"\(([^()]*)\)/\(([^()]*)\)", text)
    top, bottom = (
        _sum(each, domain, what) for each in (quotient.groups() if quotient else (text, "1"))
    )
    if bottom.is_zero():
        raise InputError(f"{what} divides by zero")
    x = ratio(top, bottom, domain)
    # A pole that cancels would be shown to a reader, and hidden from the verifier.
    if domain.parts(x)[1].degrees() != bottom.degrees():
        raise InputError(f"{what} must be in lowest terms, got {brief(text)}")
    return x


def _sum(text: str, domain: Parameters, what: str) -> Polynomial:
    terms: dict[tuple[int, ...], fmpq] = {}
    for term in text.replace(" - ", " + -").split(" + "):
        size, powers = -ONE if term.startswith("-") else ONE, dict.fromkeys(domain.names, 0)
        for position, factor in enumerate(term.removeprefix("-").split("*")):
            name, caret, power = factor.partition("^")
            if name in powers and (not caret or re.fullmatch("[0-9]{1,3}", power)):
                powers[name] += int(power or 1)
            elif position or name.isidentifier():
                raise InputError(f"{what} has {brief(factor)}, which is no power of a parameter")
            else:
                size *= to_fmpq(rational(factor, f"a coefficient of {what}"))
        _limits.at_most(max(powers.values()), DEGREE, f"a degree in {what}")
        if (key := tuple(powers.values())) in terms:
            raise InputError(f"{what} has two terms with the same powers")
        terms[key] = size
    return domain.ring.from_dict({key: size for key, size in terms.items() if size != ZERO})
