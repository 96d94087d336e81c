"""The one way that a local file is handed to FFmpeg."""

from pathlib import Path

import av
from av.container import InputContainer

from domeplayer.errors import DomeplayerError

# FFmpeg passes this on to whatever a file refers to, so no playlist or reference can reach the network.
_LOCAL_ONLY = {"protocol_whitelist": "file"}
_LITERAL_NAME = {"pattern_type": "none"}  # Or `100%d.jpg` would be taken for many files.


def open_container(path: Path) -> InputContainer:
    """Raises DomeplayerError if the file is missing, empty or not media."""
    check_readable(path)
    try:
        return av.open(
            f"file:{path}", container_options=_LOCAL_ONLY | _LITERAL_NAME, metadata_errors="replace"
        )
    except av.FFmpegError:
        raise unreadable(path) from None


def check_readable(path: Path) -> None:
    try:
        if path.exists() and not path.is_file():  # Opening a pipe would wait for ever.
            raise DomeplayerError(f"{path}: this is not a regular file. Name a film, a picture or a sound.")
        with path.open("rb") as file:
            is_empty = not file.read(1)
    except OSError as error:
        raise DomeplayerError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    if is_empty:
        raise DomeplayerError(f"{path}: the file is empty. Copy it again.")


def unreadable(path: Path) -> DomeplayerError:
    return DomeplayerError(
        f"{path}: this is not media that can be read, or it is damaged or cut short. "
        "Check that it is the right file, and copy it again."
    )
