"""One entry of a show."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from domeplayer.geometry.aim import Aim
from domeplayer.geometry.projections.base import Projection
from domeplayer.media.options import OpenOptions

Ending = Literal["next", "hold", "loop"]


@dataclass(frozen=True, eq=False)
class Item:
    media: str  # As open_clip takes it.
    title: str
    options: OpenOptions = OpenOptions()
    source: Projection | None = None
    aim: Aim = Aim()  # Turns the content, whatever its projection turns out to be.
    in_s: float = 0.0
    out_s: float | None = None
    lasts_s: float | None = None  # Without it, a still stays up until the operator moves on.
    volume: float = 100.0
    audio_offset_s: float = 0.0  # Delays the sound.
    spin_deg_per_s: float = 0.0  # Pans the content.
    fade_in_s: float = 0.0
    fade_out_s: float = 0.0
    then: Ending = "next"
    subtitles: Path | None = None
