import dataclasses
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import strategies as st
from PIL import Image

from domeplayer.errors import DomeplayerError
from domeplayer.media.open import open_clip
from tests.support.basics import ffmpeg, sample
from tests.support.fuzzing import damaged, outcomes
from tests.support.pictures import add_to_mp4, box, number_of, numbered_film, numbers, shown

CLOSED_GOP = "-c:v libx264 -g 12 -sc_threshold 0 -x264-params bframes=3:b-adapt=0"
OPEN_GOP = CLOSED_GOP + ":open-gop=1"
HEVC = "-c:v libx265 -preset ultrafast -x265-params keyint=12:min-keyint=12:b-adapt=0:log-level=none"


@pytest.mark.parametrize(
    ("name", "options", "fps"),
    [
        ("closed.mp4", CLOSED_GOP, "25"),
        ("open.mp4", OPEN_GOP, "30000/1001"),
        ("fragments.mp4", CLOSED_GOP + " -movflags frag_keyframe+empty_moov", "30"),
        ("late.mp4", CLOSED_GOP + " -output_ts_offset 7", "25"),
        ("hevc.mp4", HEVC, "24"),
        ("open.mkv", OPEN_GOP, "60000/1001"),
        ("late.mkv", CLOSED_GOP + " -output_ts_offset 7.0004", "30"),
        ("unindexed.mkv", CLOSED_GOP + " -live 1", "24000/1001"),
        ("open.ts", OPEN_GOP, "30000/1001"),
        ("hevc.ts", HEVC + " -output_ts_offset 5000", "25"),
        ("mpeg2.mpg", "-c:v mpeg2video -q:v 3 -bf 2 -g 12", "25"),
        ("reordered.avi", CLOSED_GOP, "25"),
        ("mpeg4.avi", "-c:v mpeg4 -q:v 3 -bf 2", "25"),
        ("jpeg.avi", "-c:v mjpeg -pix_fmt yuvj420p", "25"),
        ("vp9.webm", "-c:v libvpx-vp9 -g 12 -deadline realtime", "30"),
        ("raw.h264", CLOSED_GOP, "25"),
    ],
)
def test_every_start_is_frame_exact(tmp_path, name, options, fps):
    clip = open_clip(numbered_film(tmp_path / name, options, fps=fps))
    step_s = float(1 / Fraction(fps))
    assert (clip.kind, clip.fps, clip.size, clip.damage) == ("film", Fraction(fps), (64, 48), ())
    assert clip.duration_s == pytest.approx(40 * step_s, abs=1e-9)
    assert numbers(clip) == list(range(40))
    times = [frame[1:] for frame in clip.frames()]
    np.testing.assert_allclose(times, [(n * step_s, step_s) for n in range(40)], atol=1e-9)
    for number in range(40):
        for offset in (0, 0.5):
            frame = next(clip.frames((number + offset) * step_s))
            assert (number_of(frame.picture), frame.pts_s) == (number, pytest.approx(number * step_s))
    assert numbers(clip, 22 * step_s) == list(range(22, 40))
    assert numbers(clip, clip.duration_s) == []


def test_a_film_trimmed_by_an_edit_list_starts_at_the_cut(tmp_path):
    ffmpeg(
        "-ss",
        0.2,
        "-i",
        numbered_film(tmp_path / "whole.mp4", CLOSED_GOP),
        "-c",
        "copy",
        tmp_path / "cut.mp4",
    )
    clip = open_clip(tmp_path / "cut.mp4")
    assert numbers(clip) == list(range(5, 40))
    assert clip.duration_s == pytest.approx(35 / 25)
    assert numbers(clip, 0.08)[0] == 7


