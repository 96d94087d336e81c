"""Commands for the running order and the sound."""

import math
from typing import Annotated

from domeplayer.fields import Between
from domeplayer.playback.commands.table import CommandError, command
from domeplayer.playback.commands.values import adjusted, switched
from domeplayer.playback.player import Player
from domeplayer.playback.queue.play_queue import Cue
from domeplayer.show.timecode import format_time

_Seconds = Annotated[float, Between(-1e6, 1e6)]


class ShowCommands:
    def __init__(self, player: Player) -> None:
        self._player, self._transport, self._say = player, player.transport, player.osd.say

    @command
    def play(self) -> None:
        """Play on. At a hold, go on to the next item; after the end, start the show again."""
        if self._transport.ended:
            self._transport.cue(Cue(0))
        elif self._transport.is_holding:
            self.next()
        if self._player.picture.standby:
            self._player.picture.fade(dark=False)
        self._transport.set_paused(False)

    @command
    def pause(self) -> None:
        """Pause."""
        self._transport.set_paused(True)

    @command
    def toggle_pause(self) -> None:
        """Pause if playing, else play."""
        if self._transport.paused or self._transport.ended or self._transport.is_holding:
            self.play()
        else:
            self.pause()

    @command
    def seek(self, position: _Seconds | None = None, by: _Seconds | None = None) -> None:
        """Go to `position` in the item, or `by` so far from here, in seconds."""
        if position is None and by is None:
            raise CommandError("seek: give position or by, in seconds.")
        target_s = adjusted(self._transport.position_s, position, by or 0.0, 0, math.inf)
        self._transport.seek(target_s)
        if position is None:
            self._say(format_time(target_s))

    @command
    def step(self, frames: Annotated[int, Between(-1000, 1000)] = 1) -> None:
        """Pause, and move by whole frames."""
        self._transport.step(frames)

    @command
    def next(self) -> None:
        """Go to the next item."""
        self._transport.go_on()

    @command
    def previous(self) -> None:
        """Go to the item before."""
        self._transport.cue(Cue(self._transport.index - (not self._transport.ended), step=-1))

    @command
    def goto(self, item: int) -> None:
        """Go to an item. The first is 1."""
        playlist = self._transport.playlist
        if not playlist.items:
            raise CommandError("goto: no show is open. Open one first.")
        if not 1 <= item <= len(playlist.items):
            raise CommandError(f"goto: there is no item {item}. Use 1 to {len(playlist.items)}.")
        playlist.forgive(item - 1)
        self._transport.cue(Cue(item - 1))

    @command
    def volume(self, level: Annotated[float, Between(0, 100)] | None = None, by: float = 0.0) -> None:
        """Set the volume, from 0 to 100, or change it."""
        sound = self._transport.sound
        sound.volume = adjusted(sound.volume, level, by, 0, 100)
        if by:
            self._say(f"Volume {sound.volume:g}")

    @command
    def mute(self, on: bool | None = None) -> None:
        """Silence the sound."""
        self._transport.sound.muted = switched(self._transport.sound.muted, on)
        if on is None:
            self._say("Sound off" if self._transport.sound.muted else "Sound on")

    @command
    def audio_offset(
        self, seconds: Annotated[float, Between(-600, 600)] | None = None, by: float = 0.0
    ) -> None:
        """Set how long the sound is delayed, or change it."""
        sound = self._transport.sound
        sound.set_offset(adjusted(sound.offset_s, seconds, by, -600, 600))
        if by:
            self._say(f"Sound delayed by {sound.offset_s * 1000:g} ms")

    @command
    def quit(self, confirm: bool = False) -> None:
        """End the program. With `confirm`, a fullscreen show ends only if asked twice in two seconds."""
        window = self._player.window
        is_guarded = confirm and (window.is_fullscreen or window.display_name)
        if not is_guarded or self._player.osd.is_confirmed("Press Q again to quit"):
            self._player.stop()
