"""What any system's desk must do."""

import json
import urllib.request

from tests.support.basics import ROOT


def use_the_desk(desk, link):
    address, _, token = link.partition("#")

    def ask(route, body=None):
        headers = {"Authorization": f"Bearer {token}"}
        request = urllib.request.Request(address + route, body and json.dumps(body).encode(), headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=90) as answer:
            return answer.read()

    page = ROOT / "domeplayer" / "desk" / "page"
    assert ask("") == (page / "index.html").read_bytes()
    for script in page.rglob("*.js"):
        assert ask(script.relative_to(page).as_posix()) == script.read_bytes()
    ask("api/command", {"name": "grid"})
    desk.window = desk.wait_for(lambda: desk.screen.find("domeplayer"), "the player")
    desk.wait_for(lambda: desk.pixels().max() > 100, "its picture")
    ask("api/desk/quit", {"now": True})
    assert desk.process.wait(30) == 0, desk.log
