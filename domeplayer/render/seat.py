"""The seat view: the projector's frame, thrown back onto the dome and seen from inside it."""

import math
from typing import Any

import moderngl
import numpy as np

from domeplayer.geometry.aim import Array
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Size
from domeplayer.render.gl.cache import LruCache
from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.gl.target import Target
from domeplayer.render.passes import Passes
from domeplayer.render.scene import WHOLE_FRAME, Output, Scene, Seat
from domeplayer.render.shapes import Shape
from domeplayer.render.survey import survey
from domeplayer.rig import trace
from domeplayer.rig.mesh import WarpMesh
from domeplayer.rig.rig import Projector

_SHEET_NODES = (241, 136)
_LONGEST_CELL = 0.5  # In dome radii. A longer one spans a seam or a mirror's limb.
_ATTRIBUTES = (("position", 2), ("dome_point", 3), ("concentration", 1))


class SeatView:
    def __init__(self, passes: Passes) -> None:
        self._passes, self._gpu, self._programs = passes, passes.gpu, passes.programs
        self._sheets: LruCache[Shape] = LruCache(2)

    def draw(self, scene: Scene, seat: Seat, frame: moderngl.Texture, target: Target) -> None:
        output, dome = (seat.truth.projector, seat.truth.dome) if seat.truth else (scene.output, scene.dome)
        sheet = self._sheets.get(
            (output, dome, frame.size), lambda: _sheet(self._gpu, output, dome, frame.size)
        )
        half_size = math.tan(math.radians(seat.fov) / 2) * np.divide(target.size, target.size[0])
        uniforms = {
            "top_edge": target.top_edge,
            "eye": np.divide(dome.keep_inside(seat.position or scene.eye), dome.radius),
            "room_from_view": seat.look.matrix,
            "view_half_size": half_size,
            "clip_per_tangent": (1, target.top_edge) / half_size,
            "room_from_dome": dome.room_from_dome,
            "seam_strength": float(seat.truth is not None),
            "rim_height": math.cos(math.radians(dome.aperture) / 2),
        }
        house, light = self._programs.get("house.frag"), self._programs.get("seat.frag", vertex="seat.vert")
        house.set(uniforms)
        light.set(uniforms)
        frame.use(0)
        target.use()
        target.framebuffer.clear(alpha=1)
        self._passes.box_shape(WHOLE_FRAME).draw(house)
        context: Any = self._gpu.context
        context.enable(moderngl.BLEND)
        context.blend_equation = moderngl.MAX  # The brighter of the house light and the projector's.
        sheet.draw(light)
        context.blend_equation = moderngl.FUNC_ADD
        context.disable(moderngl.BLEND)


def _sheet(gpu: Gpu, output: Output, dome: Dome, size: Size) -> Shape:
    position, point = survey(output, dome, size, _SHEET_NODES)
    drawn, concentration = np.array(True), np.ones(1)
    if isinstance(output, Projector) and output.mesh:
        drawn = output.mesh.cells
    elif isinstance(output, Projector):
        area = trace.pixel_area(trace.uncropped(output), dome, position * output.resolution)
        concentration = _concentration(output, dome, area)

    diagonals = np.stack([point[1:, 1:] - point[:-1, :-1], point[1:, :-1] - point[:-1, 1:]])
    cells = drawn & (np.linalg.norm(diagonals, axis=-1) < _LONGEST_CELL).all(axis=0)
    nodes = np.nan_to_num(np.dstack([position, point, np.broadcast_to(concentration, point.shape[:2])]))
    return Shape(gpu, nodes, WarpMesh(nodes, cells, None).triangles(), _ATTRIBUTES)


def _concentration(projector: Projector, dome: Dome, area: Array) -> Array:
    """Exposed so that the typical part of the dome shows the source's own brightness."""
    typical = trace.area_quantile(projector, dome, 0.5)
    evening = (typical / trace.area_quantile(projector, dome)) ** (
        trace.equalize_exponent(projector) * projector.response
    )
    return np.asarray(typical / evening / np.maximum(area, 1e-15))
