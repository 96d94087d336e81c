"""A mixed show on a loop, in a real window with real sound, while everything is done to it at once."""

import itertools
import json
import math
import random
import socket
import struct
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pythonosc.udp_client import SimpleUDPClient

from tests.support.basics import ROOT, ffmpeg
from tests.support.desktop import free_port
from tests.support.monitors import LAPTOP, set_mode, two_outputs
from tests.support.studio import flash_film, sound_server, sync_errors_s

# How far each may rise from the first third of the run to the last. Timings alone fill 4096 blocks.
LEAK_LIMITS = {
    "memory_mb": 25,
    "heap_mb": 25,
    "python_blocks": 10_000,
    "gl_objects": 8,
    "threads": 1,
    "files": 1,
}
_PROJECTOR = (160, 100)


class Outcome(NamedTuple):
    readings: dict[str, list[float]]
    actions: int
    underruns: int
    sync_error_s: float

    def thirds(self, name):
        return [float(np.median(third)) for third in np.array_split(self.readings[name], 3)]

    def faults(self):
        faults = [
            f"{name} grew: {self.thirds(name)}"
            for name, limit in LEAK_LIMITS.items()
            if self.thirds(name)[-1] - self.thirds(name)[0] > limit
        ]
        faults += [f"{self.underruns} audio underruns"] * (self.underruns > 0)
        return faults + [f"sync ended {self.sync_error_s * 1000:.0f} ms out"] * (self.sync_error_s > 0.04)


def write_show(folder):
    flash_film(folder / "flash.mp4", 6, side=256)
    card = ("-f", "lavfi", "-i", "testsrc2=s=512x256:r=25:d=2")
    surround = ("-f", "lavfi", "-i", "sine=300:d=2", "-ac", 6)
    ffmpeg(
        *card,
        *surround,
        "-c:v",
        "libx265",
        "-preset",
        "ultrafast",
        "-pix_fmt",
        "yuv420p10le",
        folder / "deep.mkv",
    )
    ffmpeg(*card, "-s", "256x256", "-c:v", "hap", "-format", "hap_q", folder / "hap.mov")
    (folder / "frames").mkdir()
    ffmpeg(*card, "-s", "320x180", folder / "frames" / "%04d.jpg")
    (folder / "deep.srt").write_text("1\n00:00:00,200 --> 00:00:01,500\nA line of narration\n")
    ffmpeg("-f", "lavfi", "-i", "sine=200:d=3", folder / "music.flac")
    layer = "\n[[item.layer]]\nprojection = 'billboard:fov=40,tilt=30'\nmedia = "
    items = [
        f"flash.mp4'\nout = 2{layer}'frames/0001.jpg'\nrepeat = 2\nfade_in = 0.3",
        "deep.mkv'\nfade_in = 0.5\ncrossfade = 0.5",
        f"hap.mov'\ncrossfade = 0.3{layer}'flash.mp4'\nout = 0.7\nthen = 'loop'\nopacity = 0.5",
        "frames'\nmusic = 'music.flac'",
        "pattern:room'\nduration = 1.5\nspin = 20\ncrossfade = 0.4\nmusic = 'music.flac'",
        "flash.mp4'",
    ]
    for name, order in (("show", items), ("last", items[-1:]), ("other", [*items[-2::-1], items[-1]])):
        (folder / f"{name}.toml").write_text(
            "version = 1\n" + "".join(f"[[item]]\nmedia = '{item}\n" for item in order)
        )
    (folder / "rig.toml").write_text(
        "".join(
            f"[[projector]]\nresolution = {list(_PROJECTOR)}\npan = {180 * index}\ntilt = 50\n"
            f"display = 'DUMMY{index + 1}'\nlens = {{ projection = 'perspective', fov = 120 }}\n"
            for index in range(2)
        )
    )


def local(player, folder, name, **arguments):
    """A command that no remote may issue."""
    (folder / "command.new").write_text(json.dumps([name, arguments]))
    (folder / "command.new").replace(folder / "command.json")
    player.wait_for(lambda: not (folder / "command.json").exists(), name)


def use_projectors(player, folder, both):
    local(player, folder, "load_rig", rig="rig.toml" if both else None)
    if not both:
        local(player, folder, "set_display")


@contextmanager
def with_projectors(folder):
    with two_outputs(folder) as screen:
        for index in range(2):
            set_mode(
                screen, f"DUMMY{index + 1}", *_PROJECTOR, "--pos", f"{LAPTOP[0] + _PROJECTOR[0] * index}x0"
            )
        yield screen


