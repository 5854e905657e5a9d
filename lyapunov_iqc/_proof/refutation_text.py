"""What a refutation rules out, in words."""

from collections.abc import Iterator

from .._kernel.algebra import Form
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.refutation import Cycle, Farkas, Restriction
from .._kernel.slow_problem import Operator, SlowProblem
from .._numbers import exactly, to_fraction
from .notation import PLAIN
from .rate_wording import ContractionWording, LyapunovWording, SystemWording, is_summed
from .refutation_files import Evidence, about
from .wording import Line


def conclusion_of(evidence: Evidence) -> str:
    """One sentence, for a reader who knows the method, the classes and the metric."""
    claim = about(evidence)
    rho = exactly(to_fraction(claim.rho))
    if isinstance(evidence, Cycle):
        return f"the method need not converge: its state can cycle with period {evidence.period}"
    if isinstance(evidence, SlowProblem):
        if evidence.metric is None:
            return f"no contraction factor below rho = {rho} holds"
        if evidence.rate >= 1:
            return "the metric need not tend to zero, so it has no linear rate and no finite sum"
        return f"no linear rate below rho = {rho} holds"
    if isinstance(claim, ContractionClaim):
        return f"the classes' inequalities prove no contraction factor rho <= {rho}"
    form = f"ansatz {_ansatz_name(evidence.restriction)}, history {claim.history}"
    form += f", steps {claim.steps}" * (claim.steps > 1) + ", last iterate" * claim.last_iterate
    goal = "an O(1/k) rate" if is_summed(claim) else f"any rho <= {rho}"
    if claim.forms["P"] and claim.forms["T"]:
        goal = f"both bounds of the metric at any rho <= {rho}"
    return f"no Lyapunov function ({form}) proves {goal} from the classes' inequalities"


def _ansatz_name(restriction: Restriction) -> str:
    state_only, mask, pointwise = restriction
    names = ["pointwise"] if pointwise else ["state"] * state_only
    return " and ".join(names + ["masked"] * (mask is not None)) or "full"


def lines_of(evidence: Evidence) -> list[Line]:
    claim = about(evidence)
    wording = (
        LyapunovWording(claim, PLAIN)
        if isinstance(claim, LyapunovClaim)
        else ContractionWording(claim, PLAIN)
    )
    lines = [*wording.method_lines(), *wording.problem_lines(), wording.class_line()]
    if isinstance(wording, LyapunovWording):
        lines += _metric_lines(wording)
    lines.append(("shows", conclusion_of(evidence)))
    if isinstance(evidence, Farkas):
        lines += _scope(evidence, wording)
    elif isinstance(evidence, SlowProblem):
        lines += _problem_lines(evidence, wording)
    else:
        lines.append(("by", "points that meet the classes' inequalities, and so lie on members"))
    return lines + [("assumes", text) for text in wording.assumptions()]


def _metric_lines(wording: LyapunovWording) -> Iterator[Line]:
    claim = wording.claim
    stated = [(n, q) for n, q in (("P", claim.P), ("T", claim.T)) if not isinstance(q, Form) or q]
    for name, quantity in stated:
        if isinstance(quantity, Form):
            text = " ".join(wording.form_terms(quantity, 0, "k"))
        else:
            text = wording.formula(quantity, name)
        yield "metric", f"{name} = {text}" if len(stated) > 1 else text
        yield from (("where", text) for text in wording.explain(quantity))


def _scope(farkas: Farkas, wording: SystemWording) -> Iterator[Line]:
    claim, (state_only, mask, pointwise) = farkas.claim, farkas.restriction
    pairs = "between each evaluation and its twin in the other run"
    if isinstance(wording, LyapunovWording) and isinstance(claim, LyapunovClaim):
        names = wording.variables()[: claim.system.n if state_only else None]
        reads = ", ".join(names)
        if mask is not None:
            free = ((i, j) for j in range(len(names)) for i in range(j + 1) if mask[i][j])
            reads += (
                f", with only the entries {', '.join(f'Q[{i},{j}]' for i, j in free) or 'none'}"
            )
        values = any(form.values for form in farkas.restriction.basis(claim))
        yield "V", f"any quadratic form in {reads}" + ", plus any function values there" * values
        pairs = "between the solution and all points of the iterations that a condition reads"
        if pointwise:
            pairs = (
                "that have no function values, between the solution and the current points; "
                "and those of linear maps"
            )
    for number, member in enumerate(claim.classes, 1):
        usable = (n for n, each in member.provided.items() if not (pointwise and each.form.values))
        yield "using", f"of component {number}: {', '.join(usable) or 'nothing'}"
    yield "", f"that is, all inequalities {pairs}"
    yield "by", "a Farkas certificate; another analysis may still prove the rate"


def _operator_text(K: Operator, y: str, u: str) -> str:
    if K is None:
        return f"{y} = 0 (the indicator of a point)"
    rows = [[exactly(to_fraction(row[j])) if j in row else "0" for j in range(len(K))] for row in K]
    if len(K) == 1:
        return f"{u} = {rows[0][0]} {y}"
    matrix = "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"
    return f"{u} = {matrix} {y}" if len(matrix) < 60 else f"{u} = M {y}, M {len(K)} by {len(K)}"


def _problem_lines(problem: SlowProblem, wording: SystemWording) -> Iterator[Line]:
    n, count = wording.notation, len(problem.classes)
    graphs = (
        _operator_text(K, f"{n.y}{i}", f"{n.u}{i}")
        if i <= count
        else _operator_text(K, "times its bound", "error")
        for i, K in enumerate(problem.operators, 1)
    )
    yield "by", f"the linear problem {', '.join(graphs)}"
    if problem.metric is not None:
        total = (
            "" if problem.span == 1 else f", summed over iterations k to k + {problem.span - 1},"
        )
        rho = exactly(to_fraction(problem.rate))
        yield "", f"on one run of it, the metric{total} is at least c ({rho})^k, with c > 0"
