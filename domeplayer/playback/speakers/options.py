"""Which speakers to play on, as typed. Light enough for --help to import."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SpeakerOptions:
    device: str | None = None
    route: str | None = None
    channels: int | None = None
