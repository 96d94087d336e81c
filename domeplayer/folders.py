"""The user's folders, where each system expects them. Each is created on demand."""

import os
from pathlib import Path

from domeplayer import system
from domeplayer.errors import DomeplayerError

_NAME = "domeplayer"


def cache_folder() -> Path:
    """For what the program can make again or do without."""
    from platformdirs import user_cache_path

    if chosen := os.environ.get("XDG_CACHE_HOME"):  # On every system, which platformdirs does not promise.
        return _created(Path(chosen, _NAME), "XDG_CACHE_HOME")
    if (earlier := system.current.earlier_cache_folder(_NAME)) and earlier.is_dir():
        return earlier
    return _created(user_cache_path(_NAME, appauthor=False, opinion=False), "XDG_CACHE_HOME")


def _created(folder: Path, variable: str) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DomeplayerError(
            f"{folder}: cannot create it: {error.strerror}. Set {variable} to a writable folder."
        ) from None
    return folder
