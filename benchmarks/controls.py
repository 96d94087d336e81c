"""How the player answers its operator: python -m benchmarks.controls [PART...]"""

import http.client
import json
import statistics
import tempfile
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from benchmarks.measuring import main, report
from domeplayer.rig.rigfile import update_rig
from tests.support.desktop import free_port, x_server, xvfb
from tests.support.studio import flash_film

FLOOD_S = 10


def nudge():
    """From pressing a key in `calibrate` to a change on the screen, which Xvfb keeps in a file."""
    with (
        tempfile.TemporaryDirectory() as folder,
        x_server("Xvfb", "-screen", 0, "1920x1080x24", "-fbdir", folder) as screen,
    ):
        words = np.memmap(Path(folder, "Xvfb_screen0"), np.uint32, "r")
        band = words[-1920 * 1080 :].reshape(1080, 1920)[500:540]
        for preset in ("fisheye-offaxis", "mirror-16x9"):
            rig, delays_ms = Path(folder, f"{preset}.toml"), []
            update_rig(preset, {}, rig)
            with screen.start("calibrate", rig, "--size", "1920x1080", folder=Path(folder)) as player:
                player.wait_for(band.any, "the grid")
                player.press("Down")
                for key in ("Right", "Left") * 10:
                    time.sleep(0.5)
                    before, began_s = band.copy(), time.perf_counter()
                    screen.xdotool("key", "--delay", 0, key)
                    while np.array_equal(band, before) and time.perf_counter() < began_s + 2:
                        time.sleep(0.002)
                    delays_ms.append((time.perf_counter() - began_s) * 1000)
            median_ms = statistics.median(delays_ms)
            report(f"{preset}: {median_ms:.0f} ms, at worst {max(delays_ms):.0f}", median_ms <= 100)


def flood():
    """Four clients send commands as fast as they are answered."""

    def send(port, until_s, answers):
        body, headers = json.dumps({"name": "play"}), {"Content-Type": "application/json"}
        while time.perf_counter() < until_s:
            with closing(http.client.HTTPConnection("127.0.0.1", port, 5)) as link, suppress(OSError):
                while time.perf_counter() < until_s:
                    link.request("POST", "/api/command", body, headers)
                    answers.append(link.getresponse().read())

    with xvfb() as screen, tempfile.TemporaryDirectory() as scratch:
        folder, port, answers = Path(scratch), free_port(), []
        film = flash_film(folder / "film.mp4", 30)
        arguments = ("play", film, "--no-audio", "--size", "256x256", "--http", port)
        with screen.start(*arguments, folder=folder) as player:
            time.sleep(2)
            before, until_s = player.state(), time.perf_counter() + FLOOD_S
            clients = [threading.Thread(target=send, args=(port, until_s, answers)) for _ in range(4)]
            for client in clients:
                client.start()
            for client in clients:
                client.join()
            time.sleep(2)
            after = player.state()
    shown, dropped = (after[key] - before[key] for key in ("frames_shown", "frames_dropped"))
    report(f"{len(answers)} requests in {FLOOD_S} s: {shown} frames shown, {dropped} dropped", not dropped)


if __name__ == "__main__":
    main({part.__name__: part for part in (nudge, flood)})
