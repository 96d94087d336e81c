"""NDI, OMT, the screen and a window, from real senders and a real X server."""

import json
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from domeplayer.errors import DomeplayerError
from domeplayer.media.live import senders
from domeplayer.media.open import open_clip
from domeplayer.media.options import OpenOptions
from domeplayer.render.headless import headless_renderer
from domeplayer.system.base import CaptureRequest
from domeplayer.system.macos import MacOS
from tests.support.basics import ROOT
from tests.support.desktop import background, wait_for
from tests.support.pictures import shown
from tests.support.senders import LEFT, NAMES, RIGHT, can_isolate, isolated, sending
from tests.support.soak import local

TYPED = OpenOptions(typed_by_user=True)
WINDOW = """
import sys, time
from Xlib import display
screen = (connection := display.Display()).screen()
window = screen.root.create_window(100, 50, 64, 48, 0, screen.root_depth, background_pixel=0xC86432)
window.set_wm_name("Planetarium 24.3")
window.map()
connection.sync()
time.sleep(300)
"""


def follow_a_sender(protocol):
    """In the namespace: it sends, stops, and comes back at another size."""
    told = []
    with headless_renderer() as renderer:

        def colours(frames, side):
            picture = wait_for(lambda: (latest := next(frames).picture).size == (side, side) and latest)
            return shown(renderer, picture)[side // 2, [side // 4, side * 3 // 4], :3].tolist()

        with sending(protocol, 64) as first:
            listed = wait_for(lambda: senders.PROTOCOLS["ndi"].senders()) if protocol == "ndi" else []
            clip = wait_for(lambda: opened(NAMES[protocol]))
            frames = clip.frames(0, told.append)
            before = colours(frames, 64)
            with closing(clip.sound.blocks(0, 48000)) as blocks:
                peak = wait_for(lambda: float(next(blocks).max()))
            first.kill()
            wait_for(lambda: next(frames) and told)
        with sending(protocol, 96), closing(clip), closing(frames):
            print(json.dumps([listed, before, colours(frames, 96), peak, told]))


def opened(name):
    try:
        return open_clip(name, TYPED)
    except DomeplayerError:
        return None


@pytest.mark.parametrize("protocol", ["ndi", "omt"])
def test_a_sender_may_stop_return_and_change_size(protocol):
    pytest.importorskip(senders.PROTOCOLS[protocol].package)
    if not can_isolate():
        pytest.skip("no network namespace can be made")
    command = isolated(sys.executable, "-m", "tests.media.live.test_other_programs", protocol)
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    listed, before, after, peak, told = json.loads(done.stdout.splitlines()[-1])
    assert [name.endswith(" (Sky)") for name in listed] == [True] * (protocol == "ndi")
    loss = 12 if protocol == "ndi" else 2  # NDI's own way from RGB and back loses up to a twentieth.
    assert np.array([before, after]) == pytest.approx(np.array([[LEFT, RIGHT]] * 2), abs=loss)
    assert peak == pytest.approx(0.25, abs=0.02)
    assert "connection was lost" in told[0]


@pytest.mark.parametrize("protocol", ["ndi", "omt"])
def test_without_the_extra_the_message_names_it(monkeypatch, protocol):
    monkeypatch.setitem(senders.PROTOCOLS, protocol, fresh := type(senders.PROTOCOLS[protocol])())
    monkeypatch.setitem(sys.modules, fresh.package, None)
    with pytest.raises(DomeplayerError, match=rf"the extra domeplayer\[{protocol}\]"):
        open_clip(f"{protocol}://Sky")


@pytest.mark.parametrize("name", ["screen://", "window://Sky", "omt://127.0.0.1:6400"])
def test_a_file_may_name_no_screen_and_no_host(name):
    with pytest.raises(DomeplayerError, match="may not name an address"):
        open_clip(name)


@pytest.mark.parametrize(
    ("name", "size"),
    [("window://planetarium?fps=10", (64, 48)), ("screen://?size=32,x=110,y=60,fps=10", (32, 32))],
)
def test_a_window_or_a_part_of_the_screen(screen, renderer, monkeypatch, name, size):
    monkeypatch.setenv("DISPLAY", screen.display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    with background([sys.executable, "-c", WINDOW]):
        wait_for(lambda: (screen.grab()[60, 110] == LEFT).all())
        with closing(open_clip(name, TYPED)) as clip, closing(clip.frames()) as frames:
            assert (clip.size, clip.fps) == (size, 10)
            assert (shown(renderer, next(frames).picture)[..., :3] == LEFT).all()
        with pytest.raises(DomeplayerError, match="no window has that"):
            open_clip("window://Another", TYPED)


@pytest.mark.slow
def test_a_window_is_a_layer_and_the_item_outlasts_it(screen, tmp_path):
    Image.new("RGB", (32, 32), "blue").save(tmp_path / "sky.png")
    program = [sys.executable, "-m", "tests.support.counted"]
    with (
        background([sys.executable, "-c", WINDOW], env=screen.env) as other,
        screen.start(
            "play", "sky.png", "--size", 64, folder=tmp_path, env={"PYTHONPATH": str(ROOT)}, program=program
        ) as player,
    ):

        def has(colour):
            return (player.pixels() == colour).all(axis=-1).any()

        wait_for(lambda: (screen.grab()[60, 110] == LEFT).all())
        local(player, tmp_path, "open_layer", media="window://Planetarium")
        player.wait_for(lambda: has(LEFT) and has((0, 0, 255)), "the layer over the sky")
        other.kill()
        player.wait_for(lambda: "lost" in player.log, "word of it")
        assert has(LEFT)
        local(player, tmp_path, "clear_layers")
        player.wait_for(lambda: not has(LEFT) and has((0, 0, 255)), "the sky alone")


@pytest.mark.parametrize(("name", "cure"), [("screen://?size=big", "1920x1080"), ("screen://?fsp=3", "fps")])
def test_a_wrong_key_is_explained(name, cure):
    with pytest.raises(DomeplayerError, match=cure):
        open_clip(name, TYPED)


def test_macos_says_that_it_cannot_give_a_window():
    with pytest.raises(DomeplayerError, match="only the whole screen"):
        MacOS().capture(CaptureRequest("Stellarium", 30, None, 0, 0, False))


if __name__ == "__main__":
    follow_a_sender(sys.argv[1])
