"""What all plots share. Nothing here touches matplotlib's global style."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from .. import _files
from .._interrupts import whole_imports
from .._kernel.errors import InputError
from .._model.notation import GREEK
from .._names import brief, printable

# Okabe and Ito's colours, which stay distinct under colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")


def axes_for(ax: Axes | None) -> Axes:
    if ax is None:
        with whole_imports():
            import matplotlib.pyplot as plt

            _, ax = plt.subplots(figsize=(6, 4.2), layout="constrained")  # loads the backend
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be matplotlib axes, got {brief(ax)}; to save, use plot().figure.savefig(path)"
        )
    return ax


def next_colour(ax: Axes) -> str:
    """Each layer drawn on the same axes gets the next colour."""
    layers: int = vars(ax).get("_lyapunov_iqc_layers", 0) if ax.has_data() else 0
    vars(ax)["_lyapunov_iqc_layers"] = layers + 1
    return PALETTE[layers % len(PALETTE)]


def literal(text: str) -> str:
    return printable(text).replace("$", r"\$")


def symbol(name: str) -> str:
    """A parameter's name as an axis label: delta1 is drawn as a Greek letter with a subscript."""
    stem = name.rstrip("0123456789")
    letter = "lambda" if stem == "lam" else stem
    if letter not in GREEK.values():
        return literal(name)
    return rf"$\{letter}_{{{name[len(stem) :]}}}$"


def label_area(ax: Axes, colour: str, label: str, opacity: float = 1.0) -> None:
    """Filled contours have no legend entry of their own."""
    ax.fill([], [], facecolor=to_rgba(colour, opacity), edgecolor=colour, label=label)


def add_legend(ax: Axes, **options: Any) -> None:
    entries = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    if entries:
        ax.legend(entries.values(), entries.keys(), fontsize="small", framealpha=0.9, **options)


def require_picture_name(path: _files.FilePath) -> None:
    _files.require_writable(path)
    if not str(path).lower().endswith((".png", ".pdf", ".svg")):
        raise InputError(f"the name of a picture must end in .png, .pdf or .svg, got {path}")


def new_page() -> Axes:
    """Axes that need no screen and are not registered with pyplot."""
    return Figure(figsize=(6, 4.2), layout="constrained").subplots()


def save_picture(ax: Axes, path: _files.FilePath) -> None:
    require_picture_name(path)
    figure = ax.get_figure(root=True)
    assert figure is not None
    with _files.replacing(path) as draft:
        figure.savefig(draft, dpi=200, format=str(path)[-3:].lower())
