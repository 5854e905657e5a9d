"""A statement as labelled lines of text."""

import re
from collections.abc import Iterator

from .._kernel.claims import Claim, Proof
from .._kernel.errors import InputError, VerificationError
from .._model.classes import class_text
from .._model.notation import Notation, bracketed
from .._model.reports import Line, labelled
from .._names import printable
from .._numbers import rational, to_fmpq
from .statement import Statement, box_text

# A longer list of steps, or of boxes, is left to the file.
_STEPS_SHOWN, STEPS_AT_A_GLANCE, _BOXES_SHOWN = 60, 12, 12


def at_a_glance(claim: Claim) -> Statement:
    """With short numbers."""
    return Statement(claim, Notation(rounds=True))


def shortened(text: str, n: Notation) -> str:
    """A name or a class, with its long numbers cut short if the notation allows that."""

    def short(found: re.Match[str]) -> str:
        number = (
            rational(found[0], "a number")
            if len(found[0]) < 200 and not found[0].endswith("/0")
            else None
        )
        return found[0] if number is None else n.number(to_fmpq(number))

    return (
        re.sub(r"(?<![\w.])\d[\d.]{8,}(/[1-9]\d*|e-?\d{1,2})?(?![\w.])", short, text)
        if n.rounds
        else text
    )


def rounding_note(n: Notation) -> list[Line]:
    text = "long numbers are cut short at '...', and bounds rounded up; the certificate is exact"
    return [("rounded", text)] * bool(n.shortened)


def setting_lines(statement: Statement, steps: int = _STEPS_SHOWN) -> list[Line]:
    """The problem, the classes, and up to so many steps of the method."""
    setting, n = statement.setting, statement.notation
    pairs = enumerate(setting.classes)
    classes = (f"{setting.words.oracle(i)}: {shortened(class_text(c), n)}" for i, c in pairs)
    return [
        ("problem", " ".join(setting.problem_text())),
        ("classes", ", ".join(classes)),
        *labelled("method", setting.steps(steps) if steps else []),
    ]


def where_lines(statement: Statement) -> list[Line]:
    setting, boxes = statement.setting, statement.boxes
    texts = [" ".join(terms) for terms in setting.definitions()]
    said = " ".join([statement.sentence(), *texts])
    limits = () if setting.twins else setting.fixed_point()
    texts += [formula for formula in limits if formula.partition(" = ")[0] in said]
    for channel in range(setting.problem.components):
        element = setting.words.output(channel, "p")
        if not setting.words.is_single_valued(channel) and element.removesuffix("p)") in " ".join(
            [said, *texts]
        ):
            whole = f"{setting.words.graph(channel)}(p)"
            texts.append(f"{element} is the element of {whole} that a step or the solution gives")
    texts += ["a prime marks a second run on the same problem"] * setting.twins
    if boxes and statement.reads_v:
        texts.append(
            f"{setting.form_symbol('V', '')} is a Lyapunov function that depends on the parameters"
        )
    shown = boxes[:_BOXES_SHOWN] if len(boxes) > 1 else ()
    texts += [f"box {i} has {box_text(box, statement.notation)}" for i, box in enumerate(shown, 1)]
    if 0 < len(shown) < len(boxes):
        texts.append(f"the certificate's file lists the other {len(boxes) - len(shown)} boxes")
    return labelled("where", texts)


def assumption_lines(statement: Statement) -> list[Line]:
    return [("assumes", printable(text)) for text in statement.assumptions()]


def claim_lines(statement: Statement) -> list[Line]:
    """The method is shown itself, since a file's author chooses its name."""
    setting = statement.setting
    return [
        ("named", shortened(setting.name(), statement.notation)),
        *setting_lines(statement),
        *([] if statement.notation.rounds else setting.exact_data()),
        ("claim", statement.sentence()),
        *where_lines(statement),
        *assumption_lines(statement),
    ]


def proof_lines(claim: Claim, proof: Proof) -> Iterator[Line]:
    statement = at_a_glance(claim)
    n, count = statement.notation, len(proof.pieces) * bool(statement.region)
    if count:
        yield "proof", f"on {count} box{'es' * (count != 1)}, rational in the parameters"
    try:
        parts = [] if count > 1 else statement.parts(proof)
    except (InputError, VerificationError):  # `verify` says why
        parts = []
    for own, (where, _, (forms, multipliers, _), _, _) in parts:
        setting = own.setting
        yield from [("case", where.removesuffix(", "))] * (len(parts) > 1 and bool(where))
        for name in (name for name in own.claim.unknowns if name in forms):
            symbol = setting.form_symbol(name, getattr(setting, "when", "k"))
            yield from labelled(symbol, setting.form_terms(name, forms[name]))
        for name, weights in multipliers.items():
            texts = (f"{bracketed(n.number(w))} times {use}" for use, w in weights.items() if w)
            yield from labelled(printable(name), texts)
    yield from [("rounded", "long numbers in the proof are cut short at '...'")] * bool(n.shortened)
