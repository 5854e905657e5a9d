"""The refutation file. Whatever is read is data, checked for shape and size."""

from collections.abc import Iterable
from itertools import chain
from typing import TypeAlias

from flint import fmpq

from .. import _exact as ex
from .. import _files, _limits
from .._kernel.algebra import ONE, ZERO, Form
from .._kernel.definition import Definition
from .._kernel.errors import InputError, VerificationError
from .._kernel.metrics import form_of
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.refutation import Cycle, Farkas, Restriction
from .._kernel.slow_problem import SlowProblem
from .._kernel.system import System
from .._model.algorithm import method_name
from .._model.check import require_fit
from .._names import brief, match
from .._numbers import whole
from . import fields as f
from . import rate_files
from .storage import heading, read_json, write_json
from .workload import form_shape, numbers_in, require_modest

FORMAT = "lyapunov_iqc refutation"
VERSION = 1
Evidence: TypeAlias = Farkas | SlowProblem | Cycle
KINDS: dict[type, str] = {Farkas: "farkas", SlowProblem: "linear_problem", Cycle: "cycle"}

_RATE_KEYS = ("P", "T", "history", "steps", "last_iterate", "ansatz")
_KEYS = {
    "farkas": ("claim", "runs", "rests"),
    "linear_problem": ("metric", "rho", "operators", "start", "below", "span"),
    "cycle": ("period", "lead", "run"),
}
# In units of about a nanosecond.
_MOST_WORK = 6e10
# The most iterations in a cycle, and the most numbers in a linear problem's state and answers.
LONGEST_CYCLE, _MOST_NUMBERS = 40, 200


def verify(evidence: Evidence) -> None:
    try:
        evidence.verify()
    except InputError as error:
        raise VerificationError(f"the statement is not well formed: {error}") from error


def about(evidence: Evidence) -> LyapunovClaim | ContractionClaim:
    """A claim with the same method, classes and metric, for the code that stores or words one."""
    if isinstance(evidence, Farkas):
        return evidence.claim
    if isinstance(evidence, Cycle):
        return ContractionClaim(evidence.system, evidence.classes, ONE)
    if evidence.metric is None:
        return ContractionClaim(evidence.system, evidence.classes, evidence.rate)
    return LyapunovClaim(evidence.system, evidence.classes, evidence.metric, Form(), evidence.rate)


def save(path: _files.FilePath, evidence: Evidence) -> None:
    claim = about(evidence)
    document = {"format": FORMAT, "version": VERSION, "kind": KINDS[type(evidence)]}
    document |= {"method": f.write_method(claim.system), "classes": f.write_classes(claim.classes)}
    write_json(path, document | _written(evidence), _contents)


def load(path: _files.FilePath, limits: bool) -> Evidence:
    return read_json(path, _contents, "refutation", limits)


def is_refutation(path: _files.FilePath, limits: bool) -> bool:
    """Whether the file says that it is one. Any other fault is for its reader to name."""

    def says_so(document: object) -> bool:
        entries = document.items() if isinstance(document, dict) else ()
        return any((key.strip().casefold(), value) == ("format", FORMAT) for key, value in entries)

    return read_json(path, says_so, "file", limits)


def _write_sample(sample: Form) -> f.Fields:
    size = 1 + max(map(max, sample.products), default=0)
    return f.write_form(sample, size, 1 + max(sample.values, default=0))


