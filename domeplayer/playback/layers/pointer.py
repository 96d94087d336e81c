"""The pointer: a ring, which leaves what it points at in view."""

import functools

import numpy as np

from domeplayer.geometry.aim import Aim
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.perspective import Billboard
from domeplayer.media.picture import Picture
from domeplayer.render.scene import Layer

_KEY = -1
_SIDE_PX = 64
_RING = Billboard(fov=5)
_COLOUR = (255, 70, 40)


def pointer_layer(azimuth: float, altitude: float, dome: Dome, opacity: float = 1.0) -> Layer:
    aim = Aim.from_matrix(dome.room_from_dome @ Aim(azimuth, altitude).matrix)
    return Layer(_KEY, _ring(), _RING, aim, opacity)


@functools.cache
def _ring() -> Picture:
    """With a dark edge, for a bright sky."""
    across = np.linspace(-1, 1, _SIDE_PX)
    off_ring = np.abs(np.hypot(*np.meshgrid(across, across)) - 0.7)
    colour, alpha = (np.clip((half_width - off_ring) * 20, 0, 1)[..., None] for half_width in (0.17, 0.27))
    return Picture.from_array(np.dstack([colour * _COLOUR, alpha * 255]).round().astype(np.uint8))
