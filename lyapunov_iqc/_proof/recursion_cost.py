"""An estimate of the verifier's work on a recursion, so that a crafted file cannot hang it."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from math import prod

from flint import fmpq

from .. import _limits
from .._kernel.box import Ratio
from .._kernel.claims import Proof
from .._kernel.potential import PotentialClaim
from .._kernel.recursion import Stage
from .._kernel.steps import StepKind
from .._model.stages import paths, steps_on, strategies_of
from .cost import bits_of, degrees_of
from .naming import uses_in

# In units of about a nanosecond, were nothing to cancel.
_MOST_WORK = 3e12


def _numbers(x: object) -> Iterator[fmpq | Ratio]:
    if isinstance(x, fmpq | Ratio):
        yield x
    elif isinstance(x, Mapping | tuple) or is_dataclass(x):
        own = vars(x) if is_dataclass(x) else x
        for each in own.values() if isinstance(own, Mapping) else own:
            yield from _numbers(each)


def _size(numbers: list[fmpq | Ratio], variables: int) -> tuple[list[int], int]:
    """The degree in each variable, and the bits, once all share a denominator."""
    formulas = [x for x in numbers if isinstance(x, Ratio)]
    plain = [x for x in numbers if isinstance(x, fmpq)]
    plain += [c for x in formulas for c in (*x.top.coeffs(), *x.bottom.coeffs())]
    return degrees_of(formulas, variables), bits_of(plain)


def _vectors(stage: Stage, probes: int) -> int:
    """In the largest run that one way of choosing makes."""
    own = [_vectors(option, probes) for option in stage.options] or [probes]
    return sum(step.kind is not StepKind.PART for step in stage.steps) + (
        max(own) if stage.probabilities is None else sum(own)
    )


def require_modest_recursion(claim: PotentialClaim, proof: Proof) -> None:
    method, probes = claim.method, len(claim.probes)
    every = [path for stage in method.stages for path in paths(stage)]
    _limits.at_most(len(every), _limits.BRANCHES, "the number of branches")
    _limits.at_most(
        runs := sum(map(strategies_of, method.stages)), _limits.BRANCHES, "the number of choices"
    )
    # A part adds no vector of its own, but may split each of the others.
    taken = sum(probe.kind is StepKind.PART for probe in claim.probes)
    queries = probes - taken
    size = (
        claim.size
        + max(_vectors(stage, queries * (1 + bool(method.tables))) for stage in method.stages)
        + probes * method.continuous
    )
    _limits.at_most(
        size := (size + len(method.start.steps if method.start else ()) - taken)
        * max(method.problem.parts, 1),
        2 * _limits.VECTORS,
        "the number of vectors",
    )
    # An output is substituted only in a class with one slope, and then its numbers multiply up.
    one_slope = any(member.only_slope is not None for member in claim.classes)
    depth = 2 * (2 + one_slope * (2 * probes + max(len(steps_on(path)) for path in every)))
    count, work = len(method.variables), 0.0
    own = _size(list(_numbers((method.stages, claim.probes, method.limits, method.states))), count)
    stated = [
        getattr(claim, each.name)
        for each in fields(claim)
        if each.name not in ("method", "probes", "classes")
    ]
    classes = tuple(each.form for member in claim.classes for each in member.provided.values())
    for piece in (proof, *proof.pieces):
        given = _size(list(_numbers((piece.forms, piece.multipliers, *stated, classes))), count)
        degrees = [depth * a + 2 * b for a, b in zip(own[0], given[0], strict=True)]
        words = 1 + (depth * own[1] + given[1] + sum(degrees)) / 64
        terms, grown = prod(1 + x for x in degrees), prod(1 + size * x for x in degrees)
        assembling = 1000 * (len(uses_in(piece)) + runs * size**2) * size**2 * terms * words
        work += assembling + runs * size**3 * grown * (size * words) ** 1.3
    if work > _MOST_WORK:
        _limits.refuse(
            f"checking it would take too long: it has {runs} runs of up to {size} vectors, and "
            "numbers or formulas that could grow too long"
        )
