"""From a picture and a scene to the frames that an encoder takes."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import av
import numpy as np
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter
from numpy.typing import NDArray

from domeplayer.geometry.projections.base import Size
from domeplayer.geometry.projections.cubemap import Cubemap
from domeplayer.media.picture import MATRIX_TAGS, Picture
from domeplayer.media.write.encoding import Encoding
from domeplayer.render.cpu.warper import can_warp_planes
from domeplayer.render.gl.target import Storage
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene

_EXACT = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INP


def has_separate_faces(scene: Scene) -> bool:
    return isinstance(scene.output, Cubemap) and scene.output.layout == "faces" and not scene.seat


def drawn_size(scene: Scene, size: Size) -> Size:
    """Faces are drawn three by two, since a strip of six would reach the GPU's limit at half the size."""
    return (3 * size[0], 2 * size[1]) if has_separate_faces(scene) else size


class FrameMaker:
    """`size` is that of one file's frames: a face's, where the faces are separate."""

    def __init__(self, renderer: Renderer, scene: Scene, size: Size, encoding: Encoding) -> None:
        self._renderer, self.size, self._encoding = renderer, drawn_size(scene, size), encoding
        self._splits = has_separate_faces(scene)
        self._storage: Storage = "u1" if encoding.depth == 8 else "u2" if encoding.depth <= 16 else "linear"
        self._reformatter = VideoReformatter()

    def begin(self, picture: Picture, scene: Scene) -> Callable[[], list[av.VideoFrame]]:
        """The result gives a frame for each file. A GPU works on until it is called."""
        if self._splits:
            assert isinstance(scene.output, Cubemap)
            scene = dataclasses.replace(scene, output=dataclasses.replace(scene.output, layout="3x2"))
        self._renderer.upload(picture)
        if self._can_skip_rgb(picture, scene):
            frames = [self._warped_planes(scene)]
            return lambda: frames
        read_back = self._renderer.render_later(scene, self.size, self._storage)
        return functools.cache(lambda: self._frames(read_back()))

    def _frames(self, pixels: NDArray[Any]) -> list[av.VideoFrame]:
        if self._storage == "linear" and self._encoding.has_alpha:
            pixels[..., :3] *= pixels[..., 3:]  # EXR has alpha multiplied in.
        parts = (
            [face for row in np.vsplit(pixels, 2) for face in np.hsplit(row, 3)] if self._splits else [pixels]
        )
        return [self._frame(np.ascontiguousarray(part)) for part in parts]

    def _can_skip_rgb(self, picture: Picture, scene: Scene) -> bool:
        encoding = self._encoding
        if encoding.pixel_format != "yuv420p" or self._splits or not self._renderer.gpu.is_software:
            return False
        return can_warp_planes(scene, self.size, picture, MATRIX_TAGS[encoding.matrix])

    def _warped_planes(self, scene: Scene) -> av.VideoFrame:
        frame = av.VideoFrame(*self.size, "yuv420p")
        self._renderer.render_planes(scene, Picture.from_frame(frame).planes)
        return frame

    def _frame(self, rgba: NDArray[Any]) -> av.VideoFrame:
        encoding = self._encoding
        if self._storage == "linear":
            return av.VideoFrame.from_ndarray(rgba[..., : 3 + encoding.has_alpha], encoding.pixel_format)
        frame = av.VideoFrame.from_numpy_buffer(rgba, "rgba" if self._storage == "u1" else "rgba64le")
        if not encoding.is_yuv:
            return self._reformatter.reformat(frame, format=encoding.pixel_format)
        frame = self._reformatter.reformat(
            frame,
            format=encoding.pixel_format,
            dst_colorspace=encoding.matrix,
            src_color_range=ColorRange.JPEG,
            dst_color_range=ColorRange.MPEG,
            interpolation=_EXACT,
        )
        # ProRes takes its tags from each frame.
        frame.color_primaries, frame.color_trc = encoding.primaries, encoding.transfer
        return frame
