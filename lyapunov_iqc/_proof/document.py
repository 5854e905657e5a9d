"""Paragraphs, displays and tables, set as LaTeX that needs only amsmath, or for a notebook."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .._model.notation import BREAK, escape
from .._names import printable

# A term wider than this many digits may be broken inside, and a longer word anywhere.
_TERM, _WORD = 64, 24
# Formulas that are no wider than this together share a line.
_SHARED = 50
# A table cannot run over the end of a page, so a long one is set in parts.
_ROWS = 16
# How much source makes a line in a notebook, where nothing breaks by itself.
_LINE = 200


class Math(str):
    """A formula in LaTeX. Every other string in a document is text, and is escaped."""


class Paragraph(NamedTuple):
    parts: Sequence[str]
    heading: str = ""


class Display(NamedTuple):
    """Formulas on lines of their own. Each is in terms, between which it may be broken."""

    formulas: Sequence[Sequence[str]]
    ending: str = "."


class WeightTable(NamedTuple):
    header: tuple[str, str, str]
    rows: Sequence[tuple[str, str, str]]


Block = Paragraph | Display | WeightTable


def _latex_text(part: str) -> str:
    if isinstance(part, Math):
        return f"${part}$"
    runs = re.split(rf"(\S{{{_WORD}}})(?=\S)", part)
    text = "".join(escape(run) + BREAK * (index % 2) for index, run in enumerate(runs))
    return text.replace(escape("“"), "``").replace(escape("”"), "''")


def width(formula: str) -> int:
    """In digits, and too much rather than too little."""
    commands = re.sub(r"\\[a-z]+|\\.", "0", re.sub(r"\\(mathit|textrm|tfrac)", "", formula))
    shown = re.sub(r"[{}^_ ]", "", commands)
    return len(shown) + len(re.findall(r"[-+A-Zmw%@&#]", shown))


def unbroken(term: str) -> str:
    """A term of a sum, inside which no line ends unless it is long."""
    if width(term) > _TERM or BREAK in term or term[:2] not in ("+ ", "- "):
        return term
    return f"{term[:2]}{{{term[2:]}}}"


def _has_branches(display: Display) -> bool:
    """Then each formula has a line of its own, whose indent says to which branch it belongs."""
    return any(terms[-1].endswith(":") for terms in display.formulas)


def _endings(display: Display) -> Iterator[tuple[Sequence[str], str]]:
    """Each line with its punctuation. Short formulas share a line."""
    lines: list[list[str]] = []
    if _has_branches(display):
        marks = ["" if terms[-1].endswith(":") else "," for terms in display.formulas]
        return zip(display.formulas, [*marks[:-1], display.ending], strict=True)
    for terms in display.formulas:
        if lines and width(" ".join([*lines[-1], *terms])) <= _SHARED:
            lines[-1][-1] += r",\qquad"
            lines[-1] += terms
        else:
            lines.append(list(terms))
    return zip(lines, [","] * (len(lines) - 1) + [display.ending], strict=True)


def _latex_block(block: Block) -> str:
    if isinstance(block, Paragraph):
        heading = f"\\par\\medskip\\noindent\\textbf{{{block.heading}.}}\n" * bool(block.heading)
        return (heading + "".join(map(_latex_text, block.parts))).rstrip()
    if isinstance(block, Display):
        # TeX breaks a formula in a paragraph, as it does not one in a display.
        lines = (
            "$" + "\n  ".join(map(unbroken, terms)) + f"${mark}" for terms, mark in _endings(block)
        )
        text = " \\\\[3pt]\n".join(lines)
        return (
            f"\\begin{{quote}}\n{text}\n\\end{{quote}}" if _has_branches(block) else _centred(text)
        )
    header, *rows = ([*map(_latex_text, row)] for row in (block.header, *block.rows))
    second, third = (max(width(row[i]) for row in block.rows) for i in (1, 2))
    if second + third > _SHARED:
        return _wide_table([header, *rows], min(max(0.26, 0.8 * second / (second + third)), 0.7))
    cells = [" & ".join(row) + r" \\" for row in rows]
    opening = rf"\begin{{tabular}}{{lll}} \hline {' & '.join(header)} \\ \hline"
    parts = (cells[start : start + _ROWS] for start in range(0, len(cells), _ROWS))
    return "\n".join(_centred("\n".join([opening, *p, r"\hline \end{tabular}"])) for p in parts)


def _wide_table(rows: Sequence[Sequence[str]], share: float) -> str:
    """Each row is a paragraph, so that its last cell may run over lines and pages. The second cell
    has this share of a line."""

    def cell(text: str) -> str:
        # A long name would not fit the column even where it may break.
        fits = r"\textrm" not in text or BREAK not in text
        return (
            rf"\parbox[t]{{{share:.2f}\linewidth}}{{\raggedright {text}}}"
            if fits
            else rf"\hangindent=0pt {text}\quad "
        )

    header, *lines = (
        rf"\hangindent={share + 0.09:.2f}\linewidth\makebox[0.09\linewidth][l]{{{first}}}"
        rf"{cell(second)}{third}\par"
        for first, second, third in rows
    )
    rule = r"\nopagebreak\smallskip\hrule\nopagebreak\smallskip"
    body = [r"\par\begingroup\raggedright", rule, header, rule, *lines, rule]
    return "\n".join([*body, r"\endgroup\penalty0\noindent"])


def _centred(body: str) -> str:
    return f"\\begin{{center}}\n{body}\n\\end{{center}}"


def as_latex(blocks: Iterable[Block]) -> str:
    return "\n".join(
        [
            "% A fragment, for a document that loads the package amsmath.",
            r"\begingroup\sloppy\setlength{\topsep}{3pt}",
            r"\setlength{\lineskip}{3pt}\setlength{\lineskiplimit}{1.5pt}",
            r"\setlength{\emergencystretch}{\linewidth}\renewcommand{\arraystretch}{1.3}",
            # No page ends between a sentence and its display, and hardly a line after "=".
            r"\csname @beginparpenalty\endcsname=10000 \relpenalty=9999",
            *map(_latex_block, blocks),
            r"\par\endgroup",
            "",
        ]
    )


def _notebook_math(formula: str) -> str:
    """MathJax has no commands for line breaks, and a bar would end the cell of a table."""
    return formula.replace(BREAK, "").replace(r"\|", r"\Vert ")


def _markdown_text(part: str) -> str:
    if isinstance(part, Math):
        return f"${_notebook_math(part)}$"
    # A notebook would take even an entity for a dollar sign as the start of a formula.
    text = re.sub(r"[^\w ,.;'“”=()$]|_", lambda found: f"&#{ord(found[0])};", printable(part))
    return text.replace("$", "<span>&#36;</span>")


def _markdown_block(block: Block) -> str:
    if isinstance(block, Paragraph):
        heading = f"**{block.heading}.** " * bool(block.heading)
        return heading + "".join(map(_markdown_text, block.parts))
    if isinstance(block, Display):
        lines = []
        for (first, *rest), mark in _endings(block):
            lines.append(first)
            for term in rest:
                if len(lines[-1]) + len(term) > _LINE:
                    lines.append("{}")
                lines[-1] += f" {term}"
            lines[-1] += mark
        lines = list(map(_notebook_math, lines))
        kind, columns = ("array", "{l}") if _has_branches(block) else ("gathered", "")
        return f"$$\\begin{{{kind}}}{columns}\n" + " \\\\\n".join(lines) + f"\n\\end{{{kind}}}$$"
    header, *rows = (" | ".join(map(_markdown_text, row)) for row in (block.header, *block.rows))
    return "\n".join(f"| {row} |" for row in (header, "--- | --- | ---", *rows))


def as_markdown(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_markdown_block, blocks)) + "\n"
