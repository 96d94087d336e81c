"""A star field, and how much of each star's light a picture of it keeps."""

import numpy as np

SIDE, SHRUNK = 4096, 1024
_SPACING = 64


def star_field():
    """Single white pixels, one in each cell of a grid, and their positions."""
    cells = np.stack(np.meshgrid(*[np.arange(0, SIDE, _SPACING)] * 2), axis=-1).reshape(-1, 2)
    stars = cells + np.random.default_rng(7).integers(24, 40, cells.shape)
    stars = stars[np.hypot(*(stars - SIDE / 2).T) < 0.47 * SIDE]
    field = np.zeros((SIDE, SIDE), np.uint8)
    field[stars[:, 1], stars[:, 0]] = 255
    return field, stars + 0.5


def light(pixels):
    signal = pixels / 255
    return np.where(signal < 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def kept_light(shrunk, stars, clockwise_deg):
    """For each star, 1 if it has all the light that it had."""
    turned = ((stars - SIDE / 2) @ (1, 1j)) * np.exp(1j * np.radians(clockwise_deg)) * SHRUNK / SIDE
    columns, rows = (np.floor(axis + SHRUNK / 2).astype(int) for axis in (turned.real, turned.imag))
    linear, around = light(shrunk), range(-3, 4)
    return (
        sum(linear[rows + down, columns + across] for down in around for across in around)
        * (SIDE / SHRUNK) ** 2
    )
