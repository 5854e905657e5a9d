"""A counter for a method that has none, for claims whose potentials change with the iteration."""

from dataclasses import replace
from typing import cast

from .._kernel.algebra import Number
from .._kernel.box import Parameters, Ratio, ratio
from .._kernel.recursion import Recursion
from .._names import unused_letter
from .matrices import labels_of
from .parameters import moved


def counted(method: Recursion) -> Recursion:
    if method.counter:
        return method
    labels, letters = labels_of(method), "tsr" if method.continuous else "kjn"
    counter = unused_letter(letters, (*labels.state_names, *labels.oracle_names))
    return _with_counter(method, counter) if method.numbers else replace(method, counter=counter)


def _with_counter(method: Recursion, counter: str) -> Recursion:
    domain = Parameters((counter, *method.variables))
    _, *numbers = domain.ring.gens()

    def lifted(x: Ratio) -> Number:
        top, bottom = (p.compose(*numbers, ctx=domain.ring) for p in (x.top, x.bottom))
        return ratio(top, bottom, domain)

    return replace(cast(Recursion, moved(method, lifted)), counter=counter)
