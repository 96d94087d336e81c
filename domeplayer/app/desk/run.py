"""`domeplayer desk`: from its options to a page in the browser."""

import logging
import socket
import webbrowser
from collections.abc import AsyncIterator
from contextlib import closing, suppress
from pathlib import Path

from aiohttp import web
from platformdirs import user_documents_path

from domeplayer.app.desk.instance import Instance
from domeplayer.app.desk.player import run_player
from domeplayer.control.network import LOOPBACK
from domeplayer.desk.desk import Desk
from domeplayer.desk.home import Home, make_folder
from domeplayer.desk.player.supervised import SupervisedPlayer
from domeplayer.desk.screens import add_screens
from domeplayer.desk.web.api import Api
from domeplayer.desk.web.guards import Tokens
from domeplayer.desk.web.pairing import kept_token, link_to
from domeplayer.desk.web.server import HttpServer
from domeplayer.errors import DomeplayerError

log = logging.getLogger(__name__)

_CLOSING_S = 15.0


def run_desk(folder: Path | None, port: int | None, browser: bool) -> None:
    """Until it is quit. If this home's desk is running already, that one is opened."""
    folder = make_folder(folder or user_documents_path() / "domeplayer").resolve()
    with closing(Instance(folder)) as instance:
        tokens = Tokens(kept_token(f"{instance.name}.phone-token"), kept_token(f"{instance.name}.token"))
        if not instance.is_first:
            _announce(link_to(LOOPBACK, instance.port, tokens.laptop), browser)
            return
        listener, home = instance.listen(port), Home(folder)
        desk = Desk(
            home, SupervisedPlayer(run_player, instance.file("player"), lambda: home.rig_path), tokens
        )
        server = _serve(desk, listener)
        try:
            _announce(link_to(LOOPBACK, instance.port, tokens.laptop), browser)
            with suppress(KeyboardInterrupt):
                while not desk.quitting.wait(0.5):  # On Windows, Ctrl-C does not end a wait.
                    pass
        finally:
            server.close(_CLOSING_S)


def _serve(desk: Desk, listener: socket.socket) -> HttpServer:
    async def quit_desk(_: web.Request) -> None:
        desk.quitting.set()

    async def lifetime(_: web.Application) -> AsyncIterator[None]:
        await desk.player.adopt(())
        yield
        await desk.player.stop()
        desk.worker.close()

    desk.route("POST", "quit", quit_desk)
    add_screens(desk)
    application = Api(desk.player, desk.state).application(desk.tokens, desk.routes)
    application.cleanup_ctx.append(lifetime)
    return HttpServer(application, listener, frugal=False)


def _announce(link: str, browser: bool) -> None:
    log.info("Desk: %s", link)
    if browser and not webbrowser.open(link):
        raise DomeplayerError("No web browser was found. Install one, or start with --no-browser.")
