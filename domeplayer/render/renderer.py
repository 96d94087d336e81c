"""Draws a scene to a target. A window, an image and a movie all come through here."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import moderngl
import numpy as np
from numpy.typing import NDArray

from domeplayer.geometry.projections.base import Size
from domeplayer.media.picture import Orientation, Picture
from domeplayer.render.content import Content
from domeplayer.render.gl.cache import LruCache
from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.gl.target import Offscreen, Storage, Target
from domeplayer.render.overlay import draw_overlays
from domeplayer.render.passes import Passes
from domeplayer.render.scene import BLACK, Output, Scene, Seat
from domeplayer.render.seat import SeatView
from domeplayer.render.source import Source
from domeplayer.render.yuv import PlaneWarper
from domeplayer.rig.rig import Projector


class Renderer:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self._passes = Passes(gpu)
        self.programs = self._passes.programs
        self.source = Source(self._passes)
        self._content = Content(self._passes, self.source)
        self._yuv = PlaneWarper(self._passes, self.source, self._content)
        self._seat = SeatView(self._passes)
        self._offscreens: LruCache[Offscreen] = LruCache(3)
        self._seat_frames: LruCache[Offscreen] = LruCache(2)

    def upload(self, picture: Picture) -> None:
        """Makes this the picture that scenes show."""
        self.source.upload(picture)

    def draw(self, scene: Scene, target: Target) -> None:
        if scene.seat:
            self._draw_from_seat(scene, scene.seat, target)
        else:
            self._content.draw(scene, target)
            draw_overlays(self._passes, scene, scene.grid, scene.overlays, target)
        draw_overlays(self._passes, scene, False, scene.captions, target)

    def render(self, scene: Scene, size: Size, storage: Storage = "u1") -> NDArray[Any]:
        """RGBA pixels, top row first."""
        offscreen = self._offscreen(size, storage)
        self.draw(scene, offscreen.target)
        return offscreen.read()

    def render_planes(self, scene: Scene, planes: Sequence[NDArray[Any]]) -> None:
        """Fills Y, U and V, for a scene and picture that pass `can_warp_planes`."""
        self._yuv.warp(scene, planes)

    def coordinates(self, scene: Scene, size: Size, source_size: Size) -> NDArray[np.float32]:
        """For each output pixel: x and y in the source's frame, its weight (0 for none), and the gain."""
        offscreen = self._offscreen(size, "f4")
        self._content.draw_coordinates(
            "coordinates.frag", scene, offscreen.target, source_size, Orientation()
        )
        return offscreen.read()

    def _draw_from_seat(self, scene: Scene, seat: Seat, target: Target) -> None:
        size = _frame_size(scene.output, target.size)
        frame = self._seat_frames.get(size, lambda: Offscreen(self.gpu, size, "u2"))
        self.draw(dataclasses.replace(scene, seat=None, captions=(), background=BLACK), frame.target)
        frame.texture.filter = (moderngl.LINEAR_MIPMAP_LINEAR, moderngl.LINEAR)
        self.gpu.raw.rebuild_mipmaps(frame.texture)
        self._seat.draw(scene, seat, frame.texture, target)

    def _offscreen(self, size: Size, storage: Storage) -> Offscreen:
        return self._offscreens.get((size, storage), lambda: Offscreen(self.gpu, size, storage))


def _frame_size(output: Output, view: Size) -> Size:
    if isinstance(output, Projector):
        return output.resolution
    height = min(2 * view[1], 4096)
    return round(height * output.aspect), height
