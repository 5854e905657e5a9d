"""The certificate file: its version, its JSON, and the kind of claim that it holds."""

import json
from collections.abc import Callable
from decimal import Decimal
from typing import TypeVar

from .. import _files, _limits
from .._kernel.claims import AllClaims, Claim, Proof, RunClaim
from .._kernel.errors import InputError
from .._kernel.region import RegionClaim
from .._names import brief, match
from .._numbers import whole
from . import region_files
from .fields import Fields, listed, table, typed
from .kinds import (
    KINDS,
    kind_named,
    kind_of,
    proof_keys,
    read_claim,
    read_proof,
    require_checkable,
    with_defaults,
    write_claim,
    write_proof,
)

FORMAT = "lyapunov_iqc certificate"
VERSION = 3
_Contents = TypeVar("_Contents")


def save(path: _files.FilePath, claim: Claim, proof: Proof) -> None:
    write_json(path, {"format": FORMAT, "version": VERSION, **_written(claim, proof)}, _contents)


def _written(claim: Claim, proof: Proof) -> Fields:
    if isinstance(claim, AllClaims):
        return {"claim": "cases", "cases": list(map(_written, claim.claims, proof.pieces))}
    if isinstance(claim, RegionClaim):
        return region_files.write_region(claim, proof)
    assert isinstance(claim, RunClaim)
    return {"claim": kind_of(claim).name, **write_claim(claim), **write_proof(claim, proof)}


def load(path: _files.FilePath, limits: bool) -> tuple[Claim, Proof]:
    return read_json(path, _contents, "certificate", limits)


def _contents(document: object) -> tuple[Claim, Proof]:
    head = heading(document, FORMAT, VERSION)
    fields = {
        k: x
        for k, x in typed(document, dict, "the file").items()
        if k.strip().casefold() not in ("format", "version", "claim")
    }
    version, names = whole(head["version"], "version", 1), [*(x.name for x in KINDS), "region"]
    if (name := match(head.get("claim"), [*names, "cases"], "claim")) != "cases":
        return _one_claim(name, fields, version)
    listed_cases = listed(
        table(fields, ("cases",), "the certificate")["cases"], _limits.RUN_BRANCHES, "cases"
    )
    cases = [dict(typed(each, dict, "a case")) for each in listed_cases]
    if not cases:
        raise InputError("cases must list at least one claim")
    claims, proofs = zip(
        *(_one_claim(match(x.pop("claim", None), names, "claim"), x, version) for x in cases),
        strict=True,
    )
    return AllClaims(claims), Proof({}, {}, proofs)


def _one_claim(name: str, fields: Fields, version: int) -> tuple[Claim, Proof]:
    if name == "region":
        return region_files.read_region(fields)
    kind = kind_named(name)
    if name == "noise" and version < 3:
        metric = {"name": "distance", "component": fields.pop("component", None)}
        fields |= {"P": metric, "superposition": False}
    fields = table(with_defaults(kind, fields), (*kind.keys, *proof_keys(kind)), "the certificate")
    claim = read_claim(kind, fields)
    require_checkable(claim, proof := read_proof(claim, fields))
    return claim, proof


def heading(document: object, name: str, version: int) -> Fields:
    """The top-level entries, once the format is known to be one that can be read."""
    head = {k.strip().casefold(): value for k, value in typed(document, dict, "the file").items()}
    for kind in ("certificate", "refutation"):
        if name != head.get("format") == f"lyapunov_iqc {kind}":
            raise InputError(f"it is a {kind}; use {kind.title()}.load")
    if head.get("format") != name:
        raise InputError(f'it lacks the entry "format": "{name}"')
    if whole(head.get("version"), "version", 1) > version:
        raise InputError(
            f"it has format version {head['version']}, and this release reads up to {version}; "
            "upgrade lyapunov_iqc"
        )
    return head


def write_json(path: _files.FilePath, document: Fields, read: Callable[[object], object]) -> None:
    lines = (f" {json.dumps(key)}: {_layout(value, 1)}" for key, value in document.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    # A file that could not be opened again must never be written.
    with _limits.enforced(False):
        read(document)
    _files.write_text(path, text)


def _layout(value: object, depth: int) -> str:
    """JSON with one matrix row, or one multiplier, on a line."""
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if not any(isinstance(each, list | dict) for each in inner):
        return json.dumps(value)
    keys = [f"{json.dumps(key)}: " for key in value] if isinstance(value, dict) else []
    items = [_layout(each, depth + 1) for each in inner]
    lines = map(str.__add__, keys, items) if keys else items
    opening, closing = "{}" if keys else "[]"
    body = ",\n".join(" " * (depth + 1) + line for line in lines)
    return f"{opening}\n{body}\n{' ' * depth}{closing}"


def read_json(
    path: _files.FilePath, read: Callable[[object], _Contents], what: str, limits: bool
) -> _Contents:
    try:
        with _limits.enforced(limits):
            return _parsed(path, read, what)
    except _limits.LimitError as error:
        raise InputError(
            f"{path} is not a readable {what}: {error}. If you trust the file, load it with "
            "limits=False, or --no-limits"
        ) from None


def _parsed(path: _files.FilePath, read: Callable[[object], _Contents], what: str) -> _Contents:
    text = _files.read_text(path, _limits.CERTIFICATE_FILE_BYTES)
    try:
        document = json.loads(
            text, object_pairs_hook=_without_repeats, parse_float=Decimal, parse_constant=str
        )
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    try:
        return read(document)
    except _limits.LimitError:
        raise
    except (InputError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a readable {what}: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """A repeated key would let a file show a reader one value and the verifier another."""
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {brief(key)} is given twice")
        found[key] = value
    return found
