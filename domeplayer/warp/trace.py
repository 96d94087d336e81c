"""Rays from the projector to the dome. shaders/outputs/traced.glsl is its twin."""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from domeplayer.geometry.aim import Array
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.projections.base import pixel_centres
from domeplayer.geometry.rays import angle_between_deg, dot, normalize, only_where, reflect, sphere_distances
from domeplayer.warp.rig import Projector

DISPLAY_GAMMA = 2.2  # A projector's light is its signal to this power.
# This share of the lit dome is evened out. The rest, where a mirror's limb spreads light without
# bound, is let go rather than dimming the whole dome to match.
_EVENED_SHARE = 0.9
_SURVEY_GRID = (96, 54)


def lens_rays(projector: Projector, pixel: ArrayLike) -> Array:
    """Unit directions in the room, as they leave the lens."""
    assert projector.lens is not None
    position = np.asarray(pixel, dtype=np.float64)
    if projector.flip:
        position = position * (-1, 1) + (projector.resolution[0], 0)
    return projector.lens.direction_from_pixel(position, projector.resolution) @ projector.aim.matrix.T


def _trace(projector: Projector, dome: Dome, pixel: ArrayLike) -> tuple[Array, Array]:
    """Points on the sphere, and the angles in degrees at which their rays grazed the mirror."""
    origin, direction = np.asarray(projector.position, dtype=np.float64), lens_rays(projector, pixel)
    grazing = np.full(direction.shape[:-1], 180.0)
    if mirror := projector.mirror:
        near, _ = sphere_distances(origin, direction, mirror.position, mirror.radius)
        origin = only_where(near > 0, origin + near[..., None] * direction)
        normal = normalize(origin - mirror.position)
        grazing = np.degrees(np.arcsin(np.clip(-dot(direction, normal), 0, 1)))
        direction = reflect(direction, normal)
    _, far = sphere_distances(origin, direction, (0, 0, 0), dome.radius)
    return only_where(far > 0, origin + far[..., None] * direction), grazing


def sphere_points(projector: Projector, dome: Dome, pixel: ArrayLike) -> Array:
    """Where pixel positions land on the dome's whole sphere, below the rim too. NaN for a miss."""
    return _trace(projector, dome, pixel)[0]


def altitude_deg(dome: Dome, point: Array) -> Array:
    """Above the rim."""
    return dome.aperture / 2 - angle_between_deg(point, dome.room_from_dome[:, 2])


def pixel_area(projector: Projector, dome: Dome, pixel: ArrayLike) -> Array:
    """The solid angle of dome under one pixel, in steradians."""
    step = 0.01
    here, right, down = (
        sphere_points(projector, dome, np.add(pixel, at)) for at in ((0, 0), (step, 0), (0, step))
    )
    return np.asarray(
        np.linalg.norm(np.cross(right - here, down - here), axis=-1) / (step * dome.radius) ** 2
    )


@functools.lru_cache(maxsize=8)
def _lit_areas(projector: Projector, dome: Dome) -> Array:
    pixel = pixel_centres(_SURVEY_GRID) * np.divide(projector.resolution, _SURVEY_GRID)
    area = pixel_area(projector, dome, pixel)
    return np.sort(area[(altitude_deg(dome, sphere_points(projector, dome, pixel)) >= 0) & (area > 0)])


def lights_dome(projector: Projector, dome: Dome) -> bool:
    return _lit_areas(projector, dome).size > 0


def area_quantile(projector: Projector, dome: Dome, share: float = _EVENED_SHARE) -> float:
    """The pixel area below which this share of the lit dome lies. By default, that of full brightness."""
    areas = _lit_areas(projector, dome)
    return float(areas[np.searchsorted(areas.cumsum(), share * areas.sum())]) if areas.size else math.tau


def equalize_exponent(projector: Projector) -> float:
    """The signal is a pixel's relative area to this power."""
    return projector.equalize * projector.equalize_strength / DISPLAY_GAMMA


def signal_gain(projector: Projector, dome: Dome, pixel: ArrayLike) -> Array:
    """What evening and the soft edge multiply the signal by; 0 for light that misses."""
    point, grazing = _trace(projector, dome, pixel)
    relative_area = np.fmin(pixel_area(projector, dome, pixel) / area_quantile(projector, dome), 1)
    inside = np.minimum(altitude_deg(dome, point), grazing) / max(projector.edge_softness, 1e-9)
    edge = np.clip(np.nan_to_num(inside), 0, 1)
    return np.asarray(relative_area ** equalize_exponent(projector) * edge**2 * (3 - 2 * edge))
