"""Reading text as people really save it, and writing files whole or not at all."""

import codecs
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from ._kernel.errors import InputError
from ._limits import at_most

FilePath: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    """From the first bytes of a file, whose first character is ASCII in all our formats."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) > 1 and bool(start[0]) != bool(start[1]):
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def read_text(path: FilePath, limit: int) -> str:
    with Path(path).open("rb") as file:
        at_most(os.fstat(file.fileno()).st_size, limit, f"the size in bytes of {path}")
        data = b"".join(_chunks(file.fileno(), limit, path))
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig" or b"\0" in data:
            raise InputError(f"{path} is not a text file, or is cut short: {error}") from None
        text = data.decode("cp1252", errors="replace")  # what Windows programs call ANSI
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _chunks(descriptor: int, limit: int, path: FilePath) -> Iterator[bytes]:
    """A pipe or a device has no size until it has been read."""
    size = 0
    while chunk := os.read(descriptor, 2**20):
        size += len(chunk)
        at_most(size, limit, f"the size in bytes of {path}")
        yield chunk


def require_writable(path: FilePath) -> None:
    """For use before long work, whose result would otherwise be lost."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder; give the name of a file")
    if not target.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    # A file is replaced by a draft that is written beside it. A pipe is written to in place.
    folder = target.resolve().parent
    if (target.is_file() or not target.exists()) and not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied for the folder {folder}")


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A path to write to. It takes the place of `path` only if the block completes."""
    require_writable(path)
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a terminal
        yield Path(path)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")
