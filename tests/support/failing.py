"""Players that report once and then fail. They start in a moment, as this imports next to nothing."""

import os
import signal
from multiprocessing.connection import Listener

from domeplayer.desk.player.messages import Report


def _report(startup, to_desk):
    with Listener(authkey=startup.key) as listener:
        to_desk.send(listener.address)
        desk = listener.accept()
    life = startup.last_state.get("life", 0) + 1
    desk.send(Report({"item": len(startup.show), "title": "Aurora", "life": life, "pid": os.getpid()}))
    return desk


def dying(startup, to_desk):
    """Of its show."""
    with _report(startup, to_desk) as desk:
        if not startup.show:
            desk.recv()  # The request to quit.


def silent(startup, to_desk):
    with _report(startup, to_desk):
        signal.pause()
