"""Forged and damaged certificates of regions are refused."""

import copy
import json
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shorthand import ROOT

import lyapunov_iqc as li
from lyapunov_iqc._model.parameters import at_point
from lyapunov_iqc._proof.certificate import claim_of, proof_of
from lyapunov_iqc._proof.region_cost import require_modest_region

# Gradient descent on F(mu, 10) has rho = (1 - gamma mu)^2, on a part of a box that is not one.
STORED = json.loads((ROOT / "tests" / "stored" / "region_v2.json").read_text())


def edited(*path, to):
    document = place = copy.deepcopy(STORED)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = to(place[path[-1]]) if callable(to) else to
    return document


def opened(document, folder):
    (folder / "region.json").write_text(json.dumps(document))
    return li.Certificate.load(folder / "region.json")


def test_the_stored_sample_verifies(tmp_path):
    certificate = opened(STORED, tmp_path)
    assert certificate.verify()
    assert "SmoothStronglyConvex(mu=mu, L=10)" in str(certificate)
    assert "for all (gamma, mu) in a union of 2 boxes" in str(certificate)
    assert not any(hasattr(certificate, name) for name in ("rho", "method", "Q", "multipliers"))


def shifted(ends, by=Fraction(1, 10)):
    return [str(Fraction(end) + by) for end in ends[:2]] + ends[2:]


def moved_with_its_claim():
    boxes = [{**each, "box": shifted(each["box"])} for each in STORED["boxes"]]
    return {**STORED, "boxes": boxes, "region": list(map(shifted, STORED["region"]))}


HAIR = Fraction(1, 10**40)
LOWER = f"gamma^2*mu^2 - 2*gamma*mu + {1 - HAIR}"
LONG = " + ".join(f"gamma^{i}*mu^{j}" for i in range(11) for j in range(11))
FORGERIES = {
    "a moved box": (edited("boxes", 0, "box", to=shifted), "cover"),
    "a moved region": (moved_with_its_claim(), "condition"),
    "a missing box": (edited("boxes", to=lambda boxes: boxes[1:]), "cover"),
    "a gap": (edited("boxes", 0, "box", 1, to=lambda x: str(Fraction(x) - HAIR)), "cover"),
    "a wider claim": (edited("region", 0, 1, to=lambda x: str(Fraction(x) + 1)), "cover"),
    "a lower rate": (edited("rho", to=LOWER), "condition C1"),
    "a changed step": (edited("method", "B", 0, 0, to="-2*gamma"), "condition C1"),
    "a wider class": (edited("classes", 0, 0, "mu", to="1/2*mu"), "condition C1"),
    "a changed V": (edited("boxes", 0, "V", "products", 0, 2, to="gamma"), "condition"),
    "a changed weight": (edited("boxes", 0, "multipliers", "C1", 0, 4, to="-mu"), "negative"),
    "no multipliers": (edited("boxes", 0, "multipliers", to={}), "condition"),
    "a pole in V": (edited("boxes", 0, "V", "products", 0, 2, to="(1)/(gamma - 1/9)"), "vanish"),
    "a pole in the step": (edited("method", "B", 0, 0, to="(1)/(gamma - 1/9)"), "vanish"),
    "a pole in rho": (edited("rho", to="(1)/(gamma - 1/9)"), "vanish"),
    "a divisor that cancelled": (edited("requires", to=[["gamma - 1/9", "!="]]), "both ways"),
    "no fixed point": (edited("method", "A", 0, 0, to="gamma + 8/9"), "encoding"),
    "invented null vectors": (
        edited("boxes", 0, "null_vectors", "C2", to=[[k, [[k, "1"]]] for k in range(1, 9)]),
        "condition C2",
    ),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_rejected(name, tmp_path):
    document, cause = FORGERIES[name]
    certificate = opened(document, tmp_path)
    with pytest.raises(li.VerificationError, match=cause):
        certificate.verify()


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (edited("rho", to="__import__('os')"), "must be a number"),
        (edited("rho", to="gamma*delta"), "no power of a parameter"),
        (edited("rho", to="gamma^999"), "limit"),
        (edited("rho", to="(gamma)/(0)"), "divides by zero"),
        (edited("rho", to="(gamma^2 - 1/9*gamma)/(gamma - 1/9)"), "lowest terms"),
        (edited("parameters", to=["gamma", "gamma"]), "twice"),
        (edited("region", 0, to=lambda ends: ends[::-1]), "low < high"),
        (edited("region", to=[]), "at least one"),
        (edited("boxes", to=[]), "at least one"),
        (edited("region", to=lambda boxes: boxes * 20_000), "limit"),
        (edited("classes", 0, 0, "L", to=LONG), "terms in the constant 'L'"),
        (edited("method", "B", 0, 0, to="-gamma^40*mu^40") | {"history": 20}, "too long"),
    ],
)
def test_a_bad_file_is_refused(document, cause, tmp_path):
    with pytest.raises(li.InputError, match=cause):
        opened(document, tmp_path)


def test_a_cover_with_too_many_pairs_of_boxes_is_refused(tmp_path):
    certificate = opened(STORED, tmp_path)
    claim, pieces = claim_of(certificate), proof_of(certificate).pieces
    with pytest.raises(li.InputError, match="boxes times the proof's"):
        require_modest_region(replace(claim, boxes=claim.boxes * 5000), pieces * 5000)


def places(value, path=()):
    children = value.items() if isinstance(value, dict) else enumerate(value)
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key)) if isinstance(child, dict | list) else ()


WORDS = ["gamma", "mu", "-", " + ", " - ", "*", "^2", "(", ")/(", ")", "1", "0", "1/7", "inf"]
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 12)
    | st.floats()
    | st.text(max_size=4)
    | st.fractions().map(str)
    | st.lists(st.sampled_from(WORDS), max_size=6).map("".join),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)
EVERYWHERE = list(places(STORED))
IN_THE_CLAIM = [path for path in EVERYWHERE if path[0] != "boxes"]


def check_edit(path, value, folder):
    try:
        certificate = opened(edited(*path, to=value), folder)
        assert str(certificate)
        certificate.verify()
    except (li.InputError, li.VerificationError):
        return
    claim = claim_of(certificate)
    for corner in (corner for box in claim.boxes for corner in product(*box.ranges)):
        there = at_point(claim.family, corner)
        step, (member,) = -there.system.update[0][1], there.classes
        assert max((1 - step * slope) ** 2 for slope in (member.low, member.high)) <= there.rho


@settings(max_examples=60)
@given(st.sampled_from(IN_THE_CLAIM) | st.sampled_from(EVERYWHERE), VALUES)
def test_any_edit_is_refused_or_leaves_a_true_claim(tmp_path_factory, path, value):
    check_edit(path, value, tmp_path_factory.getbasetemp())


@pytest.mark.slow
@pytest.mark.parametrize("value", [None, True, -1, 0, 3, "", "0", "gamma", "-mu", [], [[]], {}])
def test_every_place_takes_a_wrong_value(value, tmp_path):
    for path in (path for path in EVERYWHERE if path[0] != "boxes" or path[1:2] == (0,)):
        check_edit(path, value, tmp_path)
