"""Where on the dome an output's frame lands, at a grid of points."""

import dataclasses

import numpy as np

from domeplayer.geometry.aim import Array
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import Projection, Size
from domeplayer.geometry.projections.fisheye import Fisheye
from domeplayer.geometry.rays import lon_lat_from_direction
from domeplayer.render.scene import Output
from domeplayer.rig.caches import rig_cache
from domeplayer.rig.light.sheet import Sheet, lay_sheet
from domeplayer.rig.rig import Projector

_FRONT_DEG = 10.0


def survey(output: Output, dome: Dome, size: Size, nodes: Size) -> tuple[Array, Array]:
    """Positions in the frame, as fractions of it, and their points in dome radii or NaN."""
    sheet = sheet_of(output, dome, size, nodes)
    return sheet.position, sheet.point


def sheet_of(output: Output, dome: Dome, size: Size, nodes: Size) -> Sheet:
    if not isinstance(output, Projection):
        return lay_sheet(output, dome, nodes, size=size)
    position = np.stack(np.meshgrid(*(np.linspace(0, 1, count) for count in nodes)), axis=-1)
    wide = dataclasses.replace(output, crop="none") if isinstance(output, Fisheye) else output
    return Sheet(position, wide.direction_from_pixel(position * size, size, dome))


@rig_cache(maxsize=4)
def front_reach_deg(projectors: tuple[Projector, ...], dome: Dome) -> float:
    """How far from the pole the front is lit. A truncated fisheye may stop well short of the rim."""
    reaches: list[float] = []
    for projector in projectors:
        sheet = lay_sheet(projector, dome, (49, 37))
        azimuth, latitude = np.degrees(lon_lat_from_direction(sheet.point @ dome.room_from_dome))
        in_front = np.abs(azimuth) < _FRONT_DEG
        if projector.blend_mask:
            in_front &= projector.blend_mask.at(sheet.position).any(axis=-1)
        reaches.extend(90 - latitude[in_front])
    return float(min(max(reaches, default=90), 90, dome.aperture / 2))
