"""`play`, against decoding alone and against mpv: python -m benchmarks.playing [PART...]"""

import os
import re
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import av
import numpy as np

from benchmarks.measuring import ROUNDS, alternate, main, play, psnr_db, ratio, report, timed
from benchmarks.sources import EQUIRECT, SOURCES, source
from tests.support.basics import PROGRAM
from tests.support.desktop import background, wait_for, xvfb
from tests.support.studio import flash_film, sound_server

FLAT_OUT = ("--unpaced", "--quality", "fast")
V360 = "v360=e:fisheye:h_fov=180:v_fov=180:pitch=90:w=1080:h=1080:interp=line"
MPV = (
    "mpv",
    "--no-config",
    "--no-audio",
    "--no-osc",
    "--osd-level=0",
    "--geometry=1080x1080+0+0",
    f"--vf=lavfi=[{V360}]",
)


def decoding_fps(path):
    """FFmpeg's decoder on all cores, from the first frame to the last."""
    if path.is_dir():

        def decode(file):
            av.CodecContext.create("mjpeg", "r").decode(av.Packet(file.read_bytes()))
            return time.perf_counter()

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            times_s = list(pool.map(decode, sorted(path.iterdir())))
    else:
        with av.open(path) as container:
            container.streams.video[0].thread_type = "AUTO"
            times_s = [time.perf_counter() for _ in container.decode(video=0)]
    return (len(times_s) - 1) / (max(times_s) - min(times_s))


def ceiling():
    """At 128x128 drawing is nearly free, so this is the limit that our own code sets."""
    with xvfb(128, 128) as screen:
        for name in SOURCES:
            path, runs = source(name), []

            def ours(path=path, runs=runs):
                runs.append(play(screen, path, *FLAT_OUT, "--size", "128x128"))
                return runs[-1]["frames_per_second"]

            playing, decoding = alternate(ours, lambda path=path: decoding_fps(path))
            share = ratio(playing, decoding)
            own_ms = statistics.median(run["overhead_ms"]["median"] for run in runs)
            report(
                f"{name}: {np.median(playing):.1f} fps, "
                f"decoding alone {np.median(decoding):.1f}: {share:.0%}; "
                f"render thread {own_ms:.2f} ms a frame outside upload, draw and swap",
                share >= 0.95 and own_ms < 0.5,
            )
        path = source(EQUIRECT)
        ours_s, ffmpeg_s = alternate(
            lambda: play(screen, path, *FLAT_OUT, "--size", "128x128")["wall_s"],
            lambda: timed(["ffmpeg", "-nostdin", "-i", path, "-f", "null", "-"]).wall_s,
        )
    share = ratio(ffmpeg_s, ours_s)
    report(f"{EQUIRECT}, whole processes, against FFmpeg decoding alone: {share:.2f}x", share >= 0.9)


def mpv(screen, path, *output):
    """Frames a second, without starting up, as in our own figure; and its whole time."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        finished = timed(
            [*MPV, *output, "--untimed", "--framedrop=no", f"--log-file={log}", path], screen.env
        )
        first_s, last_s = (
            float(re.search(rf"\[ *([\d.]+)\].*{words}", log.read_text())[1])
            for words in ("first video frame after restart shown", "finished playback")
        )
    return (SOURCES[EQUIRECT][3] - 1) / (last_s - first_s), finished.wall_s


def first_picture(screen, command):
    with background(command, env=screen.env):
        wait_for(lambda: screen.grab().mean() > 30, "a picture")
        time.sleep(1)
        return screen.grab()


def race():
    path, runs = source(EQUIRECT), []
    gpu, x11 = ("--vo=gpu", "--gpu-sw"), ("--vo=x11",)
    with xvfb(1080, 1080) as screen, tempfile.TemporaryDirectory() as folder:
        show = Path(folder, "hold.toml")
        show.write_text(f'version = 1\n[[item]]\nmedia = "{path}"\nout = 0.02\nthen = "hold"\n')
        picture = first_picture(screen, [*PROGRAM, "play", show, "--quality", "fast", "--fullscreen"])
        likeness_db = psnr_db(picture, first_picture(screen, [*MPV, *gpu, "--pause", path]))
        report(f"The two windows agree to {likeness_db:.1f} dB", likeness_db > 25)

        def ours():
            runs.append(play(screen, path, *FLAT_OUT, "--size", "1080x1080"))
            return runs[-1]["frames_per_second"], runs[-1]["wall_s"]

        fps, wall_s = alternate(ours, lambda: mpv(screen, path, *gpu), lambda: mpv(screen, path, *x11))
    report(
        f"{EQUIRECT} to a 1080 dome master: {np.median(fps[0]):.1f} fps; {np.median(wall_s[0]):.1f} s in all"
    )
    for peer, output, aim in ((1, "gpu", 1.75), (2, "x11", 1.0)):
        running, whole = ratio(fps[0], fps[peer]), ratio(wall_s[peer], wall_s[0])
        report(f"mpv --vo={output}: {np.median(fps[peer]):.1f} fps; once running ours is {running:.2f}x")
        report(
            f"  {np.median(wall_s[peer]):.1f} s in all; as a whole process ours is {whole:.2f}x", whole >= aim
        )
    peak_mb = max(run["peak_mb"] for run in runs)
    report(f"Peak memory: {peak_mb:.0f} MB", peak_mb < 600)


def memory():
    with xvfb(1080, 1080) as screen:
        short_mb, long_mb = (
            play(screen, source("H.264 4096x4096", frames), *FLAT_OUT, "--size", "1080x1080")["peak_mb"]
            for frames in (90, 900)
        )
    report(
        f"4096x4096 H.264: {short_mb:.0f} MB; ten times as long: {long_mb:.0f} MB",
        long_mb < min(1024, 1.1 * short_mb),
    )


def launch():
    help_s = statistics.median(timed([*PROGRAM, "--help"]).wall_s for _ in range(3 * ROUNDS))
    report(f"--help: {help_s:.3f} s", help_s < 0.2)
    with xvfb(1080, 1080) as screen:
        for name in ("H.264 2048x2048", EQUIRECT):
            runs = [play(screen, source(name, 30), "--size", "1080x1080") for _ in range(2 * ROUNDS + 1)]
            first_s = statistics.median(run["first_picture_at"] - run["began_at"] for run in runs)
            report(f"Launch to first picture, {name}: {first_s:.2f} s", first_s < 1)


def idle():
    def cpu_s(process):
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    with (
        xvfb(1080, 1080) as screen,
        sound_server() as server,
        server.running(),
        tempfile.TemporaryDirectory() as folder,
    ):
        film = flash_film(Path(folder, "film.mp4"), 30)
        for name, media, keys in (
            ("On a still", "pattern:grid", ["r"]),
            ("Paused, with sound", film, ["space"]),
        ):
            with screen.start("play", media, folder=Path(folder), env=server.env) as player:
                time.sleep(2)
                player.press(*keys)
                time.sleep(4)
                before_s = cpu_s(player.process)
                time.sleep(10)
                share = (cpu_s(player.process) - before_s) / 10
            report(f"{name}: {share:.1%} of a core", share < 0.03)


if __name__ == "__main__":
    main({part.__name__: part for part in (ceiling, race, memory, launch, idle)})
