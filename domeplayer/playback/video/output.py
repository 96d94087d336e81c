"""One window of the show, and what it last showed."""

import dataclasses

from domeplayer.display.window import Window
from domeplayer.playback.video.osd import with_text
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene


class VideoOutput:
    def __init__(self, window: Window) -> None:
        self.window = window
        self._drawn: Scene | None = None

    def is_stale(self, scene: Scene) -> bool:
        return scene != self._drawn or self.window.redraws_owed > 0

    def draw(self, renderer: Renderer, scene: Scene) -> None:
        renderer.draw(scene, self.window.target(scene.fixed_aspect))
        self._drawn = scene

    def prepare_text(self, renderer: Renderer, scene: Scene) -> None:
        """Draws a line that is never swapped in, so that the first subtitle waits for no font or shader."""
        lettered = with_text(dataclasses.replace(scene, fade=0.0), {"status": "."}, self.window.size, False)
        renderer.draw(lettered, self.window.target(scene.fixed_aspect))
