"""What the operator has done to the picture, and the scene that follows from it."""

import dataclasses
import time

from domeplayer.geometry.projections.base import Size
from domeplayer.options import Setup, View
from domeplayer.playback.layers.composition import Controls, compose
from domeplayer.playback.queue.segment import Segment
from domeplayer.render.scene import Scene


@dataclasses.dataclass(frozen=True)
class Ramp:
    start: float = 1.0
    end: float = 1.0
    start_s: float = 0.0
    length_s: float = 0.0

    def at(self, wall_s: float) -> float:
        progress = min((wall_s - self.start_s) / self.length_s, 1.0) if self.length_s else 1.0
        return self.start + (self.end - self.start) * progress


class PictureState:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.scene = setup.scene  # Output, turn, eye, grid and colour, as they now stand.
        self.seat = setup.seat
        self.view: View = setup.view
        self.light = Ramp()
        self.zoom = Ramp()
        self.subtitles_on = True
        self.has_stepped_down = False  # To a lower quality, because drawing was too slow.
        self.standby = False  # Dark only until the show is started.
        self.preview_view: View | None = None  # While a preview is open. It then takes the operator's text.

    def use(self, setup: Setup) -> None:
        """Another rig or output. The turn, the grid and the light stay as the operator has them."""
        now = self.scene
        self.scene = dataclasses.replace(
            setup.scene, turn=now.turn, grid=now.grid, quality=now.quality, lift_black=now.lift_black
        )
        self.setup, self.seat, self.view = setup, setup.seat, setup.view

    def fade(self, dark: bool, seconds: float = 0.0) -> None:
        now_s = time.perf_counter()
        self.light, self.standby = Ramp(self.light.at(now_s), float(not dark), now_s, seconds), False

    def stand_by(self) -> None:
        self.fade(dark=True)
        self.standby = True

    @property
    def blacked_out(self) -> bool:
        return self.light.end == 0

    def compose(self, segment: Segment | None, show_s: float, wall_s: float, size: Size) -> Scene:
        """`segment` is None when there is nothing to show."""
        if segment is None:
            return dataclasses.replace(self.scene, fade=0.0)
        words_on = self.subtitles_on and not self.blacked_out
        controls = Controls(self.scene.turn, self.light.at(wall_s), self.zoom.at(wall_s), words_on)
        return compose(segment, show_s, segment.picture_of, controls).onto(self.scene, size)
