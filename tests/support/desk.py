"""A running desk, and a client for its routes."""

import json
import re
from contextlib import contextmanager, suppress
from pathlib import Path

from tests.support.desktop import free_port
from tests.support.remote import ask


class DeskClient:
    def __init__(self, running, home):
        self.running, self.home, self.wait_for = running, home, running.wait_for
        found = running.wait_for(
            lambda: re.search(r"Desk: (http://\S+:(\d+)/#(\S+))", running.log), "the link"
        )
        self.link, self.port, self.token = found[1], int(found[2]), found[3]

    def ask(self, route, body=None, token=None):
        """The whole answer of a route under /api/."""
        text = None if body is None else json.dumps(body)
        return ask(self, f"/api/{route}", text, Authorization=f"Bearer {token or self.token}")

    def call(self, route, body=None):
        """The JSON of a route under /api/desk/, which must succeed."""
        answer = self.ask(f"desk/{route}", body)
        assert answer.status == 200, answer.data
        return answer.json

    def state(self):
        return self.ask("state").json

    def command(self, name, **arguments):
        answer = self.ask("command", {"name": name, **arguments})
        assert answer.status == 200, answer.data
        return answer.json

    def children(self):
        """The ids of the processes that the desk has started."""
        tasks = Path(f"/proc/{self.running.process.pid}/task")
        return [int(pid) for each in tasks.glob("*/children") for pid in each.read_text().split()]


@contextmanager
def running_desk(screen, home, env=None):
    """Its log is kept beside `home`."""
    arguments = ("desk", "--home", home, "--http", free_port(), "--no-browser")
    env = {"DOMEPLAYER_DEMO_SIZE": "64"} | (env or {})
    with screen.start(*arguments, folder=home.parent, title=None, env=env) as running:
        desk = DeskClient(running, home)
        try:
            yield desk
        finally:
            with suppress(OSError):  # The test has ended it.
                desk.ask("desk/quit", {})
            running.process.wait(30)
