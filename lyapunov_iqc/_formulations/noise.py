"""A noise claim as a system in V, its multipliers and the gain."""

from collections.abc import Sequence
from dataclasses import replace

from flint import fmpq

from .._cones.system import SCALE, Contribution, Terms
from .._kernel.algebra import ONE, ZERO, Form, Lift, unit
from .._kernel.classes import Sense
from .._kernel.noise import NoiseClaim, NoisyWindow
from .._kernel.rates import LyapunovClaim
from .._kernel.run import Use
from .._kernel.verifier import Proof, assemble
from .ansatz import INCREMENTAL, Ansatz, free_form
from .assembly import Assembly, terms_of


class NoiseFormulation:
    """It works in deviations, with y* and u* at zero, unless the ansatz allows every inequality."""

    def __init__(self, claim: NoiseClaim, ansatz: Ansatz) -> None:
        s, self.claim, in_deviations = claim.system, claim, ansatz is INCREMENTAL
        window = NoisyWindow(claim, () if in_deviations else None)
        self.assembly = assembly = Assembly(window, ansatz, rests=False)
        scales, new = assembly.scales, assembly.builder.variable
        sizes = []
        for name, symbol in window.noises.items():
            e = int(name[1 : name.index("[")]) - 1
            sizes.append(scales.slopes[e] * scales.lengths[e])
            scales.units[window.coordinates.index(symbol)] = sizes[-1]
        scales.value_units[min(window.variance)] = float(max(sizes)) ** 2
        shape = LyapunovClaim(s, claim.classes, Form(), Form(), ONE, claim.history)
        states = [unit(symbol) for symbol in sorted({i for part in s.states for i in part})]
        self._V = free_form(shape, ansatz, states, in_deviations, new)
        self.gain = new(signed=True)
        self._facts: dict[Use, int] = {}
        for condition in claim.conditions(window):
            parts = []
            for sign, name, lift, _ in condition.terms:
                if name == "V":
                    parts += [Contribution(*part, sign) for part in self._V.basis(lift)]
                elif name == "bound":
                    parts.append(Contribution(self.gain, Terms([], window.variance)))
                else:
                    parts.append(Contribution(SCALE, terms_of(claim.forms[name], lift), sign))
            for use, each, lift in window.facts.values() if condition.name == "C1" else ():
                self._facts[use] = new(signed=each.sense is Sense.NONNEGATIVE)
                parts.append(Contribution(self._facts[use], terms_of(each.form, lift), -1))
            assembly.require(condition.name, condition.iterations, parts)

    def proof(self, point: Sequence[fmpq], bound: fmpq) -> tuple[NoiseClaim, Proof]:
        """`bound` may be above the point's own gain; the first noise's variance takes the rest."""
        claim, multipliers = replace(self.claim, bound=bound), self.assembly.multipliers(point)
        multipliers["C1"] |= {use: point[v] for use, v in self._facts.items() if point[v]}
        multipliers["C1"][next(iter(self._facts))] += bound - point[self.gain]
        proof = Proof({"V": self._V.form(point)}, multipliers)
        # V has terms in u* that the search did not see. Against the noise, they have mean zero.
        run, remainders = assemble(claim, proof)
        free = Lift([run.expand(unit(symbol)) for symbol in range(len(run.definitions))])
        for condition, form, _ in list(remainders):
            products = Form(form.products).at(free).products
            for use, each, _ in run.facts.values():
                key = min(each.form.products)
                if key[0] < run.parameters and key in products and use not in self._facts:
                    weights = multipliers[condition.name]
                    weights[use] = weights.get(use, ZERO) + products[key]
        return claim, proof
