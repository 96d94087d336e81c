"""The desk's own screens, on a laptop and on a phone."""

import tomllib

import pytest
from playwright.sync_api import expect

from tests.support.browser import assert_readable, click, new_page, tap
from tests.support.desk import ODD_TITLE
from tests.support.remote import reaches

pytestmark = pytest.mark.slow


def titles_are(page, *titles):
    expect(page.locator(".items .title")).to_have_text(list(titles))


def tab_to(page, name):
    for _ in range(60):
        if page.evaluate("document.activeElement.ariaLabel ?? document.activeElement.innerText") == name:
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {name}")


def press(page, *names):
    for name in names:
        expect(page.get_by_role("button", name=name, exact=True).last).to_be_enabled()
        tab_to(page, name)
        page.keyboard.press("Enter")


def test_a_show_is_built_by_dragging_and_in_forms(laptop, desk):
    laptop.goto(desk.link)
    click(laptop, "Shows", "New show")
    for title in ("Aurora", ODD_TITLE):
        desk.media(title)
    expect(laptop.locator(".sources img")).to_have_count(2)
    laptop.locator(".sources li", has_text="Aurora").drag_to(laptop.get_by_text("Nothing in it yet"))
    titles_are(laptop, "Aurora")
    top = {"target_position": {"x": 200, "y": 5}}
    laptop.locator(".sources li", has_text="Étoiles").drag_to(laptop.locator(".items li"), **top)
    titles_are(laptop, ODD_TITLE, "Aurora")
    laptop.locator(".items li").last.drag_to(laptop.locator(".items li").first, **top)
    titles_are(laptop, "Aurora", ODD_TITLE)
    click(laptop, "Undo")
    titles_are(laptop, ODD_TITLE, "Aurora")

    click(laptop, "Edit Aurora")
    laptop.get_by_label("Volume", exact=True).last.fill("140")
    click(laptop, "Done")
    expect(laptop.get_by_role("dialog")).to_contain_text("Not saved")
    assert_readable(laptop)
    laptop.get_by_label("Volume", exact=True).last.fill("40")
    laptop.get_by_label("End at").fill("1:00")
    click(laptop, "Wait for me", "Done")
    expect(laptop.locator(".items li").last).to_contain_text(
        "1:00 · trimmed · volume 40 · then waits for you"
    )
    assert_readable(laptop)
    saved = tomllib.loads((desk.home / "shows" / "New show.toml").read_text())["item"][1]
    assert (saved["out"], saved["volume"], saved["then"]) == ("1:00", 40, "hold")


def test_a_page_is_told_of_anothers_edit(laptop, desk):
    show = desk.new_show("Both", "Aurora")
    laptop.goto(desk.link)
    click(laptop, "Shows", "Edit Both", "Edit Aurora")
    desk.edit(show, "add", media=desk.media("Broken")["id"], to=0)
    expect(laptop.locator("#notice")).to_contain_text("changed somewhere else")
    expect(laptop.get_by_role("dialog")).to_have_count(0)
    titles_are(laptop, "Broken", "Aurora")


def test_a_keyboard_alone_builds_and_runs_a_show_and_closing_the_page_stops_nothing(browser, desk):
    for title in ("Aurora", "Broken", ODD_TITLE):
        desk.media(title)
    with new_page(browser, 1280, 760) as laptop:
        laptop.goto(desk.link)
        press(laptop, "Shows", "New show")
        expect(laptop.get_by_label("Name of the show")).to_be_focused()
        laptop.keyboard.type("By keys\n")
        press(laptop, "Add Aurora", "Add Broken", f"Add {ODD_TITLE}", "Move Broken down")
        titles_are(laptop, "Aurora", ODD_TITLE, "Broken")
        press(laptop, "Open on the dome")
        expect(laptop.locator("#status")).to_contain_text("Ready")
        expect(laptop.locator("#run-screen .order time")).to_have_text(["2:00", "", ""])
        expect(laptop.locator("#alerts")).to_contain_text("Cannot play item 3")
        assert_readable(laptop)
        laptop.keyboard.press("Space")
        reaches(desk, activity="Playing", blackout=False)
    before = desk.state()["position"]
    desk.wait_for(lambda: desk.state()["position"] > before + 0.2, "the show to go on")
    desk.call("close", {})


def test_every_screen_reads_well_at_both_sizes(laptop, phone, desk):
    desk.new_show("Small", "Aurora")
    laptop.goto(desk.link)
    phone.goto(f"http://127.0.0.1:{desk.port}/#{desk.phone_token}")
    tap(phone, "Night")
    for page in (laptop, phone):
        for names, sign in (
            (["Run"], "Choose a show"),
            (["Shows"], "Small"),
            (["Edit Small"], "1 item · 2:00 · saved"),
            (["Library"], "Has a problem"),
        ):
            click(page, *names)
            expect(page.locator(".screen:visible")).to_contain_text(sign)
            assert_readable(page)
        page.locator(".cards button", has_text="Étoiles").click()
        click(page, "Correct the projection")
        expect(page.get_by_role("button", name="Dome master")).to_be_visible()
        assert_readable(page)
    expect(phone.get_by_text("Add a folder").locator("visible=true")).to_have_count(0)
