"""The numbers of a proof as unknowns, and its conditions as a system in them.

A search leaves its proof in the relative interior of the set of all proofs. So that proof shows
which inequalities can be of use, on which runs every proof is tight, and how large things are.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from .. import _exact as ex
from .._cones.system import SCALE, ConeSystem, Contribution, Geometry, SystemBuilder, Terms
from .._exact import Matrix
from .._formulations.assembly import terms_of
from .._formulations.geometry import embedding
from .._kernel.algebra import CONSTANT, ONE, ZERO, Form, unit
from .._kernel.claims import Condition, Proof, RunClaim
from .._kernel.classes import Sense
from .._kernel.run import SymbolicRun, Use
from .._kernel.verifier import assemble
from .._proof.pieces import Piece

# Above this many multipliers, the search does not also try the classes' weaker inequalities.
_FEW = 60


class Variable(NamedTuple):
    # The form, or the condition, that it belongs to.
    owner: str
    # A term of that form; an inequality; or None, for the constant that a condition leaves over.
    what: Form | Use | None
    signed: bool
    given: fmpq


class _Block(NamedTuple):
    parts: list[tuple[int, Terms]]
    symbols: Matrix


def _times(terms: Terms, factor: fmpq) -> Terms:
    products = [(left, right, weight * factor) for left, right, weight in terms.products]
    return Terms(products, {slot: weight * factor for slot, weight in terms.values.items()})


def _constraint(run: SymbolicRun, use: Use) -> tuple[Terms, Sense]:
    known = run.find(use)
    assert known is not None  # the proof was verified
    return terms_of(known.inequality.form, known.lift), known.inequality.sense


def _pool(run: SymbolicRun, weights: Mapping[Use, fmpq], weaker: bool) -> dict[Use, fmpq]:
    """One textbook inequality can often stand for two that interpolate."""
    pool = dict(weights)
    for use in weights if weaker else ():
        for each in run.classes[use.component - 1].consequences if use.component else ():
            other = use._replace(inequality=each.name)
            mirror = other._replace(first=use.second, second=use.first)
            if not each.form.values and mirror not in pool and run.find(other):
                pool.setdefault(other, ZERO)
    return pool


class Unknowns:
    """`pieces` has the terms of each form that may change; the proof's other forms stay."""

    def __init__(
        self, claim: RunClaim, proof: Proof, pieces: Mapping[str, Sequence[Piece]]
    ) -> None:
        self._kept = {name: form for name, form in proof.forms.items() if name not in pieces}
        self._names = list(proof.forms)
        remainders = list(assemble(claim, proof))
        self._run = remainders[0].condition.run
        self.all = [
            Variable(name, piece.form, False, piece.weight)
            for name, terms in pieces.items()
            for piece in terms
        ]
        few = sum(map(len, proof.multipliers.values())) <= _FEW
        for condition, form, _ in remainders:
            pool = _pool(condition.run, proof.multipliers.get(condition.name, {}), few)
            for use, weight in pool.items():
                signed = _constraint(condition.run, use)[1] is Sense.NONNEGATIVE
                self.all.append(Variable(condition.name, use, signed, weight))
            if constant := form.values.get(CONSTANT):
                self.all.append(Variable(condition.name, None, True, constant))
        blocks = self.blocks(claim)
        self.geometries = [self._geometry(block) for block in blocks]
        totals = [0.0] * (max(each.condition.run.values for each in remainders) + 1)
        for index, terms in (part for block in blocks for part in block.parts):
            for slot, weight in terms.values.items():
                totals[slot] += abs(float(weight * self._given(index)))
        self._value_units = [1 / total if total else 0 for total in totals]

    def _given(self, index: int) -> fmpq:
        return ONE if index == SCALE else self.all[index].given

    def blocks(self, claim: RunClaim) -> list[_Block]:
        """For the claim, or for the same one with another rate or bound."""
        found, symbols = [], cache(embedding)
        for condition in claim.conditions(self._run):
            parts = self._left_side(claim, condition)
            families = defaultdict[tuple[int, str], dict[int, Use]](dict)
            for index, (owner, what, _, _) in enumerate(self.all):
                if owner == condition.name and what is None:
                    parts.append((index, Terms([], {CONSTANT: -ONE})))
                elif owner == condition.name and isinstance(what, Use):
                    terms, sense = _constraint(condition.run, what)
                    parts.append((index, _times(terms, -ONE)))
                    if sense is Sense.SEMIDEFINITE:
                        families[what[:2]][index] = what
            if any(index != SCALE for index, _ in parts):
                found += [
                    _Block(parts, symbols(condition.run)),
                    *map(_matrix_multiplier, families.values()),
                ]
        return found

    def _left_side(self, claim: RunClaim, condition: Condition) -> list[tuple[int, Terms]]:
        fixed, parts = {**self._kept, **claim.forms}, []
        for factor, name, lift, _ in condition.terms:
            forms = [(SCALE, fixed[name])] if name in fixed else []
            forms += [
                (index, each.what)
                for index, each in enumerate(self.all)
                if each.owner == name and isinstance(each.what, Form)
            ]
            parts += [(index, terms_of(form * factor, lift)) for index, form in forms]
        return parts

    def _geometry(self, block: _Block) -> Geometry:
        """A coordinate's size is that of its squares in the given proof, before they cancel."""
        height, size = block.symbols.nrows(), block.symbols.ncols()
        products = [
            product
            for index, terms in block.parts
            for product in _times(terms, self._given(index)).products
        ]
        left = ex.dense([a * weight for a, _, weight in products], height) * block.symbols
        right = ex.dense([b for _, b, _ in products], height) * block.symbols
        lengths = np.sqrt(abs(ex.to_floats(left) * ex.to_floats(right)).sum(axis=0))
        lengths[lengths == 0] = lengths.max(initial=0) or 1
        # Powers of ten keep a null vector's entries as simple as the user's numbers.
        units = [fmpq(10) ** round(math.log10(lengths.max() / lengths[i])) for i in range(size)]
        null_vectors = ex.kernel(ex.symmetric_part(left.transpose() * right))
        return Geometry(block.symbols, np.diag(lengths), units, null_vectors)

    def system(
        self,
        blocks: list[_Block],
        fixed: Mapping[int, fmpq],
        null_vectors: Sequence[Matrix],
        slopes: Sequence[fmpq],
    ) -> tuple[ConeSystem, list[int]]:
        """The system in the unknowns that are not fixed, and which those are."""
        builder, slots = SystemBuilder(self._value_units), len(self._value_units)
        free = {
            index: builder.variable(signed=each.signed)
            for index, each in enumerate(self.all)
            if index not in fixed
        }
        for block, geometry, vectors in zip(blocks, self.geometries, null_vectors, strict=True):
            contributions = []
            for index, terms in block.parts:
                if fixed.get(index, ONE):
                    products, values = _times(terms, fixed[index]) if index in fixed else terms
                    placed = Terms(products, {slot % slots: w for slot, w in values.items()})
                    contributions.append(Contribution(free.get(index, SCALE), placed))
            builder.require(contributions, geometry._replace(null_vectors=vectors, slopes=slopes))
        return builder.build(), list(free)

    def value_sizes(self, blocks: list[_Block]) -> list[float]:
        """How much each unknown weighs among the function values."""
        sizes = [0.0] * (len(self.all) + 1)
        for index, terms in (part for block in blocks for part in block.parts):
            sizes[index] += sum(
                abs(float(w)) * self._value_units[s] for s, w in terms.values.items()
            )
        return sizes[:-1]

    def proof(self, values: Mapping[int, fmpq]) -> Proof:
        forms = {name: self._kept.get(name, Form()) for name in self._names}
        multipliers: dict[str, dict[Use, fmpq]] = {}
        for index, (owner, what, _, _) in enumerate(self.all):
            if isinstance(what, Form):
                forms[owner] += what * values[index]
            elif what is not None and values[index]:
                multipliers.setdefault(owner, {})[what] = values[index]
        return Proof(forms, multipliers)


def _matrix_multiplier(uses: Mapping[int, Use]) -> _Block:
    names = dict.fromkeys(name for use in uses.values() for name in use[2:])
    rows = {name: unit(index) for index, name in enumerate(names)}
    parts = [(i, Terms([(rows[use.first], rows[use.second], ONE)])) for i, use in uses.items()]
    return _Block(parts, ex.identity(len(rows)))
