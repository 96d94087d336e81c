import numpy as np
import pytest

from domeplayer.errors import DomeplayerError
from domeplayer.media.sound.probe import open_track
from tests.support.basics import ffmpeg
from tests.support.sounds import RATE, pitches, read_all, tone, write_wav

TIMES = np.arange(3 * RATE) / RATE
SWEEP = 0.5 * np.sin(2 * np.pi * (300 + 200 * TIMES) * TIMES)  # It never repeats, so any slip shows.


@pytest.fixture
def sweep(tmp_path):
    return write_wav(tmp_path / "sweep.wav", SWEEP, -SWEEP)


def slip(samples, first):
    """By how many samples the sound is off the sweep."""
    errors = {
        lag: np.abs(samples[100:2100, 0] - SWEEP[first + 100 + lag :][:2000]).mean()
        for lag in range(-99, 100)
    }
    return min(errors, key=errors.get)


@pytest.mark.parametrize(
    ("suffix", "codec"),
    [("mp4", "aac"), ("mkv", "aac"), ("mkv", "flac"), ("mkv", "pcm_s16le"), ("webm", "libopus"),
     ("mp4", "ac3"), ("mp3", "libmp3lame"), ("ogg", "libvorbis"), ("aiff", "pcm_s24be")],
)  # fmt: skip
def test_any_start_is_exact(sweep, suffix, codec):
    path = sweep.with_suffix(f".{suffix}")
    ffmpeg("-i", sweep, "-c:a", codec, path)
    track = open_track(path)
    whole = read_all(track)
    # Older muxers leave AAC's priming in a Matroska file as sound, and then ffmpeg plays it too.
    reference = np.frombuffer(ffmpeg("-i", path, "-f", "f32le", "-"), "<f4").reshape(-1, 2)
    assert np.abs(whole[: 2 * RATE] - reference[: 2 * RATE]).max() < 0.01
    for first in (7, 30011, 77777, 120001):
        part = read_all(track, first / RATE)
        assert len(part) == len(whole) - first
        assert np.abs(part - whole[first:])[:9000].max() < 0.01


def test_a_looped_aac_tone_has_no_gap(tmp_path):
    ffmpeg("-i", write_wav(tmp_path / "a.wav", tone(440, 1)), "-b:a", "192k", tmp_path / "a.mp4")
    samples = read_all(open_track(tmp_path / "a.mp4", first_frame_s=0.0))[:, 0]
    assert len(samples) == RATE
    assert np.abs(samples - tone(440, 1)).max() < 0.06


@pytest.mark.parametrize("start_s", [0.0, 0.70002, -0.2])
def test_resampling_keeps_the_phase(tmp_path, start_s):
    track = open_track(write_wav(tmp_path / "a.wav", tone(1000, 1, 44100), rate=44100))
    samples, first = read_all(track, start_s)[:, 0], round(start_s * RATE)
    expected = np.concatenate([np.zeros(max(0, -first)), tone(1000, 1)[max(0, first) :]])
    assert len(samples) == len(expected)
    assert np.abs(samples - expected)[:-40].max() < 0.01


def test_time_zero_is_the_first_picture(sweep):
    assert slip(read_all(open_track(sweep, first_frame_s=0.5)), RATE // 2) == 0
    late = read_all(open_track(sweep, first_frame_s=-0.25))
    assert not late[: RATE // 4].any()
    assert slip(late[RATE // 4 + 500 :], 500) == 0


def test_a_start_past_the_end_is_empty(sweep):
    assert list(open_track(sweep).blocks(10.0, RATE, pytest.fail)) == []


def test_damage_is_silent_and_keeps_sync(sweep):
    path = sweep.with_suffix(".mp4")
    ffmpeg("-i", sweep, path)
    data = bytearray(path.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 3000] = b"\xff" * 3000
    path.write_bytes(data)
    damage = []
    samples = read_all(open_track(path), damage=damage)
    assert len(damage) == 1
    assert len(samples) == len(SWEEP)
    assert slip(samples[130000:], 130000) == 0


@pytest.mark.parametrize(
    ("codec", "suffix", "layout"),
    [("pcm_s16le", "wav", "FL FR FC LFE BL BR"), ("aac", "mp4", "FL FR FC LFE BL BR"),
     ("flac", "mkv", "FL FR FC LFE BL BR SL SR")],
)  # fmt: skip
def test_channels_keep_their_speakers(tmp_path, codec, suffix, layout):
    hertz = [400, 600, 800, 60, 1000, 1200, 1400, 1600][: len(layout.split())]
    path = write_wav(tmp_path / "in.wav", *(tone(pitch, 0.5) for pitch in hertz))
    if suffix != "wav":
        ffmpeg("-i", path, "-c:a", codec, path := tmp_path / f"out.{suffix}")
    track = open_track(path)
    assert track.layout == tuple(layout.split())
    assert pitches(read_all(track, rate=44100)[:22050], 44100) == hertz


def test_tracks_are_chosen_by_number_or_language(tmp_path):
    first, second = (write_wav(tmp_path / f"{pitch}.wav", tone(pitch)) for pitch in (400, 800))
    tags = ("-metadata:s:0", "language=eng", "-metadata:s:1", "language=ger")
    ffmpeg("-i", first, "-i", second, "-map", 0, "-map", 1, *tags, "-c", "copy", path := tmp_path / "two.mkv")
    for choice, pitch in ((None, 400), ("2", 800), ("de", 800), ("DEU", 800), ("eng", 400)):
        assert pitches(read_all(open_track(path, choice))) == [pitch]
    with pytest.raises(DomeplayerError, match=r"1 \(eng\), 2 \(ger\)"):
        open_track(path, "fr")
