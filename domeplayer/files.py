"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from domeplayer.errors import DomeplayerError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, what: str, limit_mb: int) -> bytes:
    """The whole file. `what` names its kind in messages, as in "mesh file"."""
    limit = limit_mb << 20
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise DomeplayerError(f"{path}: cannot read this {what}: {error.strerror}. Check the path.") from None
    if len(data) > limit:
        raise DomeplayerError(
            f"{path}: a {what} may be at most {limit_mb} MB. Check that it is the right file."
        )
    return data


def read_text(
    path: Path, what: str, limit_mb: int, legacy_encoding: Callable[[bytes], str] = lambda _: "cp1252"
) -> str:
    """Text with plain newlines. `legacy_encoding` names the code page of a file that is not Unicode."""
    data = read_bytes(path, what, limit_mb)
    text = data.decode(_unicode_encoding(data) or legacy_encoding(data), errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise DomeplayerError(
            f"{path}: this is not text, so it is no {what}. Check that it is the right file."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 gives itself away: digits, spaces and newlines have a zero in every other byte.
    head = data[:4096]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) / 8:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    # A stray byte or two among sound UTF-8 does not make it a legacy code page.
    as_utf8 = data.decode("utf-8", errors="replace")
    not_ascii = len(as_utf8) - len(as_utf8.encode("ascii", errors="ignore"))
    return "utf-8" if 4 * as_utf8.count("\ufffd") < max(1, not_ascii) else None


def refuse_overwrite(path: Path, overwrite: bool, inputs: tuple[Path, ...] = ()) -> None:
    """Stop before any work if writing `path` would lose something."""
    if not path.exists():
        return
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise DomeplayerError(f"{path}: the output is also an input. Give the output another name.")
    if path.is_dir():
        raise DomeplayerError(f"{path}: this is a folder. Give the output a file name.")
    if not overwrite:
        raise DomeplayerError(
            f"{path}: the file exists. Add --overwrite to replace it, or choose another name."
        )


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the name `path` only if the block succeeds."""
    final = Path(os.path.realpath(path))  # Write through a link rather than replacing it.
    scratch = final.with_name(f".{final.name[:64]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        scratch.touch(exist_ok=False)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            if final.exists():
                shutil.copymode(final, scratch)
            scratch.replace(final)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise DomeplayerError(
            f"{path}: cannot write it: {error.strerror or error}. "
            "Check that the folder exists, is writable and has room."
        ) from None


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
