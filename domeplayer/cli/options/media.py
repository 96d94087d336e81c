"""The options that say how to open media."""

from pathlib import Path
from typing import Any

from domeplayer.cli.options.sets import OptionSet, option
from domeplayer.errors import UsageError
from domeplayer.media.options import OpenOptions, names_separate_faces, parse_fps

media_options = OptionSet(
    option("--fps", metavar="RATE", help="Of numbered frames, such as 29.97 or 30000/1001.  [default: 30]"),
    option("--sequence", is_flag=True, help="The file is one of many numbered frames: take them all."),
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


def open_options(values: dict[str, Any]) -> OpenOptions:
    """Removes `media_options` from a command's keyword arguments. `source` is read, and left there."""
    given = media_options.take(values)
    try:
        fps = None if given["fps"] is None else parse_fps(given["fps"])
    except ValueError as error:
        raise UsageError(f"--fps {given['fps']}: {error}") from None
    return OpenOptions(
        fps=fps,
        sequence=given["sequence"],
        faces=names_separate_faces(values.get("source") or ""),
        audio=tuple(map(Path, given["audio"])),
        audio_track=given["audio_track"],
        no_audio=given["no_audio"],
        hardware=not given["no_hwdec"],
        capture=given["capture"],
        typed_by_user=True,
    )
