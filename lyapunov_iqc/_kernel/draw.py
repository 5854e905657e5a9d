"""One iteration of a method for a finite sum, in the mean over the term that it draws.

The steps are made in every row i, as if i were the drawn term. Once it is drawn, a part of the
state that is one vector takes its row i, and so does row i of a table. With j for a row, the next
state is then (S_i, T_i) if j = i, and (S_i, R_j) otherwise. For a quadratic form Q and n terms, the
mean over i and j is

    Q(S, mean R) + Q(0, R - mean R) + (Q(S, T) - Q(S, R)) / n.
"""

from collections.abc import Sequence
from typing import cast

from .algebra import ONE, Lift, Number, Vector, units
from .errors import InputError
from .recursion import End, Stage, Transition
from .steps import Step, StepKind
from .system import relations_among


class Draw(Transition):
    def _declare_state(self) -> None:
        method = self.method
        if relations_among(method.states):
            raise InputError("the state of a finite sum lies on no subspace")
        for part, limit in enumerate(method.limits):
            if part not in method.tables:
                if not self.is_shared(limit.at(self.solution)):
                    raise InputError(
                        "a part of the state that is one vector has a table for a limit"
                    )
                self.vanish(self.part(self.symbols[self.base[len(self.solution) + part]], 1))

    def _end(self, end: End, stage: Stage, later: Sequence[Step]) -> End:
        first, tables, share = (
            len(self.solution),
            self.method.tables,
            ONE / cast(Number, self.problem.terms),
        )
        if len(stage.kept) != len(tables):
            raise InputError("an iteration must say what becomes of each table's other rows")
        own, kept = (
            self.next_state(stage.following, end.symbols),
            dict(zip(tables, stage.kept, strict=True)),
        )
        others, drawn, made = list(own), set[int](), [*self.current, *end.symbols]
        for part in range(len(stage.following)):
            if part in kept:
                others[first + part] = self.add(
                    Step(StepKind.LET, kept[part].at(units(end.symbols)))
                )
            elif not self.is_shared(self.symbols[own[first + part]]):
                drawn.add(first + part)
        for probe in later:
            by_row = Vector({s: w for s, w in probe.vector.items() if s not in drawn})
            R, T = (by_row.at(units(side)) for side in (others, own))
            if probe.kind is StepKind.PART:
                mean = self.probe(probe._replace(vector=by_row), others, made)
                whole = (
                    (probe.vector - by_row).at(units(own)) + Vector({mean: ONE}) + (T - R) * share
                )
                pair = [self.add(Step(StepKind.LET, whole))] * 2
            elif by_row == probe.vector:
                pair = [self.probe(probe, side, made) for side in (own, others)]
            elif (
                probe.channel in self.problem.means
                or self.expand((T - R).at(self.symbols))
                or not self.is_shared(R.at(self.symbols))
            ):
                raise InputError("a probe needs each term at a point that depends on the draw")
            else:
                pair = [self.probe(probe, own, made)] * 2
            is_mean = probe.kind is StepKind.PART
            if not self.is_shared(self.symbols[pair[0]]) if is_mean else by_row != probe.vector:
                drawn.add(len(own))
            own.append(pair[0])
            others.append(pair[1])
        same, apart = self.lift(own), self.lift(others)
        means = [x if s in drawn else self.part(x) for s, x in enumerate(apart.vectors)]
        rest = [x - mean for x, mean in zip(apart.vectors, means, strict=True)]
        lifts = [
            (share, same),
            (-share, apart),
            (ONE, Lift(means, apart.values)),
            (ONE, Lift(rest, [Vector()] * len(rest))),
        ]
        return end._replace(lifts=lifts, later=own, kept=others, drawn=drawn)
