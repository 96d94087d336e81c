"""Pictures that carry their own frame number, and a way to see a picture as the GPU does."""

import struct

import numpy as np
from PIL import Image

from domeplayer.geometry.projections.equirect import Equirect
from domeplayer.geometry.projections.perspective import Perspective
from domeplayer.render.scene import Scene
from tests.support.basics import ffmpeg

BITS = 8


def shown(renderer, picture, storage="u1", **scene):
    """RGBA through the real shaders, pixel for pixel."""
    renderer.upload(picture)
    return renderer.render(Scene(source=Perspective(), output=Perspective(), **scene), picture.size, storage)


def first_picture(clip):
    return next(clip.frames()).picture


def straight(renderer, clip):
    """The first picture's own RGBA, with no background behind it."""
    return shown(renderer, first_picture(clip), background=(0, 0, 0, 0)).astype(int)


def as_equirect(renderer, clip, source=None):
    """A pixel to a degree, so that [90 - latitude, 180 + longitude] is the colour there."""
    renderer.upload(first_picture(clip))
    scene = Scene(source=source or clip.projection, output=Equirect())
    return renderer.render(scene, (360, 180), "u1")[..., :3].astype(int)


def box(name, body):
    return struct.pack(">I", 8 + len(body)) + name + body


def add_to_mp4(path, added, to_track=False):
    """Into the sample entry, or the track, of a film of one H.264 track with its header at the end."""
    data = bytearray(path.read_bytes())
    for name in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1")[: 2 if to_track else None]:
        start = data.index(name, data.rindex(b"moov")) - 4
        struct.pack_into(">I", data, start, int.from_bytes(data[start : start + 4]) + len(added))
    start = data.rindex(b"mdia" if to_track else b"avcC") - 4
    path.write_bytes(data[:start] + added + data[start:])
    return path


def numbered(number):
    """A bar for each bit, above noise that gives an encoder something to do."""
    pixels = np.random.default_rng(number).integers(90, 160, (48, 8 * BITS), np.uint8)
    pixels[:16] = np.repeat([230 if number >> bit & 1 else 20 for bit in range(BITS)], 8)
    return pixels


def number_of(picture):
    row = picture.planes[0][8, :, 0]
    return sum(int(row[(2 * bit + 1) * len(row) // (2 * BITS)] > 128) << bit for bit in range(BITS))


def numbers(clip, start_s=0.0, on_damage=None):
    def refuse(message):
        raise AssertionError(message)

    return [number_of(frame.picture) for frame in clip.frames(start_s, on_damage or refuse)]


def numbered_film(path, options="", count=40, fps="25"):
    raw = path.with_name("numbered.raw")
    raw.write_bytes(b"".join(numbered(number).tobytes() for number in range(count)))
    source = f"-f rawvideo -pix_fmt gray -s 64x48 -r {fps} -i".split()
    ffmpeg(*source, raw, "-pix_fmt", "yuv420p", *options.split(), f"file:{path}")
    raw.unlink()
    return path


def numbered_frames(folder, name, wanted):
    folder.mkdir(parents=True, exist_ok=True)
    for number in wanted:
        Image.fromarray(numbered(number)).save(folder / name.format(number))
    return folder
