"""A claim about a whole run, as the fields of a file."""

import re
from collections import Counter

from .. import _limits
from .._kernel.algebra import ZERO, Form, Vector
from .._kernel.errors import InputError
from .._kernel.horizon import HorizonClaim, Kind, Step
from .._kernel.verifier import Multipliers
from .._model.check import require_fit
from .._model.run_steps import RunLabels
from .._names import brief, match
from .._numbers import whole
from . import fields as f
from .horizon_workload import require_modest_run

KEYS = (
    "bound",
    "limit",
    "twins",
    "classes",
    "problem",
    "steps",
    "metrics",
    "initials",
    "anchors",
    "labels",
)


def _write_form(form: Form) -> f.Fields:
    return {
        "products": [
            [i + 1, j + 1, str(weight)] for (i, j), weight in sorted(form.products.items())
        ],
        "values": _write_vector(form.values),
    }


def _write_vector(vector: Vector) -> str:
    return " ".join(f"{symbol + 1}:{weight}" for symbol, weight in sorted(vector.items()))


def describe(claim: HorizonClaim) -> f.Fields:
    """All that the claim asks, without its answer."""
    return {
        "limit": None if claim.limit is None else str(claim.limit),
        "twins": claim.twins,
        "problem": f.write_problem(claim.problem),
        "steps": [
            [s.kind.value, _write_vector(s.vector), s.port + 1, str(s.length)] for s in claim.steps
        ],
        "metrics": list(map(_write_form, claim.metrics)),
        "initials": list(map(_write_form, claim.initials)),
    }


def write(claim: HorizonClaim, _: f.Forms) -> f.Fields:
    labels: RunLabels = claim.labels
    return {
        "bound": str(claim.bound),
        "classes": f.write_classes(claim.classes),
        "labels": {
            "name": labels.name,
            "symbols": {name: symbol + 1 for symbol, name in labels.symbols.items()},
            "adjustment": repr(labels.adjustment),
            "conjugated": [component + 1 for component in labels.conjugated],
        },
        "anchors": claim.anchors,
        **describe(claim),
    }


def _read_vector(value: object, count: int, what: str) -> Vector:
    vector = Vector()
    for term in f.typed(value, str, what).split():
        if not (parts := re.fullmatch(r"(\d{1,9}):(\S+)", term, re.ASCII)):
            raise InputError(f"{what} must be terms such as '3:-1/2', got {brief(term)}")
        symbol = f.index(int(parts[1]), count, f"a symbol of {what}")
        vector.add({symbol: f.number(parts[2], f"a weight of {what}")}, 1)
    return vector


def _read_form(value: object, count: int, what: str) -> Form:
    fields = f.table(value, ("products", "values"), what)
    form = Form({}, _read_vector(fields["values"], count, f"the values of {what}"))
    for entry in f.listed(fields["products"], _limits.RUN_OPERATIONS, f"products in {what}"):
        if len(f.typed(entry, list, "a product")) != 3:
            raise InputError(f"a product is [symbol, symbol, weight], got {brief(entry)}")
        left, right = (
            Vector({f.index(s, count, f"a symbol of {what}"): ZERO + 1}) for s in entry[:2]
        )
        form.add_product(left, right, f.number(entry[2], f"a weight of {what}"))
    return form


def _read_step(entry: object, known: int, count: int, ports: int) -> Step:
    parts = f.typed(entry, list, "a step")
    if len(parts) != 4:
        raise InputError(f"a step is [kind, vector, port, length], got {brief(entry)}")
    kind = Kind(match(parts[0], [kind.value for kind in Kind], "kind of step"))
    vector = _read_vector(parts[1], count if kind is Kind.ERROR else known, "a step")
    return Step(
        kind,
        vector,
        f.index(parts[2], ports, "a step's port"),
        f.number(parts[3], "a step's length"),
    )


def read(fields: f.Fields, multipliers: Multipliers) -> tuple[HorizonClaim, f.Forms]:
    classes = f.read_classes(fields["classes"])
    problem = f.read_problem(fields["problem"], max(len(classes), 1))
    require_fit(problem, classes, "the run")
    entries, first = (
        f.listed(fields["steps"], _limits.RUN_OPERATIONS, "steps"),
        len(problem.solution),
    )
    count = first + len(entries)
    steps = tuple(
        _read_step(e, first + k, count, len(problem.ports)) for k, e in enumerate(entries)
    )
    metrics, initials = (
        tuple(
            _read_form(each, count, key)
            for each in f.listed(fields[key], _limits.RUN_EVALUATIONS, key)
        )
        for key in ("metrics", "initials")
    )
    asked = {first + k for k, step in enumerate(steps) if step.kind in (Kind.ASK, Kind.LOCATE)}
    if not metrics or not all(form.values.keys() <= asked for form in metrics + initials):
        raise InputError("it needs a metric, and function values only where a step asks for one")
    if fields["limit"] is None and not initials:
        raise InputError("it needs an initial condition or a limit")
    labels = f.table(fields["labels"], ("name", "symbols", "adjustment", "conjugated"), "labels")
    names = {}
    for name, symbol in f.typed(labels["symbols"], dict, "symbols").items():
        _limits.at_most(len(name), 2 * _limits.NAME_LENGTH, "the length of a vector's name")
        # A name must not pass for the solution, for an evaluation, or for a formula. A state
        # may have any name, which is printed in quotes if it is not a word.
        plain = re.fullmatch(r"\w+(\[\d+\])*|.+_\d+", name, re.DOTALL)
        if not plain or re.fullmatch(r"[a-z]\[\d+\]", name):
            raise InputError(f"{brief(name)} cannot be the name of a vector")
        names[f.index(symbol, count, "a named symbol")] = name
    if min(names, default=first) < first or max(Counter(names.values()).values(), default=1) > 1:
        raise InputError("only steps can have names, and each its own")
    claim = HorizonClaim(
        problem,
        classes,
        steps,
        metrics,
        initials,
        f.number(fields["bound"], "bound"),
        None if fields["limit"] is None else f.number(fields["limit"], "limit"),
        f.typed(fields["twins"], bool, "twins"),
        whole(fields["anchors"], "anchors", 0),
        RunLabels(
            None if labels["name"] is None else f.typed(labels["name"], str, "name"),
            names,
            f.read_adjustment(labels["adjustment"]),
            f.read_conjugated(labels["conjugated"], problem),
        ),
    )
    require_modest_run(claim, multipliers)
    return claim, {}
