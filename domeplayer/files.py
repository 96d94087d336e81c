"""Writing files whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from domeplayer.errors import DomeplayerError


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