@contextmanager
def walking(port):
    stop = threading.Event()

    def walk():
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            while not stop.wait(1 / 60):
                angle = time.perf_counter()
                sender.sendto(
                    struct.pack("<6d", 30 * math.sin(angle), 0, 30 * math.cos(angle), 0, 0, 0),
                    ("127.0.0.1", port),
                )

    thread = threading.Thread(target=walk)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def meddle(player, osc, chance, folder, step_s):
    """Every kind of interference once, in a new order. Returns how many steps that was."""
    actions = [
        lambda: player.command("seek", position=chance.uniform(0, 1.5)),
        lambda: player.command("goto", item=chance.randint(1, 6)),
        lambda: player.command("volume", by=chance.choice((-2, 2))),
        lambda: (player.command("pause"), time.sleep(0.1), player.command("play")),
        lambda: osc.send_message("/dome/next", []),
        lambda: osc.send_message("/dome/turn", [chance.uniform(-30, 30)]),
        lambda: player.screen.xdotool(
            "windowsize", player.window, chance.randint(96, 160), chance.randint(96, 160)
        ),
        lambda: player.press("g"),
        lambda: player.command("show_layer", media=chance.randint(1, 4)),
        lambda: osc.send_message("/dome/pointer", [chance.uniform(-180, 180), 40]),
        lambda: player.command("zoom", value=chance.choice((0.6, 1, 1.5))),
        lambda: local(player, folder, "open", names=[chance.choice(("show.toml", "other.toml"))]),
        lambda: use_projectors(player, folder, both=True),
        *[player.state] * 4,  # Leaves some items to run into the next by themselves.
    ]
    for action in chance.sample(actions, len(actions)):
        action()
        time.sleep(step_s)
    player.command("clear_layers")
    use_projectors(player, folder, both=False)
    return len(actions)


def fill_caches(player, folder):
    """Shaders, shapes and text are kept up to a limit, which is no leak."""
    player.command("grid", on=True)
    for both, zoom in itertools.product((True, False), (0.6, 1)):
        use_projectors(player, folder, both)
        player.command("zoom", value=zoom, seconds=0)
        for item in range(1, 6):
            player.command("goto", item=item)
            player.command("show_layer", media=item)
            player.command("volume", by=-1)
            player.wait_for(lambda: not player.state()["seeking"])
            player.command("next")
            time.sleep(0.5)
            player.command("clear_layers")


def read_gauges(player, folder):
    """Always at the same point of the show, since what is in use depends on what is playing."""
    player.command("reset")
    player.command("grid", on=False)
    player.command("pointer")
    player.command("goto", item=6)
    player.screen.xdotool("windowsize", player.window, 128, 128)
    time.sleep(0.5)  # For layers to fade away.
    use_projectors(player, folder, both=False)
    local(player, folder, "open", names=["last.toml"])
    time.sleep(0.7)
    proc = Path(f"/proc/{player.process.pid}")
    status = dict(line.split(":", 1) for line in (proc / "status").read_text().splitlines())
    return {
        "memory_mb": int(status["VmRSS"].split()[0]) / 1024,
        **json.loads((folder / "gauges.json").read_text()),
        "threads": int(status["Threads"]),
        "files": len(list((proc / "fd").iterdir())),
    }


def soak(folder, seconds, step_s=0.35):
    """A shorter step does more in the time."""
    write_show(folder)
    http, osc, track = free_port(), free_port(socket.SOCK_DGRAM), free_port(socket.SOCK_DGRAM)
    options = ("--loop", "--size", "128x128", "--stats", "stats.json", "--http", http, "--osc", osc)
    readings = {name: [] for name in LEAK_LIMITS}
    with (
        with_projectors(folder) as screen,
        sound_server() as server,
        server.running() as recording,
        screen.start(
            *("play", "show.toml", *options, "--track", f"opentrack:port={track}"),
            folder=folder,
            env=server.env | {"PYTHONPATH": str(ROOT)},
            program=[sys.executable, "-m", "tests.support.counted"],
        ) as player,
        walking(track),
        SimpleUDPClient("127.0.0.1", osc) as client,
    ):
        fill_caches(player, folder)
        chance = random.Random(8)
        steps, end_s = 0, time.perf_counter() + seconds
        while time.perf_counter() < end_s:
            steps += meddle(player, client, chance, folder, step_s)
            for name, value in read_gauges(player, folder).items():
                readings[name].append(value)
            recording.forget()
            local(player, folder, "open", names=["show.toml"])

        for name, arguments in (
            ("grid", {"on": False}),
            ("reset", {}),
            ("volume", {"level": 100}),
            ("goto", {"item": 6}),
        ):
            player.command(name, **arguments)
        time.sleep(1)
        left, top, *_ = screen.box(player.window)
        errors_s = sync_errors_s(screen, (left + 48, top + 48), recording, 3)
        assert player.interrupt() == 0
    underruns = json.loads((folder / "stats.json").read_text())["audio_underruns"]
    return Outcome(readings, steps, underruns, float(np.abs(errors_s).max()))
