"""Reading small files within a limit, and text as people save it."""

import codecs
from collections.abc import Callable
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
