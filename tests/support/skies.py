"""Pictures whose colour says which way each pixel looks, in closed form and without the product's code."""

import numpy as np
from PIL import Image

FRONT, BACK, RIGHT, LEFT, UP, DOWN = (0, 1, 0), (0, -1, 0), (1, 0, 0), (-1, 0, 0), (0, 0, 1), (0, 0, -1)


def towards(lon_deg, lat_deg):
    lon, lat = np.broadcast_arrays(np.radians(lon_deg), np.radians(lat_deg))
    return np.stack([np.cos(lat) * np.sin(lon), np.cos(lat) * np.cos(lon), np.sin(lat)], axis=-1)


def colour_of(direction):
    return np.round(127.5 + 127.5 * np.asarray(direction)).astype(np.uint8)


def _across(count):
    return (np.arange(count) + 0.5) / count * 2 - 1


def equirect(height=128):
    return colour_of(towards(180 * _across(2 * height), -90 * _across(height)[:, None]))


def fisheye(side=256, fov=180):
    """It faces the front, and its corners are black."""
    x, z = np.meshgrid(_across(side), -_across(side))
    radius = np.hypot(x, z)
    angle = radius * np.radians(fov) / 2
    direction = np.dstack([np.sin(angle) * x / radius, np.cos(angle), np.sin(angle) * z / radius])
    return colour_of(direction) * (radius <= 1.01)[..., None]


def save(path, pixels):
    Image.fromarray(pixels).save(path)
    return path


def load(path):
    with Image.open(path) as image:
        return np.asarray(image)


def colour_at(pixels, across, down):
    """At fractions of the frame from its top-left corner, between the nearest pixels."""
    height, width = pixels.shape[:2]
    rows, columns = (
        np.clip(np.floor([at * side - 0.25, at * side + 0.25]).astype(int), 0, side - 1)
        for at, side in ((down, height), (across, width))
    )
    return pixels[np.ix_(rows, columns)][..., :3].mean(axis=(0, 1))


def assert_looks(pixels, across, down, direction, within=0.03):
    seen = colour_at(pixels, across, down) / 127.5 - 1
    np.testing.assert_allclose(seen, direction, atol=within, err_msg=f"at {across}, {down}")


def difference(a, b):
    return np.abs(np.asarray(a, float) - b)
