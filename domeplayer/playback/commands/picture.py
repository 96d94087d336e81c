"""Commands for the picture. Remotes set values; keys change them, and the change is announced."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Annotated, get_args

from PIL import Image

from domeplayer.errors import suggest
from domeplayer.fields import Between
from domeplayer.files import atomic_path
from domeplayer.geometry.aim import Aim
from domeplayer.options import View, in_view
from domeplayer.playback.alerts import spare_display
from domeplayer.playback.commands.projectors import keys_to_save
from domeplayer.playback.commands.table import CommandError, command, local_command
from domeplayer.playback.commands.values import adjusted, switched
from domeplayer.playback.player import Player
from domeplayer.playback.video.picture_state import Ramp
from domeplayer.render.gl.target import letterbox

log = logging.getLogger(__name__)

_Gain = Annotated[float, Between(0, 4)]
_Metres = Annotated[float, Between(-1000, 1000)]


def _next_view(view: View) -> View:
    views: tuple[View, ...] = get_args(View)
    return views[(views.index(view) + 1) % len(views)]


class PictureCommands:
    def __init__(self, player: Player) -> None:
        self._player, self._picture, self._osd = player, player.picture, player.osd

    @command
    def turn(self, pan: float = 0.0, tilt: float = 0.0, roll: float = 0.0) -> None:
        """Turn the content further, in degrees."""
        now = self._picture.scene.turn
        self.aim(now.pan + pan, now.tilt + tilt, now.roll + roll)

    @command
    def aim(self, pan: float = 0.0, tilt: float = 0.0, roll: float = 0.0) -> None:
        """Set how far the content is turned, in degrees."""
        self._picture.scene = replace(
            self._picture.scene,
            turn=Aim(*(round(math.remainder(angle, 360), 6) for angle in (pan, tilt, roll))),
        )

    @command
    def eye(self, x: _Metres = 0.0, y: _Metres = 0.0, z: _Metres = 0.0) -> None:
        """Put the viewer here, in metres."""
        self._picture.scene = replace(
            self._picture.scene,
            eye=self._picture.scene.dome.keep_inside((round(x, 6), round(y, 6), round(z, 6))),
        )

    @command
    def move_eye(self, x: _Metres = 0.0, y: _Metres = 0.0, z: _Metres = 0.0) -> None:
        """Move the viewer, in metres."""
        now = self._picture.scene.eye
        self.eye(now[0] + x, now[1] + y, now[2] + z)
        self._osd.say("Eye {:.2f}, {:.2f}, {:.2f}".format(*self._picture.scene.eye))

    @command
    def reset(self) -> None:
        """Undo all turning and zooming, and put the eye and the seat view back."""
        self._picture.scene = replace(self._picture.scene, turn=Aim(), eye=self._picture.setup.scene.eye)
        self._picture.seat, self._picture.zoom = self._picture.setup.seat, Ramp()

    @command
    def look(self, pan: float = 0.0, tilt: float = 0.0) -> None:
        """Turn the head in the seat view, in degrees."""
        now = self._picture.seat.look
        look = Aim(math.remainder(now.pan + pan, 360), adjusted(now.tilt, None, tilt, -90, 90))
        self._picture.seat = replace(self._picture.seat, look=look)

    @command
    def blackout(self, on: bool | None = None) -> None:
        """Cut to black, or back. The show runs on."""
        self.fade(on, seconds=0)

    @command
    def fade(self, on: bool | None = None, seconds: Annotated[float, Between(0, 600)] = 2.0) -> None:
        """Fade to black, or back."""
        self._picture.fade(dark := switched(self._picture.blacked_out, on), seconds)
        if dark:
            self.grid(False)

    @command
    def grid(self, on: bool | None = None) -> None:
        """Show the polar grid."""
        self._picture.scene = replace(self._picture.scene, grid=switched(self._picture.scene.grid, on))

    @command
    def subtitles(self, on: bool | None = None) -> None:
        """Show subtitles."""
        self._picture.subtitles_on = switched(self._picture.subtitles_on, on)

    @command
    def warp(self, on: bool | None = None) -> None:
        """Send the warped frame to the output, or else the plain dome master."""
        self._picture.view = "frame" if switched(self._picture.view == "frame", on) else "master"

    @command
    def view(self, show: View | None = None) -> None:
        """Show the `frame`, `master` or `seat`, or the next of them; in the preview if there is one."""
        if self._picture.preview_view:
            self._picture.preview_view = show or _next_view(self._picture.preview_view)
        else:
            self._picture.view = show or _next_view(self._picture.view)

    @command
    def gamma(self, value: Annotated[float, Between(0.2, 5)] | None = None, by: float = 0.0) -> None:
        """Set the gamma, or change it. More is brighter."""
        self._picture.scene = replace(
            self._picture.scene, gamma=adjusted(self._picture.scene.gamma, value, by, 0.2, 5)
        )
        if by:
            self._osd.say(f"Gamma {self._picture.scene.gamma:.2f}")

    @command
    def gain(
        self, red: _Gain | None = None, green: _Gain | None = None, blue: _Gain | None = None, by: float = 0.0
    ) -> None:
        """Set the gain of each channel, or change all three."""
        pairs = zip(self._picture.scene.gain, (red, green, blue), strict=True)
        red, green, blue = (adjusted(now, to, by, 0, 4) for now, to in pairs)
        self._picture.scene = replace(self._picture.scene, gain=(red, green, blue))
        if by:
            self._osd.say("Gain {:.2f}, {:.2f}, {:.2f}".format(*self._picture.scene.gain))

    @command
    def help(self, on: bool | None = None) -> None:
        """Show the keys."""
        self._osd.help_on = switched(self._osd.help_on, on)

    @command
    def fullscreen(self, on: bool | None = None, confirm: bool = False) -> None:
        """Fill the display. With `confirm`, a chosen display is left only if asked twice in two seconds."""
        window = self._player.window
        wanted = switched(window.is_fullscreen, on)
        is_guarded = confirm and window.display_name and not wanted
        if not is_guarded or self._osd.is_confirmed("Press F again to leave the display"):
            for output in self._player.outputs:
                output.window.set_fullscreen(wanted)

    @command
    def use_display(self, display: str | None = None, confirm: bool = False) -> None:
        """While the show's display is missing, fill this one instead; by default the last that is there."""
        window = self._player.window
        if len(self._player.outputs) > 1:
            raise CommandError("The other displays are other projectors'. Change `display` in the rig.")
        if not (spare := spare_display(window)):
            raise CommandError("The show is not waiting for a display, or there is no other.")
        names = [each.name for each in window.displays]
        if (display := display or spare) not in names:
            raise CommandError(f"There is no display {display[:60]!r}. {suggest(display[:60], names)}")
        if not confirm or self._osd.is_confirmed(f"Press D again to fill {display}"):
            window.set_display(display)

    @local_command
    def screenshot(self) -> None:
        """Save the picture as a PNG in the current folder."""
        if self._player.renderer is None or self._player.is_stuck:
            raise CommandError("Nothing is being drawn, so there is no picture to save.")
        scene = in_view(self._player.scene, self._picture.view, self._picture.seat)
        size = letterbox(self._player.window.size, scene.fixed_aspect)[2:]
        pixels = self._player.renderer.render(scene, size)
        path = Path(f"domeplayer-{time.strftime('%Y%m%d-%H%M%S')}-{time.time_ns() // 10**6 % 1000:03}.png")

        def write() -> str:
            with atomic_path(path) as scratch:
                Image.fromarray(pixels[..., :3]).save(scratch, "PNG")
            return f"Saved {path}"

        self._in_background(write)

    @command
    def save(self) -> Future[None]:
        """Save gamma, gain, volume, audio offset and the display's name to the rig file."""
        path, sound = self._picture.setup.rig_path, self._player.transport.sound
        if path is None:
            raise CommandError(
                "There is no rig file to save to. Make one with `domeplayer rig`, and play with --rig."
            )
        changes = keys_to_save(self._player) | {"audio.volume": sound.volume, "audio.offset": sound.offset_s}

        def write() -> str:
            from domeplayer.rig.rigfile import update_rig

            update_rig(path, changes)
            return f"Saved to {path.name}"

        return self._in_background(write)

    def _in_background(self, write: Callable[[], str]) -> Future[None]:
        def write_and_say() -> None:
            log.info("%s", message := write())
            self._osd.say(message)

        return self._player.background.write(write_and_say)
