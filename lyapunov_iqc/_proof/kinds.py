"""The registry of the kinds of claim: each one's name, its keys in a file, and how it reads."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._kernel.algebra import Form
from .._kernel.claims import IterationClaim, Multipliers, Proof, RunClaim
from .._kernel.horizon import HorizonClaim
from .._kernel.noise import NoiseClaim
from .._kernel.rates import ContractionClaim, LyapunovClaim
from .._model.notation import Notation
from .._names import match
from . import horizon_files, iteration_files
from .cost import form_shape, require_modest
from .fields import Fields
from .horizon_cost import require_modest_run
from .horizon_setting import HorizonSetting
from .iteration_setting import IterationSetting
from .script_runs import RunCode
from .script_whole_runs import HorizonCode
from .script_windows import WindowCode
from .setting import Setting


class RunKind(NamedTuple):
    """What all claims on one kind of run share."""

    write: Callable[[Any, Sequence[str]], Fields]
    read: Callable[[Any, Fields], RunClaim]
    # Refuses a claim that would keep the verifier busy with these forms and multipliers.
    require_modest: Callable[[Any, Mapping[str, Form], Multipliers], None]
    setting: Callable[[Any, Notation, Sequence[str]], Setting]
    script: Callable[[Any, Proof, Any], RunCode]


ITERATIONS = RunKind(
    iteration_files.write, iteration_files.read, require_modest, IterationSetting, WindowCode
)
WHOLE_RUNS = RunKind(
    horizon_files.write, horizon_files.read, require_modest_run, HorizonSetting, HorizonCode
)


class ClaimKind(NamedTuple):
    name: str
    claim: type[RunClaim]
    runs: RunKind
    keys: tuple[str, ...]


_METHOD = ("method", "classes")
_RUN = ("classes", "problem", "steps", "metrics", "initials", "anchors", "labels")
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
)


def kind_of(claim: RunClaim) -> ClaimKind:
    return next(kind for kind in KINDS if type(claim) is kind.claim)


def kind_named(name: object) -> ClaimKind:
    kinds = {kind.name: kind for kind in KINDS}
    return kinds[match(name, kinds, "claim")]


def write_claim(claim: RunClaim) -> Fields:
    kind = kind_of(claim)
    fields = kind.runs.write(claim, kind.keys)
    return {key: fields[key] for key in kind.keys}


def read_claim(kind: ClaimKind, fields: Fields) -> RunClaim:
    return kind.runs.read(kind.claim, {key: fields[key] for key in kind.keys})


def require_checkable(claim: RunClaim, forms: Mapping[str, Form], weights: Multipliers) -> None:
    kind_of(claim).runs.require_modest(claim, forms, weights)


def shape_of_unknowns(claim: RunClaim) -> tuple[int, int]:
    return form_shape(claim.system, claim.history) if isinstance(claim, IterationClaim) else (0, 0)
