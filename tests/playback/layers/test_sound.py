"""Sound that the operator's commands join or leave running."""

import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from domeplayer.geometry.projections.fisheye import DomeMaster
from domeplayer.media.options import OpenOptions
from domeplayer.playback.queue.entry import open_layer
from domeplayer.playback.queue.play_queue import Cue
from domeplayer.playback.queue.playlist import Playlist
from domeplayer.playback.queue.segment import Segment
from domeplayer.playback.speakers.aside import Aside
from domeplayer.playback.transport import Transport
from domeplayer.rig.rig import RigSound
from domeplayer.show.item import Item
from tests.support.desktop import wait_for
from tests.support.sounds import RATE, write_wav

SPEAKERS = SimpleNamespace(rate=RATE, channels=2, order=(), device=SimpleNamespace(host_api="ALSA"))


class Silent(Transport):
    plays_sound = False


@pytest.fixture
def hum(tmp_path):
    return write_wav(tmp_path / "hum.wav", np.full(60 * RATE, 0.25))


def test_music_runs_on_through_next_and_previous_and_ends_with_its_run(hum):
    slides = [Item("pattern:grid", "", music=music) for music in (hum, hum, None)]
    with closing(Silent(Playlist(slides, False, lambda _: DomeMaster()), Cue(0), RigSound())) as transport:

        def arrives():
            return wait_for(lambda: transport.next_frame(time.perf_counter(), 1 / 60)).segment

        first = arrives()
        transport.clock.hold(7.0)
        transport.clock.start(time.perf_counter())
        transport.go_on()
        second = arrives()
        assert (second.entry.index, second.music) == (1, first.music)
        assert second.start_s > 7
        transport.clock.hold(9.0)
        transport.cue(Cue(0))
        again = arrives()
        assert again.music.position_s(again.start_s) == pytest.approx(9)
        transport.cue(Cue(2))
        assert list(arrives().audible()) == []


def test_the_presenters_clip_is_added_to_the_shows_sound(hum):
    aside, item = Aside(), Item("pattern:grid", "", OpenOptions(audio=(hum,)))
    layer = Segment(open_layer(0, item, lambda _: DomeMaster()), 0, 0, aside.clock)

    def mixed():
        aside.add_to(block := np.full((960, 2), 0.1, np.float32), 0.0, 0.0, SPEAKERS, None)
        return block

    with closing(layer.frames):
        aside.segments = (layer,)
        wait_for(lambda: np.allclose(mixed(), 0.35, atol=1e-3))
        aside.segments = ()
        assert np.allclose(mixed(), 0.1) and aside.is_silent
