import socket

import pytest
from pythonosc.udp_client import SimpleUDPClient

from tests.support.basics import run
from tests.support.desk import ODD_TITLE, running_desk
from tests.support.desktop import free_port


@pytest.mark.slow
def test_osc_runs_the_show_and_names_the_librarys_pictures(shared_screen, films, tmp_path):
    port = free_port(socket.SOCK_DGRAM)
    with (
        running_desk(shared_screen, tmp_path / "home", options=("--osc", port)) as desk,
        SimpleUDPClient("127.0.0.1", port) as osc,
    ):

        def refuses(address, values, words):
            desk.wait_for(lambda: osc.send_message(address, values) or words in desk.running.log, words)

        def titles():
            return [layer["title"] for layer in desk.state()["layers"]]

        refuses("/dome/play", [], "the player is not running")
        desk.call("folders/add", {"path": str(films)})
        desk.new_show("Talk", "Aurora")
        desk.call("shows/Talk/open", {})
        for value in (1.0, 0.0):  # A push button.
            osc.send_message("/dome/toggle_pause", value)
        osc.send_message("/dome/show_layer", ODD_TITLE.upper())
        desk.wait_for(lambda: titles() == [ODD_TITLE], "the library's picture")
        osc.send_message("/dome/show_layer", 1)
        desk.wait_for(lambda: titles() == [ODD_TITLE, "Aurora"], "the show's film")
        assert not desk.state()["paused"]

        refuses("/dome/show_layer", "link", "the show has no 'link'")
        refuses("/dome/open_layer", str(films / "link.png"), "no command 'open_layer'")
        assert len(titles()) == 2
        other = run("desk", "--home", tmp_path / "other", "--no-browser", "--osc", port, status=1)
        assert "the port is in use" in other.stderr
