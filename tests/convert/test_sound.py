import numpy as np
import pytest

from tests.support.basics import ffmpeg
from tests.support.sounds import add_sa3d, source_at, tone, write_wav

SPEAKERS = np.radians([30, -30, 0, 0, 110, -110])
FRONT_ERROR_DEG = 7  # Of the decoder for 5.1.


@pytest.mark.parametrize(
    ("options", "left_deg"),
    [((), 30), (("--from", "equirect:pan=90"), -60), (("--to", "equirect:pan=40"), 70)],
)
def test_ambisonics_becomes_surround_that_turns_with_the_picture(cli, tmp_path, options, left_deg):
    wav = write_wav(tmp_path / "in.wav", *(gain * tone(500) for gain in source_at(30)))
    film, out = tmp_path / "film.mp4", tmp_path / "out.mkv"
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=64x32:d=0.25", "-i", wav, film)
    add_sa3d(film)
    cli("convert", film, out, "--quality", "fast", *options)
    energy = np.frombuffer(ffmpeg("-i", out, "-f", "f32le", "-"), "<f4").reshape(-1, 6).var(axis=0)
    heard_deg = np.angle((energy * np.exp(1j * SPEAKERS)).sum(), deg=True)
    assert heard_deg == pytest.approx(left_deg, abs=FRONT_ERROR_DEG)
