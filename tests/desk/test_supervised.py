import asyncio
import math
from pathlib import Path

from domeplayer.desk.player import supervised
from tests.support import failing


def lives_of(main, folder, is_enough):
    """The player, and the process of each life that it was seen in."""

    async def watch():
        player, pids = supervised.SupervisedPlayer(main, folder / "player", lambda: None), {}
        player.start()
        player.show = ("Night.toml",)
        async with asyncio.timeout(60):
            while not is_enough(player):
                await asyncio.sleep(0.005)
                if state := player.state():
                    pids[state["life"]] = state["pid"]
        await player.stop()
        return player, pids

    return asyncio.run(watch())


def test_the_fourth_death_closes_the_show_and_names_its_item(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(supervised, "_DEATHS_WINDOW_S", math.inf)
    player, _ = lives_of(failing.dying, tmp_path, lambda player: player.state().get("item") == 0)
    assert "keeps crashing in “Aurora”" in player.failure
    assert caplog.text.count("is being restarted") == 3


def test_a_silent_player_is_ended_and_another_takes_its_place(tmp_path, monkeypatch):
    monkeypatch.setattr(supervised, "_SILENCE_S", 0.5)
    _, pids = lives_of(failing.silent, tmp_path, lambda player: player.state().get("life") == 2)
    assert not Path(f"/proc/{pids[1]}/fd/0").exists()
