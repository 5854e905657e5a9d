"""A linear witness in the shape that the kernel checks: with a form that grows at its rate."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

from flint import fmpq

from .. import _exact as ex
from .._exact import Matrix
from .._kernel.algebra import ONE, ZERO, Form, Vector, unit
from .._kernel.definition import Definition
from .._kernel.metrics import Quantity
from .._kernel.slow_problem import SlowProblem
from .._kernel.system import System
from .._numbers import rounded_down, to_fmpq
from .witness import Witness

# A rate that is a fraction with a denominator up to this is recognised, and shown exactly.
_SIMPLE = 10**7
# The significant digits tried for any other rate, and the bits tried for the form.
_DIGITS, _BITS = (9, 12, 15), (24, 96, 384)
# Enough to tell a float from the decimal that it prints as, since a rho may be missed by so little.
_FLOAT_DIGITS = 19
# The form has an unknown for each product of two numbers of the state.
_MOST_NUMBERS = 20


def slow_problems(
    system: System,
    classes: Sequence[Definition],
    metric: Quantity | None,
    witness: Witness,
    enough: Callable[[Fraction], bool],
) -> Iterator[SlowProblem]:
    """Suggestions for the kernel, the best first. `enough` says which rates are of use."""
    operators = tuple(
        ex.sparse((U * Y.inv()).tolist()) if Y.det() else None for Y, U in witness.graphs
    )
    rates = [to_fmpq(rate) for rate in _rates(witness.rho) if rate > 0 and enough(rate)]
    start = ex.sparse(ex.from_floats(witness.start.T).tolist())
    problem = SlowProblem(system, tuple(classes), metric, ONE, operators, start, Form(), 0)
    if metric is None:
        yield from (problem._replace(rate=rate) for rate in rates)
    elif rates and witness.start.size <= _MOST_NUMBERS:
        yield from _with_forms(problem, rates)


def _rates(rho: float) -> list[Fraction]:
    """A form that grows is found at the true rate, if that is rational, or just below it."""
    simple = Fraction(rho).limit_denominator(_SIMPLE)
    near = [simple] * (abs(simple - Fraction(rho)) <= rho * 2.0**-50)
    below = (Fraction(rounded_down(rho, digits)) for digits in _DIGITS)
    last = (Fraction(rho), Fraction(rho) * (1 - Fraction(1, 2**50)))
    decimals = (Fraction(rounded_down(each, _FLOAT_DIGITS)) for each in last)
    return list(dict.fromkeys([*near, *below, *decimals]))


def _with_forms(problem: SlowProblem, rates: Sequence[fmpq]) -> Iterator[SlowProblem]:
    """Works on the part of the state that the metric sees, where its sum is a norm."""
    following, metric = problem.iteration()
    s, d, size = problem.system, len(problem.start), len(following)
    transition, along = ex.dense(following, size), ex.gram_of(metric, size)
    seen = ex.observable_rows(transition, along)
    inverse = ex.pivot_selector(seen)
    visible, along = seen * transition * inverse, inverse.transpose() * along * inverse
    norm, span = along, 1
    while not norm.det() and span < size:
        norm, span = along + visible.transpose() * norm * visible, span + 1
    parts = s.start or s.states
    starts = [
        (
            tuple(unit(free) if each == c else Vector() for each in range(d)),
            seen * ex.matrix(size, 1, [x.get(free, 0) * (k == c) for x in parts for k in range(d)]),
        )
        for free in sorted({symbol for part in parts for symbol in part})
        for c in range(d)
    ]
    for rate in rates if seen.nrows() else ():
        for form in _growing(visible, norm, rate):
            start = next((free for free, x in starts if (x.transpose() * form * x)[0, 0] > 0), None)
            if start is not None:
                # No eigenvalue passes the largest absolute sum of a row.
                top = max(sum(map(abs, row), ZERO) for row in norm.solve(form).tolist())
                scaled = seen.transpose() * form * seen * fmpq(2) ** -(_exponent(top) + 1)
                below = ex.form_from(scaled, ex.zeros(1, 0))
                yield problem._replace(rate=rate, start=start, below=below, span=span)


def _exponent(number: fmpq) -> int:
    return int(number.p.bit_length() - number.q.bit_length())


def _growing(transition: Matrix, norm: Matrix, rate: fmpq) -> Iterator[Matrix]:
    """Forms W with W(M x) - rate W(x) zero, or else about the norm (Stein's equation)."""
    size, M = transition.nrows(), transition.tolist()
    pairs = list(combinations_with_replacement(range(size), 2))
    entries = [
        M[a][i] * M[b][j] + (M[b][i] * M[a][j] if a != b else 0) - rate * ((a, b) == (i, j))
        for i, j in pairs
        for a, b in pairs
    ]
    stein = ex.matrix(len(pairs), len(pairs), entries)

    def symmetric(upper: Sequence[fmpq]) -> Matrix:
        result = ex.zeros(size, size)
        for (i, j), entry in zip(pairs, upper, strict=True):
            result[i, j] = result[j, i] = entry
        return result

    try:
        exact = stein.solve(ex.matrix(len(pairs), 1, [norm[pair] for pair in pairs])).entries()
    except ZeroDivisionError:
        for column in ex.kernel(stein).transpose().tolist():
            yield from (symmetric(column), -symmetric(column))
        return
    for bits in _BITS:
        steps = (fmpq(2) ** (_exponent(x) - bits) for x in exact)
        yield symmetric([(x / step).floor() * step for x, step in zip(exact, steps, strict=True)])
