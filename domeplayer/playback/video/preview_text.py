"""The preview's words, above and below its picture and never over it."""

import math

from domeplayer.geometry.projections.base import Size
from domeplayer.playback.alerts import alerts
from domeplayer.playback.player import Player
from domeplayer.playback.status import activity
from domeplayer.render.gl.target import letterbox
from domeplayer.render.overlays.text import strip
from domeplayer.render.scene import Box, Panel
from domeplayer.show.timecode import format_time

_LINES = 20  # In the window's height.
_ABOVE, _BELOW = 2, 3.5  # Lines kept free, so that a passing message does not move the picture.
_LONGEST_TITLE = 28


def lay_out(
    player: Player, size: Size, aspect: float | None
) -> tuple[tuple[Panel, ...], tuple[int, int, int, int]]:
    """The text, and the viewport that is left for the picture."""
    texts, line_px = player.texts(), size[1] / _LINES
    warnings = "\n".join(". ".join(filter(None, (alert.text, alert.keys))) for alert in alerts(player))
    panels, top_px = [], 0.0
    for text, scale in ((warnings, 0.9), (texts["status"], 0.8), (texts["page"], 0.65)):
        if text:
            panels.append(panel := strip(text, scale * line_px, top_px, size, is_warning=text is warnings))
            assert isinstance(panel.place, Box)
            top_px = panel.place.bottom * size[1]
    below_px = round(_BELOW * line_px)
    panels.append(strip(progress(player), line_px, size[1] - below_px, size))
    room = (size[0], max(1, size[1] - below_px - round(max(top_px, _ABOVE * line_px))))
    left, bottom, width, height = letterbox(room, aspect)
    return tuple(panels), (left, bottom + below_px, width, height)


def progress(player: Player) -> str:
    transport = player.transport
    entry, position_s = transport.entry, transport.position_s
    if entry is None:
        return "No show is open"
    flags = {"BLACKOUT": player.picture.blacked_out, "MUTED": transport.sound.muted}
    times = format_time(math.floor(position_s))
    if math.isfinite(entry.out_s):
        times += f", {format_time(math.ceil(entry.out_s - position_s))} left"
    times += "".join(f"   {word}" for word, true in flags.items() if true)
    following = transport.playlist.item_from(entry.index + (entry.item.then != "loop"))
    return (
        f"{activity(player)}: {_short(entry.item.title)}\n{times}\n"
        f"Next: {_short(following.title) if following else 'the end'}   "
        f"Dropped: {transport.frames_dropped}"
    )


def _short(title: str) -> str:
    """Or a long title would shrink the time beside it."""
    return title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"
