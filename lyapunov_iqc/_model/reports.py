"""A heading over labelled lines, as text and as HTML."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape

from .._names import printable

Line = tuple[str, str]


def labelled(label: str, texts: Iterable[str]) -> list[Line]:
    return [("" if index else label, printable(text)) for index, text in enumerate(texts)]


def table(heading: str, lines: Iterable[Line]) -> str:
    return "\n".join([heading, *(f"  {label:<9}{text}" for label, text in lines)])


def html_table(heading: str, lines: Iterable[Line]) -> str:
    cell = 'style="text-align:left"'
    rows = "".join(
        f"<tr><th {cell}>{escape(label)}</th><td {cell}><code>{escape(text)}</code></td></tr>"
        for label, text in lines
    )
    return f'<table><tr><th colspan="2" {cell}>{escape(heading)}</th></tr>{rows}</table>'


class Reported(ABC):
    """Shown as a table, at the prompt and in a notebook."""

    @abstractmethod
    def _report(self) -> tuple[str, Iterable[Line]]: ...

    def __repr__(self) -> str:
        return table(*self._report())

    def _repr_html_(self) -> str:
        return html_table(*self._report())
