"""Each example of PEPit 0.5.1, stated with `worst_case` where it can be, beside PEPit's number.

An example counts if we state the same problem and prove the same number, both at its own parameters
and at others. A relaxation does not count, though its bound holds for the example too.
"""

import time
from collections import Counter
from typing import NamedTuple

import lyapunov_iqc as li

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

# PEPit's usual accuracy with Clarabel.
AGREEMENT = 1e-5
# Past our accuracy, both numbers are set against the example's closed form, if that is attained.
NOTICEABLE = 1e-6
AGREES, RESTATED = "agrees", "agrees, restated"
RELAXED, DIFFERS = "same number from a relaxation, not counted", "differs"
UNPROVED, RIGHT = "not proved", "ours is right, and PEPit's is not"


class Row(NamedTuple):
    example: str
    verdict: str
    ours: str = ""
    pepit: str = ""
    difference: str = ""
    again: str = ""
    note: str = ""


def difference(value, reference):
    """Relative, unless the worst case is zero."""
    return (value - reference) / (abs(reference) or 1)


class Comparison(NamedTuple):
    result: li.Result
    bound: float | None
    number: float
    formula: float | None
    converged: bool

    @property
    def gap(self):
        return difference(self.bound, self.number)

    def is_right(self, example, parameters):
        """Whether PEPit's number lies above our proved bound, or below what a run attains."""
        if self.gap < 0 or not example.within:
            return self.gap < 0
        run = example.ours(**parameters, size=example.within).witness
        return (
            run is not None
            and run.violation < AGREEMENT
            and run.bound > self.number * (1 + AGREEMENT)
        )

    def remark(self):
        if self.bound is None:
            return self.result.message
        if abs(self.gap) <= NOTICEABLE:
            return ""
        if self.formula:
            errors = [difference(each, self.formula) for each in (self.bound, self.number)]
            if min(map(abs, errors)) <= NOTICEABLE:
                return "from the closed form, ours is {:.0e} off and PEPit's {:.0e}".format(*errors)
        return "" if self.converged else "PEPit's solver reports its answer as inaccurate"


def solved(example, parameters, seconds):
    """Adds the processor time of each side to `seconds`."""
    start = time.process_time()
    answer = example.ours(**parameters)
    middle = time.process_time()
    number, formula, converged = theirs.numbers(example.name, parameters)
    seconds.update(ours=middle - start, pepit=time.process_time() - middle)
    result, shift = answer if isinstance(answer, Shifted) else (answer, 0)
    # A closed form may come from the same relaxation as ours, and then settles nothing.
    formula = None if example.needs else formula
    return Comparison(result, result.bound + shift if result else None, number, formula, converged)


def compared(example, seconds):
    notes = [example.restated, example.needs and f"needs {example.needs}"]
    trials = [example.parameters] if example.needs else [example.parameters, example.varied()]
    found = [solved(example, parameters, seconds) for parameters in trials]
    if any(each.bound is None for each in found):
        verdict = UNPROVED
    elif any(abs(each.gap) > AGREEMENT for each in found):
        off = (
            (each, x) for each, x in zip(found, trials, strict=True) if abs(each.gap) > AGREEMENT
        )
        verdict = (
            RIGHT
            if not example.needs and all(each.is_right(example, x) for each, x in off)
            else DIFFERS
        )
    else:
        verdict = RELAXED if example.needs else RESTATED if example.restated else AGREES
    first = found[0]
    notes.append(first.remark())
    notes += [f"at the others, {each.remark()}" for each in found[1:] if each.remark()]
    return Row(
        example.name,
        verdict,
        "none" if first.bound is None else f"{first.bound:.8g}",
        f"{first.number:.8g}",
        *("none" if each.bound is None else f"{each.gap:.0e}" for each in found),
        note="; ".join(filter(None, notes)),
    )


def rows():
    listed = [example.name for example in EXAMPLES]
    if listed != theirs.names():
        raise SystemExit(f"PEPit has other examples: {set(listed) ^ set(theirs.names())}")
    differences = "relative difference", "the same at other parameters"
    yield "example", "verdict", "ours, proved", "PEPit", *differences, "note"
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
