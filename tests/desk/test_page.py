"""The page in a real browser, the size of a phone."""

import io
import shutil
import tomllib

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tests.support.basics import require
from tests.support.desktop import free_port
from tests.support.remote import TITLES, ask, reaches, remote_player

OFFLINE_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    require("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE_BROWSER)


@pytest.fixture
def phone(browser):
    with browser.new_context(
        viewport={"width": 360, "height": 640}, is_mobile=True, has_touch=True
    ) as context:
        page, errors = context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        yield page
        assert not errors


def visit(phone, player, token=""):
    phone.goto(f"http://127.0.0.1:{player.port}/#{token}")
    expect(phone.locator("body")).not_to_have_class("offline")


def tap(phone, *names):
    for name in names:
        phone.get_by_role("button", name=name, exact=True).tap()


def drag(phone, selector, start, end):
    """With a finger, between fractions of the element's width and height."""
    box, touch = phone.locator(selector).bounding_box(), phone.context.new_cdp_session(phone)
    for step, (x, y) in enumerate(np.linspace(start, end, 6)):
        points = [{"x": box["x"] + x * box["width"], "y": box["y"] + y * box["height"]}]
        touch.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points}
        )
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def assert_fit_for_the_dark(phone):
    pixels = np.asarray(Image.open(io.BytesIO(phone.screenshot())))
    assert pixels[..., 0].max() > 150
    assert pixels[..., 1:3].max() == 0
    boxes = phone.locator("button:visible, input:visible").evaluate_all(
        "all => all.map(each => each.getBoundingClientRect().toJSON())"
    )
    for box in boxes:
        assert min(box["width"], box["height"]) >= 48
        assert box["right"] <= 360 and box["bottom"] <= 640


def test_a_thumb_runs_the_show(phone, player):
    visit(phone, player)
    tap(phone, "+10 s")
    reaches(player, position=10)
    drag(phone, "#position", (0.08, 0.5), (0.5, 0.5))
    drag(phone, "#volume", (0.92, 0.5), (0.5, 0.5))
    player.wait_for(lambda: abs(player.state()["position"] - 150) < 2, "the seek")
    reaches(player, volume=50)
    tap(phone, "Play", "Mute", "Fade to black")
    reaches(player, paused=False, muted=True, blackout=True)
    tap(phone, "Pause", "Fade up", "Picture", "Grid", "Roll +")
    drag(phone, "#turn", (0.25, 0.5), (0.75, 0.5))
    player.wait_for(lambda: abs(player.state()["turn"]["pan"] - 45) < 1, "the turn")
    assert reaches(player, paused=True, blackout=False, grid=True)["turn"]["roll"] >= 1


def test_titles_stay_text_and_one_stray_tap_changes_nothing(phone, player):
    visit(phone, player)
    tap(phone, "Playlist")
    assert phone.locator("li span").all_text_contents() == TITLES
    phone.locator("li").nth(2).tap()
    phone.locator("li").nth(1).tap()
    assert player.state()["item"] == 1
    phone.locator("li").nth(1).tap()
    expect(phone.locator("h1")).to_have_text(TITLES[1])
    assert phone.locator("img").count() == 1
    assert phone.title() == "domeplayer"


def test_next_needs_a_second_tap_to_end_the_show(phone, player):
    visit(phone, player)
    for title in TITLES[1:]:
        expect(phone.locator("#following")).to_have_text(f"Next: {title}")
        tap(phone, "Next")
    expect(phone.locator("#following")).to_be_empty()
    phone.evaluate("() => { setTimeout = () => 0; }")  # Or a busy machine would let it disarm between taps.
    tap(phone, "Next")
    expect(phone.locator("#skip")).to_have_class("armed")
    assert not reaches(player, item=3)["ended"]
    tap(phone, "Next")
    reaches(player, ended=True)


def test_play_is_in_sight_on_the_smallest_phone(phone, player):
    phone.set_viewport_size({"width": 320, "height": 480})
    visit(phone, player)
    expect(phone.locator("#go")).to_be_in_viewport(ratio=1)


def test_it_is_red_large_and_loads_nothing_from_outside(phone, player):
    addresses = []
    phone.on("request", lambda request: addresses.append(request.url.removeprefix("blob:")))
    visit(phone, player)
    expect(phone.locator("#picture")).to_have_js_property("naturalWidth", 320)
    for panel in ("Show", "Playlist", "Picture"):
        tap(phone, panel)
        assert_fit_for_the_dark(phone)
    assert {address.split("/")[2] for address in addresses} == {f"127.0.0.1:{player.port}"}


def test_one_person_aligns_the_dome(phone, shared_screen, tmp_path):
    port = free_port()
    arguments = ("calibrate", "fisheye-centred", "--out", "rig.toml", "--size", "160x90", "--http", port)
    with shared_screen.start(*arguments, folder=tmp_path, title=None) as player:
        player.wait_for(lambda: "Remote:" in player.log, "the link")
        player.port = port

        def now():
            return player.state()["calibration"]

        player.command("calibrate_choose")  # Waits for the first picture, which the page would give up on.
        visit(phone, player)
        index = [each["key"] for each in now()["parameters"]].index("projector.pan")
        before = now()["parameters"][index]
        phone.locator("#parameters li").nth(index).tap()
        tap(phone, "More", "Mark spots")
        expect(phone.locator("#mark")).to_be_visible()
        assert now()["parameters"][index]["value"] >= before["value"] + before["step"]
        assert_fit_for_the_dark(phone)

        tap(phone, "Next spot")
        tap(phone, "Fine", "Mark")
        expect(phone.locator("#status")).to_contain_text("1 marked")
        (x, y), target = now()["cursor"], now()["target"]
        drag(phone, "#cursor", (0.5, 0.5), (0.25, 0.5))
        tap(phone, "Mark")
        expect(phone.locator("#status")).to_contain_text("2 marked")
        moved = now()["resolution"][0] / 4 / 4 / 10
        assert list(now()["points"][1].values()) == pytest.approx([x - moved, y, *target.values()], abs=0.2)

        tap(phone, "Solve")
        expect(phone.locator("#notice")).to_contain_text("points")  # Two are too few, and it says so.
        tap(phone, *["Mark"] * 6, "Solve")
        expect(phone.locator("#status")).to_contain_text("solved to")
        tap(phone, "Save")
        expect(phone.locator("#status")).not_to_contain_text("not saved")
    assert tomllib.loads((tmp_path / "rig.toml").read_text())["projector"][0]["pan"] > 0


def test_it_finds_a_restarted_player_and_says_when_its_token_is_wrong(phone, shared_screen, show):
    token = "a-token-of-ours"
    with remote_player(shared_screen, show, "--http-token", token) as first:
        phone.goto(f"http://127.0.0.1:{first.port}/#an-older-token")
        expect(phone.locator("#status")).to_contain_text("QR code")
        visit(phone, first, token)
    expect(phone.locator("#status")).to_contain_text("Reconnecting")
    with remote_player(shared_screen, show, "--http-token", token, port=first.port) as second:
        tap(phone, "Pause")
        second.wait_for(lambda: ask(second, f"/api/state?token={token}").json["paused"], "the pause")