@pytest.mark.parametrize("name", ["varies.mp4", "varies.mkv"])
def test_a_frame_lasts_until_the_next_when_the_rate_varies(tmp_path, name):
    drop = r" -vf select=not(between(n\,5\,24)) -fps_mode vfr"
    clip = open_clip(numbered_film(tmp_path / name, CLOSED_GOP + drop))
    assert numbers(clip) == [*range(5), *range(25, 40)]
    frame = next(clip.frames(0.7))
    assert (number_of(frame.picture), *frame[1:]) == pytest.approx((4, 0.16, 0.84))
    assert clip.duration_s == pytest.approx(1.6)


def test_longer_sound_and_cover_art_are_not_the_film(tmp_path):
    Image.new("RGB", (200, 200)).save(tmp_path / "cover.png")
    inputs = (
        "-i",
        tmp_path / "cover.png",
        "-i",
        numbered_film(tmp_path / "a.mp4"),
        "-f",
        "lavfi",
        "-i",
        "sine=d=4",
    )
    options = "-map 0 -map 1 -map 2 -c:v copy -disposition:v:0 attached_pic"
    ffmpeg(*inputs, *options.split(), tmp_path / "show.mp4")
    ffmpeg("-i", tmp_path / "show.mp4", "-map", "0:V", "-map", "0:a", "-c", "copy", tmp_path / "show.mkv")
    for name in ("show.mp4", "show.mkv"):
        clip = open_clip(tmp_path / name)
        assert (clip.size, clip.duration_s, clip.damage) == ((64, 48), pytest.approx(1.6), ())
        assert numbers(clip) == list(range(40))
        assert len(clip.sound.layout) == 1


def test_a_change_of_size_keeps_the_shape_and_the_clock(tmp_path):
    first = numbered_film(tmp_path / "1.ts", "-c:v libx264 -bf 0", count=10)
    wider = "-c:v libx264 -bf 0 -vf setsar=1,scale=128:48 -output_ts_offset 0.4"
    first.write_bytes(first.read_bytes() + numbered_film(tmp_path / "2.ts", wider, count=10).read_bytes())
    frames = list(open_clip(first).frames())
    assert [frame.picture.stored_size for frame in frames] == [(64, 48)] * 10 + [(128, 48)] * 10
    assert {frame.picture.size for frame in frames} == {(64, 48)}
    assert [frame.pts_s for frame in frames] == pytest.approx(np.arange(20) / 25)


