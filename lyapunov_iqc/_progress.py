"""A progress bar, where someone is there to see it."""

import sys
from typing import Any

from ._interrupts import whole_imports


class _NoBar:
    total = 0

    def update(self) -> None:
        """There is nothing to draw."""

    def set_postfix_str(self, *_: object, **__: object) -> None:
        """There is nothing to say."""

    def __enter__(self) -> "_NoBar":
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to close."""


def progress_bar(progress: bool | None, unit: str, **options: Any) -> Any:
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not progress:
        return _NoBar()
    with whole_imports():
        import importlib.util

        import tqdm

    if "ipykernel" in sys.modules and importlib.util.find_spec("ipywidgets"):
        with whole_imports():
            import tqdm.notebook

        return tqdm.notebook.tqdm(total=0, unit=unit, **options)
    return tqdm.tqdm(total=0, unit=unit, **options)
