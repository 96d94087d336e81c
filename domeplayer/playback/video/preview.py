"""Second views of the show, for the operator's screen and the remote's live picture.

Each has its own thread and GL context, and reads the textures that the render thread has uploaded.
So a swap that blocks, or a slow view, holds up nothing but itself.
"""

import dataclasses
import io
import logging
import math
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

from PIL import Image

from domeplayer.display.window import Window
from domeplayer.errors import DomeplayerError
from domeplayer.options import View, in_view
from domeplayer.playback.commands.table import command
from domeplayer.playback.commands.values import switched
from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.playback.status import alerts
from domeplayer.playback.video.osd import with_text
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene
from domeplayer.render.text import Role
from domeplayer.show.timecode import format_time
from domeplayer.threads import Worker

log = logging.getLogger(__name__)

_SHORTEST_PERIOD_S = 1 / 30
_LONGEST_PERIOD_S = 1.0
_IDLE_PER_BUSY = 5  # It shares the GPU with the projector, so its duty cycle is kept low.
_LONGEST_TITLE = 28
_THUMBNAIL_SIZE = (320, 320)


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
        player, window = self._player, self.window
        renderer, drawn, rest_s = Renderer(window.make_current(vsync=False)), None, 0.0
        while not stopping.wait(max(_SHORTEST_PERIOD_S, min(rest_s, _LONGEST_PERIOD_S))):
            began_s, rest_s = time.perf_counter(), 0.0
            if not window.is_visible:
                continue
            scene = _borrowed_scene(player, renderer, self._view)
            target = window.target(scene.fixed_aspect)
            scene = with_text(scene, self._texts(), target.size, flat=True)
            wanted = (scene, player.transport.frames_shown)
            if wanted != drawn or window.redraws_owed:
                try:
                    renderer.draw(scene, target)
                except DomeplayerError as error:
                    log.warning("The preview has closed: %s", error)
                    window.set_visible(False)
                window.swap()
                drawn, rest_s = wanted, _IDLE_PER_BUSY * (time.perf_counter() - began_s)
        window.release_context()

    def _texts(self) -> dict[Role, str]:
        texts = self._player.texts()
        status = "\n".join(filter(None, [*alerts(self._player), texts["status"]]))
        return texts | {"status": status, "subtitle": self._progress()}

    def _progress(self) -> str:
        transport = self._player.transport
        entry, position_s = transport.entry, transport.position_s
        if entry is None:
            return "No show is open"
        doing = {"Ended": transport.ended, "Holding": transport.is_holding, "Paused": transport.paused}
        flags = {"BLACKOUT": self._player.picture.blacked_out, "MUTED": transport.sound.muted}
        times = format_time(math.floor(position_s))
        if math.isfinite(entry.out_s):
            times += f", {format_time(math.ceil(entry.out_s - position_s))} left"
        following = transport.playlist.item_from(entry.index + (entry.item.then != "loop"))
        verb = next((word for word, true in doing.items() if true), "Playing")
        times += "".join(f"   {word}" for word, true in flags.items() if true)
        return (
            f"{verb}: {_short(entry.item.title)}\n{times}\n"
            f"Next: {_short(following.title) if following else 'the end'}   "
            f"Dropped: {transport.frames_dropped}"
        )


def _short(title: str) -> str:
    """Or a long title would shrink the time beside it."""
    return title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"


class Thumbnails(Extension):
    """Small dome masters as JPEG, drawn on request in a hidden window's context."""

    def __init__(self, player: Player, window: Window) -> None:
        self._player, self._window = player, window
        self._renderer: Renderer | None = None
        self._thread = ThreadPoolExecutor(1, "thumbnails")

    def request(self) -> Future[bytes]:
        return self._thread.submit(self._draw)

    def _draw(self) -> bytes:
        self._renderer = self._renderer or Renderer(self._window.make_current(vsync=False))
        pixels = self._renderer.render(
            _borrowed_scene(self._player, self._renderer, "master"), _THUMBNAIL_SIZE
        )
        encoded = io.BytesIO()
        Image.fromarray(pixels[..., :3]).save(encoded, "JPEG", quality=80)
        return encoded.getvalue()

    def close(self) -> None:
        self._thread.submit(self._window.release_context)
        self._thread.shutdown()
