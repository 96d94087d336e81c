"""The two things about an OpenEXR file that FFmpeg keeps to itself."""

import re
import struct

from domeplayer.geometry.projections.base import Size

_ATTRIBUTE = re.compile(rb"([^\0]{1,255})\0[^\0]{1,255}\0(.{4})", re.DOTALL)  # Name, type, length.
_TILED, _DEEP_OR_MULTIPART = 0x02, 0x18


def declared_size(data: memoryview) -> Size:
    window = _header(data)[0].get(b"displayWindow", b"")
    left, top, right, bottom = struct.unpack("<4i", window) if len(window) == 16 else (0, 0, 0, 0)
    return right - left + 1, bottom - top + 1


def is_cut_short(data: memoryview) -> bool:
    """FFmpeg fills absent rows with black. Blocks are stored in either order, so all are looked at."""
    position = _header(data)[1]
    if position >= len(data):
        return True
    if data[5] & _DEEP_OR_MULTIPART:
        return False
    first_block, last_block = len(data), 0
    while position < first_block:  # The table of offsets ends where the first block begins.
        offset = int.from_bytes(data[position : position + 8], "little")
        if offset == 0:  # The renderer stopped before it wrote this block.
            return True
        first_block, last_block, position = min(first_block, offset), max(last_block, offset), position + 8
    pixels = last_block + (20 if data[5] & _TILED else 8)
    return pixels + int.from_bytes(data[pixels - 4 : pixels], "little") > len(data)


def _header(data: memoryview) -> tuple[dict[bytes, memoryview], int]:
    """The attributes, and where the table of offsets begins."""
    attributes, position = {}, 8
    while position < len(data) and (match := _ATTRIBUTE.match(data, position)):
        position = match.end() + int.from_bytes(match[2], "little")
        attributes[match[1]] = data[match.end() : position]
    return attributes, position + 1
