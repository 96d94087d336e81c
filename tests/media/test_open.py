import os
import sys
from fractions import Fraction

import click
import pytest
from PIL import Image

from domeplayer.cli.options.media import media_options
from domeplayer.errors import DomeplayerError, UsageError
from domeplayer.media.open import open_clip
from domeplayer.media.options import OpenOptions
from tests.support.basics import ffmpeg
from tests.support.pictures import numbered_film, numbers

NOT_ON_MACOS = pytest.mark.skipif(sys.platform == "darwin", reason="its disk takes only Unicode")


def options_from(*arguments, source=None):
    command = click.Command(
        "play", callback=lambda **values: values, params=[click.Option(["--source"], default=source)]
    )
    values = media_options(command).main(list(arguments), standalone_mode=False)
    options = values.pop("opening")
    assert values == {"source": source}
    return options


@pytest.mark.parametrize("name", ["a.mp4", "a.png", "a.tga", "a.txt", "a"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"", "is empty"), (b"Dear dome,\n" * 500, "not media")],
    ids=["missing", "empty", "text"],
)
def test_one_clear_message(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(DomeplayerError, match=f"{name}: .*{cause}"):
        open_clip(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("dome.toml", b"[dome]\nradius = 3\n[[projector]]\n", "a rig. Give it with --rig"),
        ("dome.TOML.txt", "[projector]\r\n".encode("utf-16"), "a rig. Give it with --rig"),
        ("show.toml", b'[[item]]\nmedia = "a.png"\n', "a show file"),
        ("warp.data", b"2\r\n100 60\r\n-1.77 -1 0 0 1\r\n", "a warp mesh. Give it with --mesh"),
        ("sky.dng", b"II*\0" + bytes(99), "a camera's raw file"),
        ("logo.svg", b"<svg/>", "an SVG drawing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_media_is_named(tmp_path, name, content, advice):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(DomeplayerError, match=f"{name}: this is {advice}"):
        open_clip(tmp_path / name)


def test_a_film_cut_off_before_its_index(tmp_path):
    path = numbered_film(tmp_path / "a.mp4")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(DomeplayerError, match="cut short"):
        open_clip(path)


def test_sound_with_cover_art_is_no_film(tmp_path):
    sources = ("-f", "lavfi", "-i", "sine=d=0.2", "-f", "lavfi", "-i", "color=d=0.04")
    ffmpeg(*sources, "-map", 0, "-map", 1, tmp_path / "song.mp3")
    with pytest.raises(DomeplayerError, match=r"sound but no picture.*--audio"):
        open_clip(tmp_path / "song.mp3")


@pytest.mark.skipif(os.name == "nt", reason="Windows forbids these names")
@pytest.mark.parametrize(
    "stem",
    [
        "100%d",
        "udp:show",
        "pattern:grid",
        "-#1 *?[é] 星 {face}",
        pytest.param("caf\udce9", marks=NOT_ON_MACOS),
    ],
    ids=ascii,
)
def test_odd_names_are_just_files(tmp_path, monkeypatch, stem):
    monkeypatch.chdir(tmp_path)
    numbered_film(tmp_path / "a.mp4", count=2).rename(f"{stem}.mp4")
    assert (
        numbers(open_clip(f"{stem}.mp4")) == numbers(open_clip((tmp_path / f"{stem}.mp4").as_uri())) == [0, 1]
    )
    for suffix in ("jpg", "bmp", "tif"):
        Image.new("RGB", (8, 6)).save(f"{stem}.{suffix}")
        assert open_clip(f"{stem}.{suffix}").size == (8, 6)


def test_a_title_that_is_not_utf8(tmp_path):
    path = numbered_film(tmp_path / "a.mkv", "-metadata title=cafe -write_crc32 0", count=2)
    path.write_bytes(path.read_bytes().replace(b"cafe", b"caf\xe9"))
    assert numbers(open_clip(path)) == [0, 1]


@pytest.mark.parametrize(
    ("typed", "rate"),
    [("29.97", "30000/1001"), ("29,97", "30000/1001"), ("30000/1001", "30000/1001"), ("23.98", "24000/1001"),
     ("59.94", "60000/1001"), (" 24 fps", "24"), ("12.5", "25/2"), ("1/10", "1/10")],
)  # fmt: skip
def test_frame_rates(typed, rate):
    assert options_from("--fps", typed).fps == Fraction(rate)


@pytest.mark.parametrize("typed", ["0", "-30", "1/0", "nan", "1e999", "fast", "", "5000"])
def test_wrong_frame_rates(typed):
    with pytest.raises(UsageError, match=r"--fps.*29\.97"):
        options_from("--fps", typed)


def test_a_film_says_that_it_keeps_its_own_rate(tmp_path):
    ffmpeg("-f", "lavfi", "-i", "testsrc2=32x32:r=25:d=0.2", film := tmp_path / "a.mp4")
    clip = open_clip(film, OpenOptions(fps=Fraction(30)))
    assert clip.fps == 25 and "keeps its own frame rate" in clip.notes[-1]
    assert open_clip(film, OpenOptions(fps=Fraction(25))).notes == clip.notes[:-1]


def test_options():
    assert options_from() == options_from(source="cubemap:layout=6x1") == OpenOptions(typed_by_user=True)
    options = options_from(
        "--no-hwdec", "--audio", "l.wav", "--audio", "r.wav", source="Cubemap:pan=3, layout=faces"
    )
    assert (options.faces, options.hardware, [path.name for path in options.audio]) == (
        True,
        False,
        ["l.wav", "r.wav"],
    )
