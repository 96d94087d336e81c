"""The desk's player process."""

import logging
import os
import signal
import sys
from typing import Any

from domeplayer.desk.player.messages import Startup
from domeplayer.errors import DomeplayerError


def run_player(startup: Startup, to_desk: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the desk's, which then asks this to quit.
    if sys.stderr:
        logging.basicConfig(level=logging.WARNING, format="Player: %(message)s")
    try:
        _play(startup, to_desk)
    except DomeplayerError as error:
        if to_desk.closed:
            raise
        to_desk.send(DomeplayerError(str(error)))
    os._exit(0)  # Python would wait for ever for a thread that a dead device holds.


def _play(startup: Startup, to_desk: Any) -> None:
    """The imports are here so that the desk's own process loads no OpenGL."""
    from domeplayer.app.desk.recovery import recover
    from domeplayer.app.session import SessionOptions, open_session
    from domeplayer.desk.player.direct import DirectLink
    from domeplayer.desk.player.serving import DeskConnection
    from domeplayer.options import make_setup
    from domeplayer.playback.resume import Bookmark
    from domeplayer.playback.video.preview import Thumbnails
    from domeplayer.rig.rig import RigSound

    setup = make_setup(rig=startup.rig)
    with open_session(
        [], setup, SessionOptions(sound=setup.rig.audio if setup.rig else RigSound())
    ) as session:
        player = session.player
        player.extend(Bookmark(player))
        link = DirectLink(player, Thumbnails(player, session.hidden_window()))
        recover(session, startup)
        desk, was_asked_to_quit = DeskConnection(link, startup.key), False
        try:
            with to_desk:
                to_desk.send(desk.address)
            session.run()
            was_asked_to_quit = True
        finally:
            desk.close(was_asked_to_quit)
