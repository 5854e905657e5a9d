"""A Lyapunov function as a sum of the terms in which a person would write it."""

from typing import NamedTuple

from flint import fmpq

from .._kernel.algebra import ONE, Form, Lift, Vector, unit, units, value
from .._kernel.system import System


class Piece(NamedTuple):
    weight: fmpq
    form: Form
    # Two of (x - x*, u - u*, u*) for an inner product, or one evaluation for a function value.
    places: tuple[int, ...]
    # Whether the function value is measured from the tangent at the solution.
    tilted: bool = False


def pieces_of(form: Form, s: System, span: int, tilts: bool = True) -> list[Piece]:
    """For a form that reads `span` iterations. On every run, the pieces sum to the form."""
    return min((_pieces(form, s, span, tilted) for tilted in (False, tilts)), key=len)


def _pieces(form: Form, s: System, span: int, tilted: bool) -> list[Piece]:
    first = s.n + span * s.p
    stars = [
        unit(first + channel) * int(bool(s.problem.solution[channel])) for channel in range(s.m)
    ]
    state = units(range(s.n))
    outputs = [(unit(s.n + slot), stars[channel]) for slot, channel in enumerate(s.owners * span)]
    features = state + [u - star for u, star in outputs] + stars
    values, points = [], _points(s, features, span)
    for slot, weight in sorted(form.values.items()):
        tilt = outputs[slot][1] @ points[slot] if tilted else Form()
        values.append(Piece(weight, value(slot) - tilt, (slot,), bool(tilt)))
        form -= values[-1].form * weight
    inverse = state + [u + star for u, star in outputs] + stars
    products = sorted(form.at(Lift(inverse)).products.items())
    return [
        Piece(weight, Form().add_product(features[i], features[j], ONE), (i, j))
        for (i, j), weight in products
    ] + values


def _points(s: System, features: list[Vector], span: int) -> list[Vector]:
    """y - y* at each evaluation."""
    state, points = features[: s.n], []
    for k in range(span):
        signals = state + features[s.n + k * s.p : s.n + (k + 1) * s.p]
        points += [row.at(signals) for row in s.inputs]
        state = [row.at(signals) for row in s.update]
    return points
