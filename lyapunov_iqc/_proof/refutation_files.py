"""The refutation file. Whatever is read is data, checked for shape and size."""

from collections.abc import Iterable
from itertools import chain
from typing import TypeAlias

from flint import fmpq

from .. import _exact as ex
from .. import _files, _limits
from .._kernel.algebra import ONE, ZERO, Form
from .._kernel.claims import IterationClaim, Proof, RunClaim
from .._kernel.cycle import Cycle
from .._kernel.definition import ONE_SLOPE, Definition
from .._kernel.errors import InputError, VerificationError
from .._kernel.horizon import HorizonClaim
from .._kernel.metrics import Named
from .._kernel.potential import PotentialClaim
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.refutation import Farkas, Restriction
from .._kernel.slow_problem import SlowProblem
from .._kernel.steps import StepKind
from .._kernel.system import System
from .._model.stages import all_steps
from .._names import brief, match
from .._numbers import whole
from . import fields as f
from .cost import numbers_in, require_modest
from .iteration_files import read_method, read_quantity, write_quantity
from .kinds import (
    kind_named,
    kind_of,
    read_claim,
    require_checkable,
    shape_of_unknowns,
    with_defaults,
    write_claim,
)
from .storage import heading, read_json, write_json

FORMAT = "lyapunov_iqc refutation"
VERSION = 2
Evidence: TypeAlias = Farkas | SlowProblem | Cycle
KINDS: dict[type, str] = {Farkas: "farkas", SlowProblem: "linear_problem", Cycle: "cycle"}

_METHOD = ("method", "classes")
_KEYS = {
    "farkas": ("of", "claim", "restriction", "unbounded", "runs", "rests"),
    "linear_problem": (*_METHOD, "metric", "rho", "operators", "start", "below", "span"),
    "cycle": (*_METHOD, "period", "lead", "run"),
}
# In units of about a nanosecond.
_MOST_WORK = 6e10
# The most iterations in a cycle, and the most numbers in a linear problem's state and outputs.
LONGEST_CYCLE, _MOST_NUMBERS = 40, 200


def verify(evidence: Evidence) -> None:
    try:
        evidence.verify()
    except InputError as error:
        raise VerificationError(f"the statement is not well formed: {error}") from error


def about(evidence: Evidence) -> RunClaim:
    """A claim with the same method, classes and metric, for the code that stores or words one."""
    if isinstance(evidence, Farkas):
        return evidence.claim
    if isinstance(evidence, Cycle):
        return ContractionClaim(evidence.system, evidence.classes, ONE)
    if evidence.metric is None:
        return ContractionClaim(evidence.system, evidence.classes, evidence.rate)
    return LyapunovClaim(evidence.system, evidence.classes, evidence.metric, Form(), evidence.rate)


def save(path: _files.FilePath, evidence: Evidence) -> None:
    document = {"format": FORMAT, "version": VERSION, "kind": KINDS[type(evidence)]}
    if not isinstance(evidence, Farkas):
        document |= {
            "method": f.write_method(evidence.system),
            "classes": f.write_classes(evidence.classes),
        }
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
        runs, stationary = (
            {name: _write_sample(sample) for name, sample in samples.items()}
            for samples in (evidence.samples, evidence.stationary)
        )
        restriction = evidence.restriction._asdict()
        restriction["mask"] = restriction["mask"] and [
            list(map(int, x)) for x in restriction["mask"]
        ]
        restriction["omitted"] = list(map(list, restriction["omitted"]))
        stated = {"of": kind_of(evidence.claim).name, "claim": write_claim(evidence.claim)}
        scope = {"restriction": restriction, "unbounded": evidence.unbounded}
        return {**stated, **scope, "runs": runs, "rests": stationary}
    s, d = evidence.system, len(evidence.start)
    metric = None if evidence.metric is None else write_quantity(evidence.metric, s)
    free = 1 + max((j for row in evidence.start for j in row), default=0)
    return {
        "metric": metric,
        "rho": str(evidence.rate),
        "operators": [K and f.rows(K, d) for K in evidence.operators],
        "start": f.rows(evidence.start, free),
        "below": f.rows(f.gram_rows(evidence.below, s.n * d), s.n * d),
        "span": evidence.span,
    }


def _contents(document: object) -> Evidence:
    head = heading(document, FORMAT, VERSION)
    kind, common = match(head.get("kind"), _KEYS, "kind"), ("format", "version", "kind")
    if kind == "farkas" and whole(head["version"], "version", 1) == 1:
        return _read_first_farkas(
            f.table(document, (*common, *_METHOD, "claim", "runs", "rests"), "the refutation")
        )
    fields = f.table(document, (*common, *_KEYS[kind]), "the refutation")
    if kind == "farkas":
        return _read_farkas(fields)
    system, classes = read_method(fields)
    if kind == "linear_problem":
        return _read_problem(fields, system, classes)
    period, lead = whole(fields["period"], "period", 2), whole(fields["lead"], "lead", 0)
    sample = _read_sample(fields["run"], "the run")
    require_short_cycle(system, classes, lead + period, [sample])
    return Cycle(system, classes, period, lead, sample)


def _read_sample(value: object, name: str) -> Form:
    fields = f.table(value, ("matrix", "values"), name)
    size = len(f.listed(fields["matrix"], _limits.VECTORS, f"rows of {name}"))
    count = len(f.listed(fields["values"], _limits.VECTORS, f"values of {name}"))
    return f.read_form(fields, name, size, count)