def _written(evidence: Evidence) -> f.Fields:
    if isinstance(evidence, Cycle):
        run = _write_sample(evidence.sample)
        return {"period": evidence.period, "lead": evidence.lead, "run": run}
    if isinstance(evidence, Farkas):
        claim = evidence.claim
        runs, rests = (
            {name: _write_sample(sample) for name, sample in samples.items()}
            for samples in (evidence.samples, evidence.rests)
        )
        fields: f.Fields = {"rho": str(claim.rho)}
        if isinstance(claim, LyapunovClaim):
            state_only, mask, pointwise = evidence.restriction
            rows = mask and [list(map(int, row)) for row in mask]
            ansatz = {"state_only": state_only, "mask": rows, "pointwise": pointwise}
            stated = rate_files.write_lyapunov(claim, {}) | {"ansatz": ansatz}
            fields |= {key: stated[key] for key in _RATE_KEYS}
        return {"claim": fields, "runs": runs, "rests": rests}
    s, d, claim = evidence.system, len(evidence.start), about(evidence)
    metric = rate_files.write_quantity(claim.P, claim) if isinstance(claim, LyapunovClaim) else None
    free = 1 + max((j for row in evidence.start for j in row), default=0)
    return {
        "metric": metric,
        "rho": str(evidence.rate),
        "operators": [K and f.rows(ex.dense(K, d)) for K in evidence.operators],
        "start": f.rows(ex.dense(evidence.start, free)),
        "below": f.rows(ex.gram_of(evidence.below, s.n * d)),
        "span": evidence.span,
    }


def _contents(document: object) -> Evidence:
    kind = match(heading(document, FORMAT, VERSION).get("kind"), _KEYS, "kind")
    keys = ("format", "version", "kind", "method", "classes", *_KEYS[kind])
    fields = f.table(document, keys, "the refutation")
    if kind == "farkas":
        return _read_farkas(fields)
    system, classes = f.read_method(fields["method"]), f.read_classes(fields["classes"])
    require_fit(system.problem, classes, method_name(system))
    if kind == "linear_problem":
        return _read_problem(fields)
    period, lead = whole(fields["period"], "period", 2), whole(fields["lead"], "lead", 0)
    sample = _read_sample(fields["run"], "the run")
    require_short_cycle(system, classes, lead + period, [sample])
    return Cycle(system, classes, period, lead, sample)


def _read_sample(value: object, name: str) -> Form:
    fields = f.table(value, ("matrix", "values"), name)
    size = len(f.listed(fields["matrix"], _limits.VECTORS, f"rows of {name}"))
    count = len(f.listed(fields["values"], _limits.VECTORS, f"values of {name}"))
    return f.read_form(fields, name, size, count)


def _read_lyapunov(fields: f.Fields) -> LyapunovClaim:
    claim = rate_files.read_lyapunov_claim(fields)
    for metric in (claim.P, claim.T):  # one that does not fit the method could not be printed
        form_of(metric, claim.system, claim.classes)
    return claim


def _read_farkas(fields: f.Fields) -> Farkas:
    stated = f.typed(fields["claim"], dict, "claim")
    common = {"method": fields["method"], "classes": fields["classes"], "constants": None}
    samples, rests = (
        {
            name: _read_sample(run, name)
            for name, run in f.table(fields[key], (), key, ("C1", "C2", "C3", "C4")).items()
        }
        for key in ("runs", "rests")
    )
    claim: LyapunovClaim | ContractionClaim
    if len(stated) == 1:
        claim, _ = rate_files.read_contraction(f.table(stated, ("rho",), "claim") | common, {})
        restriction = Restriction()
    else:
        stated = f.table(stated, ("rho", *_RATE_KEYS), "claim")
        claim = _read_lyapunov(stated | common)
        restriction = _read_restriction(stated["ansatz"], claim)
    _require_quick(claim, [*samples.values(), *rests.values()])
    # Elimination on the rests can make their numbers as many times longer as they have rows.
    size = 1 + max((j for rest in rests.values() for _, j in rest.products), default=0)
    _require_work(len(rests) * size**4, size * _bits(numbers_in(rests.values())))
    return Farkas(claim, restriction, samples, rests)


def _read_restriction(value: object, claim: LyapunovClaim) -> Restriction:
    fields = f.table(value, Restriction._fields, "ansatz")
    flags = {key: f.typed(fields[key], bool, key) for key in ("state_only", "pointwise")}
    if fields["mask"] is None:
        return Restriction(mask=None, **flags)
    size, _ = form_shape(claim.system, claim.history)
    mask = ex.read_matrix(fields["mask"], "mask", size, size)
    if mask != mask.transpose() or not all(x in (0, 1) for x in mask.entries()):
        raise InputError(f"mask must be symmetric, of 0 and 1; got {brief(fields['mask'])}")
    return Restriction(mask=tuple(tuple(map(bool, row)) for row in mask.tolist()), **flags)


