import time

import numpy as np
import pytest

from tests.support.desk import running_desk
from tests.support.studio import sound_server


@pytest.mark.slow  # It lasts as long as its six bursts.
def test_the_speaker_test_sounds_each_speaker_in_turn(shared_screen, tmp_path):
    with (
        sound_server() as server,
        server.running() as recording,
        running_desk(shared_screen, tmp_path / "home", env=server.env) as desk,
    ):
        began_s = time.perf_counter()
        lines = desk.call("devices/test-speakers", {})["lines"]
        samples, _ = recording.between(began_s, time.perf_counter())
    assert [line.split(":")[0] for line in lines[1:4]] == ["front left", "front right", "centre"]
    loud = np.abs(samples) > 0.05
    assert loud.any(axis=0).all() and loud.sum(axis=1).max() == 1
    assert np.argsort(loud.argmax(axis=0)).tolist() == [0, 1, 2, 3, 4, 5]
