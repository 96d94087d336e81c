import shlex

import pytest
from PIL import Image

from domeplayer.checkup import speed
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.guess import choose_source
from domeplayer.media.open import open_clip
from domeplayer.media.options import OpenOptions
from domeplayer.resources import CONFIGS
from domeplayer.show.item import Item
from tests.support.basics import ffmpeg, run
from tests.support.sounds import tone, write_wav


def write_stems(show, seconds, words=("L", "R", "C", "LFE", "Ls", "Rs")):
    for word in words:
        write_wav(show / "Audio" / f"Show_{word}.wav", tone(400, seconds, 8000), rate=8000)


def write_subtitle(show, words):
    show.with_suffix(".srt").write_text(f"1\n00:00:00,000 --> 00:00:01,000\n{words}\n", encoding="utf-8")


@pytest.fixture
def show(tmp_path):
    """Sixty frames, with two seconds of sound."""
    (frames := tmp_path / "My Show" / "Frames").mkdir(parents=True)
    for number in range(60):
        Image.new("RGB", (16, 16), (number, 0, 0)).save(frames / f"f_{number:03}.png")
    write_stems(frames.parent, 2)
    return frames.parent


def test_a_sound_delivery_passes(cli, show):
    said = cli("check", show, CONFIGS / "example-show.toml", "--thorough").stdout
    for fact in ("16x16", "domemaster", "FL FR FC LFE BL BR", "needs 30", "3. Walk-in", "No problems"):
        assert fact in said


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda show: (show / "Frames/f_031.png").unlink(), "missing: 31"),
        (lambda show: (show / "Frames/f_002.png").write_bytes(b""), "f_002.png: the file is empty"),
        (lambda show: (show / "Frames/f_002.png").write_bytes(b"junk"), "f_002.png"),
        (lambda show: (show / "Audio/Show_C.wav").unlink(), "no stem for FC"),
        (lambda show: write_subtitle(show, "\N{CUNEIFORM SIGN A}"), "no installed typeface"),
        (lambda show: write_stems(show, 1.5, ["Ls"]), "Show_Ls.wav 1.50 s"),
        (lambda show: write_stems(show, 2.5), "--fps 24"),
        (lambda show: write_stems(show, 12), "--audio-offset -10"),
        (lambda show: write_stems(show, 30), "no pictures are missing"),
        (lambda show: write_stems(show, 0.3), "right sound"),
        (lambda show: write_stems(show / "Audio" / "German", 2), "more than one sound track"),
        (lambda show: show.with_suffix(".srt").write_text("no cues"), "no subtitles"),
    ],
)
def test_each_fault_is_named(cli, show, spoil, message):
    spoil(show)
    said = cli("check", show, "--thorough", status=1).stdout
    assert [message in line for line in said.splitlines() if "PROBLEM" in line] == [True]


def test_the_cures_for_sound_work(cli, show):
    write_stems(show, 12.5)
    cli("check", show, "--fps", 24, "--audio-offset", -10)


def test_one_bad_item_does_not_hide_the_rest(cli, tmp_path):
    (tmp_path / "show.m3u").write_text("gone.mp4\npattern:room\n")
    done = cli("check", tmp_path / "show.m3u", status=1)
    assert "cubemap" in done.stdout
    assert "1. gone.mp4" in done.stderr and "room" not in done.stderr


def test_slow_decoding_fails_with_a_command_that_runs(cli, show, monkeypatch):
    monkeypatch.chdir(show.parent)
    monkeypatch.setattr(speed, "_decode_rate", lambda *_: 20.0)  # Stands for a slow machine.
    said = cli("check", show, status=1).stdout
    assert "Decodes at 20.0 fps, and needs 30." in said
    words = shlex.split(said.splitlines()[-1])
    cli(*words[1:], "--quality", "fast")
    assert len(open_clip(words[3]).sound.layout) == 6


@pytest.mark.parametrize("size", ["256x128", "320x180"])
def test_a_lighter_copy_is_mapped_like_its_original(cli, tmp_path, monkeypatch, size):
    monkeypatch.chdir(tmp_path)
    ffmpeg("-f", "lavfi", "-i", f"testsrc=s={size}:d=0.1", "film.mp4")
    clip = open_clip("film.mp4")
    source, _ = choose_source(None, None, clip.size, Dome())
    words = shlex.split(speed.cure_command(clip, Item("film.mp4", "", OpenOptions()), source, 0.5))
    cli(*words[1:], "--quality", "fast")
    copy = open_clip(words[3])
    assert copy.size[0] <= clip.size[0] * 0.6
    assert choose_source(None, None, copy.size, Dome())[0] == source


def test_a_name_that_the_output_cannot_encode_is_escaped(tmp_path):
    Image.new("RGB", (16, 16)).save(path := tmp_path / "星.png")
    assert r"\u661f.png" in run("check", path, env={"PYTHONIOENCODING": "cp1252"}).stdout
