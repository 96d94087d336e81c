"""`domeplayer play`: from its options to a running show."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from domeplayer.app.remotes import attach_remotes
from domeplayer.app.session import SessionOptions, open_session
from domeplayer.errors import DomeplayerError, UsageError
from domeplayer.fields import FieldError, build
from domeplayer.files import refuse_overwrite
from domeplayer.media.options import OpenOptions
from domeplayer.options import Setup
from domeplayer.playback.queue.play_queue import Cue
from domeplayer.playback.resume import Bookmark, saved_cue
from domeplayer.rig.rig import RigSound
from domeplayer.show.playlist import load_playlist
from domeplayer.show.timecode import parse_time

_SOUND_OPTIONS = {
    "volume": "--volume",
    "offset": "--audio-offset",
    "device": "--audio-device",
    "route": "--audio-route",
}


def sound_settings(setup: Setup, **typed: object) -> RigSound:
    """The rig's, with what was typed over them."""
    saved = dataclasses.asdict(setup.rig.audio if setup.rig else RigSound())
    try:
        return build(RigSound, saved | {key: value for key, value in typed.items() if value is not None})
    except FieldError as error:
        raise UsageError(f"{_SOUND_OPTIONS[error.key]}: {error.problem}") from None


def play_show(
    names: Sequence[str],
    setup: Setup,
    opening: OpenOptions,
    *,
    start: str | None = None,
    resume: bool = False,
    stats: Path | None = None,
    remotes: Mapping[str, Any] | None = None,
    track: str | None = None,
    **options: Any,
) -> None:
    """`options` are further fields of SessionOptions."""
    tracker = None
    if track is not None:
        from domeplayer.control import tracking  # Kept out of the time to the first picture of other shows.

        tracker = tracking.parse_tracker(track, setup.rig, setup.rig_path)
        setup = dataclasses.replace(setup, files=(*setup.files, *tracker.files))
    items = load_playlist(names, opening)
    if stats:
        refuse_overwrite(
            stats, True, (*setup.files, *map(Path, names), *(Path(item.media) for item in items))
        )
        if not stats.absolute().parent.is_dir():
            raise DomeplayerError(f"--stats {stats}: there is no such folder. Create it, or choose another.")
    first = saved_cue(items, resume) or Cue(0, None if start is None else parse_time(start))
    dropped = OpenOptions(fps=opening.fps, no_audio=opening.no_audio, hardware=opening.hardware)
    with open_session(
        items, setup, SessionOptions(first=first, opening=dropped, stats=stats, **options)
    ) as session:
        session.player.extend(Bookmark(session.player.transport))
        if tracker:
            tracking.attach_tracker(session, tracker)
        attach_remotes(session, **(remotes or {}))
        session.run()
