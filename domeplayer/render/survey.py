"""Where on the dome an output's frame lands, at a grid of points."""

import dataclasses

import numpy as np

from domeplayer.geometry.aim import Array
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection, Size
from domeplayer.geometry.projections.fisheye import DomeMaster, Fisheye
from domeplayer.render.scene import Output
from domeplayer.rig import trace


def survey(output: Output, dome: Dome, size: Size, nodes: Size) -> tuple[Array, Array]:
    """Positions in the frame, as fractions of it, and their points on the unit sphere or NaN.

    A mesh gives its own nodes. The grid runs on past a fisheye's circle, so that cells cover its edge.
    """
    position = np.stack(np.meshgrid(*(np.linspace(0, 1, count) for count in nodes)), axis=-1)
    if isinstance(output, Projection):
        wide = dataclasses.replace(output, crop="none") if isinstance(output, Fisheye) else output
        return position, wide.direction_from_pixel(position * size, size, dome)
    if output.mesh:
        from_top_left = output.mesh.nodes[..., 2:4] * (1, -1) + (0, 1)
        point = DomeMaster(crop="none").direction_from_pixel(from_top_left * 2, (2, 2), dome)
        return output.mesh.frame_positions(size, output.flip), point
    return position, trace.sphere_points(
        trace.uncropped(output), dome, position * output.resolution
    ) / dome.radius
