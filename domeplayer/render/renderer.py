"""Draws a scene to a target. A window, an image and a movie all come through here."""

import dataclasses
import math
from typing import Any

import moderngl
import numpy as np
from numpy.typing import NDArray

from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection, Size, Uniforms
from domeplayer.media.picture import Orientation, Picture
from domeplayer.render import chain
from domeplayer.render.gpu import Gpu
from domeplayer.render.scene import Box, Output, Panel, Quality, Scene, Seat
from domeplayer.render.seat import SeatView
from domeplayer.render.shader import Defines, Program, Programs
from domeplayer.render.shapes import WHOLE_FRAME, Recent, Shape, box_shape, output_shape
from domeplayer.render.source import LIGHT_UNIT, Source
from domeplayer.render.target import Offscreen, Storage, Target
from domeplayer.render.text import grid_labels
from domeplayer.warp.rig import Projector

# Taps per source texel, and the most along one side of a pixel.
_TAPS: dict[Quality, tuple[float, int]] = {"good": (1.0, 4), "best": (1.25, 8)}
_BLACK = (0.0, 0.0, 0.0, 1.0)


class Renderer:
    def __init__(self, gpu: Gpu) -> None:
        self.gpu = gpu
        self.programs = Programs(gpu.context)
        self.source = Source(gpu, self.programs)
        self._seat = SeatView(gpu, self.programs)
        self._shapes: Recent[Shape] = Recent(24)
        self._images: Recent[moderngl.Texture] = Recent(24)
        self._offscreens: Recent[Offscreen] = Recent(3)
        self._seat_frames: Recent[Offscreen] = Recent(2)
        self._maps: Recent[Offscreen] = Recent(1)
        self._last_geometry: object = None
        self._mapped_geometry: object = None

    def upload(self, picture: Picture) -> None:
        """Makes this the picture that scenes show."""
        self.source.upload(picture)

    def draw(self, scene: Scene, target: Target) -> None:
        if scene.seat:
            self._draw_from_seat(scene, scene.seat, target)
        else:
            self._draw_content(scene, target)
            self._draw_over(scene, scene.overlays, target)
        if scene.captions:
            self._draw_over(dataclasses.replace(scene, grid=False), scene.captions, target)

    def render(self, scene: Scene, size: Size, storage: Storage = "u1") -> NDArray[Any]:
        """RGBA pixels, top row first."""
        offscreen = self._offscreen(size, storage)
        self.draw(scene, offscreen.target)
        return offscreen.read()

    def coordinates(self, scene: Scene, size: Size, source_size: Size) -> NDArray[np.float32]:
        """For each output pixel: x and y in the source's frame, its weight (0 for none), and the gain."""
        offscreen = self._offscreen(size, "f4")
        self._draw_chain("coordinates.frag", scene, offscreen.target, source_size, Orientation())
        return offscreen.read()

    def bind_map(self, scene: Scene, size: Size) -> None:
        """The chain's result for each pixel. It may draw, so choose the target afterwards."""
        stored, geometry = (
            self._maps.get(size, lambda: Offscreen(self.gpu, size, "f4")),
            self._geometry(scene, size),
        )
        if geometry != self._mapped_geometry:
            ungraded = dataclasses.replace(scene, gamma=1.0, gain=(1.0, 1.0, 1.0), fade=1.0)
            self._draw_chain(
                "map.frag", ungraded, stored.target, self.source.stored_size, self.source.orientation
            )
            self._mapped_geometry = geometry
        stored.texture.use(chain.MAP_UNIT)

    def mapped_shape(self, output: Output, size: Size) -> Shape:
        """A mesh's cells are in the map already, so two triangles do for it."""
        if isinstance(output, Projection):
            return self._shape(output, size)
        return self._shapes.get(WHOLE_FRAME, lambda: box_shape(self.gpu, WHOLE_FRAME))

    def _draw_chain(
        self, fragment: str, scene: Scene, target: Target, stored: Size, orientation: Orientation
    ) -> None:
        program = self._chain_program(fragment, scene, {}, target)
        program.update(chain.source_uniforms, scene.source, chain.source_wraps(scene), stored, orientation)
        target.use()
        target.framebuffer.clear()
        self._shape(scene.output, target.size).draw(program)

    def _draw_content(self, scene: Scene, target: Target) -> None:
        source, wraps = self.source, chain.source_wraps(scene)
        filtered = scene.quality != "fast" or scene.antialias > 1
        defines: dict[str, int] = {
            "SEE_THROUGH": scene.background[3] < 1,
            "TARGET_IS_LINEAR": target.storage == "linear",
            "DITHER": target.storage == "u1" and (filtered or source.coding.depth > 8),
        }
        if filtered:
            source.bind_light(wraps, mipmaps=scene.quality != "fast")
            program = self._chain_program(
                "filtered.frag", scene, defines | {"SHARPEN": scene.quality == "best"}, target
            )
            program.update(_filter_uniforms, scene.quality, scene.antialias, source.stored_size)
        elif self._has_settled(scene, target.size):
            self._draw_mapped(scene, defines | source.defines(), target)
            return
        else:
            program = self._chain_program("fast.frag", scene, defines | source.defines(), target)
            source.bind_planes(program, wraps)
        program.update(chain.source_uniforms, scene.source, wraps, source.stored_size, source.orientation)
        _fill(target, scene, program, self._shape(scene.output, target.size))

    def _geometry(self, scene: Scene, size: Size) -> tuple[object, ...]:
        """All that the chain's result depends on."""
        placing = (scene.source, scene.output, scene.dome, scene.turn, scene.eye, scene.distance)
        return (*placing, size, self.source.stored_size, self.source.orientation)

    def _has_settled(self, scene: Scene, size: Size) -> bool:
        """A map halves a software renderer's work. A GPU does the sums faster than it would fetch them."""
        if not (self.gpu.is_software and chain.can_be_mapped(scene)):
            return False
        before, self._last_geometry = self._last_geometry, self._geometry(scene, size)
        return before == self._last_geometry

    def _draw_mapped(self, scene: Scene, defines: Defines, target: Target) -> None:
        self.bind_map(scene, target.size)
        program = self.programs.get("mapped.frag", {**defines, "HAS_GAMMA": scene.gamma != 1, "HAS_MASK": 0})
        program.update(chain.grade_uniforms, scene.gamma, scene.gain, scene.fade)
        program.set({"map": chain.MAP_UNIT, "frame_size": target.size, "top_edge": target.top_edge})
        self.source.bind_planes(program, chain.source_wraps(scene))
        _fill(target, scene, program, self.mapped_shape(scene.output, target.size))

    def _chain_program(self, fragment: str, scene: Scene, defines: Defines, target: Target) -> Program:
        program = self.programs.get(fragment, {**chain.chain_defines(scene), **defines})
        self._set_output(program, scene, scene.fade, target)
        program.update(chain.turn_uniforms, scene.source, scene.dome, scene.turn)
        program.update(chain.eye_uniforms, scene.dome, scene.eye, scene.distance)
        return program

    def _set_output(self, program: Program, scene: Scene, fade: float, target: Target) -> None:
        program.update(chain.output_uniforms, scene.output, scene.dome, target.size)
        program.update(chain.grade_uniforms, scene.gamma, scene.gain, fade)
        program.set({"top_edge": target.top_edge})
        if isinstance(scene.output, Projector) and scene.output.mask is not None:
            self._image(scene.output, scene.output.mask[..., None]).use(chain.MASK_UNIT)

    def _draw_over(self, scene: Scene, panels: tuple[Panel, ...], target: Target) -> None:
        if not (scene.grid or panels):
            return
        context = self.gpu.context
        context.enable(moderngl.BLEND)
        context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
        if scene.grid:
            program = self.programs.get("grid.frag", chain.output_defines(scene))
            self._set_output(program, scene, 1.0, target)
            program.update(_grid_uniforms, scene.dome)
            self._shape(scene.output, target.size).draw(program)
            panels = (grid_labels(scene.dome.aperture), *panels)
        for panel in panels:
            self._draw_panel(scene, panel, target)
        context.disable(moderngl.BLEND)

    def _draw_panel(self, scene: Scene, panel: Panel, target: Target) -> None:
        place, image = panel.place, self._image(panel, panel.image)
        if isinstance(place, Box):
            program = self.programs.get("flat.frag")
            program.set({"top_edge": target.top_edge})
            shape = self._shapes.get(place, lambda: box_shape(self.gpu, place))
        else:
            defines = {**chain.output_defines(scene), **chain.projection_defines("panel", place)}
            program = self.programs.get("panel.frag", defines)
            self._set_output(program, scene, 1.0, target)
            program.update(chain.projection_uniforms, "panel", place, image.size, scene.dome)
            shape = self._shape(scene.output, target.size)
        image.use(0)
        shape.draw(program)

    def _draw_from_seat(self, scene: Scene, seat: Seat, target: Target) -> None:
        size = _frame_size(scene.output, target.size)
        frame = self._seat_frames.get(size, lambda: Offscreen(self.gpu, size, "u2"))
        self.draw(dataclasses.replace(scene, seat=None, captions=(), background=_BLACK), frame.target)
        frame.texture.filter = (moderngl.LINEAR_MIPMAP_LINEAR, moderngl.LINEAR)
        self.gpu.raw.rebuild_mipmaps(frame.texture)
        self._seat.draw(scene, seat, frame.texture, target)

    def _shape(self, output: Output, size: Size) -> Shape:
        return self._shapes.get((output, size), lambda: output_shape(self.gpu, output, size))

    def _offscreen(self, size: Size, storage: Storage) -> Offscreen:
        return self._offscreens.get((size, storage), lambda: Offscreen(self.gpu, size, storage))

    def _image(self, owner: Panel | Projector, pixels: NDArray[np.uint8]) -> moderngl.Texture:
        def make() -> moderngl.Texture:
            texture = self.gpu.texture(
                (pixels.shape[1], pixels.shape[0]), pixels.shape[2], "f1", "The overlay"
            )
            self.gpu.raw.upload(texture, np.ascontiguousarray(pixels))
            texture.build_mipmaps()
            return texture

        return self._images.get(owner, make)


