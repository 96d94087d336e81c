"""The films that the benchmarks play, made once with the system's ffmpeg."""

import functools
import os

from domeplayer.folders import cache_folder
from tests.support.basics import ffmpeg

_DISTINCT_FRAMES = 30  # One group of pictures, which the film repeats.
_TAGS = "-colorspace bt709 -color_primaries bt709 -color_trc bt709"


def _h264(megabits):
    """Without the cap, one second of noise overshoots its bit rate several times."""
    rate = f"-b:v {megabits}M -maxrate {megabits}M -bufsize {0.3 * megabits}M"
    return f"-c:v libx264 -preset fast -pix_fmt yuv420p {rate}"


# Size, encoder settings, extension and length in frames.
SOURCES = {
    "H.264 3840x1920": ("3840x1920", _h264(35), "mp4", 240),
    "H.264 2048x2048": ("2048x2048", _h264(25), "mp4", 300),
    "H.264 4096x4096": ("4096x4096", _h264(70), "mp4", 120),
    "HEVC 10-bit 3840x1920": (
        "3840x1920",
        "-c:v libx265 -preset ultrafast -pix_fmt yuv420p10le -b:v 25M -x265-params log-level=none:open-gop=0",
        "mp4",
        120,
    ),
    "HAP Q 2048x2048": ("2048x2048", "-c:v hap -format hap_q -chunks 4", "mov", 240),
    "JPEG frames 2048x2048": ("2048x2048", "-q:v 3 -pix_fmt yuvj420p", "jpg", 240),
}
EQUIRECT = "H.264 3840x1920"


@functools.cache
def source(name, frames=None):
    size, encoder, extension, usual_frames = SOURCES[name]
    frames = frames or usual_frames
    folder = cache_folder() / "benchmarks" / name.replace(" ", "-")
    folder.mkdir(parents=True, exist_ok=True)
    is_sequence = extension == "jpg"
    group = folder / ("%02d.jpg" if is_sequence else f"group.{extension}")
    whole = folder / (f"frames-{frames}" if is_sequence else f"{frames}.{extension}")
    if not (folder / "encoded").exists():
        noisy = f"testsrc2=s={size}:r=30,noise=alls=8:allf=t"
        tags = [] if extension != "mp4" else _TAGS.split()
        ffmpeg("-f", "lavfi", "-i", noisy, "-frames", _DISTINCT_FRAMES, *encoder.split(), *tags, group)
        (folder / "encoded").touch()
    if whole.exists():
        return whole
    if is_sequence:
        whole.mkdir()
        for number in range(frames):
            os.link(folder / f"{number % _DISTINCT_FRAMES + 1:02}.jpg", whole / f"frame_{number:05}.jpg")
    else:
        ffmpeg("-stream_loop", frames // _DISTINCT_FRAMES - 1, "-i", group, "-c", "copy", whole)
    return whole
