"""The options that say how to open media."""

from pathlib import Path

import click

from domeplayer.cli.options.sets import OptionSet, option
from domeplayer.errors import UsageError
from domeplayer.media.options import OpenOptions, names_separate_faces, parse_fps


def _opening(
    fps: str | None,
    sequence: bool,
    audio: tuple[str, ...],
    audio_track: str | None,
    no_audio: bool,
    no_hwdec: bool,
    capture: str | None,
) -> OpenOptions:
    try:
        rate = None if fps is None else parse_fps(fps)
    except ValueError as error:
        raise UsageError(f"--fps {fps}: {error}") from None
    return OpenOptions(
        fps=rate,
        sequence=sequence,
        faces=names_separate_faces(click.get_current_context().params.get("source") or ""),
        audio=tuple(map(Path, audio)),
        audio_track=audio_track,
        no_audio=no_audio,
        hardware=not no_hwdec,
        capture=capture,
        typed_by_user=True,
    )


media_options = OptionSet(
    "opening",
    _opening,
    option("--fps", metavar="RATE", help="Of numbered frames, such as 29.97 or 30000/1001.  [default: 30]"),
    option(
        "--sequence", is_flag=True, help="The file is one of many numbered frames, or the folder is a film."
    ),
    option(
        "--audio",
        multiple=True,
        metavar="FILE-or-FOLDER",
        help="Sound in place of the media's own. Repeat it for stems.",
    ),
    option("--audio-track", metavar="NUMBER-or-LANGUAGE", help="Which sound track, counting from 1."),
    option("--no-audio", is_flag=True, help="Leave the sound out."),
    option("--no-hwdec", is_flag=True, help="Do not try a hardware decoder."),
    option("--capture", metavar="FORMAT", help="MEDIA is a capture device: v4l2, dshow, avfoundation..."),
)