def _read_first_farkas(fields: f.Fields) -> Farkas:
    """Version 1 kept each condition to its own iterations, and knew fewer inequalities."""
    stated = dict(f.typed(fields["claim"], dict, "claim"))
    is_rate, ansatz = (
        len(stated) > 1,
        dict(zip(Restriction._fields, (False, None, False), strict=False)),
    )
    if is_rate:
        ansatz = f.table(stated.pop("ansatz", None), ansatz, "ansatz")
    stated |= {key: fields[key] for key in _METHOD} | ({"constants": None} if is_rate else {})
    upgraded = {"of": "lyapunov" if is_rate else "contraction", "claim": stated, "unbounded": False}
    found = _read_farkas(
        fields | upgraded | {"restriction": ansatz | {"short": True, "omitted": []}}
    )
    omitted = tuple(
        (number, each.name)
        for number, member in enumerate(found.claim.classes, 1)
        for each in member.provided.values()
        if each in member.implied or each.name == ONE_SLOPE or (not is_rate and each.anchored)
    )
    return found._replace(restriction=found.restriction._replace(omitted=omitted))


def _read_farkas(fields: f.Fields) -> Farkas:
    kind = kind_named(fields["of"])
    claim = read_claim(kind, f.table(with_defaults(kind, fields["claim"]), kind.keys, "claim"))
    if isinstance(claim, PotentialClaim) and (claim.method.variables or claim.method.continuous):
        raise InputError("a refutation takes no counter, no numbers from intervals, and no flow")
    names = (
        "C1",
        "C2",
        "C3",
        "C4",
        "bound",
        *(f"C{k}.{n + 1}" for k in (1, 2) for n in range(_limits.BRANCHES)),
    )
    _ = claim.forms  # a metric that does not fit the method could not be printed
    samples, stationary = (
        {
            name: _read_sample(run, name)
            for name, run in f.table(fields[key], (), key, names).items()
        }
        for key in ("runs", "rests")
    )
    restriction = _read_restriction(fields["restriction"], claim)
    _require_quick(claim, [*samples.values(), *stationary.values()])
    # Elimination on the stationary runs can make their numbers as many times longer as they have
    # rows.
    size = 1 + max((j for run in stationary.values() for _, j in run.products), default=0)
    _require_work(len(stationary) * size**4, size * _bits(numbers_in(stationary.values())))
    return Farkas(
        claim, restriction, samples, stationary, f.typed(fields["unbounded"], bool, "unbounded")
    )


def _read_restriction(value: object, claim: RunClaim) -> Restriction:
    fields = f.table(value, Restriction._fields, "the restriction")
    flags = (f.typed(fields[key], bool, key) for key in ("state_only", "pointwise", "short"))
    state_only, pointwise, short = flags
    if isinstance(claim, PotentialClaim) and (
        state_only or pointwise or fields["mask"] is not None
    ):
        raise InputError("a refutation about a recursion rules out every potential")
    mask, omitted, size = None, [], shape_of_unknowns(claim)[0]
    if fields["mask"] is not None:
        given = ex.read_matrix(fields["mask"], "mask", size, size)
        if given != given.transpose() or not all(x in (0, 1) for x in given.entries()):
            raise InputError(f"mask must be symmetric, of 0 and 1; got {brief(fields['mask'])}")
        mask = tuple(tuple(map(bool, row)) for row in given.tolist())
    for entry in f.listed(fields["omitted"], _limits.MULTIPLIERS, "omitted inequalities"):
        if len(f.typed(entry, list, "each of omitted")) != 2:
            raise InputError(f"each of omitted is [component, inequality], got {brief(entry)}")
        omitted.append((whole(entry[0], "a component", 1), f.typed(entry[1], str, "an inequality")))
    return Restriction(state_only, mask, pointwise, short, tuple(omitted))


def _read_problem(fields: f.Fields, s: System, classes: tuple[Definition, ...]) -> SlowProblem:
    metric = None if fields["metric"] is None else read_quantity(fields["metric"], "metric", s)
    rate = f.number(fields["rho"], "rho")
    claim = LyapunovClaim(
        s, classes, Named("state_distance") if metric is None else metric, Form(), rate
    )
    _ = claim.forms
    lines = f.listed(fields["start"], _MOST_NUMBERS, "rows of start")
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
    require_modest(claim, Proof({}, {}))
    rows = (*s.update, *s.inputs, *(row for K in operators for row in K or ()))
    loop = _bits(x for row in rows for x in row.values()) * s.p * d
    given = chain(numbers_in([below]), (x for row in start for x in row.values()), [claim.rho])
    _require_work((span + 2) * (s.n * d) ** 4 + s.p * size**3, (span + 1) * loop + _bits(given))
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


def _require_quick(claim: RunClaim, samples: Iterable[Form]) -> None:
    """The kernel visits every inequality at every pair of points, for each sample."""
    samples = list(samples)
    require_checkable(claim, Proof({}, {}))
    if isinstance(claim, IterationClaim):
        s, iterations = claim.system, claim.iterations
        rows, size = [*s.update, *s.inputs], s.n + s.m + iterations * s.p
    elif isinstance(claim, PotentialClaim):
        rows, iterations = [step.vector for step in all_steps(claim.method)], 2
        size = claim.size + len(rows) * (1 + len(claim.probes))
    else:
        assert isinstance(claim, HorizonClaim)
        rows = [step.vector for step in claim.steps]
        size = iterations = sum(step.kind is not StepKind.LET for step in claim.steps)
    size = max([size, *(j for x in samples for _, j in x.products)])
    inequalities = max(len(member.provided) for member in claim.classes)
    method = _bits(x for row in rows for x in row.values())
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
    _require_quick(
        LyapunovClaim(system, classes, Form(), Form(), ZERO, history=history, steps=steps), samples
    )
