"""NDI and OMT senders. They listen on every interface and announce themselves, so they run only in a
network namespace that has nothing but loopback."""

import json
import os
import socket
import struct
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np

from tests.support.basics import ROOT
from tests.support.desktop import background

NAMES = {"ndi": "ndi://Sky", "omt": "omt://127.0.0.1:6400"}
LEFT, RIGHT = (200, 100, 50), (20, 60, 220)
FPS, RATE = 30, 48000

_UNSHARE = ("unshare", "-nm" if sys.platform != "linux" or os.getuid() == 0 else "-rnm")
_SET_FLAGS, _UP = 0x8914, 0x1


def can_isolate():
    try:
        return subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode == 0
    except OSError:
        return False


def isolated(*command):
    """The command, to be run from the project's root."""
    return [*_UNSHARE, sys.executable, "-m", __name__, "isolate", *map(str, command)]


def sending(protocol, side, log=os.devnull):
    """A square of two colours, and a tone. The top rows count frames, whose times go to `log`."""
    return background(
        [sys.executable, "-m", "tests.support.senders", protocol, str(side), str(log)], cwd=ROOT
    )


def _refuse_a_network():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "this is not a namespace of its own"


def _isolate(command):
    import fcntl  # Windows has none.

    _refuse_a_network()
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    for shared in filter(os.path.isdir, ("/run", "/tmp/.X11-unix")):
        subprocess.run(["mount", "-t", "tmpfs", "none", shared], check=True)
    with tempfile.TemporaryDirectory() as settings:
        Path(settings, "ndi-config.v1.json").write_text(
            json.dumps({"ndi": {"networks": {"ips": "127.0.0.1"}}})
        )
        own = {"NDI_CONFIG_DIR": settings, "OMT_STORAGE_PATH": settings}
        sys.exit(subprocess.run(command, env=os.environ | own).returncode)


def _ndi(side):
    import cyndilib as ndi

    sender, video = ndi.Sender("Sky", clock_video=False, clock_audio=False), ndi.VideoSendFrame()
    video.set_resolution(side, side)
    video.set_frame_rate(Fraction(FPS))
    video.set_fourcc(ndi.FourCC.BGRX)
    audio = ndi.AudioSendFrame(RATE // FPS)
    audio.sample_rate, audio.num_channels = RATE, 2
    sender.set_video_frame(video)
    sender.set_audio_frame(audio)
    sender.open()
    return lambda pixels, samples: (sender.write_video(pixels.ravel()), sender.write_audio(samples))


def _omt(side):
    import cyomtlib as omt

    sender = omt.Sender("Sky")
    return lambda pixels, samples: (
        sender.send_video(pixels, frame_rate=FPS, timestamp=time.perf_counter_ns() // 100),
        sender.send_audio(samples, timestamp=time.perf_counter_ns() // 100),
    )


def _send(protocol, side, log):
    _refuse_a_network()
    send, pixels = {"ndi": _ndi, "omt": _omt}[protocol](side), np.full((side, side, 4), 255, np.uint8)
    pixels[:, : side // 2, :3], pixels[:, side // 2 :, :3] = LEFT[::-1], RIGHT[::-1]
    tone = np.tile(0.25 * np.sin(2 * np.pi * 600 * np.arange(RATE // FPS) / RATE), (2, 1)).astype(np.float32)
    began_s = time.perf_counter()
    with Path(log).open("w", buffering=1) as times:
        for number in range(10**9):
            pixels[:16, :, :3] = number % 12 * 16
            time.sleep(max(0.0, began_s + number / FPS - time.perf_counter()))
            print(time.perf_counter(), file=times)
            send(pixels, tone)


if __name__ == "__main__":
    if sys.argv[1] == "isolate":
        _isolate(sys.argv[2:])
    else:
        _send(sys.argv[1], int(sys.argv[2]), sys.argv[3])
