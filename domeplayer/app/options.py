"""The options of a session, as typed. Light enough for --help to import."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class WindowOptions:
    display: str | None = None  # Without it, the rig's.
    fullscreen: bool = False
    preview: bool = False


@dataclass(frozen=True)
class RemoteOptions:
    http: int | None = None
    http_network: bool = False
    http_token: str | None = None
    osc: int | None = None
    osc_network: bool = False


@dataclass(frozen=True)
class ClusterOptions:
    lead: int | None = None
    lead_network: bool = False
    lead_delay: float | None = None
    cluster_key: Path | None = None
    follow: str | None = None
    system_clock: bool = False


@dataclass(frozen=True)
class PlayOptions:
    loop: bool = False
    start: str | None = None
    resume: bool = False
    paused: bool = False
    exit_at_end: bool = False
    unpaced: bool = False
    stats: Path | None = None
    volume: float | None = None
    offset: float | None = None  # Seconds by which sound is delayed.
    find_circle: bool = False
    track: str | None = None


@dataclass(frozen=True)
class CalibrateOptions:
    rig: str  # A file, or a preset's name.
    out: Path | None = None
    fixed: tuple[str, ...] = ()  # Keys that the solver keeps as measured.
    overwrite: bool = False
    truth: str | None = None  # Practise in the seat view, on a dome where this is the real rig.
    projector: str | None = None  # Which one, in a rig of several.
