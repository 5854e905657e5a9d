"""Every kind of claim: its name in files, how it is stored, and how it reads."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._kernel.claims import Claim, ContractionClaim, LyapunovClaim
from . import rate_files
from .fields import Fields, Forms
from .notation import PLAIN, Notation
from .rate_wording import ContractionWording, LyapunovWording
from .wording import Wording


class Kind(NamedTuple):
    name: str
    # Its keys in a file, besides those that every certificate has.
    keys: tuple[str, ...]
    write: Callable[[Any, Forms], Fields]
    # Also refuses a claim that would keep the verifier busy with these multipliers.
    read: Callable[[Fields, Any], tuple[Claim, Forms]]
    wording: Callable[[Any, Notation], Wording]


KINDS: dict[type, Kind] = {
    LyapunovClaim: Kind(
        "lyapunov",
        rate_files.LYAPUNOV_KEYS,
        rate_files.write_lyapunov,
        rate_files.read_lyapunov,
        LyapunovWording,
    ),
    ContractionClaim: Kind(
        "contraction",
        rate_files.CONTRACTION_KEYS,
        rate_files.write_contraction,
        rate_files.read_contraction,
        ContractionWording,
    ),
}


def wording_of(claim: Claim, notation: Notation = PLAIN) -> Wording:
    return KINDS[type(claim)].wording(claim, notation)
