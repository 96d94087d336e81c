"""How to open media, where the name alone does not say."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path


@dataclass(frozen=True)
class OpenOptions:
    fps: Fraction | None = None  # Of numbered frames.
    sequence: bool = False  # The name is one frame of many.
    faces: bool = False  # The name is one face of a cube map whose faces are separate files.
    audio: tuple[Path, ...] = ()  # A sound file, stems, or a folder of them, in place of the media's own.
    audio_track: str | None = None  # A number from 1, or a language.
    no_audio: bool = False
    hardware: bool = True  # Try a hardware decoder.
    capture: str | None = None  # FFmpeg's input device, such as v4l2, for which the name is meant.
    typed_by_user: bool = False  # Only then may the name be a network address.
