"""This computer's shaders against their numpy twins."""

import numpy as np

from domeplayer.geometry.projections.base import pixel_centres
from domeplayer.geometry.projections.registry import PROJECTIONS, parse_projection
from domeplayer.geometry.rays import angle_between_deg
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene

TOLERANCE_DEG = 0.02  # Half a pixel of a 4K dome master.
_SIZE, _SOURCE_SIZE = (96, 64), (8192, 4096)
_PERCENTILE = 99  # On a rim a direction is ill-defined, and a pixel may fall either side.


def geometry_errors_deg(renderer: Renderer) -> dict[str, float]:
    """Each projection is drawn from the next, so that each is tried once as output and once as source."""
    names, errors_deg = list(PROJECTIONS), {}
    for output, source in zip(names, [*names[1:], names[0]], strict=True):
        scene = Scene(parse_projection(f"{source}:tilt=35"), parse_projection(f"{output}:pan=20,tilt=50"))
        errors_deg[f"{source} to {output}"] = _error_deg(renderer, scene)
    return errors_deg


def _error_deg(renderer: Renderer, scene: Scene) -> float:
    found = renderer.coordinates(scene, _SIZE, _SOURCE_SIZE).astype(np.float64)
    wanted = scene.output.direction_from_pixel(pixel_centres(_SIZE), _SIZE, scene.dome)  # type: ignore[union-attr]
    is_lit = ~np.isnan(scene.source.pixel_from_direction(wanted, _SOURCE_SIZE, scene.dome)[..., 0])
    drawn = scene.source.direction_from_pixel(found[..., :2], _SOURCE_SIZE, scene.dome)
    errors_deg = np.where(found[..., 2] > 0, np.nan_to_num(angle_between_deg(drawn, wanted), nan=180), 180)
    return float(np.percentile(errors_deg[is_lit], _PERCENTILE))
