"""Every kind of claim: its name in files, how it is stored, and how it reads."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._kernel.claims import Claim
from .._kernel.horizon import HorizonClaim
from .._kernel.noise import NoiseClaim
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._kernel.region import RegionClaim
from .._kernel.verifier import Proof
from . import horizon_files, noise_claims, rate_files, region_files
from .fields import Fields, Forms
from .horizon_wording import HorizonWording
from .notation import PLAIN, Notation
from .rate_wording import ContractionWording, LyapunovWording
from .region_wording import RegionWording
from .wording import Wording


class Kind(NamedTuple):
    name: str
    # Its keys in a file, besides those that every certificate has.
    keys: tuple[str, ...]
    # Takes the proof's forms; or, as `read` gives, the whole proof if it is in pieces.
    write: Callable[[Any, Any], Fields]
    # Also refuses a claim that would keep the verifier busy with these multipliers.
    read: Callable[[Fields, Any], tuple[Claim, Forms | Proof]]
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
    HorizonClaim: Kind(
        "horizon", horizon_files.KEYS, horizon_files.write, horizon_files.read, HorizonWording
    ),
    NoiseClaim: Kind(
        "noise", noise_claims.KEYS, noise_claims.write, noise_claims.read, noise_claims.NoiseWording
    ),
    RegionClaim: Kind(
        "region",
        region_files.KEYS,
        region_files.write_region,
        region_files.read_region,
        RegionWording,
    ),
}


def wording_of(claim: Claim, notation: Notation = PLAIN) -> Wording:
    return KINDS[type(claim)].wording(claim, notation)
