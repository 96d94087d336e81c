"""Lowers the quality when drawing makes the player drop frames. It never raises it, so it cannot hunt."""

import dataclasses
from collections import deque

from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.playback.timing.scheduler import refresh_period_s
from domeplayer.render.scene import Scene

_OVERRUN = 1.5  # In refreshes. A draw and its swap that take this long have missed one.
_STRIKES, _WITHIN_S = 5, 5.0  # One long draw, such as a shader's first, is no reason.


class QualityGovernor(Extension):
    def __init__(self, player: Player) -> None:
        self._player = player
        self._dropped, self._draw_began_s, self._has_overrun = 0, 0.0, False
        self._strikes_s: deque[float] = deque(maxlen=_STRIKES)

    def adjust(self, scene: Scene, wall_s: float) -> Scene:
        """Frames that a slow decoder loses do not follow a slow draw, and are not held against it."""
        picture, before, self._dropped = (
            self._player.picture,
            self._dropped,
            self._player.transport.frames_dropped,
        )
        if (
            self._has_overrun
            and self._dropped > before
            and not picture.setup.quality
            and scene.quality != "fast"
        ):
            self._strikes_s.append(wall_s)
            if len(self._strikes_s) == _STRIKES and wall_s - self._strikes_s[0] < _WITHIN_S:
                picture.scene = dataclasses.replace(picture.scene, quality="fast")
                picture.has_stepped_down = True
                self._player.complain(
                    "The graphics cannot keep up, so the show goes on with --quality fast. "
                    "Play a lighter copy of the film for steadier stars."
                )
        self._draw_began_s, self._has_overrun = wall_s, False
        return scene

    def presented(self, wall_s: float) -> None:
        self._has_overrun = wall_s - self._draw_began_s > _OVERRUN * refresh_period_s(
            self._player.window.refresh_hz
        )
