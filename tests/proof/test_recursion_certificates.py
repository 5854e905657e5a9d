"""The files and exports of claims about recursions, runs with choices, and formulas."""

import json
import shutil
import subprocess
from functools import cache

import pytest
from forging import ANY_JSON, edited, opened, outcome, places, stored
from hypothesis import given, settings
from hypothesis import strategies as st
from recursion_cases import RESULTS

import lyapunov_iqc as li


@cache
def certificate(name):
    return RESULTS[name]().certificate


@pytest.mark.parametrize("name", RESULTS)
def test_a_certificate_comes_back_whole(name, tmp_path):
    certificate(name).save(tmp_path / "c.json")
    loaded = li.Certificate.load(tmp_path / "c.json")
    assert loaded.verify()
    assert repr(loaded) == repr(certificate(name))
    assert json.loads((tmp_path / "c.json").read_text()).keys() == stored(name, 3).keys()


@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_the_script_checks_the_proof_and_not_a_wrong_one(name, capsys):
    script = certificate(name).to_sympy()
    exec(script, {})
    assert capsys.readouterr().out == "verified\n"
    head, mark, tail = script.partition("inequalities=[\n        (")
    with pytest.raises(SystemExit, match="NOT verified"):
        exec(f"{head}{mark}1 + {tail}", {})


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_short_theorems_compile(tmp_path):
    body = "".join(certificate(name).simplify().to_latex() for name in RESULTS)
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "a.tex").write_text(preamble + body + r"\end{document}")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert done.returncode == 0
    assert b"Overfull" not in done.stdout


def test_a_weight_that_is_a_sum_is_printed_in_brackets(tmp_path):
    assert r"(k^{2} + 5 \, k)" in opened(stored("short_anytime", 3), tmp_path).to_latex()
    assert (
        r"(0.5 \, k^{2} + 4.5 \, k) \|" in opened(stored("short_anytime", 3), tmp_path).to_latex()
    )


def test_a_theorem_lists_what_it_assumes(tmp_path):
    assert "0.25 |e_k + 2/33 grad f(x_k)|^2 >=" in repr(
        opened(stored("side_condition", 3), tmp_path)
    )
    assert "subgrad h(x_1) + 2 subgrad f(x_1) = subgrad h(x_0)" in repr(
        opened(stored("equations", 3), tmp_path)
    )


def first_weight(name, *path, to):
    return edited(name, *path, "multipliers", "C1", 0, -1, to=to, version=3)


STAGE = ("method", "modes", 0)
FORGERIES = {
    "a pole at a large k": lambda: edited(
        "short_anytime", "weight", to="(k^3 - 1000000.5*k^2)/(k - 1000000)", version=3
    ),
    "a weight that turns negative late": lambda: first_weight(
        "short_anytime", "pieces", -1, to=lambda x: f"{x} - 1/1000000000000*k^3"
    ),
    "a lower constant": lambda: edited(
        "short_anytime", "bound", to="1999999999/1000000000", version=3
    ),
    "a missing first step": lambda: edited(
        "from_the_first_step", "pieces", to=lambda x: x[1:], version=3
    ),
    "a claim from the start on": lambda: edited("from_the_first_step", "since", to=0, version=3),
    "an open end taken as closed": lambda: edited("ranges", "ranges", 0, to="[1, inf)", version=3),
    "a longer range": lambda: edited("ranges", "ranges", 1, to="(0, 2/L)", version=3),
    "a piece without its condition": lambda: edited(
        "pieces", "cases", 0, "where", to=[], version=3
    ),
    "probabilities that do not sum to 1": lambda: edited(
        "draws", *STAGE, "probabilities", to=["4/5", "1/10"], version=3
    ),
    "a negative probability": lambda: edited(
        "draws", *STAGE, "probabilities", to=["6/5", "-1/5"], version=3
    ),
    "a dropped branch": lambda: edited(
        "draws",
        *STAGE,
        to=lambda x: x | {"options": x["options"][:1], "probabilities": ["4/5"]},
        version=3,
    ),
    "a draw taken for a choice": lambda: edited(
        "draws", *STAGE, "probabilities", to=None, version=3
    ),
    "a wider interval": lambda: edited("interval", "method", "numbers", 0, 2, to="1/5", version=3),
    "an assumption that is not stated": lambda: edited(
        "side_condition", *STAGE, "conditions", to=[], version=3
    ),
    "an equation that is not stated": lambda: edited(
        "equations", "assumed", to=lambda x: x[1:], version=3
    ),
    "a faster flow": lambda: edited("flow", "exponent", to="-2001/1000", version=3),
    "a lower gain": lambda: edited("peak", "bound", to="99", version=3),
    "a peak gain that never forgets": lambda: edited("peak", "rho", to="1", version=3),
    "a lower bound in one case": lambda: edited("cases", "cases", 1, "bound", to="1/10", version=3),
}


@pytest.mark.parametrize("what", FORGERIES)
def test_a_forgery_is_rejected(what, tmp_path):
    assert outcome(opened, FORGERIES[what](), tmp_path) == "rejected"


@settings(max_examples=250)
@given(st.data(), st.sampled_from(sorted(RESULTS)), ANY_JSON)
def test_any_edit_gets_a_verdict_and_no_traceback(tmp_path_factory, data, name, value):
    path = data.draw(st.sampled_from(list(places(stored(name, 3)))))
    document = edited(name, *path, to=value, version=3)
    assert outcome(opened, document, tmp_path_factory.getbasetemp()) in (
        "refused",
        "rejected",
        "verified",
    )
