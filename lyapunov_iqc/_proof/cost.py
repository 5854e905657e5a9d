"""An estimate of the verifier's work, so that a crafted file is refused before it can hang it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from flint import fmpq, fmpz

from .. import _limits
from .._kernel.algebra import Form
from .._kernel.box import Ratio
from .._kernel.claims import IterationClaim, Proof
from .._kernel.errors import InputError
from .._kernel.system import System

_MOST_BITS = 200_000
# In units of about a nanosecond.
_MOST_WORK = 3e10


def bits_of(numbers: Iterable[fmpq]) -> int:
    """The size of the largest numerator, once all the numbers share a denominator."""
    denominator, top = fmpz(1), 0
    for number in numbers:
        top = max(top, number.p.bit_length())
        if denominator % number.q:
            denominator = denominator.lcm(number.q)
            if denominator.bit_length() > _MOST_BITS:
                break
    return top + denominator.bit_length()


def form_shape(s: System, history: int) -> tuple[int, int]:
    """How many vectors and function values a form reads, over this many further iterations."""
    return s.n + (history + 1) * s.p + s.m, (history + 1) * s.p


def numbers_in(forms: Iterable[Form]) -> Iterator[fmpq]:
    return (x for form in forms for x in (*form.products.values(), *form.values.values()))


def require_small_window(claim: IterationClaim) -> int:
    """Returns the number of rows in the claim's largest matrix."""
    s = claim.system
    size, formula = s.n + 3 * s.p, "states + 3 evaluations"
    if not claim.twins:
        _limits.at_most(claim.history, _limits.HISTORY, "history")
        _limits.at_most(claim.steps, _limits.STEPS, "steps")
        size = s.n + s.m + claim.iterations * s.p
        formula = "states + components + (history + steps + 1) evaluations"
    _limits.at_most(size, _limits.VECTORS, f"{formula}, the size of the inequality,")
    return size


def require_modest(claim: IterationClaim, proof: Proof) -> None:
    forms, multipliers, _ = proof
    s, size = claim.system, require_small_window(claim)
    rows = (*s.update, *s.inputs, *(s.start or ()), *s.problem.points, *s.problem.zeros)
    method = bits_of(x for row in rows for x in row.values())
    classes = bits_of(numbers_in(i.form for c in claim.classes for i in c.provided.values()))
    slopes = [
        s.problem.classes_of_channels(claim.classes)[channel].only_slope for channel in s.owners
    ]
    known = [slope for slope in slopes if slope is not None]
    given = [*forms.values(), *(x for x in claim.metrics.values() if isinstance(x, Form))]
    iterations, steps = claim.iterations, claim.steps
    numbers = [weight for weights in multipliers.values() for weight in weights.values()]
    numbers += claim.constants or ()
    own = bits_of(chain(numbers_in(given), numbers))
    # Each iteration multiplies by the matrices once, and once more for each substituted oracle.
    growth = (method + bits_of(known)) * (1 + 2 * len(known))
    bits = 2 * iterations * growth + classes + own + steps * bits_of([claim.level])
    words = 1 + bits / 64
    products = 4 * len(numbers) + (steps + 8) * size
    checks = size**4 * words + size**3 * words**1.6 + s.n**4 * (1 + method / 64) ** 1.6
    if bits > _MOST_BITS or 20 * products * size**2 * words**1.3 + 3 * checks > _MOST_WORK:
        _limits.refuse(
            f"checking it would take too long: it has matrices of {size} rows, {len(numbers)} "
            f"multipliers, and numbers that would grow to {bits * 3 // 10:,} digits or more"
        )


def is_small_window(claim: IterationClaim) -> bool:
    try:
        require_small_window(claim)
    except InputError:
        return False
    return True


def degrees_of(formulas: Sequence[Ratio], parameters: int) -> list[int]:
    """In each parameter, once all the formulas share a denominator."""
    bottoms = {str(x.bottom): x.bottom for x in formulas}.values()
    return [
        int(max((x.top.degrees()[axis] for x in formulas), default=0))
        + sum(int(bottom.degrees()[axis]) for bottom in bottoms)
        for axis in range(parameters)
    ]
