"""A picture over the projector's frame, in which white passes light and black blocks it."""

import io
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from domeplayer.errors import DomeplayerError
from domeplayer.files import read_bytes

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
                return (np.asarray(image) >> 8).astype(np.uint8)
            white = Image.new("RGBA", image.size, "white")
            return np.asarray(Image.alpha_composite(white, image.convert("RGBA")).convert("L"))
    except Image.DecompressionBombError:
        raise DomeplayerError(
            f"{path}: a mask may be at most {_LARGEST_SIDE} pixels a side. Shrink it."
        ) from None
    except (OSError, ValueError, SyntaxError):
        raise DomeplayerError(f"{path}: this is no readable picture. Save the mask as a PNG.") from None
