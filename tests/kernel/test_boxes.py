"""What the kernel says of a box holds at each of its points."""

import operator
import random
from itertools import product
from math import prod

import pytest
from flint import fmpq
from shorthand import F, al

import lyapunov_iqc as li
from lyapunov_iqc._kernel.algebra import Form, Vector, squares, unit
from lyapunov_iqc._kernel.box import Box, Undecided
from lyapunov_iqc._kernel.metrics import Named
from lyapunov_iqc._kernel.rates import LyapunovClaim
from lyapunov_iqc._kernel.region import RegionClaim, is_semidefinite_on
from lyapunov_iqc._kernel.semidefinite import is_semidefinite
from lyapunov_iqc._model.algorithm import system_of
from lyapunov_iqc._model.family import read_box, read_family, symbols_for
from lyapunov_iqc._model.formulas import formula_text, read_formula, readable
from lyapunov_iqc._model.parameters import at_point

BOX = Box(("a", "b"), ((fmpq(-1, 2), fmpq(1)), (fmpq(1, 3), fmpq(2))))
A, B = (read_formula(name, BOX, name) for name in BOX.names)
POINTS = list(product(*([lo + (hi - lo) * k / 6 for k in range(7)] for lo, hi in BOX.ranges)))


def random_function(rng):
    top = sum(fmpq(rng.randint(-4, 4), 3) * A**i * B**j for i in range(3) for j in range(2))
    return (top + rng.randint(-9, 9)) / rng.choice([fmpq(1), B, -B, A - 2])


def test_what_is_said_of_a_box_holds_at_its_points():
    rng, answers = random.Random(0), []
    for _ in range(150):
        x, y = random_function(rng), random_function(rng)
        assert read_formula(formula_text(x), BOX, "x") == x
        for name in ("add", "sub", "mul", "truediv", "lt", "le", "gt", "ge"):
            operation = getattr(operator, name)
            try:
                answers.append(whole := operation(x, y))
            except Undecided:
                continue
            for point in rng.sample(POINTS, 6):
                assert at_point(whole, point) == operation(*at_point((x, y), point))
    assert 600 < len(answers) < 1150
    assert {True, False} < set(answers)


@pytest.mark.slow
def test_a_formula_is_shown_with_its_value():
    sympy, rng = pytest.importorskip("sympy"), random.Random(3)
    factors = [A, -B, A - 2, 3 * B + 1, A * B + 4, fmpq(2, 3), fmpq(-1, 10**20), B + A**2 + 9]
    for _ in range(60):
        x = prod(rng.choices(factors, k=3)) / prod(rng.choices(factors[1:], k=rng.randrange(3)))
        shown = sympy.sympify(readable(x), rational=True).subs({"a": 5, "b": 7})
        assert str(shown) == str(at_point(x, (fmpq(5), fmpq(7))))
    assert readable((1 - 1 / B) ** 2) == "(b - 1)^2/b^2"


def weighted(t):
    return li.trace(lambda f, g, x: x - f(x) - g(x), 2, problem=lambda f, g, x: t * (f(x) + g(x)))


def started(t):
    return li.trace(lambda f, x, z: (x - f(x), z), start=lambda f, x: (t * x, t * t * x))


SMOOTH = li.SmoothConvex(1)
# Each is a method on its classes for t > 0. At t = 0 it is not, or its algebra is another.
DEGENERATE = {
    "a prox becomes a forward step": (lambda t: li.Algorithm(1, [[-1]], 1, [[-t]]), li.Convex()),
    "every point is at rest": (lambda t: li.Algorithm(1, [[-t]], 1, 0), SMOOTH),
    "the point reads no state": (lambda t: li.Algorithm(1, [[-1]], [[t]], 0), SMOOTH),
    "a prox is too long": (al.proximal_point(1), lambda t: li.WeaklyConvex(1 - t)),
    "a class has one slope": (al.gradient_descent(1), lambda t: F(1 - t, 1)),
    "two classes swap roles": (al.gradient_descent(1), lambda t: F(1, 2 + t) & F(0, 2)),
    "every point is a solution": (weighted, [SMOOTH] * 2),
    "the start loses rank": (started, SMOOTH),
}


@pytest.mark.parametrize("name", DEGENERATE)
def test_the_kernel_itself_refuses_a_box_with_a_degenerate_point(name):
    away, around = (read_box({"t": (low, 0.5)}) for low in (0.1, -0.01))
    with symbols_for(away) as reading:
        method, classes, rho = read_family(*DEGENERATE[name], 0.9, "rho", reading)
    system, classes = reading.finished((system_of(method), classes))
    family = LyapunovClaim(system, classes, Named("distance"), Form(), rho)
    claim = RegionClaim(family, (), (away,))
    assert claim.on(away).run({}).points
    with pytest.raises(Undecided):
        claim.on(around).run({})


def test_a_function_that_touches_zero_is_neither_positive_nor_a_divisor():
    assert B - fmpq(1, 3) >= 0
    for doubtful in (lambda: B - fmpq(1, 3) > 0, lambda: 1 / (A - 1), lambda: (A**2 - A) / A):
        with pytest.raises(Undecided):
            doubtful()


def test_a_form_that_passes_on_a_box_is_semidefinite_at_its_points():
    rng, verdicts = random.Random(1), []
    for _ in range(100):
        form = Form({key: random_function(rng) for key in ((0, 0), (0, 1), (1, 1))})
        form += squares(unit(0), unit(1)) * rng.choice([5, 20])
        verdicts.append(is_semidefinite_on(BOX, form, (), {}))
        assert not verdicts[-1] or all(is_semidefinite(at_point(form, p)) for p in POINTS)
    assert 20 < sum(verdicts) < 80


def test_null_vectors_are_checked():
    square, null = squares(unit(0) - unit(1) * A), unit(1) + unit(0) * A
    assert is_semidefinite_on(BOX, square, (), {1: null})
    for wrong in ({0: unit(0), 1: unit(1)}, {0: Vector(), 1: null}, {0: null, 1: null}):
        assert not is_semidefinite_on(BOX, square * -1, (), wrong)


def test_the_cover_agrees_with_counting_cells():
    rng, verdicts = random.Random(2), []

    def box(least):
        ends = ((low := rng.randint(0, 5 - least), rng.randint(low + least, 5)) for _ in range(2))
        return Box(BOX.names, tuple((fmpq(a), fmpq(b)) for a, b in ends))

    def cells(boxes):
        return {c for b in boxes for c in product(*(range(int(x), int(y)) for x, y in b.ranges))}

    for _ in range(400):
        region, pieces = (box(1), box(1)), [box(rng.randint(0, 3)) for _ in range(8)]
        verdicts.append(RegionClaim(None, (), region).is_covered_by(pieces))
        assert verdicts[-1] == (cells(region) <= cells(pieces))
    assert 50 < sum(verdicts) < 350
