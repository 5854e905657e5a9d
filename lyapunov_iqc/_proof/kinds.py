"""The registry of the kinds of claim: each one's name, its keys in a file, and how it reads."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .._kernel.claims import Proof, RunClaim
from .._kernel.horizon import HorizonClaim
from .._kernel.noise import NoiseClaim
from .._kernel.potential import PotentialClaim
from .._kernel.potential_claims import AnytimeClaim, DecayClaim, FinalClaim, FlowClaim, GainClaim
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._model.notation import Notation
from .._names import match
from . import horizon_files, iteration_files, recursion_files
from .cost import form_shape, require_modest
from .fields import Fields, read_form, read_multipliers, write_form, write_multipliers
from .horizon_cost import require_modest_run
from .horizon_setting import HorizonSetting
from .iteration_setting import IterationSetting
from .recursion_cost import require_modest_recursion
from .recursion_setting import RecursionSetting
from .script_recursions import RecursionCode
from .script_runs import RunCode
from .script_whole_runs import HorizonCode
from .script_windows import WindowCode
from .setting import Setting


class RunKind(NamedTuple):
    """What all claims on one kind of run share."""

    write: Callable[[Any, Sequence[str]], Fields]
    read: Callable[[Any, Fields], RunClaim]
    # Refuses a claim that would keep the verifier busy with this proof.
    require_modest: Callable[[Any, Proof], None]
    setting: Callable[[Any, Notation, Sequence[str]], Setting]
    script: Callable[[Any, Proof, Any], RunCode]
    # How many vectors and function values an unknown form reads.
    shape: Callable[[Any], tuple[int, int]] = lambda _: (0, 0)


ITERATIONS = RunKind(
    iteration_files.write,
    iteration_files.read,
    require_modest,
    IterationSetting,
    WindowCode,
    lambda claim: form_shape(claim.system, claim.history),
)
WHOLE_RUNS = RunKind(
    horizon_files.write, horizon_files.read, require_modest_run, HorizonSetting, HorizonCode
)

RECURSIONS = RunKind(
    recursion_files.write,
    recursion_files.read,
    require_modest_recursion,
    RecursionSetting,
    RecursionCode,
    lambda claim: (claim.size, claim.size),
)


class ClaimKind(NamedTuple):
    name: str
    claim: type[RunClaim]
    runs: RunKind
    keys: tuple[str, ...]


_METHOD = ("method", "classes")
_PROBED = (*_METHOD, "probes", "P", "invariants")
_AT_A_TIME = ("bound", "weight", "since", *_PROBED, "outputs", "initial")
_RUN = ("classes", "problem", "steps", "metrics", "initials", "assumed", "anchors", "labels")
KINDS = (
    ClaimKind(
        "lyapunov",
        LyapunovClaim,
        ITERATIONS,
        ("rho", *_METHOD, "P", "T", "history", "steps", "last_iterate", "constants"),
    ),
    ClaimKind("contraction", ContractionClaim, ITERATIONS, ("rho", *_METHOD)),
    ClaimKind(
        "noise", NoiseClaim, ITERATIONS, ("bound", *_METHOD, "P", "history", "superposition")
    ),
    ClaimKind("horizon", HorizonClaim, WHOLE_RUNS, ("bound", "limit", "twins", *_RUN)),
    ClaimKind("anytime", AnytimeClaim, RECURSIONS, _AT_A_TIME),
    ClaimKind("final", FinalClaim, RECURSIONS, _AT_A_TIME),
    ClaimKind("decay", DecayClaim, RECURSIONS, ("rho", *_PROBED, "constants")),
    ClaimKind("flow", FlowClaim, RECURSIONS, ("exponent", *_PROBED, "constants")),
    ClaimKind("gain", GainClaim, RECURSIONS, ("bound", "norm", "rho", *_PROBED, "sampling")),
)


def kind_of(claim: RunClaim) -> ClaimKind:
    return next(kind for kind in KINDS if type(claim) is kind.claim)


def kind_named(name: object) -> ClaimKind:
    kinds = {kind.name: kind for kind in KINDS}
    return kinds[match(name, kinds, "claim")]


def write_claim(claim: RunClaim) -> Fields:
    kind = kind_of(claim)
    fields = kind.runs.write(claim, kind.keys)
    return {key: fields[key] for key in kind.keys if key != "invariants" or fields[key]}


def with_defaults(kind: ClaimKind, fields: object) -> object:
    """A file may leave out the side conditions and the invariants, if there are none."""
    empty: Fields = {key: [] for key in ("assumed", "invariants") if key in kind.keys}
    return empty | fields if isinstance(fields, dict) else fields


def read_claim(kind: ClaimKind, fields: Fields) -> RunClaim:
    return kind.runs.read(kind.claim, {key: fields[key] for key in kind.keys})


def require_checkable(claim: RunClaim, proof: Proof) -> None:
    kind_of(claim).runs.require_modest(claim, proof)


def shape_of_unknowns(claim: RunClaim) -> tuple[int, int]:
    return kind_of(claim).runs.shape(claim)


def proof_keys(kind: ClaimKind) -> tuple[str, ...]:
    own = kind.runs is RECURSIONS
    return recursion_files.PROOF_KEYS if own else (*kind.claim.unknowns, "multipliers")


def write_proof(claim: RunClaim, proof: Proof) -> Fields:
    if isinstance(claim, PotentialClaim):
        return recursion_files.write_proof(claim, proof)
    forms = {x: write_form(proof.forms[x], *shape_of_unknowns(claim)) for x in claim.unknowns}
    return forms | {"multipliers": write_multipliers(proof.multipliers)}


def read_proof(claim: RunClaim, fields: Fields) -> Proof:
    if isinstance(claim, PotentialClaim):
        return recursion_files.read_proof(claim, fields)
    forms = {x: read_form(fields[x], x, *shape_of_unknowns(claim)) for x in claim.unknowns}
    return Proof(forms, read_multipliers(fields["multipliers"]))
