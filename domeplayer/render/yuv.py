"""Warps Y, U and V a plane at a time, straight into an encoder's 4:2:0 frame.

That skips the trip to RGB and back, and reads back 1.5 bytes a pixel instead of 4.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from numpy.typing import NDArray

from domeplayer.geometry.projections.base import Size
from domeplayer.media.colour import Matrix
from domeplayer.media.picture import Picture
from domeplayer.render.chain import MAP_UNIT, can_be_mapped, source_wraps
from domeplayer.render.content import Content, empty_map
from domeplayer.render.gl.cache import LruCache
from domeplayer.render.gl.target import Offscreen
from domeplayer.render.passes import Passes
from domeplayer.render.scene import WHOLE_FRAME, Scene
from domeplayer.render.source import Source, plane_uniforms

_BLACK = (16 / 255, 128 / 255, 128 / 255)


def can_warp_planes(scene: Scene, size: Size, picture: Picture, matrix: Matrix) -> bool:
    """True if each plane of the result depends on the same plane of the source alone."""
    coding = picture.coding
    wanted = coding._replace(matrix=matrix, order="yuv", depth=8, full_range=False, transfer="sdr")
    geometry_alone = Scene(scene.source, scene.output, scene.dome, scene.turn, scene.eye, scene.distance)
    return (
        (coding, len(picture.planes), scene) == (wanted, 3, geometry_alone)
        and can_be_mapped(scene)
        and size[0] % 2 == size[1] % 2 == 0
    )


class PlaneWarper:
    def __init__(self, passes: Passes, source: Source, content: Content) -> None:
        self._passes, self._source, self._content = passes, source, content
        self._targets: LruCache[Offscreen] = LruCache(3)
        self._chroma_maps: LruCache[Offscreen] = LruCache(1)

    def warp(self, scene: Scene, planes: Sequence[NDArray[Any]]) -> None:
        gpu, source = self._passes.gpu, self._source
        sizes = [(plane.shape[1], plane.shape[0]) for plane in planes]
        targets = [
            self._targets.get(key, partial(Offscreen, gpu, key[1], samples=1)).target
            for key in enumerate(sizes)
        ]
        self._content.bind_map(scene, sizes[0])
        chroma_map = self._chroma_maps.get(self._content.mapped_geometry, lambda: self._halved_map(sizes[1]))
        layout = plane_uniforms(source.coding, source.planes[0].size, source.planes[1].size)
        program = self._passes.programs.get("plane.frag")
        source.bind_planes(program, source_wraps(scene))
        for index, target in enumerate(targets):
            if index:
                chroma_map.texture.use(MAP_UNIT)
            uv_from_texel = layout["chroma_from_texel"] if index else (*layout["uv_per_texel"], 0, 0)
            program.set({"map": MAP_UNIT, "plane": index, "top_edge": target.top_edge})
            program.set({"black": _BLACK[index], "uv_from_texel": uv_from_texel})
            target.use()
            target.framebuffer.clear(_BLACK[index])
            self._content.mapped_shape(scene.output, sizes[0]).draw(program)
        for target, plane in zip(targets, planes, strict=True):
            gpu.raw.read(target.framebuffer, plane)

    def _halved_map(self, size: Size) -> Offscreen:
        """Of the map that is bound."""
        halved = empty_map(self._passes.gpu, size)
        program = self._passes.programs.get("chromamap.frag")
        program.set({"map": MAP_UNIT, "top_edge": halved.target.top_edge})
        halved.target.use()
        self._passes.box_shape(WHOLE_FRAME).draw(program)
        return halved
