"""A result as a few plain lines, and as a notebook table."""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from html import escape
from typing import TYPE_CHECKING

from .._formulations.ansatz import defining
from .._lmi.claim import ContractionClaim
from .._proof.statement import conclusion, table

if TYPE_CHECKING:
    from .result import Result

Line = tuple[str, str]


def rounded_up(value: Fraction, digits: int = 8) -> str:
    """People copy printed rates into theorems, so they are never rounded down."""
    digits += int(-math.log10(max(1 - value, Fraction(1, 10**300)))) if value < 1 else 0
    return f"{Context(digits, ROUND_CEILING).divide(value.numerator, value.denominator):f}"


def _heading(result: Result) -> str:
    claim = result._question.claim
    if isinstance(claim, ContractionClaim):
        subject = "a contraction factor"
    elif claim.rho < 1:
        subject = "a linear rate"
    else:
        subject = "an O(1/k) rate" if claim.is_summed else "boundedness, and no rate,"
    return f"{result.status.replace('_', ' ')}: {subject} for {claim.method}"


def _lines(result: Result) -> list[Line]:
    classes = ", ".join(map(repr, result._question.claim.classes))
    body = _proved(result) if result else _not_proved(result)
    return [("classes", classes), *body, *(("assumes", note) for note in result.assumptions)]


def _proved(result: Result) -> Iterator[Line]:
    certificate, rho, witness = result.certificate, result.rho, result.witness
    if certificate is None or rho is None or result.factor is None:
        return
    yield "claim", conclusion(certificate._claim)
    if certificate.rho < 1:
        gap = max(float(1 - certificate.rho), 1e-300)
        iterations = -math.log(10) / math.log1p(-gap) if gap < 1 else 0
        speed = f"{iterations:.3g}" if iterations < 100 else f"{iterations:,.0f}"
        factor, rate = rounded_up(Fraction(result.factor)), f"rho = {rounded_up(certificate.rho)}"
        yield "rate", f"{rate} (factor {factor}), {speed} iterations per digit of the bound"
    if witness is not None:
        verdict = "yes" if result.tight else "not known"
        yield "tight", f"{verdict}: rho = {witness.rho:.9g} is attained on {witness._problem()}"
    if result.message:
        yield "note", result.message


def _not_proved(result: Result) -> Iterator[Line]:
    question, witness = result._question, result.witness
    yield "reason", result.message
    if witness is not None:
        problem = f"{witness._problem()} (rho = {witness.rho:.9g})"
        if witness.diverges:
            yield "witness", f"does not converge, on this problem: {problem}"
            return
        yield "witness", f"the worst linear problem found is {problem}"
        if witness.rho >= 1 or (question.tol is None and witness.rho > question.claim.rho):
            return
    if result._refuted:
        yield "meaning", f"{_scope(result)}; the method may still converge"


def _scope(result: Result) -> str:
    """How much the LMIs' infeasibility says."""
    question = result._question
    claim = question.claim
    if not all(member._interpolates for member in claim.classes):
        return (
            "the classes' inequalities are only necessary, so this rules out only proofs from them"
        )
    if isinstance(claim, ContractionClaim):
        if claim.method._system.p > claim.method._system.m:
            return "evaluations are compared only with their twins in the other run, which may lose"
        return "one iteration can fail to shrink the distance between two runs"
    if question.ansatz.allows is not defining:
        return "only some of the classes' inequalities were used, and others may give a proof"
    if result.slater:
        return "the Slater condition (43) holds, so no Lyapunov function of this form exists"
    verdict = "could not be decided" if result.slater is None else "fails"
    return f"the Slater condition (43) {verdict}, so the LMIs may miss a Lyapunov function"


def plain(result: Result) -> str:
    return table(_heading(result), _lines(result))


def html(result: Result) -> str:
    cell = 'style="text-align:left"'
    rows = "".join(
        f"<tr><th {cell}>{escape(label)}</th><td {cell}><code>{escape(text)}</code></td></tr>"
        for label, text in _lines(result)
    )
    return f'<table><tr><th colspan="2" {cell}>{escape(_heading(result))}</th></tr>{rows}</table>'
