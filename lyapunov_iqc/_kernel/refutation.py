"""The dual of a claim: evidence that no proof of some form exists.

It is made of samples. A sample is a Gram matrix for the free symbols of a run, with a
number for each function value. It is held as the form that has that matrix and those weights.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations_with_replacement, repeat
from typing import NamedTuple

from .algebra import CONSTANT, ONE, ZERO, Form, Lift, Number, Vector, solve, squares, unit, value
from .claims import Conclusion, Condition, IterationClaim, RunClaim
from .classes import Sense
from .errors import VerificationError
from .potential import PotentialClaim
from .problem import Role
from .run import SOLUTION, Constraint, SymbolicRun
from .semidefinite import is_semidefinite


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise VerificationError(otherwise)


def dot(left: Vector, right: Vector) -> Number:
    return sum((weight * right[s] for s, weight in left.items() if s in right), ZERO)


def in_coordinates(run: SymbolicRun) -> list[Vector]:
    """Each symbol in terms of the free ones, which are numbered from 0."""
    places = {symbol: unit(place) for place, symbol in enumerate(run.coordinates)}
    return [run.expand(unit(symbol)).at(places) for symbol in range(len(run.definitions))]


def _rows(form: Form) -> defaultdict[int, Vector]:
    rows = defaultdict[int, Vector](Vector)
    for (i, j), weight in form.products.items():
        rows[i].add(unit(j), weight / 2)
        rows[j].add(unit(i), weight / 2)
    return rows


def null_space(form: Form, size: int) -> list[Vector]:
    """The first symbols of a general vector that the form's matrix takes to zero."""
    solved, _ = solve(_rows(form).values(), sorted(_rows(form)))
    return [solved.get(symbol, unit(symbol)) for symbol in range(size)]


def evaluation(run: SymbolicRun, sample: Form, constant: Number = ONE) -> Callable[[Form], Number]:
    """The value on a sample of any form of the run. In a direction of growth, 1 counts as 0."""
    rows, gram = in_coordinates(run), _rows(sample)
    images, values = [row.at(gram) for row in rows], Vector({**sample.values, CONSTANT: constant})
    inner = cache(lambda i, j: dot(rows[i], images[j]))
    return lambda f: sum(
        (w * inner(*pair) for pair, w in f.products.items()), dot(f.values, values)
    )


def _slacks(
    run: SymbolicRun, sample: Form, known: list[Constraint], constant: Number
) -> Iterator[tuple[str, Form]]:
    """The matrices, most of them 1 by 1, that are semidefinite if the sample is a run."""
    yield "the rule that its Gram matrix is semidefinite", Form(sample.products)
    on, places = evaluation(run, sample, constant), dict[str, int]()
    matrices = defaultdict[str, Form](Form)
    for use, inequality, lift in known:
        slack = on(inequality.form.at(lift))
        if inequality.sense is Sense.SEMIDEFINITE:
            a, b = (unit(places.setdefault(name, len(places))) for name in use[2:])
            matrices[f"{use.inequality!r} of component {use.component}"].add_product(a, b, slack)
        else:
            for sign in (1, -1) if inequality.sense is Sense.ZERO else (1,):
                yield repr(str(use)), squares(unit(0)) * (sign * slack)
    yield from matrices.items()


def require_run(
    run: SymbolicRun,
    sample: Form,
    known: list[Constraint],
    stationary: Form | None = None,
    constant: Number = ONE,
) -> None:
    """Beside a `stationary` run, the sample need be a run only where that has no slack."""
    before = (
        repeat(("", Form())) if stationary is None else _slacks(run, stationary, known, constant)
    )
    slacks = _slacks(run, sample, known, constant)
    for (name, slack), (_, first) in zip(slacks, before, strict=False):
        if first and slack:
            slack = slack.at(Lift(null_space(first, 1 + max(map(max, slack.products)))))
        require(is_semidefinite(first) and is_semidefinite(slack), f"a run breaks {name}")


