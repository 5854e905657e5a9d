"""Imports point one way, and the code that must be trusted depends on no search or solver."""

import ast

import pytest
from shorthand import ROOT

import lyapunov_iqc as li

PACKAGE = ROOT / "lyapunov_iqc"
LAYERS = [
    "_model",
    "_lmi",
    "_proof",
    "_solvers",
    "_cones",
    "_formulations",
    "_witness",
    "_analyses",
    "_splitting",
    "_explore",
    "_plots",
    "_cli",
]


def layers_imported(path):
    """On loading. A `plot` method reaches up to its drawing only when it is called."""
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.level == 2:
            yield from (
                [node.module.partition(".")[0]] if node.module else (a.name for a in node.names)
            )


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    imported = {name for path in (PACKAGE / layer).glob("*.py") for name in layers_imported(path)}
    assert not imported & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize(
    "module", [li, li.algorithms, li.bounds, li.seidman, li.srg], ids=lambda m: m.__name__
)
def test_every_public_name_is_documented(module):
    manual = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert [name for name in module.__all__ if name not in manual] == []
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []
