import pytest

from tests.support.desktop import xvfb
from tests.support.remote import reaches, remote_player, write_show


@pytest.fixture(scope="package")
def show(tmp_path_factory):
    return write_show(tmp_path_factory.mktemp("show"))


@pytest.fixture(scope="module")
def shared_screen():
    with xvfb() as screen:
        yield screen


@pytest.fixture(scope="module")
def _player(shared_screen, show):
    with remote_player(shared_screen, show) as running:
        yield running


@pytest.fixture
def player(_player):
    """Paused at the start of the show."""
    _player.command("pause")
    _player.command("goto", item=1)
    _player.command("volume", level=100)
    _player.command("reset")
    for switch in ("blackout", "grid", "mute"):
        _player.command(switch, on=False)
    reaches(_player, item=1)
    return _player
