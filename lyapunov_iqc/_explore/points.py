"""One point of a parameter search: calling the user's analysis, and what is kept of its answer."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from .._analyses.optimum import Optimum
from .._analyses.result import Result, finding_of
from .._kernel.errors import InputError
from .._names import brief, printable
from .._splitting.seidman import Guarantee

Analysis: TypeAlias = Callable[..., Any]

# The position of each is its code, in memory and in CSV files. New ones go last.
STATUSES = (
    "pending",
    "proved",
    "no_certificate",
    "undecided",
    "invalid",
    "failed",
    "inferred_inside",
    "inferred_outside",
)
PENDING, PROVED, NO_CERTIFICATE, UNDECIDED, INVALID, FAILED, INSIDE, OUTSIDE = range(len(STATUSES))


class Record(NamedTuple):
    code: int
    rho: float = math.nan
    margin: float = math.nan
    reason: str = ""
    # Identifies the question that was put, where that is known.
    digest: str = ""
    bound: float = math.nan


class NotAnAnalysisError(TypeError):
    """A mistake in the program, which would recur at every point."""


def require_parameters(
    analysis: Analysis, names: Mapping[str, object], what: str, role: str = "analysis"
) -> None:
    if not callable(analysis):
        raise TypeError(f"{role} must be a function of the parameters, got {brief(analysis)}")
    if (
        not isinstance(names, Mapping)
        or not names
        or not all(isinstance(n, str) and n for n in names)
    ):
        raise InputError(f"{what} must be a non-empty dict by parameter name, got {brief(names)}")
    try:
        signature = inspect.signature(analysis)
    except ValueError:
        return
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(
            f"{role} takes {signature}, but {what} names {list(names)}: {error}"
        ) from None


def result_of(answer: object) -> Result:
    if isinstance(answer, Optimum):
        return answer.result
    if isinstance(answer, Guarantee) and len(answer.results) == 1:
        return answer.results[0]
    if not isinstance(answer, Result):
        raise NotAnAnalysisError(
            "analysis must return a result, as in lambda gamma: linear_rate(...), and not a "
            f"number taken from one; got {brief(answer)}"
        )
    return answer


def record_of(result: Result) -> Record:
    return Record(
        STATUSES.index(result.status),
        math.nan if result.rho is None else result.rho,
        math.nan if result.margin is None else float(f"{result.margin:.3g}"),
        printable(result.message[:500]).strip(),
        finding_of(result).digest,
        math.nan if result.bound is None else result.bound,
    )


def evaluate(analysis: Analysis, params: Mapping[str, float]) -> tuple[Record, Result | None]:
    try:
        answer = analysis(**params)
    except Exception as error:
        invalid = isinstance(error, ValueError | ZeroDivisionError)
        text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Record(INVALID if invalid else FAILED, reason=printable(text[:500]).strip()), None
    result = result_of(answer)
    return record_of(result), result
