"""Every published bound that applies to a method, beside the computed one."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from html import escape
from typing import NamedTuple

from .. import algorithms
from .._analyses.contraction import contraction_factor
from .._analyses.result import Result
from .._kernel.errors import InputError
from .._model.algorithm import Algorithm
from .._model.check import Classes, require_valid
from .._model.classes import OracleClass, definition_of
from .._model.function_classes import SmoothConvex
from .._model.properties import slopes_of, steepest
from .._model.registry import public_class
from .._numbers import Extended, rounded_down, rounded_up
from . import davis_yin, douglas_rachford, seidman

_Candidate = tuple[str, Callable[[], float]]


class Row(NamedTuple):
    source: str
    # "rho", where less is better, or "theta", where more is.
    quantity: str
    published: float
    computed: float | None


@dataclass(frozen=True, repr=False)
class Comparison:
    """`rows` holds (source, quantity, published, computed); `result` the contraction factor."""

    rows: tuple[Row, ...]
    result: Result

    def _cells(self) -> list[Sequence[str]]:
        def figure(value: float | None, quantity: str = "rho") -> str:
            safely = rounded_up if quantity == "rho" else rounded_down
            return "not proved" if value is None else safely(value, 8)

        cells = [(*row[:2], *(figure(x, row.quantity) for x in row[2:])) for row in self.rows]
        return [Row._fields, *(cells or [("none applies", "rho", "", figure(self.result.rho))])]

    def __repr__(self) -> str:
        return "\n".join(f"{a:<22}{b:<10}{c:<14}{d}" for a, b, c, d in self._cells())

    def _repr_html_(self) -> str:
        rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in self._cells())
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def compare(method: Algorithm, classes: Classes, *, solver: str = "auto") -> Comparison:
    """Tabulate the published bounds whose assumptions hold, beside the computed values.

    Douglas-Rachford, Davis-Yin and forward-backward splitting are recognised by their matrices.
    """
    members = list(map(public_class, require_valid(method, classes)[1]))
    result = contraction_factor(method, members, solver=solver)
    rows = []
    for family, triple in _families(members):
        if (found := _parameters(method, family)) is None:
            continue
        candidates = list(_three_functions(*found, triple))
        if family is algorithms.douglas_rachford:
            candidates = [
                *_two_operators(*found, *members),
                *_two_operators(*found, *members[::-1]),
                *candidates,
            ]
        best: dict[str, float] = {}
        for source, bound in candidates:
            with suppress(InputError):
                best[source] = min(bound(), best.get(source, math.inf))
        rows += [
            Row(source, "rho", value, result.rho)
            for source, value in best.items()
            if value < 1 - 1e-12
        ]
        if family is algorithms.douglas_rachford and all(map(davis_yin.is_convex, members)):
            rows += _weights(*found, _slopes(members[0])[1], solver)
    return Comparison(tuple(rows), result)


def _families(
    members: Sequence[OracleClass],
) -> Iterator[tuple[Callable[[Fraction, Fraction], Algorithm], Sequence[OracleClass]]]:
    """The methods of this many components, each as Davis-Yin with zero for what it lacks."""
    zero = SmoothConvex(0)
    if len(members) == 3:
        yield algorithms.davis_yin, members
    if len(members) == 2:
        yield algorithms.douglas_rachford, (members[0], zero, members[1])
        yield algorithms.forward_backward, (zero, *members)


def _parameters(
    method: Algorithm, family: Callable[[Fraction, Fraction], Algorithm]
) -> tuple[Fraction, Fraction] | None:
    gamma = -method.D[-1, -1]
    if gamma <= 0 or len(method.A) != 1:
        return None
    lam = -method.B[0, 0] / gamma
    return (gamma, lam) if family(gamma, lam) == method else None


def _slopes(member: OracleClass) -> tuple[Extended, Extended]:
    return slopes_of(definition_of(member))


def _lipschitz(member: OracleClass) -> Extended:
    return min(map(steepest, definition_of(member).parts))


def _cocoercivity(member: OracleClass) -> Extended:
    mu, L = _slopes(member)[0], _lipschitz(member)
    disks = (
        [_slopes(member)]
        if davis_yin.is_convex(member)
        else map(slopes_of, definition_of(member).parts)
    )
    known = [1 / high for low, high in disks if low >= 0 < high]
    return max([*known, mu / L**2 if mu > 0 else 0])


def _two_operators(
    gamma: Fraction, lam: Fraction, one: OracleClass, other: OracleClass
) -> Iterator[_Candidate]:
    """These bounds do not depend on which operator is resolved first."""
    if min(_slopes(one)[0], _slopes(other)[0]) < 0:
        return
    forms, mu = douglas_rachford, _slopes(one)[0]
    yield "Ryu 4.1", partial(forms.ryu_4_1, gamma, lam, mu=mu, beta=_cocoercivity(other))
    yield "Ryu 4.3", partial(forms.ryu_4_3, gamma, lam, mu=mu, L=_lipschitz(other))
    yield (
        "Giselsson 5.6",
        partial(forms.giselsson_5_6, gamma, lam, mu=mu, beta=_cocoercivity(other)),
    )
    yield "Giselsson 6.5", partial(forms.giselsson_6_5, gamma, lam, mu=mu, L=_lipschitz(one))
    yield "Giselsson 7.4", partial(forms.giselsson_7_4, gamma, lam, mu=mu, beta=_cocoercivity(one))


def _three_functions(
    gamma: Fraction, lam: Fraction, classes: Sequence[OracleClass]
) -> Iterator[_Candidate]:
    for side in "fg":
        yield f"Yi-Ryu 1 ({side})", partial(davis_yin.yi_ryu_1, gamma, lam, classes, side=side)
    yield "Yi-Ryu 2", partial(davis_yin.yi_ryu_2, gamma, lam, classes)
    yield "Condat-Richtarik", partial(davis_yin.condat_richtarik, gamma, lam, classes)
    yield "Lee-Yi-Ryu 3", partial(davis_yin.lee_yi_ryu_3, gamma, lam, classes)
    yield "Lee-Yi-Ryu 4", partial(davis_yin.lee_yi_ryu_4, gamma, lam, classes)
    yield "Lee-Yi-Ryu 5", partial(davis_yin.lee_yi_ryu_5, gamma, lam, classes)


def _weights(gamma: Fraction, lam: Fraction, L: Extended, solver: str) -> Iterator[Row]:
    def row(source: str, published: float, computed: seidman.Guarantee) -> Row:
        theta = computed.theta
        return Row(source, "theta", published, theta if isinstance(theta, float) else None)

    if 0 < lam < 2:
        published = douglas_rachford.seidman_4(gamma, lam)
        yield row("Seidman 4", published, seidman.nonsmooth(gamma, lam, solver=solver))
        if 0 < L < math.inf:
            published = douglas_rachford.seidman_5(gamma, lam, L=L)
            yield row("Seidman 5", published, seidman.smooth(gamma, lam, L=L, solver=solver))
