"""What a refutation rules out, in words."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from .._kernel.algebra import ZERO
from .._kernel.claims import Conclusion, IterationClaim
from .._kernel.cycle import Cycle
from .._kernel.potential import PotentialClaim
from .._kernel.refutation import Farkas, Restriction
from .._kernel.slow_problem import Operator, SlowProblem
from .._model.reports import Line
from .._model.vocabulary import Vocabulary
from .._numbers import exactly, to_fraction
from .iteration_setting import variables_of
from .refutation_files import Evidence, about
from .statement import Statement
from .text import assumption_lines, setting_lines

# A matrix that takes more characters is not shown.
_WIDEST = 60


def conclusion_of(evidence: Evidence) -> str:
    """One sentence, for a reader who knows the method, the classes and the metric."""
    claim = about(evidence)
    level = exactly(to_fraction(claim.level))
    if isinstance(evidence, Cycle):
        return f"the method need not converge: its state can cycle with period {evidence.period}"
    if isinstance(evidence, SlowProblem):
        if evidence.metric is None:
            return f"no contraction factor below rho = {level} holds"
        if evidence.rate >= 1:
            return "the metric need not tend to zero, so it has no linear rate and no finite sum"
        return f"no linear rate below rho = {level} holds"
    goal = "a finite bound" if evidence.unbounded else f"any {claim.level_name} <= {level}"
    some = "the listed" if _loses_proofs(evidence) else "the classes'"
    if not claim.unknowns:
        what = "contraction factor rho" if claim.level_name == "rho" else "bound"
        return f"{some} inequalities prove no " + (
            "finite bound" if evidence.unbounded else f"{what} <= {level}"
        )
    if isinstance(claim, PotentialClaim):
        goal = "an O(1/k) rate" if claim.conclusion is Conclusion.SUMMABLE else goal
        return f"no potential of the listed vectors proves {goal} from {some} inequalities"
    assert isinstance(claim, IterationClaim)
    form = f"ansatz {_ansatz_name(evidence.restriction)}, history {claim.history}"
    form += f", steps {claim.steps}" * (claim.steps > 1)
    form += ", last iterate" * getattr(claim, "last_iterate", False)
    form += ", each condition on its own iterations" * _loses_proofs(evidence)
    if sum(bool(claim.forms[name]) for name in claim.metrics) > 1:
        goal = f"both bounds of the metric at {goal}"
    elif claim.conclusion is Conclusion.SUMMABLE:
        goal = "an O(1/k) rate"
    return f"no Lyapunov function ({form}) proves {goal} from {some} inequalities"


def _loses_proofs(farkas: Farkas) -> bool:
    """Whether the verifier could accept a proof of the stated ansatz that this leaves out."""
    claim, restriction = farkas.claim, farkas.restriction
    interpolate = all(member.interpolates for member in claim.classes) or restriction.pointwise
    return bool(restriction.omitted) or (
        restriction.short
        and isinstance(claim, IterationClaim)
        and bool(claim.unknowns)
        and not interpolate
    )


def _ansatz_name(restriction: Restriction) -> str:
    state_only, mask, pointwise, *_ = restriction
    names = ["pointwise"] if pointwise else ["state"] * state_only
    return " and ".join(names + ["masked"] * (mask is not None)) or "full"


def lines_of(evidence: Evidence) -> list[Line]:
    claim = about(evidence)
    statement = Statement(claim)
    setting = statement.setting
    lines = [("named", setting.name()), *setting_lines(statement), *setting.exact_data()]
    lines += [] if isinstance(evidence, Cycle) else setting.metric_lines()
    lines.append(("shows", conclusion_of(evidence)))
    if isinstance(evidence, Farkas):
        lines += _scope(evidence)
    elif isinstance(evidence, SlowProblem):
        lines += _problem_lines(evidence, setting.words)
    else:
        lines.append(("by", "points that meet the classes' inequalities, and so lie on members"))
    return lines + assumption_lines(statement)


def _scope(farkas: Farkas) -> Iterator[Line]:
    claim, (state_only, mask, pointwise, short, omitted) = farkas.claim, farkas.restriction
    pairs = "between the solution and all points of the run"
    if getattr(claim, "twins", False):
        pairs = "between each evaluation and its twin in the other run"
    elif isinstance(claim, PotentialClaim):
        setting = Statement(claim).setting
        read = [
            "the solution",
            "the state",
            *(
                setting.listing.output(s)
                for s in setting.listing.probes[claim.size - len(claim.probes) :]
            ),
        ]
        yield "V", f"any quadratic form in {', '.join(read)}, plus any function values there"
        pairs = "between the solution and all points of one iteration; and its side conditions"
    elif isinstance(claim, IterationClaim):
        names = variables_of(claim)[: claim.system.n if state_only else None]
        reads = ", ".join(names)
        if mask is not None:
            free = ((i, j) for j in range(len(names)) for i in range(j + 1) if mask[i][j])
            reads += (
                f", with only the entries {', '.join(f'Q[{i},{j}]' for i, j in free) or 'none'}"
            )
        values = any(form.values for form in farkas.restriction.basis(claim))
        yield "V", f"any quadratic form in {reads}" + ", plus any function values there" * values
        span = (
            "the iterations that a condition reads" if short else f"{claim.iterations} iterations"
        )
        pairs = f"between the solution and all points of {span}"
    if pointwise:
        pairs = "between the solution and the current points; and those of linear maps"
    for number, member in enumerate(claim.classes, 1):
        usable = (
            name
            for name, each in member.provided.items()
            if not (pointwise and each.form.values) and (number, name) not in omitted
        )
        yield "using", f"of component {number}: {', '.join(usable) or 'nothing'}"
    yield "", f"that is, all of these {pairs}"
    yield (
        "by",
        "a Farkas certificate" + "; another analysis may still prove it" * bool(claim.unknowns),
    )


def _problem_lines(problem: SlowProblem, words: Vocabulary) -> Iterator[Line]:
    def entries(K: Operator) -> list[list[str]] | None:
        return (
            None
            if K is None
            else [[exactly(to_fraction(x.get(j, ZERO))) for j in range(len(K))] for x in K]
        )

    graphs = linear_problem_text(list(map(entries, problem.operators)), graph_names(words))
    yield "by", f"the linear problem {graphs}"
    if problem.metric is not None:
        total = f", summed over iterations k to k + {problem.span - 1}," * (problem.span != 1)
        rho = exactly(to_fraction(problem.rate))
        yield "", f"on one run of it, the metric{total} is at least c ({rho})^k, with c > 0"


def graph_names(words: Vocabulary) -> tuple[tuple[str, str], ...]:
    """For each component, its name and that of its operator."""
    return tuple((words.oracle(c), words.graph(c)) for c in range(words.problem.components))


def linear_problem_text(
    matrices: Sequence[list[list[str]] | None], names: Sequence[tuple[str, str]]
) -> str:
    """Those past the components' are of errors. None is the indicator of a point."""

    def equation(rows: list[list[str]] | None, own: tuple[str, str] | None) -> str:
        if rows is None:
            return f"{own[0] if own else 'an error'} confines its point to 0"
        matrix = "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"
        factor = (
            rows[0][0]
            if len(rows) == 1
            else matrix
            if len(matrix) < _WIDEST
            else f"(a {len(rows)} by {len(rows)} matrix)"
        )
        return f"{own[1]}(v) = {factor} v" if own else f"an error of {factor} times its bound"

    return ", ".join(
        equation(rows, own) for rows, own in zip_longest(matrices, names[: len(matrices)])
    )
