"""What phones and the web write, and the kinds of JPEG and TIFF that the other readers refuse."""

import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np
from PIL import ExifTags, Image, ImageFile

from domeplayer.media.container import Unreadable, check_size, unreadable, unsupported
from domeplayer.media.picture import Orientation, Picture

_PLUGINS = {"mjpeg": "JPEG", "targa": "TGA"}  # The others go by their codec's name.
_FAILURES = (
    OSError, SyntaxError, ValueError, TypeError, LookupError, RuntimeError, EOFError, struct.error,
    Image.DecompressionBombError,
)  # fmt: skip

# Our own limit applies, and a photograph is no worse for a flaw in its EXIF.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.TiffImagePlugin")


def read(path: Path, codec: str, as_rgb: bool = True) -> Picture:
    with _opened(path, codec) as image:
        if image.mode in ("I", "F"):  # Pillow would clip it to 8 bits.
            raise unsupported(path, f"a {image.format} of 32-bit grey")
        image.load()
        orientation = Orientation.from_exif(image.getexif().get(ExifTags.Base.Orientation))
        if image.mode.startswith("I;16"):
            pixels = np.asarray(image)
        else:
            pixels = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    return Picture.from_array(pixels, orientation=orientation)


def header_mode(path: Path, codec: str) -> str | None:
    """Such as RGB, if Pillow can tell. Refuses a picture that is too large."""
    with suppress(Unreadable), _opened(path, codec) as image:
        return image.mode
    return None


@contextmanager
def _opened(path: Path, codec: str) -> Iterator[ImageFile.ImageFile]:
    with path.open("rb") as file:
        try:
            image = _plugin_image(file, _PLUGINS.get(codec, codec.upper()))
            check_size(image.size, path)
            yield image
        except _FAILURES:
            raise unreadable(path) from None


def _plugin_image(file: IO[bytes], plugin: str) -> ImageFile.ImageFile:
    """Reads only the header. `Image.open` would apply Pillow's limit of size, which is lower than ours."""
    Image.init()
    return Image.OPEN[plugin][0](file, "")
