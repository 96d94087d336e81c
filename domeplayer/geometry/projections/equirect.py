"""Longitude across and latitude down, in equal steps."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from domeplayer.geometry.aim import Array
from domeplayer.geometry.projections.base import Latitude, Longitude, Projection, Size, Uniforms, check_range
from domeplayer.geometry.rays import direction_from_lon_lat, lon_lat_from_direction, stack


@dataclass(frozen=True, kw_only=True)
class Equirect(Projection):
    name: ClassVar[str] = "equirect"
    shader: ClassVar[str] = "equirect"

    lon: tuple[Longitude, Longitude] = (-180.0, 180.0)
    lat: tuple[Latitude, Latitude] = (-90.0, 90.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("lon", self.lon)
        check_range("lat", self.lat)

    def _corner_and_step(self, size: Size) -> tuple[Array, Array]:
        """Longitude and latitude of the top-left corner, and their change in one pixel."""
        span = (self.lon[1] - self.lon[0], self.lat[0] - self.lat[1])
        return np.radians((self.lon[0], self.lat[1])), np.radians(span) / size

    def local_from_pixel(self, pixel: Array, size: Size) -> Array:
        corner, step = self._corner_and_step(size)
        return direction_from_lon_lat(*np.moveaxis(corner + pixel * step, -1, 0))

    def pixel_from_local(self, direction: Array, size: Size) -> Array:
        corner, step = self._corner_and_step(size)
        lon, lat = lon_lat_from_direction(direction)
        return stack((lon - corner[0]) % math.tau, lat - corner[1]) / step

    def uniforms(self, size: Size) -> Uniforms:
        corner, step = self._corner_and_step(size)
        return {"corner": corner, "step": step}

    @property
    def aspect(self) -> float:
        return (self.lon[1] - self.lon[0]) / (self.lat[1] - self.lat[0])

    @property
    def wraps(self) -> bool:
        return self.lon[1] - self.lon[0] == 360
