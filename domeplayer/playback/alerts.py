"""What is wrong with the show, for as long as it is. Any thread may ask."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from domeplayer.display.window import Window
from domeplayer.geometry.aim import Aim
from domeplayer.playback.player import Player
from domeplayer.playback.video.output import VideoOutput
from domeplayer.rig.rig import Projector

_STRETCH_TOLERANCE = 0.01


class Alert(NamedTuple):
    kind: str  # By which a page knows what to offer.
    text: str
    keys: str = ""  # The cure, for someone at the keyboard.


def alerts(player: Player) -> list[Alert]:
    found = [alert for output in player.outputs for alert in _of_output(player, output)]
    found = list(dict.fromkeys(found))  # Several displays may have one fault.
    picture, transport = player.picture, player.transport
    if player.is_stuck:
        found.append(Alert("stuck", "The display has stopped taking pictures"))
    if isinstance(picture.scene.output, Projector) and picture.setup.view == "frame" != picture.view:
        found.append(Alert("warp", "The warp is off", "Press W"))
    if picture.scene.turn != Aim():
        angles = (f"{axis} {angle:.3g}°" for axis, angle in picture.scene.turn._asdict().items() if angle)
        found.append(Alert("turned", f"The picture is turned: {', '.join(angles)}", "Press R"))
    if transport.sound.lacks_device:
        found.append(Alert("sound", "No sound device"))
    if failed := sorted(transport.playlist.failures):
        found.append(Alert("item", f"Cannot play item {', '.join(str(index + 1) for index in failed)}"))
    if picture.has_stepped_down:
        found.append(Alert("quality", "The quality has been lowered to keep up"))
    if transport.drops.is_recent:
        found.append(Alert("dropped", "Frames are being dropped"))
    return found + [Alert(*each) for extension in player.extensions for each in extension.alerts()]


def spare_display(window: Window) -> str | None:
    """To offer in place of one that is missing. The first is the laptop's own, so it comes last."""
    return window.displays[-1].name if window.is_waiting and window.displays else None


def _of_output(player: Player, output: VideoOutput) -> Iterator[Alert]:
    window, scene = output.window, output.own_part(player.picture.scene)
    if output.names and window.is_waiting:  # A spare display would be another projector's.
        yield Alert(
            "projector", f"Projector {', '.join(output.names)} is dark: no display {window.display_name}"
        )
        return
    if output.is_stuck:
        yield Alert("stuck", f"Display {window.display_name} has stopped taking pictures")
    if window.is_waiting:
        offer = f"Press D to use {spare}" if (spare := spare_display(window)) else ""
        yield Alert("display", f"Waiting for display {window.display_name}", offer)
        return
    if window.display_name and not window.is_fullscreen:
        yield Alert("windowed", "The show is off its display. Press F")
    if window.is_fullscreen and window.mirrors:
        yield Alert("mirrored", "The screens are mirrored. Set them to extend")
    if not (window.is_fullscreen and isinstance(scene.output, Projector) and window.size[1]):
        return
    viewports = output.viewports(scene)
    if scene.projectors and not viewports:
        yield Alert("shared", "Several projectors share a display. Give each its own, or a region")
        return
    where = "its region" if viewports else "the display"
    for part, (left, top, width, height) in zip(
        scene.split(), viewports or [(0, 0, *window.size)], strict=True
    ):
        aspect = part.fixed_aspect
        if left + width > window.size[0] or top + height > window.size[1]:
            yield Alert("region", "A region reaches past its display, which is {}x{}".format(*window.size))
        elif aspect and not math.isclose(aspect, width / height, rel_tol=_STRETCH_TOLERANCE):
            shapes = f"the rig is {aspect:.2f} to 1, and {where} {width}x{height}"
            yield Alert("stretched", f"The picture is stretched: {shapes}")
