"""A picture over the projector's frame, in which white passes light and black blocks it."""

import io
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from domeplayer.errors import DomeplayerError
from domeplayer.geometry.aim import Array
from domeplayer.geometry.dome import Dome
from domeplayer.reading import read_bytes
from domeplayer.rig import trace
from domeplayer.rig.rig import Projector

_LIMIT_MB = 64
_LARGEST_SIDE = 8192


def read_mask(path: Path) -> NDArray[np.uint8]:
    """Transparent parts pass light, as on a layer where only the blocked parts were painted."""
    data = read_bytes(path, "mask image", _LIMIT_MB)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data)) as image:
            if max(image.size) > _LARGEST_SIDE:
                raise Image.DecompressionBombError
            if image.mode.startswith("I"):  # Pillow would clip 16 bits rather than scale them.
                return np.asarray(np.asarray(image) >> 8, np.uint8)
            white = Image.new("RGBA", image.size, "white")
            return np.asarray(Image.alpha_composite(white, image.convert("RGBA")).convert("L"))
    except Image.DecompressionBombError:
        raise DomeplayerError(
            f"{path}: a mask may be at most {_LARGEST_SIDE} pixels a side. Shrink it."
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise DomeplayerError(f"{path}: this is no readable picture. Save the mask as a PNG.") from None


def mask_gain(projector: Projector, pixel: ArrayLike) -> Array:
    """0 to 1 at pixel positions, from the nearest texel."""
    position = np.nan_to_num(np.divide(pixel, projector.resolution))
    if projector.mask is None:
        return np.ones(position.shape[:-1])
    size = np.array(projector.mask.shape[::-1])
    texel = np.clip(position * size, 0, size - 1).astype(int)
    return np.asarray(projector.mask[texel[..., 1], texel[..., 0]] / 255)


def is_lit(projector: Projector, dome: Dome, point: Array) -> NDArray[np.bool_]:
    """Whether light reaches these points of the dome, past the frame, the lens, the mirror and the mask."""
    pixel = trace.pixels_lighting(projector, dome, point)
    return np.asarray(np.isfinite(pixel[..., 0]) & (mask_gain(projector, pixel) > 0))
