"""Rigs that are a little wrong, and the points that an operator would mark on the true one."""

import numpy as np

from domeplayer.calibration.parameters import value_of, with_values
from domeplayer.calibration.points import Point
from domeplayer.geometry.projections.base import pixel_centres
from domeplayer.geometry.rays import angle_between_deg, normalize
from domeplayer.rig import trace

OFF_AXIS = """version = 1

[dome]
radius = 2.5  # Measured at the rim.

[[projector]]
resolution = [1920, 1080]
position = [0, -1.0, -0.25]
tilt = 60

[projector.lens]
projection = "fisheye"
radius = 960
cy = 700
"""
SPOTS = [(0, 90), *((azimuth, 5) for azimuth in (-120, -90, -45, 0, 45, 90, 120))]
SPOTS += [(azimuth, 50) for azimuth in (-90, 0, 90, 180)]


def marked_points(truth, spots=SPOTS, noise_px=0.0, random=None):
    pixels = trace.pixels_lighting(
        truth.projector, truth.dome, trace.dome_points(truth.dome, *np.transpose(spots))
    )
    assert np.isfinite(pixels).all(), pixels
    if noise_px:
        pixels += random.normal(0, noise_px, pixels.shape)
    return [Point(*map(float, pixel), *spot) for pixel, spot in zip(pixels, spots, strict=True)]


def tape_measure_guess(truth, random):
    """Each coordinate up to 10 cm off, each angle up to 5 degrees, and each size up to 5%."""
    projector = truth.projector
    off = {f"projector.{angle}": 5 for angle in ("pan", "tilt", "roll")}
    off |= {f"projector.position.{axis}": 0.1 for axis in "xyz"}
    if projector.mirror:
        off |= {f"projector.mirror.position.{axis}": 0.1 for axis in "xyz"}
        off |= {"projector.lens.throw": 0.05 * projector.lens.throw}
        off |= {"projector.mirror.radius": 0.05 * projector.mirror.radius}
    else:
        off |= {f"projector.lens.{key}": 0.05 * projector.lens.radius for key in ("cx", "cy", "radius")}
    return with_values(
        truth, {key: value_of(truth, key) + random.uniform(-most, most) for key, most in off.items()}
    )


def dome_error_deg(rig, truth):
    """Rms over the lit dome, between where pixels land and where the rig believes that they do."""
    pixel = pixel_centres((96, 54)) * np.divide(truth.projector.resolution, (96, 54))
    real = trace.sphere_points(truth.projector, truth.dome, pixel)
    believed = trace.sphere_points(trace.uncropped(rig.projector), rig.dome, pixel)
    errors = angle_between_deg(normalize(real), normalize(believed))[trace.on_dome(truth.dome, real)]
    assert np.isnan(errors).mean() < 0.01
    return np.sqrt(np.nanmean(errors**2))


def write_rig(folder, text=OFF_AXIS, name="rig.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def mirror_rig(dome=2.5, mirror_y=-2.6, mirror=0.37, projector_y=-1.5, throw=2.1, size=(1920, 1080)):
    return f"""version = 1
[dome]
radius = {dome}
[[projector]]
resolution = {list(size)}
position = [0, {projector_y}, 0]
pan = 180
flip = true
[projector.lens]
projection = "perspective"
throw = {throw}
shift_y = 0.5
[projector.mirror]
position = [0, {mirror_y}, 0]
radius = {mirror}
"""
