"""Forgeries of what version 2 of the certificate format added: bounds after N steps, noise gains,
matrix multipliers, other problems, special starts and errors."""

from collections import Counter
from fractions import Fraction

import pytest
from forging import (
    ANY_JSON,
    edited,
    opened,
    outcome,
    places,
    stored,
    times,
    with_one_number_changed,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import lyapunov_iqc as li

SAMPLES = [
    "map",
    "start",
    "errors",
    "fixed_point",
    "quadratic",
    "horizon",
    "radius",
    "two_runs",
    "noise",
]


def weights(inequality, change, pairs=lambda first, second: True):
    """An edit of a condition's list of multipliers."""

    def edit(uses):
        return [
            use | {"value": change(use["value"])}
            if use["inequality"].startswith(inequality) and pairs(use["first"], use["second"])
            else use
            for use in uses
        ]

    return edit


def adding(component, inequality, first="", second="", value="0"):
    use = {"component": component, "inequality": inequality, "first": first, "second": second}
    return lambda uses: [*uses, use | {"value": value}]


C1, BOUND = ["multipliers", "C1"], ["multipliers", "bound"]


@pytest.mark.parametrize(
    ("name", "path", "change", "words"),
    [
        ("map", ["rho"], "44/100", "C1"),
        ("map", ["classes", 2, 0, "norm"], "3/2", "not positive semidefinite"),
        ("map", C1, weights("norm", times(-1)), "matrix multiplier"),
        ("map", C1, weights("norm", lambda _: "1000", str.__ne__), "matrix multiplier"),
        ("map", C1, weights("adjoint", times(2)), "not positive semidefinite"),
        ("map", C1, adding(3, "norm", "y1[0]", "y3[0]"), "does not provide"),
        ("map", C1, adding(3, "adjoint", "y1[0]", "y3[0]"), "does not provide"),
        ("map", C1, adding(3, "least gain", "y3[0]", "y3[0]"), "does not provide"),
        ("map", C1, adding(3, "norm", "y3[0]", "y2[0]"), "does not provide"),
        ("map", ["classes", 2], [{"class": "Lipschitz", "L": "1"}], "not linear"),
        ("map", ["method", "problem", "zeros", 0, 3], "2", "encoding"),
        ("quadratic", ["classes", 0, 0, "L"], "26", "not positive semidefinite"),
        ("quadratic", ["classes", 0, 0, "class"], "SmoothStronglyConvex", "does not provide"),
        ("quadratic", C1, weights("curvature", lambda _: "1000", str.__ne__), "matrix multiplier"),
        ("start", ["method", "start"], None, "encoding"),
        ("start", ["method", "start", 2, 0], "1", "encoding"),
        ("fixed_point", ["method", "problem"], None, "encoding"),
        ("fixed_point", ["rho"], "39/100", "C1"),
        ("errors", ["method", "D", 1, 0], "1/5", "not positive semidefinite"),
        ("errors", ["method", "C", 1, 0], "1", "bounded by the state"),
        ("errors", C1, weights("relative error", times(-1)), "negative"),
        ("errors", C1, adding(1, "relative error", "y1[0]", "y*"), "does not provide"),
        ("errors", C1, adding(1, "interpolation", "y2[0]", "y1[0]"), "does not provide"),
        ("horizon", ["bound"], times("999/1000"), "do not cancel"),
        ("horizon", ["classes", 0, 0, "L"], "11/10", "not positive semidefinite"),
        ("horizon", ["steps", 3, 1], "4:1 6:-2", "not positive semidefinite"),
        ("horizon", ["steps", 4, 3], "1/2", "not positive semidefinite"),
        ("horizon", ["steps", 2, 2], 2, "does not provide"),
        ("horizon", ["initials", 0, "products", 0, 2], "9/10", "not positive semidefinite"),
        ("horizon", ["metrics", 0, "values"], "17:2 19:2", "do not cancel"),
        ("horizon", ["metrics", 0, "values"], "", "claims nothing"),
        ("horizon", ["twins"], True, "no function values"),
        ("horizon", BOUND, adding(0, "initial 2"), "does not provide"),
        ("horizon", BOUND, adding(1, "interpolation", "y[0]", "y[1]"), "does not provide"),
        ("radius", ["bound"], "49/100", "negative constant"),
        ("radius", ["limit"], "2", "negative constant"),
        ("radius", ["limit"], None, "do not cancel"),
        ("radius", ["classes", 0, 0, "M"], "11/10", "negative constant"),
        ("radius", BOUND, weights("metric 1", times(-1)), "negative"),
        ("two_runs", BOUND, adding(1, "interpolation", "y[0]", "y[1]"), "does not provide"),
        ("noise", ["bound"], times("99/100"), "do not cancel"),
        ("noise", ["method", "B", 0, 0], "-1/10", "not positive semidefinite"),
        ("noise", C1, weights("variance", times(-1)), "negative"),
        ("noise", C1, weights("zero mean", times(0)), "not positive semidefinite"),
        ("noise", C1, adding(0, "zero mean 9 of w1[0]"), "does not provide"),
        ("noise", ["V", "matrix", 0, 0], "-1", "not positive semidefinite"),
    ],
)
def test_forgeries_are_rejected(name, path, change, words, tmp_path):
    certificate = opened(edited(name, *path, to=change, version=2), tmp_path)
    with pytest.raises(li.VerificationError, match=words):
        certificate.verify()


@pytest.mark.parametrize(("name", "true"), [("horizon", Fraction(1, 13)), ("two_runs", 0.81**2)])
def test_a_bound_below_the_truth_fails_even_if_the_values_cancel(name, true, tmp_path):
    lower = str(Fraction(true) * (1 - Fraction(1, 10**9)))
    document = edited(name, *BOUND, to=weights("initial", lambda _: lower), version=2)
    with pytest.raises(li.VerificationError, match="not positive semidefinite"):
        opened(document | {"bound": lower}, tmp_path).verify()


@pytest.mark.parametrize("name", SAMPLES)
def test_saving_again_changes_nothing(name, tmp_path):
    certificate = opened(stored(name, 2), tmp_path)
    certificate.save(tmp_path / "again.json")
    again = li.Certificate.load(tmp_path / "again.json")
    assert (again, str(again)) == (certificate, str(certificate))


VECTORS = st.lists(st.tuples(st.integers(-2, 25), st.integers(-2, 2)), max_size=3).map(
    lambda entries: " ".join(f"{symbol}:{weight}" for symbol, weight in entries)
)
WORDS = st.sampled_from(["let", "free", "ask", "locate", "error", "adjoint", "oracle", "y*", "w*"])


@settings(max_examples=150)
@given(st.data(), st.sampled_from(SAMPLES), ANY_JSON | VECTORS | WORDS | st.integers(-1, 5))
def test_a_file_with_any_edit_is_refused_or_gets_a_verdict(tmp_path_factory, data, name, value):
    """Any other exception fails the test."""
    key = data.draw(st.sampled_from(sorted(stored(name, 2))))
    path = data.draw(st.sampled_from([p for p in places(stored(name, 2)) if p[0] == key]))
    assert outcome(opened, edited(name, *path, to=value, version=2), tmp_path_factory.getbasetemp())


def slowest_run(certificate):
    """The rate on the worst linear problem, which the search finds without any certificate."""
    return li.linear_rate(certificate.method, certificate.classes).witness.rho


def test_a_certificate_with_one_number_changed_is_rejected_or_still_true(tmp_path):
    outcomes = Counter()
    for name in ("quadratic", "fixed_point", "errors"):
        for document in with_one_number_changed(name, count=60, version=2):
            outcomes[verdict := outcome(opened, document, tmp_path)] += 1
            if verdict == "verified":
                certificate = opened(document, tmp_path)
                assert certificate.rho >= slowest_run(certificate)
    assert min(outcomes["verified"], outcomes["rejected"]) >= 10


def test_a_bound_with_one_number_changed_is_rejected_or_still_true(tmp_path):
    outcomes = Counter()
    for document in with_one_number_changed("noise", count=80, version=2):
        outcomes[verdict := outcome(opened, document, tmp_path)] += 1
        if verdict == "verified":
            certificate = opened(document, tmp_path)
            attained = li.noise_gain(certificate.method, certificate.classes).witness.bound
            assert certificate.bound >= attained
    assert min(outcomes["verified"], outcomes["rejected"]) >= 5
