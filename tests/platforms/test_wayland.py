"""Under sway, with only WAYLAND_DISPLAY set, on the branch that real GPUs take."""

import time

import numpy as np
import pytest
from PIL import Image

from tests.support.desktop import free_port
from tests.support.driven import driven
from tests.support.studio import PRETEND_GPU, frame_number, numbered_film
from tests.support.wayland import SIZE, headless_sway, nested_sway

pytestmark = pytest.mark.platforms


@pytest.fixture
def film(tmp_path):
    return numbered_film(tmp_path / "film.mp4", 100, fps=10)


def playing(sway, folder, *arguments):
    return sway.start("play", *arguments, "--loop", "--http", free_port(), folder=folder, env=PRETEND_GPU)


def moves_on(player, output):
    def number():
        picture = player.screen.picture(output)
        return frame_number(int(picture[len(picture) // 3, picture.shape[1] // 2, 1]))

    player.wait_for(lambda: (player.screen.find("domeplayer") or {}).get("output") == output, "the window")
    seen = set()
    player.wait_for(lambda: seen.add(number()) or len(seen & set(range(100))) >= 3, "the film to move")


def obeys_for_a_while(player):
    """For long enough that a swap which waited would be taken for stuck."""
    assert player.command("grid", on=True)["grid"]  # First, as its shader may take a busy host a second.
    shown = player.state()["frames_shown"]
    player.wait_for(lambda: player.state()["frames_shown"] > shown + 15, "the show to run on")
    assert "The display has stopped taking pictures" not in player.command("grid", on=False)["alerts"]


def ends_promptly(player):
    began_s = time.perf_counter()
    assert player.interrupt() == 0
    assert time.perf_counter() - began_s < 3


def test_it_fills_its_display_at_every_scale(cli, tmp_path):
    cli("convert", "pattern:room", tmp_path / "out.png", "--quality=good", "--size={}x{}".format(*SIZE))
    expected = np.asarray(Image.open(tmp_path / "out.png").convert("RGB")).astype(int)
    with (
        headless_sway() as sway,
        playing(sway, tmp_path, "pattern:room", "--display", "HEADLESS-2") as player,
    ):
        first_sight = player.window
        assert (first_sight["app_id"], first_sight["output"]) == ("domeplayer", "HEADLESS-2")
        assert first_sight["fullscreen_mode"]
        for scale in (1, 2, 1, 2):
            sway.tell(f"output HEADLESS-2 scale {scale}")
            player.wait_for(lambda at=scale: sway.find("domeplayer")["rect"]["width"] == SIZE[0] // at)
            player.wait_for(lambda: np.abs(sway.picture("HEADLESS-2") - expected).mean() < 0.3, "every pixel")
        ends_promptly(player)


def test_a_hidden_window_holds_up_nothing(film, tmp_path):
    with (
        headless_sway() as sway,
        playing(sway, tmp_path, film, "--display", "HEADLESS-2", "--preview") as player,
    ):
        moves_on(player, "HEADLESS-2")
        for on in (False, True) * 8:
            player.command("preview", on=on)
            player.wait_for(lambda on=on: bool(sway.find("domeplayer preview")) == on, "the preview")
        sway.tell("focus output HEADLESS-2; workspace elsewhere")
        player.wait_for(lambda: not sway.find("domeplayer")["visible"], "the window to be hidden")
        obeys_for_a_while(player)
        ends_promptly(player)


def test_the_show_outlasts_an_unplugged_projector(film, tmp_path):
    with nested_sway() as (outer, sway), playing(sway, tmp_path, film, "--display", "WL-2") as player:
        moves_on(player, "WL-2")
        outer.tell('[title="wlroots - WL-2"] kill')
        player.wait_for(lambda: not sway.find("domeplayer"), "the window to leave the laptop")
        assert "Waiting for display WL-2" in player.state()["alerts"]
        obeys_for_a_while(player)
        ends_promptly(player)


def test_the_show_comes_back_each_time_that_a_projector_does(film, tmp_path):
    with nested_sway() as (outer, sway), driven(sway, tmp_path, env=PRETEND_GPU) as session:
        session.local("open", names=[film], loop=True)
        for number in range(2, 8):  # Sway gives each new output a new name.
            session.local("set_display", display=f"WL-{number}")
            if number > 2:
                sway.tell("create_output")
            moves_on(session, f"WL-{number}")
            outer.tell(f'[title="wlroots - WL-{number}"] kill')
            session.wait_for(lambda: not sway.find("domeplayer"), "the window to leave the laptop")
        assert session.finish()["threads"] == []
