"""Draws the source through the chain, at each quality."""

import dataclasses
import math

import moderngl
import numpy as np

from domeplayer.geometry.projections.base import Projection, Size, Uniforms
from domeplayer.media.picture import Orientation
from domeplayer.render import chain
from domeplayer.render.gl.cache import LruCache
from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.gl.shader import Defines, Program
from domeplayer.render.gl.target import Offscreen, Target
from domeplayer.render.passes import Passes
from domeplayer.render.scene import WHOLE_FRAME, Output, Quality, Scene
from domeplayer.render.shapes import Shape
from domeplayer.render.source import LIGHT_UNIT, Source

# Taps per source texel, and the most along one side of a pixel.
_TAPS: dict[Quality, tuple[float, int]] = {"good": (1.0, 4), "best": (1.25, 8)}


class Content:
    def __init__(self, passes: Passes, source: Source) -> None:
        self._passes, self._source = passes, source
        self._maps: LruCache[Offscreen] = LruCache(1)
        self._last_pose: object = None
        self.mapped_geometry: object = None

    def draw(self, scene: Scene, target: Target) -> None:
        program, shape = self._prepare(scene, target) if scene.fade else (None, None)
        target.use()
        target.framebuffer.clear(color=_surround(scene, target))
        if program and shape:
            program.set({"background": scene.background})
            shape.draw(program)

    def draw_coordinates(
        self, fragment: str, scene: Scene, target: Target, stored: Size, orientation: Orientation
    ) -> None:
        program = self._chain_program(fragment, {}, scene, target, stored, orientation)
        target.use()
        target.framebuffer.clear()
        self._passes.output_shape(scene.output, target.size).draw(program)

    def bind_map(self, scene: Scene, size: Size) -> None:
        """The chain's result for each pixel. It may draw, so choose the target afterwards."""
        offscreen = self._maps.get(size, lambda: empty_map(self._passes.gpu, size))
        if (geometry := self._geometry(scene, size)) != self.mapped_geometry:
            ungraded = dataclasses.replace(scene, gamma=1.0, gain=(1.0, 1.0, 1.0), fade=1.0)
            self.draw_coordinates("map.frag", ungraded, offscreen.target, *self._frame)
            self.mapped_geometry = geometry
        offscreen.texture.use(chain.MAP_UNIT)

    def mapped_shape(self, output: Output, size: Size) -> Shape:
        """A mesh's cells are in the map already, so two triangles do for it."""
        if isinstance(output, Projection):
            return self._passes.output_shape(output, size)
        return self._passes.box_shape(WHOLE_FRAME)

    @property
    def _frame(self) -> tuple[Size, Orientation]:
        return self._source.stored_size, self._source.orientation

    def _prepare(self, scene: Scene, target: Target) -> tuple[Program, Shape]:
        source, wraps = self._source, chain.source_wraps(scene)
        filtered = scene.quality != "fast" or scene.antialias > 1
        defines: dict[str, int] = {
            "SEE_THROUGH": scene.background[3] < 1,
            "TARGET_IS_LINEAR": target.storage == "linear",
            "DITHER": target.storage == "u1" and (filtered or source.coding.depth > 8),
        }
        if filtered:
            source.bind_light(wraps, mipmaps=scene.quality != "fast")
            defines["SHARPEN"] = scene.quality == "best"
            program = self._chain_program("filtered.frag", defines, scene, target, *self._frame)
            program.update(_filter_uniforms, scene.quality, scene.antialias, source.stored_size)
        elif self._has_settled(scene):
            program = self._mapped_program(defines | source.defines(), scene, target)
            source.bind_planes(program, wraps)
            return program, self.mapped_shape(scene.output, target.size)
        else:
            program = self._chain_program(
                "fast.frag", defines | source.defines(), scene, target, *self._frame
            )
            source.bind_planes(program, wraps)
        return program, self._passes.output_shape(scene.output, target.size)

    def _chain_program(
        self,
        fragment: str,
        defines: Defines,
        scene: Scene,
        target: Target,
        stored: Size,
        orientation: Orientation,
    ) -> Program:
        defines = {**chain.source_defines(scene), **defines}
        program = self._passes.through_output(fragment, defines, scene, scene.fade, target)
        program.update(chain.source_uniforms, scene.source, chain.source_wraps(scene), stored, orientation)
        program.update(chain.turn_uniforms, scene.source, scene.dome, scene.turn)
        program.update(chain.eye_uniforms, scene.dome, scene.eye, scene.distance)
        return program

    def _mapped_program(self, defines: Defines, scene: Scene, target: Target) -> Program:
        self.bind_map(scene, target.size)
        grading = {"HAS_GAMMA": scene.gamma != 1, "HAS_MASK": 0}  # The mask is in the map.
        program = self._passes.programs.get("mapped.frag", {**defines, **grading})
        program.update(chain.grade_uniforms, scene.gamma, scene.gain, scene.fade)
        program.set({"map": chain.MAP_UNIT, "top_edge": target.top_edge})
        return program

    def _geometry(self, scene: Scene, size: Size) -> tuple[object, ...]:
        """All that the chain's result depends on."""
        return (
            scene.source,
            scene.output,
            scene.dome,
            scene.turn,
            scene.eye,
            scene.distance,
            size,
            self._frame,
        )

    def _has_settled(self, scene: Scene) -> bool:
        """A map halves a software renderer's work. A GPU does the sums faster than it would fetch them."""
        if not (self._passes.gpu.is_software and chain.can_be_mapped(scene)):
            return False
        before, self._last_pose = self._last_pose, (scene.turn, scene.eye)
        return before in (None, self._last_pose)


def empty_map(gpu: Gpu, size: Size) -> Offscreen:
    offscreen = Offscreen(gpu, size, "f4")
    offscreen.texture.filter = (moderngl.NEAREST, moderngl.NEAREST)
    return offscreen


def _surround(scene: Scene, target: Target) -> tuple[float, float, float, float]:
    """The colour of pixels that no triangle covers. A projector's are black, whatever the background."""
    *colour, alpha = scene.background
    scale = scene.fade * isinstance(scene.output, Projection)
    if target.storage == "linear":
        colour = [value / 12.92 if value < 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in colour]
    return colour[0] * scale, colour[1] * scale, colour[2] * scale, alpha


def _filter_uniforms(quality: Quality, antialias: int, size: Size) -> Uniforms:
    density, most = _TAPS.get(quality, (0.0, antialias))
    return {
        "light": LIGHT_UNIT,
        "uv_per_texel": 1 / np.array(size),
        "tap_limits": (antialias, max(antialias, most)),
        "taps_per_texel": density,
        "last_mipmap": 0 if quality == "fast" else max(0, math.floor(math.log2(min(size))) - 2),
    }
