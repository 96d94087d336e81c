"""Real Wayland compositors: sway with two outputs, inside another so that one can be unplugged."""

import io
import json
import os
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from tests.support.basics import require
from tests.support.desktop import Screen, background, wait_for

SIZE = (480, 360)


class Sway(Screen):
    def __init__(self, folder):
        (ipc,), socket = folder.glob("sway-ipc.*"), next(folder.glob("wayland-?"))
        self.socket = socket
        self.env = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "XDG_SESSION_TYPE")}
        self.env |= {"XDG_RUNTIME_DIR": str(folder), "WAYLAND_DISPLAY": socket.name, "SWAYSOCK": str(ipc)}

    def tell(self, command):
        assert json.loads(self.run("swaymsg", command))[0]["success"], command

    def outputs(self):
        return [output["name"] for output in json.loads(self.run("swaymsg", "-t", "get_outputs"))]

    def windows(self):
        """By title, each with the name of its output."""

        def within(node, output):
            output = node["name"] if node["type"] == "output" else output
            if node.get("pid"):
                yield node["name"], node | {"output": output}
            for child in node["nodes"] + node["floating_nodes"]:
                yield from within(child, output)

        return dict(within(json.loads(self.run("swaymsg", "-t", "get_tree")), None))

    def find(self, title):
        return self.windows().get(title)

    def picture(self, output):
        """In its true pixels."""
        taken = subprocess.run(
            ["grim", "-t", "ppm", "-o", output, "-"], env=self.env, capture_output=True, timeout=30
        )
        return np.asarray(Image.open(io.BytesIO(taken.stdout)))


@contextmanager
def _sway(config, outputs, **settings):
    require("sway", "swaymsg", "grim", "setpriv")
    with tempfile.TemporaryDirectory(dir="/tmp") as name:  # A socket's path must be short.
        folder, user = Path(name), []
        (folder / "config").write_text(f"xwayland disable\nswaybg_command -\ndefault_border none\n{config}\n")
        if os.getuid() == 0:  # Sway refuses to be root.
            os.chown(folder, 65534, 65534)
            user = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
        env = {"PATH": os.environ["PATH"], "HOME": name, "XDG_RUNTIME_DIR": name, "WLR_RENDERER": "pixman"}
        with background([*user, "sway", "-c", folder / "config"], env=env | settings):
            wait_for(lambda: any(folder.glob("sway-ipc.*")) and any(folder.glob("wayland-?")), "sway")
            sway = Sway(folder)
            wait_for(lambda: len(sway.outputs()) == outputs, "its outputs")
            yield sway


def headless_sway(outputs=2, size=SIZE):
    config = "output * mode --custom {}x{}@60Hz".format(*size)
    return _sway(config, outputs, WLR_BACKENDS="headless", WLR_HEADLESS_OUTPUTS=str(outputs))


@contextmanager
def nested_sway():
    """Gives the outer one, in which each output is a window, and the inner one."""
    with (
        headless_sway(1, (2 * SIZE[0], SIZE[1])) as outer,
        _sway("", 2, WLR_BACKENDS="wayland", WLR_WL_OUTPUTS="2", WAYLAND_DISPLAY=str(outer.socket)) as inner,
    ):
        wait_for(lambda: len(outer.windows()) == 2, "the inner outputs")
        yield outer, inner
