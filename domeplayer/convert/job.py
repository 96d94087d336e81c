"""The options of a conversion, checked, from the command line or from Python."""

import math
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Annotated, Any

from domeplayer.errors import UsageError
from domeplayer.fields import Between
from domeplayer.media.clip import Frame
from domeplayer.media.options import OpenOptions
from domeplayer.media.write.encoding import Compression
from domeplayer.options import Setup, make_setup, parse_option
from domeplayer.show.timecode import parse_time

# Passes frames through, given how many to expect and a label.
Progress = Callable[[Iterable[Frame], int, str], AbstractContextManager[Iterable[Frame]]]


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything about a conversion but its input and output."""

    setup: Setup
    opening: OpenOptions
    compression: Compression
    background_given: bool
    find_circle: bool
    start_s: float
    end_s: float
    audio_offset_s: float  # Delays the sound.
    extension: str | None  # Of outputs in a folder.
    overwrite: bool
    salvage: bool
    progress: Progress


def make_job(
    opening: OpenOptions,
    *,
    start: str | float | None = None,
    end: str | float | None = None,
    duration: str | float | None = None,
    codec: str | None = None,
    crf: float | None = None,
    preset: str | None = None,
    depth: int | None = None,
    extension: str | None = None,
    audio_offset: float = 0.0,
    find_circle: bool = False,
    overwrite: bool = False,
    salvage: bool = False,
    progress: Progress = lambda frames, count, label: nullcontext(frames),
    **picture: Any,
) -> Job:
    """Arguments are named after their options. `picture` holds those of `make_setup`."""
    if end is not None and duration is not None:
        raise UsageError("--end and --duration say the same thing. Give one of them.")
    start_s = _seconds("--start", start, 0.0)
    end_s = min(_seconds("--end", end, math.inf), start_s + _seconds("--duration", duration, math.inf))
    if end_s <= start_s:
        raise UsageError("--end or --duration leaves nothing to convert. End after the start.")
    return Job(
        setup=make_setup(**picture),
        opening=opening,
        compression=Compression(codec, crf, preset, depth),
        background_given=picture.get("background") is not None,
        find_circle=find_circle,
        start_s=start_s,
        end_s=end_s,
        audio_offset_s=parse_option("--audio-offset", audio_offset, Annotated[float, Between(-600, 600)]),
        extension=extension,
        overwrite=overwrite,
        salvage=salvage,
        progress=progress,
    )


def _seconds(option: str, value: str | float | None, default: float) -> float:
    if value is None:
        return default
    try:
        seconds = parse_time(value if isinstance(value, str) else f"{float(value):f}")
    except UsageError as error:
        raise UsageError(f"{option}: {error}") from None
    if seconds < 0:
        raise UsageError(f"{option}: {value} is negative. Count from the first frame.")
    return seconds