@pytest.mark.parametrize(
    ("degrees", "mirror"), [(90, False), (180, False), (270, False), (90, True), (0, True)]
)
def test_rotation_tags_and_wide_pixels(tmp_path, renderer, degrees, mirror):
    pixels = np.zeros((16, 16, 3), np.uint8)
    pixels[:4, :8] = 255
    with av.open(tmp_path / "turned.mov", "w") as film:
        stream = film.add_stream("libx264", 25, width=16, height=16, options={"qp": "0"})
        stream.codec_context.sample_aspect_ratio = Fraction(2)
        stream.set_display_rotation(degrees, hflip=mirror)
        film.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")) + stream.encode())
    expected = np.rot90(pixels.repeat(2, axis=1), degrees // 90)[:, :: -1 if mirror else 1]
    clip = open_clip(tmp_path / "turned.mov")
    assert clip.size == expected.shape[1::-1]
    np.testing.assert_array_equal(shown(renderer, next(clip.frames()).picture)[..., :3] > 128, expected > 128)


@pytest.mark.parametrize(
    ("name", "spec"),
    [
        ("v1_equirect.mp4", "equirect"),
        ("v1_equirect_topbottom.mp4", "equirect:stereo=tb"),
        ("v2_equirect.mp4", "equirect"),
        ("v2_equirect_yaw45_pitch30_roll15.mp4", "equirect:pan=45,tilt=30,roll=15"),
        ("v2_vr180_leftright.mp4", "equirect:stereo=sbs,lon=-90/90"),
        ("testsrc_320x240_vp9.mp4", None),
        ("testsrc_32x24_prores.mov", None),
    ],
)
def test_spherical_metadata(name, spec):
    clip = open_clip(sample(f"video/{name}"))
    assert (clip.projection and clip.projection.spec) == spec
    assert len(list(clip.frames())) == 1


def test_cube_map_metadata(tmp_path):
    path = numbered_film(tmp_path / "cube.mp4", count=2)
    projection = box(b"prhd", struct.pack(">4i", 0, -90 << 16, 0, 0)) + box(
        b"cbmp", struct.pack(">3I", 0, 0, 2)
    )
    add_to_mp4(path, box(b"sv3d", box(b"svhd", bytes(5)) + box(b"proj", projection)))
    assert open_clip(tmp_path / "cube.mp4").projection.spec == "cubemap:pan=-90,layout=cbmp,padding=2"


def test_stereo_alone_is_judged_by_the_shape_of_one_eye(tmp_path):
    path = numbered_film(
        tmp_path / "3d.mp4", "-vf scale=96:48,setsar=1 -x264-params frame-packing=3", count=2
    )
    assert open_clip(path).projection.spec == "domemaster:stereo=sbs"


@pytest.mark.parametrize("name", ["cut.mp4", "cut.mkv", "cut.avi"])
def test_a_truncated_film_says_so_and_plays_what_is_there(tmp_path, name):
    path = numbered_film(tmp_path / name, "-c:v libx264 -g 12 -bf 0 -qp 10 -movflags faststart", count=100)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    clip, heard = open_clip(path), []
    found = numbers(clip, 0, heard.append)
    assert 40 < len(found) < 60
    assert found == list(range(len(found)))
    assert clip.duration_s == pytest.approx(len(found) / 25, abs=0.041)
    assert "cut short" in clip.damage[0]
    assert heard == list(clip.damage)


@pytest.mark.parametrize("name", ["hole.mp4", "hole.mkv", "hole.ts"])
def test_a_damaged_stretch_is_reported_once_and_the_rest_keeps_time(tmp_path, name):
    path = numbered_film(tmp_path / name, CLOSED_GOP + " -qp 10", count=100)
    data = bytearray(path.read_bytes())
    start, length = len(data) * 4 // 10, len(data) // 10
    data[start : start + length] = bytes(length)
    path.write_bytes(data)
    clip, heard = open_clip(path), []
    frames = list(clip.frames(0, heard.append))
    assert len(heard) == 1
    assert name in heard[0]
    assert [(number_of(f.picture), round(f.pts_s * 25)) for f in frames[-30:]] == [
        (n, n) for n in range(70, 100)
    ]
    assert sum(frame.duration_s for frame in frames) == pytest.approx(4)
    assert numbers(clip, 3.0) == list(range(75, 100))


@pytest.mark.parametrize("name", ["fuzz.mp4", "fuzz.mkv", "fuzz.ts", "fuzz.avi"])
def test_random_damage_gives_rising_times_or_a_clean_error(tmp_path, name):
    path = numbered_film(tmp_path / name, CLOSED_GOP + " -crf 45", count=25)

    def plays(case):
        data, start_s = case
        path.write_bytes(data)
        try:
            frames = list(open_clip(path).frames(start_s, lambda _: None))
        except DomeplayerError as error:
            assert name in str(error)
            return False
        assert all(frame.duration_s > 0 for frame in frames)
        assert [frame.pts_s for frame in frames] == sorted({frame.pts_s for frame in frames})
        return True

    played = sum(
        outcomes(plays, st.tuples(damaged(path.read_bytes(), most=30), st.sampled_from([0, 0.6])), 40)
    )
    assert played > 10


def test_software_takes_over_from_a_hardware_decoder_that_fails(tmp_path, caplog):
    clip = open_clip(numbered_film(tmp_path / "a.mp4"))
    assert clip.notes[0].startswith("Decoding h264 in ")
    assert numbers(dataclasses.replace(clip, device="drm"), 1.0) == list(
        range(25, 40)
    )  # It decodes no H.264.
    assert "Going on in software" in caplog.text
