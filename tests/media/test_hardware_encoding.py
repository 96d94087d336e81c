"""No hardware encoder runs here, so x264 stands in for one, fed as they are."""

import av
import numpy as np
import pytest

from domeplayer.media.write import hardware
from tests.support.basics import ffmpeg

OPTIONS = ("--size", "128x128", "--duration", 0.1, "--quality", "fast")


def first_frame(path):
    return np.frombuffer(
        ffmpeg("-i", path, "-frames:v", 1, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"), np.uint8
    )


@pytest.mark.parametrize("works", [True, False])
def test_the_first_encoder_that_works_is_used_or_else_software(cli, monkeypatch, tmp_path, works):
    offered = [hardware.HardwareEncoder("libx264", "nv12", {"preset": "no such"})]
    offered += [hardware.HardwareEncoder("libx264", "nv12", {"crf": "18"})] * works
    cli("convert", "pattern:room", tmp_path / "plain.mp4", *OPTIONS)
    monkeypatch.setattr(hardware, "candidates", lambda *_: offered)
    told = cli("convert", "pattern:room", tmp_path / "quick.mp4", *OPTIONS, "--hwenc").stderr
    assert ("Encoding with libx264" if works else "so software does it") in told
    assert (
        np.abs(first_frame(tmp_path / "quick.mp4").astype(int) - first_frame(tmp_path / "plain.mp4")).mean()
        < 1
    )


@pytest.mark.parametrize(("codec", "depth"), [("h264", 8), ("hevc", 10)])
def test_each_encoder_in_the_wheel_knows_its_options_and_its_pixel_format(codec, depth):
    offered = hardware.candidates(codec, depth, 18)
    assert offered
    for encoder in offered:
        context = av.CodecContext.create(encoder.name, "w")
        known = context.supported_options
        assert set(encoder.options) <= {each.name for each in (*known.generic, *known.private)}
        assert encoder.pixel_format in [each.name for each in context.codec.video_formats]


def test_a_codec_with_no_hardware_encoders_says_so(cli, tmp_path):
    assert (
        "--hwenc is for h264"
        in cli("convert", "pattern:room", tmp_path / "a.png", "--hwenc", status=2).stderr
    )
