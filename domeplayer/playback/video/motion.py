"""Tells a view that is moving from one that has only been changed."""

import dataclasses
import math

from domeplayer.render.scene import Scene

_SETTLING_S = 0.5  # Longer than the gaps in a tracker's poses, or between a held key's repeats.


class MotionWatch:
    def __init__(self) -> None:
        self._pose: object = None
        self._changed_s = self._moving_until_s = -math.inf

    def marked(self, scene: Scene, wall_s: float) -> Scene:
        """One change is a cut. From the second, the scene `is_moving` until it has settled."""
        if (
            pose := (scene.turn, scene.zoom, scene.eye, scene.dome, scene.output, scene.projectors)
        ) != self._pose:
            if wall_s - self._changed_s < _SETTLING_S:
                self._moving_until_s = wall_s + _SETTLING_S
            self._pose, self._changed_s = pose, wall_s
        return dataclasses.replace(scene, is_moving=True) if wall_s < self._moving_until_s else scene
