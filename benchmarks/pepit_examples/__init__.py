"""Each example of PEPit 0.5.1, stated with `worst_case` where it can be, beside PEPit's number."""

import time
from collections import Counter
from typing import NamedTuple

from . import (
    adaptive_steps,
    bregman,
    composite,
    finite_sums,
    gradient_methods,
    low_dimensions,
    nonconvex,
    online,
    operators,
    potentials,
    theirs,
)
from .stating import Shifted

TOPICS = (
    adaptive_steps,
    bregman,
    composite,
    finite_sums,
    gradient_methods,
    low_dimensions,
    nonconvex,
    online,
    operators,
    potentials,
)
EXAMPLES = sorted((each for topic in TOPICS for each in topic.EXAMPLES), key=lambda e: e.name)

# PEPit's own accuracy with Clarabel.
AGREEMENT = 1e-4
# Past our accuracy, PEPit's closed form is shown, to tell which of the two is nearer.
NOTICEABLE = 1e-6
AGREES, RESTATED, DIFFERS = "agrees", "agrees, restated", "differs"
UNPROVED, UNSTATED = "not proved", "cannot be stated"


class Row(NamedTuple):
    example: str
    verdict: str
    ours: str = ""
    pepit: str = ""
    difference: str = ""
    note: str = ""


def difference(value, reference):
    """Relative, unless the worst case is zero."""
    return (value - reference) / (abs(reference) or 1)


def compared(example, seconds):
    """Adds the processor time of each side to `seconds`."""
    if example.ours is None:
        return Row(example.name, UNSTATED, note=f"needs {example.needs}")
    start = time.process_time()
    answer = example.ours(**example.parameters)
    middle = time.process_time()
    number, formula = theirs.numbers(example.name, example.parameters)
    seconds.update(ours=middle - start, pepit=time.process_time() - middle)

    result, shift = answer if isinstance(answer, Shifted) else (answer, 0)
    if not result:
        return Row(example.name, UNPROVED, str(result.status), f"{number:.8g}", "", result.message)
    bound = result.bound + shift
    gap = difference(bound, number)
    verdict = DIFFERS if abs(gap) > AGREEMENT else RESTATED if example.device else AGREES
    notes = [example.device]
    if example.needs:
        notes.append(
            f"needs {example.needs}"
            if verdict == DIFFERS
            else f"PEPit adds {example.needs}, which gain nothing at its parameters"
        )
    elif abs(gap) > NOTICEABLE and formula is not None:
        errors = (f"{difference(each, formula):.0e}" for each in (bound, number))
        notes.append("from the closed form, ours is {} and PEPit's {}".format(*errors))
    shown = f"{bound:.8g}", f"{number:.8g}", f"{gap:.0e}"
    return Row(example.name, verdict, *shown, "; ".join(filter(None, notes)))


def rows():
    listed = [example.name for example in EXAMPLES]
    if listed != theirs.names():
        raise SystemExit(f"PEPit has other examples: {set(listed) ^ set(theirs.names())}")
    yield "example", "verdict", "ours, proved", "PEPit", "relative difference", "note"
    verdicts, seconds = Counter(), Counter()
    for example in EXAMPLES:
        row = compared(example, seconds)
        verdicts[row.verdict] += 1
        yield row
    yield Row(
        f"**all {len(listed)}**",
        f"**{verdicts[AGREES] + verdicts[RESTATED]} agree**",
        f"{seconds['ours']:.0f} s",
        f"{seconds['pepit']:.0f} s",
        note="; ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()),
    )
