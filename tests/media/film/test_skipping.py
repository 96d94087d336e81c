"""A reader that is told that the show has moved on without it."""

import pytest

from domeplayer.media.film.skipping import FrameSkipping
from domeplayer.media.open import open_clip
from tests.support.basics import ffmpeg
from tests.support.studio import numbered_film


@pytest.fixture(scope="module")
def media(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hurry")
    numbered_film(folder / "groups.mp4", 90)
    ffmpeg("-i", folder / "groups.mp4", "-c:v", "mjpeg", folder / "intra.mov")
    (folder / "frames").mkdir()
    ffmpeg("-i", folder / "groups.mp4", folder / "frames" / "%03d.jpg")
    return folder


def numbers_read(path, due_s):
    damage = []
    numbers = [
        round(frame.pts_s * 30)
        for frame in open_clip(path).frames_in_time(0, damage.append, FrameSkipping(due_s))
    ]
    assert damage == []
    return numbers


@pytest.mark.parametrize(("name", "resumes_at"), [("groups.mp4", 48), ("intra.mov", 46), ("frames", 46)])
def test_it_goes_on_from_the_first_frame_that_it_can_deliver_in_time(media, name, resumes_at):
    assert numbers_read(media / name, lambda: 1.51) == [0, *range(resumes_at, 90)]


@pytest.mark.parametrize("name", ["groups.mp4", "intra.mov", "frames"])
def test_one_that_is_on_time_loses_nothing(media, name):
    assert numbers_read(media / name, lambda: 0.0) == list(range(90))
