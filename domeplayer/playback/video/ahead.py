"""Sends the next frames to the GPU before they are due, so that no refresh has to wait for one."""

import itertools
from concurrent.futures import ThreadPoolExecutor

from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.render.scene import Scene
from domeplayer.render.upload.ring import FRAMES_AHEAD


class UploadAhead(Extension):
    def __init__(self, player: Player) -> None:
        self._player = player
        self._copier = ThreadPoolExecutor(1, "upload")  # It starts its thread only if there is a GPU.

    def adjust(self, scene: Scene, wall_s: float) -> Scene:
        if renderer := self._player.renderer:
            renderer.source.ring.copier = self._copier
        return scene

    def presented(self, wall_s: float) -> None:
        """A refresh has just begun, so the copier has all of it."""
        renderer = self._player.renderer
        if renderer and not renderer.gpu.is_software:
            waiting = (
                frame for each in self._player.transport.queue.segments for frame in each.frames.waiting()
            )
            with self._player.window.drawing():
                renderer.source.prepare([frame.picture for frame in itertools.islice(waiting, FRAMES_AHEAD)])

    def close(self) -> None:
        """It writes into the driver's memory, so it must end before the context does."""
        self._copier.shutdown(cancel_futures=True)
