import threading
from fractions import Fraction

import pytest

from domeplayer.errors import DomeplayerError
from domeplayer.media.open import open_clip
from domeplayer.media.options import OpenOptions
from tests.support.basics import ffmpeg
from tests.support.pictures import number_of, numbered_frames, numbers

SEQUENCE = OpenOptions(sequence=True)


@pytest.fixture
def delivery(tmp_path):
    for folder, wanted in (("1", range(5, 10)), ("2", range(10, 15)), ("10", range(15, 20))):
        frames = numbered_frames(tmp_path / "Show" / "FRAMES" / folder, "Show2_{:05}_4k.PNG", wanted)
        for litter in (".DS_Store", "Thumbs.db", "._Show2_00005_4k.PNG"):
            (frames / litter).write_bytes(b"litter")
    numbered_frames(tmp_path / "Show" / "Posters", "poster_{}.jpg", range(30))
    return tmp_path / "Show"


@pytest.mark.parametrize(
    "name",
    [
        "",
        "FRAMES",
        "FRAMES/Show2_%05d_4k.PNG",
        "FRAMES/show2_#####_4k.png",
        "FRAMES/*/*.png",
        "FRAMES/2/Show2_00012_4k.PNG",
    ],
)
def test_every_way_of_naming_a_delivery(delivery, name):
    clip = open_clip(delivery / name, SEQUENCE)
    assert numbers(clip) == list(range(5, 20))
    assert (clip.kind, clip.fps, clip.duration_s, clip.size, clip.codec) == (
        "sequence",
        30,
        0.5,
        (64, 48),
        "png",
    )
    assert (len(clip.files), clip.missing_frames, clip.damage) == (15, (), ())
    assert "--fps" in clip.notes[0]


@pytest.mark.parametrize("name", ["", "FRAMES/2/Show2_00012_4k.PNG"])
def test_a_delivery_has_its_stems(delivery, name):
    (delivery / "Audio").mkdir()
    for speaker in "LR":
        ffmpeg("-f", "lavfi", "-i", "sine=d=0.5", delivery / "Audio" / f"Show_{speaker}.wav")
    assert open_clip(delivery / name, SEQUENCE).sound.layout == ("FL", "FR")


def test_starts_are_exact_at_any_rate(tmp_path):
    clip = open_clip(numbered_frames(tmp_path, "{}.tga", range(40)), OpenOptions(fps=Fraction(30000, 1001)))
    assert clip.notes == ()
    for number, frame in enumerate(clip.frames()):
        assert frame.pts_s == pytest.approx(number * 1.001 / 30)
        for start_s in (frame.pts_s, frame.pts_s + 0.03):
            assert number_of(next(clip.frames(start_s)).picture) == number
    assert numbers(clip, clip.duration_s) == []


def test_missing_and_broken_frames_hold_the_one_before(tmp_path):
    numbered_frames(tmp_path, "f{}.png", [1, 2, 3, 6, 7, 8, 10])
    (tmp_path / "f1.png").write_bytes(b"")
    (tmp_path / "f7.png").write_bytes((tmp_path / "f7.png").read_bytes()[:500])
    clip, heard = open_clip(tmp_path), []
    assert clip.missing_frames == (range(4, 6), range(9, 10))
    assert "4-5, 9" in clip.damage[0]
    expected = [2, 2, 3, 3, 3, 6, 6, 8, 8, 10]
    assert numbers(clip, 0, heard.append) == expected
    assert all(f"f{number}.png" in message for number, message in zip((1, 3, 7, 8), heard, strict=True))
    for start in range(10):
        assert numbers(clip, start / 30, heard.append) == expected[start:]


def test_numbers_that_start_again_in_each_reel(tmp_path):
    numbered_frames(tmp_path / "reel10", "f{}.png", range(3))
    numbered_frames(tmp_path / "reel9", "f{}.png", range(1, 5))
    assert numbers(open_clip(tmp_path)) == [1, 2, 3, 4, 0, 1, 2]


def test_a_stray_picture_is_left_out(tmp_path):
    numbered_frames(numbered_frames(tmp_path, "f{}.png", range(4)), "poster{}.jpg", [2])
    clip = open_clip(tmp_path)
    assert numbers(clip) == [0, 1, 2, 3]
    assert "poster2.jpg" in clip.notes[0]


@pytest.mark.parametrize(
    "names", [("a{}.png", "b{}.png"), ("2k/f{}.png", "4k/f{}.png"), ("v1_{}.png", "v2_{}.png")]
)
def test_two_sequences_are_named_and_not_guessed(tmp_path, names):
    for name, count in zip(names, (4, 5), strict=True):
        numbered_frames((tmp_path / name).parent, (tmp_path / name).name, range(count))
    with pytest.raises(DomeplayerError, match=r"several sequences.*5 frames.*4 frames.*--sequence"):
        open_clip(tmp_path)
    assert numbers(open_clip(tmp_path / names[0].format(2), SEQUENCE)) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ((), "no numbered frames"),
        (("f1.png", "f01.png", "f2.png"), "same frame number"),
        (("IMG_20240101.jpg", "IMG_20250101.jpg"), "too far apart"),
        (("f1.png", "f2.png"), "empty"),
    ],
)
def test_folders_that_are_no_sequence(tmp_path, names, cause):
    for name in names:
        (tmp_path / name).touch()
    with pytest.raises(DomeplayerError, match=cause):
        open_clip(tmp_path)


def test_closing_ends_the_threads(delivery):
    before = set(threading.enumerate())
    frames = open_clip(delivery).frames()
    next(frames)
    started = set(threading.enumerate()) - before
    frames.close()
    for thread in started:
        thread.join(30)
    assert started
    assert not any(thread.is_alive() for thread in started)
