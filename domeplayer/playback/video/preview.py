"""Second views of the show, for the operator's screen and the remote's live picture.

Each has its own thread and GL context, and reads the textures that the render thread has uploaded.
So a swap that blocks, or a slow view, holds up nothing but itself.
"""

import dataclasses
import io
import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait

from PIL import Image

from domeplayer.display.window import Window
from domeplayer.errors import DomeplayerError
from domeplayer.options import View, in_view
from domeplayer.playback.commands.table import command
from domeplayer.playback.commands.values import switched
from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.playback.video.preview_text import lay_out
from domeplayer.render.overlays.draw import draw_overlays
from domeplayer.render.passes import Passes
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene
from domeplayer.threads import Worker

log = logging.getLogger(__name__)

_SHORTEST_PERIOD_S = 1 / 30
_LONGEST_PERIOD_S = 1.0
_IDLE_PER_BUSY = 5  # It shares the GPU with the projector, so its duty cycle is kept low.
THUMBNAIL_SIDE_PX = 320
_CLOSING_S = 0.5  # A driver that is stuck must not keep the player from ending.


def _borrowed_scene(player: Player, renderer: Renderer, view: View) -> Scene:
    if player.renderer:
        renderer.source.borrow(player.renderer.source)
    return in_view(
        dataclasses.replace(player.operators_scene(), quality="fast", antialias=1), view, player.picture.seat
    )


class Preview(Extension):
    def __init__(self, player: Player, window: Window) -> None:
        self._player, self.window = player, window
        self._view: View = "master"  # Kept while the window is closed.
        self._drawn: object = None
        self._worker = Worker("preview", self._work)

    @command
    def preview(self, on: bool | None = None) -> None:
        """Show the preview window, if the player was started with one."""
        self.window.set_visible(switched(self.window.is_visible, on))

    def adjust(self, scene: Scene, wall_s: float) -> Scene:
        picture = self._player.picture
        self._view = picture.preview_view or self._view
        picture.preview_view = self._view if self.window.is_open else None
        return scene

    def state(self) -> dict[str, object]:
        return {"preview": self._view if self.window.is_open else None}

    def close(self) -> None:
        self._worker.stop()

    def _work(self, stopping: threading.Event) -> None:
        window = self.window
        renderer, rest_s = Renderer(window.make_current(vsync=False)), 0.0
        passes = Passes(renderer.gpu)
        while not stopping.wait(max(_SHORTEST_PERIOD_S, min(rest_s, _LONGEST_PERIOD_S))):
            began_s = time.perf_counter()
            with window.drawing() as is_visible:
                has_drawn = is_visible and self._draw(renderer, passes)
            rest_s = has_drawn * _IDLE_PER_BUSY * (time.perf_counter() - began_s)
        window.release_context()

    def _draw(self, renderer: Renderer, passes: Passes) -> bool:
        player, window = self._player, self.window
        scene, whole = _borrowed_scene(player, renderer, self._view), window.target(None)
        texts, viewport = lay_out(player, whole.size, scene.fixed_aspect)
        wanted = (scene, texts, player.transport.frames_shown)
        if wanted == self._drawn and not window.redraws_owed:
            return False
        try:
            renderer.draw(scene, dataclasses.replace(whole, viewport=viewport))
            whole.use()
            draw_overlays(passes, scene, False, texts, whole)
        except DomeplayerError as error:
            log.warning("The preview has closed: %s", error)
            window.set_visible(False)
        window.swap()
        self._drawn = wanted
        return True


class Thumbnails(Extension):
    """Small dome masters as JPEG, drawn on request in a hidden window's context."""

    def __init__(self, player: Player, window: Window, side_px: int = THUMBNAIL_SIDE_PX) -> None:
        self._player, self._window, self._side_px = player, window, side_px
        self._renderer: Renderer | None = None
        self._thread = ThreadPoolExecutor(1, "thumbnails")

    def request(self) -> Future[bytes]:
        return self._thread.submit(self._draw)

    def _draw(self) -> bytes:
        self._renderer = self._renderer or Renderer(self._window.make_current(vsync=False))
        picture, (width, height), side = self._player.picture, self._player.window.size, self._side_px
        is_practice = picture.view == "seat" and picture.seat.truth and width > 0  # The window is the dome.
        size = (2 * side, max(1, round(2 * side * height / width))) if is_practice else (side, side)
        scene = _borrowed_scene(self._player, self._renderer, "seat" if is_practice else "master")
        pixels = self._renderer.render(scene, size)
        encoded = io.BytesIO()
        Image.fromarray(pixels[..., :3]).save(encoded, "JPEG", quality=80)
        return encoded.getvalue()

    def close(self) -> None:
        wait([self._thread.submit(self._window.release_context)], _CLOSING_S)
        self._thread.shutdown(wait=False)
