"""Stored certificates, and ways to edit them."""

import copy
import json
from fractions import Fraction
from functools import cache, reduce
from operator import getitem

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
