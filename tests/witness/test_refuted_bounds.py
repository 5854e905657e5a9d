"""Exact evidence against a worst-case bound."""

import json
from fractions import Fraction

import pytest
from forging import edited
from shorthand import CONVEX, F, al

import lyapunov_iqc as li


def descent(**options):
    return li.worst_case(al.gradient_descent(1), F(0, 1), iterations=2, **options)


def test_a_least_bound_is_bracketed():
    result = descent()
    assert 0.0999 < result.refutation.bound < Fraction(1, 10) <= result.bound


def test_a_given_bound_that_is_too_low_is_refuted_exactly():
    result = descent(bound=0.099)
    assert result.status == "no_certificate"
    assert result.refutation.bound == Fraction(99, 1000)
    assert descent(bound=0.1).refutation is None


def test_that_there_is_no_bound_is_shown_exactly():
    result = li.worst_case(al.gradient_descent(1), CONVEX, iterations=1)
    assert result.refutation.bound > 1e5
    assert result.refutation.verify()


def test_the_evidence_does_not_carry_over_to_a_true_bound(workdir):
    document = edited("refutations/bound", "claim", "bound", to="1/10", version=2)
    (workdir / "no.json").write_text(json.dumps(document))
    with pytest.raises(li.VerificationError, match="not negative"):
        li.Refutation.load("no.json").verify()