def _fill(target: Target, scene: Scene, program: Program, shape: Shape) -> None:
    program.set({"background": scene.background})
    target.use()
    target.framebuffer.clear(color=_surround(scene, target))
    shape.draw(program)


def _surround(scene: Scene, target: Target) -> tuple[float, float, float, float]:
    """The colour of pixels that no triangle covers. A projector's are black, whatever the background."""
    *colour, alpha = scene.background
    scale = scene.fade * isinstance(scene.output, Projection)
    if target.storage == "linear":
        colour = [value / 12.92 if value < 0.04045 else ((value + 0.055) / 1.055) ** 2.4 for value in colour]
    return colour[0] * scale, colour[1] * scale, colour[2] * scale, alpha


def _frame_size(output: Output, view: Size) -> Size:
    if isinstance(output, Projector):
        return output.resolution
    height = min(2 * view[1], 4096)
    return round(height * output.aspect), height


def _filter_uniforms(quality: Quality, antialias: int, size: Size) -> Uniforms:
    density, most = _TAPS.get(quality, (0.0, antialias))
    return {
        "light": LIGHT_UNIT,
        "uv_per_texel": 1 / np.array(size),
        "tap_limits": (antialias, max(antialias, most)),
        "taps_per_texel": density,
        "last_mipmap": 0 if quality == "fast" else max(0, math.floor(math.log2(min(size))) - 2),
    }


def _grid_uniforms(dome: Dome) -> Uniforms:
    return {"room_from_dome": dome.room_from_dome, "rim_latitude_deg": 90 - dome.aperture / 2}
