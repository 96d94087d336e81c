"""Aligning from photographs, on a real desk with a real player."""

import http.client
import io
import json

import pytest
from PIL import Image
from playwright.sync_api import expect

from domeplayer.calibration.photos.markers import lay_out_markers
from domeplayer.rig.rigfile import load_rig, update_rig
from tests.support.alignments import errors_of, photographed
from tests.support.browser import assert_fit_for_the_dark, assert_readable, browser, phone, tap  # noqa: F401
from tests.support.desk import running_desk


def use(desk, rig_file):
    update_rig(rig_file, {}, path := desk.home / "rigs" / "Dome.toml")
    desk.call("rigs/use", {"name": "Dome"})
    return path


def upload(desk, data, length=None):
    connection = http.client.HTTPConnection("127.0.0.1", desk.port, timeout=60)
    headers = {"Authorization": f"Bearer {desk.phone_token}", "Content-Length": str(length or len(data))}
    connection.request("POST", "/api/desk/photos/add?name=../image.jpg", data, headers)
    with connection.getresponse() as response:
        return response.status, json.load(response)


def test_uploads_are_limited_judged_and_not_kept(shared_screen, tmp_path):
    with running_desk(shared_screen, tmp_path / "home") as desk:
        path = use(desk, "fisheye-offaxis")
        before, files = path.read_text(), set(desk.home.rglob("*"))
        assert upload(desk, b"early")[0] == 409
        desk.call("photos/start", {})
        desk.wait_for(lambda: desk.state().get("markers"), "the markers")
        Image.fromarray(lay_out_markers(load_rig(path)).picture(0)).save(picture := io.BytesIO(), "PNG")

        assert upload(desk, b"", 61 << 20)[0] == 413
        assert "damaged" in upload(desk, b"no picture")[1]["problem"]
        assert not any(count for *_, count in desk.call("photos/map")["places"])
        first, second = (upload(desk, picture.getvalue())[1] for _ in range(2))
        assert first["problem"] is None and second["problem"] == f"repeats {first['name']}"
        assert any(count for *_, count in desk.call("photos/map")["places"])

        desk.call("photos/solve", {})
        failure = desk.wait_for(lambda: desk.state()["desk"]["photos"]["failure"], "the refusal")
        assert "at least 6 usable photographs, not 1" in failure
        assert desk.ask("desk/photos/keep", {}).status == 409
        assert path.read_text() == before and set(desk.home.rglob("*")) == files

        update_rig(path, {"projector.pan": 3})
        assert "set-up has changed" in upload(desk, picture.getvalue())[1]["error"]
        desk.call("photos/stop", {})
        desk.wait_for(lambda: "markers" not in desk.state(), "the markers to go")


@pytest.mark.slow
def test_a_phone_photographs_solves_compares_keeps_and_undoes(shared_screen, phone, tmp_path):
    guess, dome, folder = photographed(tmp_path, "fisheye-offaxis", 3, count=12, size=(800, 600))
    with running_desk(shared_screen, tmp_path / "home") as desk:
        path = use(desk, guess)
        before = path.read_text()
        phone.add_init_script(
            "window.spoken = []; speechSynthesis.speak = (words) => spoken.push(words.text)"
        )
        phone.goto(f"http://127.0.0.1:{desk.port}/#{desk.phone_token}")
        tap(phone, "Camera")
        phone.get_by_label("Keep the photographs on the laptop").check()
        tap(phone, "Show the markers")
        expect(phone.get_by_role("img", name="0% of the dome is photographed", exact=True)).to_be_visible()
        with phone.expect_file_chooser() as chooser:
            tap(phone, "Choose pictures")
        chooser.value.set_files(sorted(folder.iterdir()))
        expect(phone.get_by_text("12 usable photographs", exact=True)).to_be_visible(timeout=90_000)
        assert (
            phone.locator(".photo-map .seen").count() > 5 * phone.locator(".photo-map .unseen-place").count()
        )
        assert_fit_for_the_dark(phone)
        advice = desk.state()["desk"]["photos"]["advice"]
        assert phone.evaluate("spoken") == [advice] and advice.startswith("Point ")

        tap(phone, "Solve", "Cancel", "Solve")
        expect(phone.get_by_text("Markers that were held out")).to_be_visible(timeout=90_000)
        assert path.read_text() == before and "markers" not in desk.state()
        tap(phone, "Before")
        desk.wait_for(lambda: not desk.state()["desk"]["photos"]["shows_after"], "the old rig")
        tap(phone, "Keep")
        expect(phone.get_by_text("Saved.")).to_be_visible()
        assert errors_of(load_rig(path), dome).shape < 0.05
        assert len(list(desk.home.glob("photographs/*/*.jpg"))) == 12

        tap(phone, "Undo")
        desk.wait_for(lambda: desk.state().get("markers"), "the markers")
        assert path.read_text() == before and not list(path.parent.glob("*.pfm"))
