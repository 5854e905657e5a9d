"""The trusted kernel stands alone, and its linear algebra agrees with FLINT's."""

import ast
import sys

import numpy as np
import pytest
from flint import fmpq
from shorthand import ROOT

from lyapunov_iqc import _exact as ex
from lyapunov_iqc._kernel.algebra import Form, Vector, general_solution, squares, unit
from lyapunov_iqc._kernel.semidefinite import is_semidefinite

KERNEL = sorted((ROOT / "lyapunov_iqc" / "_kernel").glob("*.py"))
INEXACT = {"math", "cmath", "decimal", "statistics", "random"}


def offences(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Constant) and isinstance(node.value, float | complex):
            yield repr(node.value)
        if isinstance(node, ast.Name) and node.id in ("float", "print", "eval", "exec", "open"):
            yield node.id
        if isinstance(node, ast.Import | ast.ImportFrom) and getattr(node, "level", 0) != 1:
            modules = [node.module or ".."] if hasattr(node, "module") else [node.names[0].name]
            allowed = {"flint", *sys.stdlib_module_names} - INEXACT
            above = getattr(node, "level", 0) > 1
            yield from (name for name in modules if above or name.partition(".")[0] not in allowed)


@pytest.mark.parametrize("path", KERNEL, ids=lambda path: path.name)
def test_it_has_no_floats_prints_nothing_and_imports_nothing_from_above(path):
    assert list(offences(path.read_text(encoding="utf-8"))) == []


def test_that_check_notices_each_offence():
    source = "import numpy\nfrom .._exact import row\nfrom math import inf\nprint(float(0.5))"
    assert set(offences(source)) == {"numpy", "_exact", "math", "print", "float", "0.5"}


def random_vectors(random, count, size, digits=1):
    def number():
        top, bottom = (int("".join(map(str, random.integers(1, 10, digits)))) for _ in range(2))
        return fmpq(top, bottom) * int(random.integers(-1, 2))

    return list(ex.sparse([[number() for _ in range(size)] for _ in range(count)]))


@pytest.mark.parametrize("digits", [1, 150])
def test_semidefiniteness_agrees_with_the_characteristic_polynomial(digits):
    random, verdicts = np.random.default_rng(digits), []
    for _ in range(150 if digits == 1 else 40):
        *kept, taken = random_vectors(random, int(random.integers(2, 8)), 5, digits)
        form = squares(*kept) - squares(taken) * fmpq(1, 10 ** int(random.choice([0, 2, 400])))
        form = form if random.random() < 0.7 else squares(*kept)
        verdicts.append(is_semidefinite(form))
        assert verdicts[-1] == ex.is_positive_semidefinite(ex.gram_of(form, 5))
    assert 0.2 < np.mean(verdicts) < 0.8


def test_shortening_never_passes_a_form_that_is_barely_negative():
    """Too long for even the second attempt to be exact."""
    random = np.random.default_rng(0)
    spread = [unit(symbol) for symbol in (0, 1, 2, 20_000)]
    for _ in range(6):
        vectors = [v.at(spread) for v in random_vectors(random, 3, 4, digits=200)]
        barely = squares(*spread) * fmpq(1, 10**500)
        assert not is_semidefinite(squares(*vectors) - barely)
        assert is_semidefinite(squares(*vectors) + squares(*spread) * fmpq(1, 10**50))


def test_a_defined_symbol_is_not_free():
    difference = squares(unit(0)) * 4 - squares(unit(1))
    assert not is_semidefinite(difference)
    assert is_semidefinite(difference, [None, unit(0) * 2])
    assert not is_semidefinite(difference, [None, unit(0) * fmpq(2 * 10**30 + 1, 10**30)])
    assert is_semidefinite((unit(1) - unit(0) * 2) @ unit(2), [None, unit(0) * 2, None])
    assert not is_semidefinite(Form({(0, 1): fmpq(1, 10**30), (1, 1): fmpq(1)}))


def test_the_general_solution_is_the_null_space():
    random = np.random.default_rng(0)
    for _ in range(100):
        equations = random_vectors(random, int(random.integers(1, 7)), 6)
        solution = general_solution(equations, range(6))
        assert all(equation.at(solution) == Vector() for equation in equations)
        assert ex.dense(solution, 6).rank() == 6 - ex.dense(equations, 6).rank()
