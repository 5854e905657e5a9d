"""The text that every SymPy script has, and the helpers that only some need."""

HEADING = '''\
"""Checks a proof in exact arithmetic, with SymPy alone. It prints "verified", or fails.

Each vector is one symbol. That loses nothing: an identity between quadratic forms in numbers
holds for vectors of any dimension, with inner products in place of products.
"""

from collections import namedtuple'''

IMPORTS = """
from sympy import Add, Dummy, Matrix, Symbol, expand, hessian, symbols, sympify
from sympy import Rational as Q
"""

TOOLS = """
# A point, an oracle's output there, and the function's value.
Point = namedtuple("Point", "y u f")
known = {}  # the symbols that turn out not to be free


def require(holds, what):
    if not holds:
        raise SystemExit(f"NOT verified: {what}")


def semidefinite(M):
    while M.rows:  # complete one square at a time
        if M[0, 0] < 0 or (M[0, 0] == 0 and any(M[0, :])):
            return False
        M = M[1:, 1:] - M[1:, 0] * M[0, 1:] / (M[0, 0] or 1)
    return True

"""

CHECK = '''
def vanishes(*expressions):
    return all(expand(sympify(each).xreplace(known)) == 0 for each in expressions)


def never_negative(form):
    """Whether it is a constant that is not negative, plus a semidefinite quadratic form."""
    z = sorted(form.free_symbols, key=str)
    if not z:
        return form >= 0
    M = hessian(expand(form), z) / 2
    constant = expand(form - (Matrix(z).T * M * Matrix(z))[0])
    return semidefinite(M) and constant.is_number and constant >= 0


def check(name, left, inequalities=(), equations=(), matrices=(), rest=()):
    """left = the weighted inequalities + the rest, and both of these are nonnegative."""
    require(all(weight >= 0 for weight, *_ in inequalities), f"{name}: a weight is negative")
    rows = {}  # the weights on each matrix must form a semidefinite matrix
    for _, f, *points in matrices:
        rows |= {(f, a): Dummy() for a in points}
    weights = Add(*(weight * rows[f, a] * rows[f, b] for weight, f, a, b in matrices))
    require(never_negative(weights), f"{name}: a matrix of weights is not semidefinite")
    require(never_negative(Add(*rest)), f"{name}: the rest can be negative")
    used = Add(*(weight * f(a, b) for weight, f, a, b in (*inequalities, *equations, *matrices)))
    require(vanishes(left - used - Add(*rest).xreplace(meaning)), f"{name}: the identity fails")

'''

HELPERS = {
    "same_point": '''
def same_point(a, b):
    """A single-valued oracle gives the same output at the same point."""
    require(vanishes(a.y - b.y), "two evaluations are at one point")
    known.update({a.u: sympify(b.u).xreplace(known), a.f: b.f.xreplace(known)})

''',
    "one_slope": '''
def one_slope(a, b, low, high, unknown):
    """If a class has one slope, the point b fixes the unknown part of a."""
    require(vanishes(low - high), "the class has one slope")
    miss = expand((a.u - b.u - low * (a.y - b.y)).xreplace(known))
    known[unknown] = expand(unknown - miss / miss.coeff(unknown))

''',
    "is_zero": '''
def is_zero(vector):
    """A side condition says so, and that fixes the last new symbol in it."""
    if (miss := expand(sympify(vector).xreplace(known))) != 0:
        last = max(miss.free_symbols, key=lambda each: getattr(each, "dummy_index", 0))
        value = expand(last - miss / miss.coeff(last))
        known.update({key: sympify(x).xreplace({last: value}) for key, x in known.items()})
        known[last] = value
''',
    "at_least": '''
def at_least(a, b):
    """The claim assumes that a >= b."""
    return a - b

''',
    "noise": '''
def noise(e, k):
    """What is added to the output of evaluation e at iteration k."""
    return Symbol(f"w{e}_{k}")
''',
    "zero_mean": '''
def zero_mean(w, z):
    """The mean of this product is zero, since z is known before the noise w is."""
    require(z.free_symbols.isdisjoint(made[made.index(w) :]), "a vector comes before the noise")
    return w * z
''',
    "measured": '''
def measured(a, origin):
    """The difference of two points of a linear map is a point of it."""
    return Point(a.y - origin.y, a.u - origin.u, 0)

''',
    "skewed": '''
def skewed(a):
    """From a point of a skew map to one of its adjoint, or back."""
    return Point(a.y, -a.u, 0)

''',
}
