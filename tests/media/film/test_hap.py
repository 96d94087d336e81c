import struct
import tracemalloc

import av
import cramjam
import numpy as np
import pytest
from hypothesis import strategies as st
from PIL import Image

from domeplayer.media.film import hap
from domeplayer.media.open import open_clip
from domeplayer.media.picture import Orientation
from tests.support.basics import ffmpeg, sample
from tests.support.fuzzing import ANY_BYTE, cut_short, damaged, outcomes
from tests.support.pictures import shown

SOURCE = "testsrc2=s=128x64:r=10:d=0.3,format=rgba,geq=r='r(X,Y)':g='g(X,Y)':b='b(X,Y)':a='255-X'"
KINDS = ["hap -compressor none", "hap", "hap_alpha -chunks 2", "hap_q -chunks 4"]


@pytest.fixture(scope="module")
def films(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hap")
    paths = {kind: folder / f"{index}.mov" for index, kind in enumerate(KINDS)}
    for kind, path in paths.items():
        ffmpeg("-f", "lavfi", "-i", SOURCE, "-c:v", "hap", "-format", *kind.split(), path)
    return paths


def section(kind, body):
    return struct.pack("<I", kind << 24 | len(body)) + body


def unpack(data, size=(128, 64)):
    return hap.unpack(memoryview(bytes(data)), size, Orientation())


def assert_matches_ffmpeg(renderer, path):
    expected = np.frombuffer(ffmpeg("-i", path, "-f", "rawvideo", "-pix_fmt", "rgba", "-"), np.uint8)
    for frame, rgba in zip(open_clip(path).frames(), expected.reshape(-1, 64, 128, 4), strict=True):
        assert frame.picture.compression
        over_black = rgba[..., :3] * (rgba[..., 3:] / 255)
        assert np.abs(shown(renderer, frame.picture)[..., :3] - over_black).max() <= 3


@pytest.mark.parametrize("kind", KINDS)
def test_the_gpu_shows_what_ffmpeg_decodes(renderer, films, kind):
    assert_matches_ffmpeg(renderer, films[kind])
    clip = open_clip(films[kind])
    assert clip.has_alpha == ("alpha" in kind)
    assert [frame.pts_s for frame in clip.frames(0.15)] == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize("name", ["hap1_raw", "hap1_snappy", "hap5_2chunks", "hapq_4chunks"])
def test_samples(renderer, name):
    assert_matches_ffmpeg(renderer, sample(f"video/{name}.mov"))


def test_chunks_by_offset_with_short_headers_and_a_size_that_is_no_whole_block():
    first, second = bytes(range(8)), bytes(cramjam.snappy.compress_raw(bytes(range(8, 16))))
    tables = (
        section(4, struct.pack("<2I", len(second), 0))
        + section(9, b"unknown")
        + section(3, struct.pack("<2I", 8, len(second)))
        + section(2, b"\x0a\x0b")
    )
    picture = unpack(section(0xCB, section(1, tables) + second + first), (5, 3))
    assert picture.planes[0].tobytes() == bytes(range(16))


def test_a_damaged_frame_is_skipped(films, tmp_path):
    with av.open(films["hap"]) as film:
        position = list(film.demux())[1].pos
    data = bytearray(films["hap"].read_bytes())
    data[position : position + 16] = b"\xff" * 16
    (tmp_path / "bad.mov").write_bytes(data)
    heard = []
    times = [frame.pts_s for frame in open_clip(tmp_path / "bad.mov").frames(0, heard.append)]
    assert (times, len(heard)) == (pytest.approx([0, 0.2]), 1)


def test_a_frame_that_claims_gigabytes_gets_none():
    tracemalloc.start()
    with pytest.raises(hap.HapError):
        unpack(section(0xBB, b"\xff\xff\xff\xff\x0f" + bytes(50)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20


@pytest.mark.parametrize("kind", KINDS)
def test_fuzzed_frames_give_a_whole_texture_or_a_clean_error(films, kind):
    with av.open(films[kind]) as film:
        whole = bytes(next(film.demux()))

    def is_refused(data):
        try:
            picture = unpack(data)
        except hap.HapError:
            return True
        assert picture.planes[0].nbytes == 32 * 16 * {"dxt1": 8, "dxt5": 16}[picture.compression]
        return False

    pieces = st.sampled_from([b"\0", b"\xff"]) | ANY_BYTE
    frames = st.one_of(damaged(whole, pieces, most=4, within=within) for within in (8, 64, None))
    refused = sum(outcomes(is_refused, cut_short(frames, 64), 300))
    assert 0 < refused < 300


def hap_r_film(path):
    """Random BC7 blocks in a film that FFmpeg wrote as HAP Alpha, whose blocks are as long."""
    ffmpeg("-f", "lavfi", "-i", SOURCE, "-c:v", "hap", "-format", "hap_alpha", "-compressor", "none", path)
    blocks = np.random.default_rng(0).integers(1, 256, 128 * 64, np.uint8).tobytes()
    data = bytearray(path.read_bytes().replace(b"Hap5", b"Hap7"))
    with av.open(path) as film:
        for packet in list(film.demux())[:3]:
            data[packet.pos + 3] = 0xAC
            data[packet.pos + packet.size - len(blocks) : packet.pos + packet.size] = blocks
    path.write_bytes(data)
    return np.asarray(Image.frombytes("RGBA", (128, 64), blocks, "bcn", 7))


def test_hap_r_shows_what_pillow_decodes(renderer, tmp_path):
    rgba = hap_r_film(tmp_path / "r.mov")
    frames = list(open_clip(tmp_path / "r.mov").frames(0.15))
    assert [frame.pts_s for frame in frames] == pytest.approx([0.1, 0.2])
    over_black = rgba[..., :3] * (rgba[..., 3:] / 255)
    assert np.abs(shown(renderer, frames[0].picture)[..., :3] - over_black).max() <= 3
