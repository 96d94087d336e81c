"""From an empty home to a picture on the projector, as a new user gets there."""

import io
import re
import tomllib

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from tests.support.browser import click
from tests.support.desk import running_desk
from tests.support.monitors import LAPTOP, plug, two_outputs

PROJECTOR = (640, 360)


def test_clicks_alone_lead_to_the_right_warped_picture(laptop, cli, tmp_path):
    (slides := tmp_path / "user" / "Videos" / "Slides").mkdir(parents=True)
    cli("convert", "pattern:room", slides / "Room.png", "--size", 256)
    home = tmp_path / "home"
    with two_outputs(tmp_path) as screen:
        plug(screen, *PROJECTOR)
        with running_desk(screen, home, env={"HOME": str(tmp_path / "user")}) as desk:
            laptop.goto(desk.link)
            click(laptop, "Set up the dome")
            laptop.get_by_role("button", name=re.compile("^Mirror")).first.click()
            expect(laptop.get_by_role("button", name="DUMMY1")).to_have_attribute("aria-pressed", "true")
            click(laptop, "Next", "Next", "Next", "Save")
            expect(laptop.get_by_text("is saved").first).to_be_visible()

            click(laptop, "Library")
            expect(laptop.locator(".cards")).to_contain_text("Demo")
            click(laptop, "Add a folder", "Slides")
            expect(laptop.get_by_role("dialog")).to_contain_text("1 item here")
            click(laptop, "Add this folder", "Shows", "New show", "Add Room", "Add Demo")
            expect(laptop.locator(".items li")).to_have_count(2)
            click(laptop, "Open on the dome")
            expect(laptop.locator("#status")).to_contain_text("Ready")

            def projected():
                return screen.grab((LAPTOP[0], 0, *PROJECTOR)).astype(int)

            def on_the_desk():
                return np.asarray(Image.open(io.BytesIO(laptop.locator("#dome").screenshot())))[..., :3]

            desk.wait_for(lambda: on_the_desk().mean() > 40, "the first frame on the desk")
            assert projected().max() == 0
            click(laptop, "Play")

            rig, show = home / "rigs" / "My dome.toml", home / "shows" / "New show.toml"
            assert tomllib.loads(rig.read_text())["projector"][0]["display"] == "DUMMY1"
            assert [item["title"] for item in tomllib.loads(show.read_text())["item"]] == ["Room", "Demo"]
            cli("convert", slides / "Room.png", tmp_path / "right.png", "--rig", rig, "--quality", "fast")
            right = np.asarray(Image.open(tmp_path / "right.png").convert("RGB"))
            assert np.abs(right.astype(int) - right[:, ::-1]).mean() > 5  # So a mirrored one would fail.
            desk.wait_for(lambda: np.abs(projected() - right).mean() < 0.5, "the warped picture")
            desk.wait_for(lambda: set(desk.state()["alert_kinds"]) <= {"sound"})  # It may have no speakers.

            click(laptop, "Close show", "Stop and close")
            desk.wait_for(lambda: projected().max() == 0, "black between shows")
            click(laptop, "Quit")
            laptop.get_by_role("dialog").get_by_role("button", name="Quit").click()
            expect(laptop.locator("#connection")).to_contain_text("has quit")
            assert desk.running.process.wait(30) == 0
