"""The seat view: the projector's frame, thrown back onto the dome and seen from inside it."""

import dataclasses
import math
from typing import Any

import moderngl
import numpy as np

from domeplayer.geometry.aim import Array
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection, Size
from domeplayer.geometry.projections.fisheye import DomeMaster, Fisheye
from domeplayer.render.gpu import Gpu
from domeplayer.render.scene import Output, Scene, Seat
from domeplayer.render.shader import Programs
from domeplayer.render.shapes import WHOLE_FRAME, Recent, Shape, box_shape
from domeplayer.render.target import Target
from domeplayer.warp import trace
from domeplayer.warp.mesh import WarpMesh
from domeplayer.warp.rig import Projector

_SHEET_NODES = (241, 136)
_LONGEST_CELL = 0.5  # In dome radii. A longer one spans a seam or a mirror's limb.
_ATTRIBUTES = (("position", 2), ("dome_point", 3), ("concentration", 1))


class SeatView:
    def __init__(self, gpu: Gpu, programs: Programs) -> None:
        self._gpu = gpu
        self._programs = programs
        self._frame = box_shape(gpu, WHOLE_FRAME)
        self._sheets: Recent[Shape] = Recent(2)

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
            "dome_pole": dome.room_from_dome[:, 2],
            "rim_height": math.cos(math.radians(dome.aperture) / 2),
        }
        house, light = self._programs.get("house.frag"), self._programs.get("seat.frag", vertex="seat.vert")
        house.set(uniforms)
        light.set(uniforms)
        frame.use(0)
        target.use()
        target.framebuffer.clear(alpha=1)
        self._frame.draw(house)
        context: Any = self._gpu.context
        context.enable(moderngl.BLEND)
        context.blend_equation = moderngl.MAX  # The brighter of the house light and the projector's.
        sheet.draw(light)
        context.blend_equation = moderngl.FUNC_ADD
        context.disable(moderngl.BLEND)


def _sheet(gpu: Gpu, output: Output, dome: Dome, size: Size) -> Shape:
    drawn, concentration = np.array(True), np.ones(1)
    position = np.stack(np.meshgrid(*(np.linspace(0, 1, count) for count in _SHEET_NODES)), axis=-1)
    if isinstance(output, Projection):
        point = _uncropped(output).direction_from_pixel(position * size, size, dome)
    elif output.mesh:
        position, drawn = output.mesh.frame_positions(size, output.flip), output.mesh.cells
        from_top_left = output.mesh.nodes[..., 2:4] * (1, -1) + (0, 1)
        point = DomeMaster(crop="none").direction_from_pixel(from_top_left * 2, (2, 2), dome)
    else:
        assert output.lens is not None
        wide, pixel = dataclasses.replace(output, lens=_uncropped(output.lens)), position * output.resolution
        point = trace.sphere_points(wide, dome, pixel) / dome.radius
        concentration = _concentration(output, dome, trace.pixel_area(wide, dome, pixel))

    diagonals = np.stack([point[1:, 1:] - point[:-1, :-1], point[1:, :-1] - point[:-1, 1:]])
    cells = drawn & (np.linalg.norm(diagonals, axis=-1) < _LONGEST_CELL).all(axis=0)
    nodes = np.nan_to_num(np.dstack([position, point, np.broadcast_to(concentration, point.shape[:2])]))
    return Shape(gpu, nodes, WarpMesh(nodes, cells, None).triangles(), _ATTRIBUTES)


def _uncropped(projection: Projection) -> Projection:
    """The sheet runs past a fisheye's circle, so that the frame's own smooth edge shows instead of cells."""
    return dataclasses.replace(projection, crop="none") if isinstance(projection, Fisheye) else projection


def _concentration(projector: Projector, dome: Dome, area: Array) -> Array:
    """Exposed so that the typical part of the dome shows the source's own brightness."""
    typical = trace.area_quantile(projector, dome, 0.5)
    evening = (typical / trace.area_quantile(projector, dome)) ** (
        trace.equalize_exponent(projector) * trace.DISPLAY_GAMMA
    )
    return np.asarray(typical / evening / np.maximum(area, 1e-15))