def _read_problem(fields: f.Fields) -> SlowProblem:
    ready = {"name": "state_distance", "component": 1}
    stated = {"P": ready if fields["metric"] is None else fields["metric"], "T": ready}
    stated |= {"history": 0, "steps": 1, "last_iterate": False, "constants": None}
    claim = _read_lyapunov(fields | stated)
    s, lines = claim.system, f.listed(fields["start"], _MOST_NUMBERS, "rows of start")
    d, first = len(lines), f.listed(lines[0] if lines else None, 2 * _limits.STATES, "start")
    size = (s.n + s.p) * d
    _limits.at_most(size, _MOST_NUMBERS, "(states + evaluations) times the dimension")
    operators = tuple(
        None if K is None else ex.sparse(ex.read_matrix(K, "an operator", d, d).tolist())
        for K in f.listed(fields["operators"], _limits.EVALUATIONS, "operators")
    )
    start = f.read_rows(lines, len(first), d, "start")
    below = ex.form_from(ex.read_matrix(fields["below"], "below", s.n * d, s.n * d), ex.zeros(1, 0))
    span = whole(fields["span"], "span", 0)
    _limits.at_most(span, s.n * d, "span")
    require_modest(claim, {}, {})
    rows = (*s.update, *s.inputs, *(row for K in operators for row in K or ()))
    loop = _bits(x for row in rows for x in row.values()) * s.p * d
    given = chain(numbers_in([below]), (x for row in start for x in row.values()), [claim.rho])
    _require_work((span + 2) * (s.n * d) ** 4 + s.p * size**3, (span + 1) * loop + _bits(given))
    metric = None if fields["metric"] is None else claim.P
    return SlowProblem(s, claim.classes, metric, claim.rho, operators, start, below, span)


def _bits(numbers: Iterable[fmpq]) -> int:
    """About the size of a sum of these numbers."""
    top, denominator = 0, fmpq(1).q
    for number in numbers:
        top, denominator = max(top, number.p.bit_length()), denominator.lcm(number.q)
        _require_work(1, denominator.bit_length() * 100)
    return int(top + denominator.bit_length())


def _require_work(operations: int, bits: int) -> None:
    if operations * (500 + 10 * (bits / 64) ** 1.6) > _MOST_WORK:
        _limits.refuse("checking it would take too long: it is too large, or its numbers too long")


def _require_quick(claim: LyapunovClaim | ContractionClaim, samples: Iterable[Form]) -> None:
    """The kernel visits every inequality at every pair of points, for each sample."""
    samples = list(samples)
    require_modest(claim, {}, {})
    s, iterations = claim.system, claim.iterations if isinstance(claim, LyapunovClaim) else 1
    size = max([s.n + s.m + iterations * s.p, *(j for x in samples for _, j in x.products)])
    inequalities = max(len(member.provided) for member in claim.classes)
    method = _bits(x for row in (*s.update, *s.inputs) for x in row.values())
    bits = _bits(numbers_in(samples)) + 2 * iterations * method
    _require_work(max(len(samples), 1) * size**2 * (30 * inequalities + 3 * size), bits)


def require_short_cycle(
    system: System, classes: tuple[Definition, ...], iterations: int, samples: Iterable[Form] = ()
) -> None:
    _limits.at_most(iterations, LONGEST_CYCLE, "the length of the cycle")
    size = system.n + system.m + iterations * system.p
    _limits.at_most(size, _limits.VECTORS, "states + components + period times evaluations")
    # A claim whose window has as many iterations.
    history = max(0, iterations - 1 - _limits.STEPS)
    steps = iterations - 1 - history
    _require_quick(LyapunovClaim(system, classes, Form(), Form(), ZERO, history, steps), samples)
