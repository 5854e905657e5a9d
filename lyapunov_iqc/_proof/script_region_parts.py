"""The text that the SymPy script of a region has, in place of that for one method."""

IMPORTS = """\
from itertools import product
from math import prod

from sympy import QQ, Dummy, Matrix, Symbol, expand, ring, symbols, sympify
from sympy import Rational as Q
"""

CHECK = '''
shares, lacking = {}, []


def use_ranges(ranges):
    """Each is (low, high, is low open?, is high open?), with None for an infinite end.

    From here on a box has shares from 0 to 1 of these ranges, without the open ends.
    """
    shares.clear()
    lacking[:] = [[]] * len(t)
    for i, (s, (low, high, open_low, open_high)) in enumerate(zip(t, ranges)):
        lacking[i] = [0] * (open_low or low is None) + [1] * (open_high or high is None)
        low, high = (x if x is None else sympify(x).xreplace(shares) for x in (low, high))
        if low is None:
            shares[s] = (s / (1 - s) if high is None else high) - (1 - s) / s
        else:
            shares[s] = low + (s / (1 - s) if high is None else (high - low) * s)


def polynomial(expression):
    """In every symbol but the parameters, of which its coefficients are rational functions."""
    expression = sympify(expression).xreplace(known).xreplace(shares)
    z = sorted(expression.free_symbols - set(t), key=str) or [Dummy()]
    return ring(z, QQ.frac_field(*t))[0](expression)


def vanishes(*expressions):
    return not any(map(polynomial, expressions))


def bernstein(box, *polynomials):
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
    return {powers: [QQ.to_sympy(p.get(powers, QQ.zero)) for p in new] for powers in every}


def positive(p, part, strictly, depth=0):
    """Whether the polynomial is so, or is at least not negative, on a part of the box."""
    table = {powers: c for powers, (c,) in bernstein(part, p).items()}
    degrees = max(table)
    if min(table.values()) >= 0:
        # It is zero on a face only if all that face's coefficients are.
        sides = zip(degrees, part, lacking)
        ends = [[k for k, x in zip((0, n), xs) if x not in out] or [None] for n, xs, out in sides]
        on = lambda face, powers: all(k in (None, j) for k, j in zip(face, powers))
        faces = product(*ends) if strictly else ()
        return all(any(c for powers, c in table.items() if on(face, powers)) for face in faces)
    if depth > 100 or min(table[min(table)], table[degrees]) < 0:
        return False
    widths = [Q(b - a) / (d - c) if n else 0 for (a, b), (c, d), n in zip(part, box, degrees)]
    i = widths.index(max(widths))
    (low, high), middle = part[i], Q(sum(part[i])) / 2
    halves = (part[:i] + [half] + part[i + 1 :] for half in ((low, middle), (middle, high)))
    return all(positive(p, half, strictly, depth + 1) for half in halves)


def sign(p, strictly):
    """1 or -1, if the polynomial has that sign on the box, and else 0."""
    size, factors = p.factor_list()
    total = 1 if size > 0 else -1
    given = [x.numer * x.denom for each in positive_ones for x in polynomial(each).values()]
    for factor, power in factors:
        own = next((s for s in (1, -1) if positive(s * factor, box, strictly)), 0)
        for each in given if not own else ():  # it may be all that changes sign in one of these
            if not each.rem(factor):
                rest = each.exquo(factor)
                own = next((s for s in (1, -1) if positive(s * rest, box, False)), 0)
        total *= own**power if own or strictly or power % 2 else 1
    return total


def denominator(form):
    """A common one of the coefficients. It is positive on the box, so they have no pole."""
    common = form.ring.domain.one.numer
    for coefficient in form.values():
        common = common.lcm(coefficient.denom)
    require(own := sign(common, strictly=True), "no divisor is zero on the box")
    return common * own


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

    def matrix(entries, zero):
        M = [[zero] * (n + 1) for _ in range(n + 1)]
        for (i, j), entry in zip(places, entries):
            M[i][j] += entry
            M[j][i] += entry
        return M

    if not form or all(semidefinite(Matrix(matrix(x, 0))) for x in bernstein(box, *tops).values()):
        return True
    # Complete squares. Their weights have no pole almost anywhere, and the form is continuous.
    M = matrix(form.values(), form.ring.domain.zero)
    while any(map(any, M)):
        pivots = [(len(M[i][i].numer) + len(M[i][i].denom), i) for i in range(n + 1) if M[i][i]]
        if not pivots:
            return False
        row, pivot = M[min(pivots)[1]], M[min(pivots)[1]][min(pivots)[1]]
        if sign(pivot.numer * pivot.denom, strictly=False) != 1:
            return False
        M = [[x - a * b / pivot for x, b in zip(line, row)] for line, a in zip(M, row)]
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
