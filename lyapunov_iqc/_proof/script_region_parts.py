"""The text that the SymPy script of a region has, in place of that for one method."""

IMPORTS = """\
from math import prod

from sympy import QQ, Dummy, Matrix, Symbol, expand, ring, symbols, sympify
from sympy import Rational as Q
"""

CHECK = '''
def polynomial(expression):
    """In every symbol but the parameters, of which its coefficients are rational functions."""
    expression = sympify(expression).xreplace(known)
    z = sorted(expression.free_symbols - set(t), key=str) or [Dummy()]
    return ring(z, QQ.frac_field(*t))[0](expression)


def vanishes(*expressions):
    return not any(map(polynomial, expressions))


def bernstein(*polynomials):
    """On the box, these polynomials in t are together a positive combination of these rows.

    Each parameter is (low + high s) / (1 + s) for some s >= 0, or a limit of that. With the
    denominators cleared, a row has the coefficients of one power of s.
    """
    R, s = polynomials[0].ring, polynomials[0].ring.gens
    degrees = [max(0, *(p.degree(i) for p in polynomials)) for i in range(len(s))]

    def changed(powers):
        factors = zip(s, box, powers, degrees)
        return prod((x * high + low) ** k * (1 + x) ** (n - k) for x, (low, high), k, n in factors)

    basis = {powers: changed(powers) for powers in set().union(*polynomials)}
    new = [sum((basis[powers] * c for powers, c in p.items()), R.zero) for p in polynomials]
    every = prod((1 + x) ** n for x, n in zip(s, degrees))
    return [[QQ.to_sympy(p.get(powers, QQ.zero)) for p in new] for powers in every]


def denominator(form):
    """A common one of the coefficients. It is positive on the box, so they have no pole."""
    common = form.ring.domain.one.numer
    for coefficient in form.values():
        common = common.lcm(coefficient.denom)
    signs = {(c > 0, c < 0) for (c,) in bernstein(common)}
    require(signs in ({(True, False)}, {(False, True)}), "no divisor is zero on the box")
    return common if (True, False) in signs else -common


def finite(*expressions):
    for each in expressions:
        denominator(polynomial(each))


def never_negative(form, flat=()):
    """Whether, on all of the box, it is a constant that is not negative plus a semidefinite form.

    `flat` has pairs of a symbol and a direction. Where the form does not change along the
    direction, the symbol can be moved to zero.
    """
    form = sympify(form)
    finite(form)
    for z, direction in (pair for pair in flat if form.has(pair[0])):
        slope = sum(direction.diff(each) * form.diff(each) for each in form.free_symbols - set(t))
        if not vanishes(slope, direction.diff(z) - 1):
            return False
        form = form.xreplace({z: 0})
    form = polynomial(form)
    common, n = denominator(form), form.ring.ngens
    places = [[i for i, k in enumerate(powers) for _ in range(k)] or [n, n] for powers in form]
    tops = [c.numer * common.exquo(c.denom) for c in form.values()]
    for row in bernstein(*tops) if form else ():
        M = Matrix.zeros(n + 1)
        for (i, j), entry in zip(places, row):
            M[i, j] = entry
        if not semidefinite(M + M.T):
            return False
    return True


def check(name, left, inequalities=(), equations=(), matrices=(), rest=(), flat=()):
    """left = the weighted inequalities + the rest, and both of these are nonnegative."""
    name, uses = f"on {box}, {name}", (*inequalities, *equations, *matrices)
    finite(left, *(f(a, b) for _, f, a, b in uses), *(weight for weight, *_ in equations))
    require(all(never_negative(w) for w, *_ in inequalities), f"{name}: a weight can be negative")
    weights = sum(weight * row(f, a) * row(f, b) for weight, f, a, b in matrices)
    require(never_negative(weights, flat), f"{name}: a matrix of weights is not semidefinite")
    require(never_negative(sum(rest), flat), f"{name}: the rest can be negative")
    used = sum(weight * f(a, b) for weight, f, a, b in uses)
    rest = sympify(sum(rest)).xreplace(meaning)
    require(vanishes(left - used - rest), f"{name}: the identity fails")


rows = {}


def row(f, a):
    """A symbol for the point's row, in the matrix of weights on f."""
    return rows.setdefault((f, a), Dummy())


def outside(part, box):
    """Boxes that hold all of the part that is not in the box."""
    if any(a >= high or b <= low for (a, b), (low, high) in zip(part, box)):
        yield part
        return
    for i, (low, high) in enumerate(box):
        (a, b), before, after = part[i], part[:i], part[i + 1 :]
        yield from (before + [side] + after for side in ((a, low), (high, b)) if side[0] < side[1])
        part = before + [(max(a, low), min(b, high))] + after

'''