class Restriction(NamedTuple):
    """Which proofs are meant. By default, all that the verifier accepts. R is never restricted."""

    # The products in V are those of the state alone; or those where the mask is true.
    state_only: bool = False
    mask: tuple[tuple[bool, ...], ...] | None = None
    # V has no function values. Nor have the inequalities, which tie the first iteration to the
    # solution, or are those of linear maps.
    pointwise: bool = False
    # Each condition uses only the iterations that its terms read. If the classes interpolate,
    # that loses nothing, since any run of those iterations can be continued.
    short: bool = False
    # Inequalities that are left out, by component and name.
    omitted: tuple[tuple[int, str], ...] = ()

    def basis(self, claim: IterationClaim) -> Iterator[Form]:
        s, span = claim.system, claim.history + 1
        size = s.n if self.state_only else s.n + span * s.p + s.m
        for i, j in combinations_with_replacement(range(size), 2):
            if self.mask is None or self.mask[i][j] or self.mask[j][i]:
                yield unit(i) @ unit(j)
        for slot, channel in enumerate(() if self.pointwise else s.owners * span):
            component, role = s.problem.channels[channel]
            if role is Role.ORACLE and claim.classes[component].is_function:
                yield value(slot)

    def iterations(self, condition: Condition) -> int:
        return condition.iterations if self.short else condition.run.length

    def permits(self, each: Constraint) -> bool:
        use, inequality, _ = each
        current = use.second == SOLUTION and use.first.endswith("[0]")
        classical = (current or inequality.sides is not None) and not inequality.form.values
        allowed = classical or not (self.pointwise and use.component)
        return allowed and (use.component, use.inequality) not in self.omitted

    def constraints(self, condition: Condition) -> list[Constraint]:
        return list(filter(self.permits, condition.run.permitted(self.iterations(condition))))


class Farkas(NamedTuple):
    """No proof within the restriction exists for the claim, at its level or at a lower one.

    A proof would make each condition nonnegative on its sample. But their sum is the same
    negative number whatever the unknown forms are, and a lower level only makes it smaller.
    If the claim is `unbounded`, no level changes the sum, so none has a proof.

    On `stationary`, if no level changes it, the sum is zero. So a proof's multipliers and
    remainders vanish wherever these leave slack, and there the samples are free.
    """

    claim: RunClaim
    restriction: Restriction
    samples: dict[str, Form]
    stationary: dict[str, Form]
    unbounded: bool = False

    def choices(self) -> Iterator[dict[str, Form]]:
        """A basis of what a proof may choose."""
        for name in self.claim.unknowns:
            if isinstance(self.claim, PotentialClaim):
                yield from ({name: form} for form in self.claim.basis())
                continue
            assert isinstance(self.claim, IterationClaim)
            restriction = self.restriction if name == "V" else Restriction()
            yield from ({name: form} for form in restriction.basis(self.claim))

    def verify(self) -> None:
        claim, constant = self.claim, ZERO if self.unbounded else ONE
        run = claim.run({})
        conditions, (main, gain) = {c.name: c for c in claim.conditions(run)}, claim.gain(run)
        require(main in self.samples, f"it has no run for {main}")
        require(self.samples.keys() <= conditions.keys(), "it has a run for no condition")
        for name, sample in self.samples.items():
            known = self.restriction.constraints(conditions[name])
            require_run(conditions[name].run, sample, known, self.stationary.get(name), constant)

        def total(samples: dict[str, Form]) -> Number:
            on = [
                (conditions[k], evaluation(conditions[k].run, x, constant))
                for k, x in samples.items()
            ]
            *chosen, fixed = (
                sum(at(condition.left_side(forms)) for condition, at in on)
                for forms in (*self.choices(), claim.forms)
            )
            require(not any(chosen), "the conditions' sum depends on V or R")
            return fixed

        require(total(self.samples) < 0, "the conditions' sum is not negative")
        gained = evaluation(conditions[main].run, self.samples[main], constant)(gain)
        require(gained >= 0, "a lower level would make the conditions' sum larger")
        if self.unbounded:
            is_rate = claim.conclusion in (Conclusion.GEOMETRIC, Conclusion.SUMMABLE)
            require(not (gained or is_rate), "a higher level would make the conditions' sum larger")
        if self.stationary:
            require(
                self.stationary.keys() <= self.samples.keys(), "it has a stationary run for no run"
            )
            require(
                not gain and total(self.stationary) == 0,
                "proofs need not be tight on its stationary runs",
            )
