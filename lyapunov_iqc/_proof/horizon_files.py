"""A claim about a whole run, as the fields of a file."""

import re
from collections.abc import Sequence

from .. import _limits
from .._kernel.algebra import CONSTANT, Form, Vector, unit
from .._kernel.classes import Sense
from .._kernel.errors import InputError
from .._kernel.horizon import HorizonClaim
from .._kernel.problem import Problem
from .._kernel.steps import SideCondition, Step, StepKind
from .._model.check import require_fit
from .._model.formulas import formula_text
from .._model.run_steps import RunLabels
from .._names import brief, match
from .._numbers import whole
from . import fields as f


def describe(claim: HorizonClaim) -> f.Fields:
    """The claim, without its bound."""
    return {
        "limit": None if claim.limit is None else formula_text(claim.limit),
        "twins": claim.twins,
        "problem": f.write_problem(claim.problem),
        "steps": list(map(write_step, claim.steps)),
        "metrics": list(map(f.write_sparse_form, claim.metrics)),
        "initials": list(map(f.write_sparse_form, claim.initials)),
    } | ({"assumed": write_conditions(claim.assumed)} if claim.assumed else {})


def write(claim: HorizonClaim, _: object) -> f.Fields:
    labels: RunLabels = claim.labels
    return {
        "bound": formula_text(claim.bound),
        "classes": f.write_classes(claim.classes),
        "labels": {
            "name": labels.name,
            "symbols": {name: symbol + 1 for symbol, name in labels.symbols.items()},
            "adjustment": repr(labels.adjustment),
            "conjugated": [component + 1 for component in labels.conjugated],
            "oracle_names": list(labels.oracle_names),
            "variables": {str(symbol + 1): name for symbol, name in labels.variables},
        },
        "anchors": claim.anchors,
        "assumed": [],
        **describe(claim),
    }


def write_step(step: Step) -> list[object]:
    return [
        step.kind.value,
        f.write_vector(step.vector),
        step.channel + 1,
        formula_text(step.length),
    ]


def write_conditions(conditions: Sequence[SideCondition]) -> list[f.Fields]:
    written = []
    for form, sense in conditions:
        values = Vector(form.values)
        constant = {"constant": formula_text(values.pop(CONSTANT))} if CONSTANT in values else {}
        own = f.write_sparse_form(Form(form.products, values))
        written.append({**own, **constant, "equality": sense is Sense.ZERO})
    return written


def read_conditions(value: object, count: int) -> tuple[SideCondition, ...]:
    found = []
    for entry in f.listed(value, _limits.RUN_EVALUATIONS, "side conditions"):
        fields = f.table(
            entry, ("products", "values", "equality"), "a side condition", ("constant",)
        )
        constant = Form({}, unit(CONSTANT)) * f.number(fields.pop("constant", "0"), "a constant")
        sense = (
            Sense.ZERO if f.typed(fields.pop("equality"), bool, "equality") else Sense.NONNEGATIVE
        )
        found.append(
            SideCondition(f.read_form(fields, "a side condition", count, count) + constant, sense)
        )
    return tuple(found)


def read_step(entry: object, known: int, count: int, channels: int) -> Step:
    parts = f.typed(entry, list, "a step")
    if len(parts) != 4:
        raise InputError(f"a step is [kind, vector, channel, length], got {brief(entry)}")
    kind = StepKind(match(parts[0], [kind.value for kind in StepKind], "kind of step"))
    vector = f.read_vector(parts[1], count if kind is StepKind.ERROR else known, "a step")
    return Step(
        kind,
        vector,
        f.index(parts[2], channels, "a step's channel"),
        f.number(parts[3], "a step's length"),
    )


def read(_: object, fields: f.Fields) -> HorizonClaim:
    classes = f.read_classes(fields["classes"])
    problem = f.read_problem(fields["problem"], max(len(classes), 1))
    require_fit(problem, classes, "the run")
    entries, first = (
        f.listed(fields["steps"], _limits.RUN_OPERATIONS, "steps"),
        len(problem.solution),
    )
    count = first + len(entries)
    steps = tuple(
        read_step(e, first + k, count, len(problem.channels)) for k, e in enumerate(entries)
    )
    metrics, initials = (
        tuple(
            f.read_form(each, key, count, count)
            for each in f.listed(fields[key], _limits.RUN_EVALUATIONS, key)
        )
        for key in ("metrics", "initials")
    )
    queried = {
        first + k for k, step in enumerate(steps) if step.kind in (StepKind.QUERY, StepKind.LOCATE)
    }
    assumed = read_conditions(fields["assumed"], count)
    values = [
        *(x.values.keys() for x in metrics + initials),
        *(x.form.values.keys() - {CONSTANT} for x in assumed),
    ]
    if not metrics or not all(each <= queried for each in values):
        raise InputError("it needs a metric, and function values only where a step asks for one")
    if any(step.kind is StepKind.DISTURBANCE for step in steps):
        raise InputError("a whole run has no disturbances")
    if fields["limit"] is None and not initials:
        raise InputError("it needs an initial condition or a limit")
    return HorizonClaim(
        problem,
        classes,
        steps,
        metrics,
        initials,
        f.number(fields["bound"], "bound"),
        None if fields["limit"] is None else f.number(fields["limit"], "limit"),
        f.typed(fields["twins"], bool, "twins"),
        whole(fields["anchors"], "anchors", 0),
        _read_labels(fields["labels"], problem, count),
        assumed=assumed,
    )


def _read_labels(value: object, problem: Problem, count: int) -> RunLabels:
    keys = ("name", "symbols", "adjustment", "conjugated")
    labels, names = f.table(value, keys, "labels", ("oracle_names", "variables")), {}
    for name, symbol in f.typed(labels["symbols"], dict, "symbols").items():
        _limits.at_most(len(name), 2 * _limits.NAME_LENGTH, "the length of a vector's name")
        # A name must not pass for the solution, for an evaluation, or for a formula. A state
        # may have any name, which is printed in quotes if it is not a word.
        plain = re.fullmatch(r"\w+(\[\d+\])*|.+_\d+", name, re.DOTALL)
        if not plain or re.fullmatch(r"[a-z]\[\d+\]", name):
            raise InputError(f"{brief(name)} cannot be the name of a vector")
        names[f.index(symbol, count, "a named symbol")] = name
    if min(names, default=count) < len(problem.solution) or len(set(names.values())) < len(names):
        raise InputError("only steps can have names, and each its own")
    variables = f.typed(labels.get("variables", {}), dict, "variables")
    symbols = (
        f.index(
            int(k) if k.isascii() and k.isdigit() and len(k) < 10 else k,
            count,
            "a variable's symbol",
        )
        for k in variables
    )
    return RunLabels(
        None if labels["name"] is None else f.typed(labels["name"], str, "name"),
        names,
        f.read_adjustment(labels["adjustment"]),
        f.read_conjugated(labels["conjugated"], problem),
        oracle_names=f.read_names(
            labels.get("oracle_names", []), problem.components, "oracle_names"
        ),
        variables=tuple(
            zip(symbols, f.read_names(list(variables.values()), count, "variables"), strict=True)
        ),
    )
