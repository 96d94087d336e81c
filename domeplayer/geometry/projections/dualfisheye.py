"""Two equidistant fisheyes back to back, side by side in one frame, as 360 cameras record them."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np

from domeplayer.fields import Between, FieldError
from domeplayer.geometry.aim import Array
from domeplayer.geometry.projections.base import Projection, Size, Uniforms
from domeplayer.geometry.projections.fisheye import Fisheye

_ABOUT_FACE = np.array([-1.0, -1.0, 1.0])


@dataclass(frozen=True, kw_only=True)
class DualFisheye(Projection):
    name: ClassVar[str] = "dualfisheye"
    shader: ClassVar[str] = "dualfisheye"

    fov: Annotated[float, Between(180, 360)] = 180.0
    blend: Annotated[float, Between(0, 180)] | None = None  # Width of the zone; the overlap, up to 10.
    front: Literal["left", "right"] = "right"  # The half that looks forward; v360 has it on the right.

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.blend or 0) > self.fov - 180:
            raise FieldError(
                "blend", f"the lenses overlap by {self.fov - 180:g} degrees. Lower it, or raise fov."
            )

    def _lenses(self, size: Size) -> tuple[Fisheye, Fisheye]:
        """The front one, then the back one."""
        radius = min(size[0] / 4, size[1] / 2)
        left, right = (Fisheye(fov=self.fov, cx=size[0] * at, radius=radius) for at in (0.25, 0.75))
        return (right, left) if self.front == "right" else (left, right)

    def local_from_pixel(self, pixel: Array, size: Size) -> Array:
        front, back = (lens.local_from_pixel(pixel, size) for lens in self._lenses(size))
        return np.where(np.isnan(front), back * _ABOUT_FACE, front)

    def pixel_from_local(self, direction: Array, size: Size) -> Array:
        front, back = self._lenses(size)
        return np.where(
            direction[..., 1:2] >= 0,
            front.pixel_from_local(direction, size),
            back.pixel_from_local(direction * _ABOUT_FACE, size),
        )

    def uniforms(self, size: Size) -> Uniforms:
        front, back = (lens.circle(size) for lens in self._lenses(size))
        blend = min(self.fov - 180, 10) if self.blend is None else self.blend
        return {
            "front_centre": front[:2],
            "back_centre": back[:2],
            "radius": front[2],
            "half_fov": math.radians(self.fov) / 2,
            "half_blend": max(math.radians(blend) / 2, 1e-6),
        }

    def defines(self) -> dict[str, int]:
        return {"HAS_CELLS": 1, "IS_ROUND": 1}

    @property
    def aspect(self) -> float:
        return 2.0

    @property
    def fits_any_frame(self) -> bool:
        return True
