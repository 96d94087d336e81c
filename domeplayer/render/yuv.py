"""Warps 4:2:0 to 4:2:0 a plane at a time, straight into an encoder's frame.

That skips the trip to RGB and back, and reads back 1.5 bytes a pixel instead of 4.
"""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from domeplayer.geometry.projections.base import Size
from domeplayer.media.colour import Coding, Matrix
from domeplayer.render.chain import MAP_UNIT, can_be_mapped, source_wraps
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene
from domeplayer.render.source import plane_uniforms
from domeplayer.render.target import Offscreen

_BLACK = (16 / 255, 128 / 255, 128 / 255)


def can_warp_planes(scene: Scene, size: Size, coding: Coding, plane_count: int, matrix: Matrix) -> bool:
    """True if each plane of the result depends on the same plane of the source alone."""
    same_coding = (coding.matrix, coding.order, coding.depth, coding.full_range, coding.transfer, plane_count)
    bare = Scene(scene.source, scene.output, scene.dome, scene.turn, scene.eye, scene.distance)
    return (
        same_coding == (matrix, "yuv", 8, False, "sdr", 3)
        and scene == bare
        and can_be_mapped(scene)
        and size[0] % 2 == size[1] % 2 == 0
    )


class PlaneWarper:
    def __init__(self, renderer: Renderer, scene: Scene, size: Size) -> None:
        self._renderer, self._scene, self._size = renderer, scene, size
        half = (size[0] // 2, size[1] // 2)
        self._targets = [Offscreen(renderer.gpu, each, samples=1) for each in (size, half, half)]

    def warp(self, planes: Sequence[NDArray[Any]]) -> None:
        """Fills Y, U and V from the picture that was last uploaded."""
        renderer, source = self._renderer, self._renderer.source
        renderer.bind_map(self._scene, self._size)
        for index, offscreen in enumerate(self._targets):
            program = renderer.programs.get("plane.frag", {"IS_CHROMA": index > 0})
            source.bind_planes(program, source_wraps(self._scene))
            layout = plane_uniforms(source.coding, source.planes[0].size, source.planes[1].size)
            uv_from_texel = layout["chroma_from_texel"] if index else (*layout["uv_per_texel"], 0, 0)
            program.set(
                {
                    "map": MAP_UNIT,
                    "plane": index,
                    "black": _BLACK[index],
                    "uv_from_texel": uv_from_texel,
                    "top_edge": -1,
                }
            )
            offscreen.target.use()
            offscreen.target.framebuffer.clear(_BLACK[index])
            renderer.mapped_shape(self._scene.output, self._size).draw(program)
        for offscreen, plane in zip(self._targets, planes, strict=True):
            renderer.gpu.raw.read(offscreen.target.framebuffer, plane)

    def release(self) -> None:
        for offscreen in self._targets:
            offscreen.release()
