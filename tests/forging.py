"""Stored certificates, and ways to edit them."""

import copy
import json
import re
from fractions import Fraction
from functools import cache, reduce
from operator import getitem
from random import Random

from hypothesis import strategies as st
from shorthand import ROOT

import lyapunov_iqc as li


@cache
def stored(name, version=1):
    return json.loads((ROOT / "tests" / "stored" / f"{name}_v{version}.json").read_text())


def opened(document, folder):
    path = folder / "certificate.json"
    path.write_text(json.dumps(document))
    return li.Certificate.load(path)


def edited(name, *path, to, version=1):
    document = copy.deepcopy(stored(name, version))
    parent = reduce(getitem, path[:-1], document)
    parent[path[-1]] = to(parent[path[-1]]) if callable(to) else to
    return document


def times(factor):
    return lambda text: str(Fraction(text) * Fraction(factor))


def places(node, path=()):
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


ANY_JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.fractions().map(str),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=4,
)


def outcome(load, document, folder):
    try:
        evidence = load(document, folder)
        assert str(evidence)
    except li.InputError:
        return "refused"
    try:
        return evidence.verify() and "verified"
    except li.VerificationError:
        return "rejected"


def with_one_number_changed(name, count, version=1):
    """Seeded edits that leave the file well formed, by anything from a rounding error up."""
    original, random = stored(name, version), Random(0)
    numbers = [
        path
        for path in places(original)
        if isinstance(text := reduce(getitem, path, original), str)
        if re.fullmatch(r"-?[1-9]\d*(/\d+)?", text)
    ]
    for _ in range(count):
        key = random.choice(sorted({path[0] for path in numbers}))
        path = random.choice([path for path in numbers if path[0] == key])
        factor = 1 + random.choice([-1, 1]) * Fraction(1, 10 ** random.choice([1, 3, 12]))
        yield edited(name, *path, to=times(factor), version=version)
