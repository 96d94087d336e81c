"""HEIC and AVIF. FFmpeg would show one tile of a grid, and drop the alpha that lies beside the picture."""

import dataclasses
from contextlib import suppress
from pathlib import Path

import numpy as np

from domeplayer.media.container import (
    Unreadable,
    check_size,
    open_container,
    picture_stream,
    unreadable,
    unsupported,
)
from domeplayer.media.images.readers import ffmpeg, pillow
from domeplayer.media.picture import TRANSFER_TAGS, Picture, with_straight_alpha


def read(path: Path, codec: str, as_rgb: bool) -> Picture:
    return _avif(path, as_rgb) if codec == "avif" else _heic(path)


def _avif(path: Path, as_rgb: bool) -> Picture:
    """Pillow gives only 8 bits, and no colour tags."""
    with open_container(path) as container:
        codec = picture_stream(container, path).codec_context
        is_deep = codec.format is not None and codec.format.components[0].bits > 8
        is_one_piece, transfer = len(container.streams) == 1, TRANSFER_TAGS.get(codec.color_trc, "sdr")
    if is_deep and is_one_piece:
        with suppress(Unreadable):
            return ffmpeg.read(path, "avif", as_rgb)
    picture = pillow.read(path, "avif")
    return dataclasses.replace(picture, coding=picture.coding._replace(transfer=transfer))


def _heic(path: Path) -> Picture:
    """libheif has turned and cropped the picture already, so EXIF's orientation does not apply."""
    import pi_heif  # type: ignore[import-untyped,unused-ignore]

    try:
        with path.open("rb") as file:
            image = pi_heif.open_heif(file, convert_hdr_to_8bit=False)
        check_size(image.size, path)
        pixels = np.array(image)[:, : image.size[0]]  # A view would outlive libheif's memory.
    except (ValueError, EOFError, SyntaxError, RuntimeError) as error:
        if "Security limit" in str(error):
            raise unsupported(path, f"a HEIF that is too large ({str(error).strip()})") from None
        if "Unsupported" in str(error) or "No decoding plugin" in str(error):
            raise unsupported(path, "a HEIF that is not coded with HEVC") from None
        raise unreadable(path) from None
    transfer = TRANSFER_TAGS.get(image.info.get("nclx_profile", {}).get("transfer_characteristics"), "sdr")
    return Picture.from_array(with_straight_alpha(pixels) if image.premultiplied_alpha else pixels, transfer)
