"""An estimate of the verifier's work, so that a crafted file is refused before it can hang it."""

from collections.abc import Iterable, Mapping
from itertools import chain

from flint import fmpq, fmpz

from .._errors import InputError
from .._lmi.claim import Claim, LyapunovClaim
from .._lmi.form import Form
from .._numbers import to_fmpq
from .verifier import Multipliers

_MOST_BITS = 200_000
# In units of about a nanosecond.
_MOST_WORK = 3e10


def _bits(numbers: Iterable[fmpq]) -> int:
    """The size of the largest numerator, once all the numbers share a denominator."""
    denominator, top = fmpz(1), 0
    for number in numbers:
        top = max(top, number.p.bit_length())
        if denominator % number.q:
            denominator = denominator.lcm(number.q)
            if denominator.bit_length() > _MOST_BITS:
                break
    return top + denominator.bit_length()


def require_modest(claim: Claim, forms: Mapping[str, Form], multipliers: Multipliers) -> None:
    s = claim.method._system
    method = _bits(chain.from_iterable(m.entries() for m in (s.A, s.B, s.C, s.D)))
    inequalities = [(*member._inequalities, *member._derived) for member in claim.classes]
    classes = _bits(x for each in chain(*inequalities) for x in (each.value, *each.gram.entries()))
    slopes = [claim.classes[owner]._only_slope for owner in s.owners]
    known = [to_fmpq(slope) for slope in slopes if slope is not None]
    given = list(forms.values())
    numbers = [weight for weights in multipliers.values() for weight in weights.values()]
    if isinstance(claim, LyapunovClaim):
        given += [quantity for quantity in (claim.P, claim.T) if isinstance(quantity, Form)]
        numbers += claim.constants or ()
    entries = (x for form in given for x in (*form.gram.entries(), *form.values.entries()))
    proof = _bits(chain(entries, map(to_fmpq, numbers)))
    # Each iteration multiplies by the matrices once, and once more for each substituted oracle.
    growth = (method + _bits(known)) * (1 + 2 * len(known))
    bits = (
        2 * claim.iterations * growth + classes + proof + claim.steps * _bits([to_fmpq(claim.rho)])
    )
    size, words = claim.vectors, 1 + bits / 64
    products = 4 * len(numbers) + (claim.steps + 8) * size
    checks = size**4 * words + size**3 * words**1.6 + s.n**4 * (1 + method / 64) ** 1.6
    if bits > _MOST_BITS or 20 * products * size**2 * words**1.3 + 3 * checks > _MOST_WORK:
        raise InputError(
            f"checking it would take too long: it has matrices of {size} rows, {len(numbers)} "
            f"multipliers, and numbers that would grow to {bits * 3 // 10:,} digits or more"
        )
