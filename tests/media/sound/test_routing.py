import itertools

import numpy as np
import pytest

from domeplayer.errors import UsageError
from domeplayer.media.sound.channels import usual_layout
from domeplayer.media.sound.routing import mix_matrix, outputs_needed, speaker_order

SURROUND = ("FL", "FR", "FC", "LFE", "BL", "BR")
SIDES = ("FL", "FR", "FC", "LFE", "SL", "SR")
APIS = ("ALSA", "PulseAudio", "JACK Audio Connection Kit", "Core Audio", "MME", "Windows WASAPI")


@pytest.mark.parametrize("layout", [SURROUND, SIDES])
@pytest.mark.parametrize(("api", "outputs"), [("ALSA", [0, 1, 4, 5, 2, 3]), ("MME", [0, 1, 2, 3, 4, 5])])
def test_surround_reaches_each_apis_speakers(layout, api, outputs):
    assert np.array_equal(mix_matrix(layout, 6, api), np.eye(6)[outputs])


def test_no_mix_clips_or_loses_a_channel():
    for api, channels, outputs in itertools.product(APIS, range(1, 10), range(1, 11)):
        layout = usual_layout(channels)
        matrix = mix_matrix(layout, outputs, api)
        assert len(speaker_order(outputs, api)) == outputs
        assert matrix.sum(axis=0).max() <= 1 + 1e-6
        assert all(row.any() for row, name in zip(matrix, layout, strict=True) if name != "LFE")


def test_the_downmix_keeps_narration_and_sides():
    left, _, centre, _, back_left, _ = mix_matrix(SURROUND, 2, "ALSA")
    assert centre[0] == centre[1]
    assert np.linalg.norm(centre) == pytest.approx(np.linalg.norm(left))
    assert left[1] == back_left[1] == 0
    assert mix_matrix(("FC",), 2, "ALSA").tolist() == [[1, 1]]


def test_a_route_overrides_the_api():
    matrix = mix_matrix(SIDES, 6, "ALSA", "L=1, r = 2,C=3,LFE=6,Ls=4,Rs=5")
    assert np.array_equal(matrix, np.eye(6)[[0, 1, 2, 5, 3, 4]])
    assert mix_matrix(SURROUND, 3, "MME", "L=1,R=2,C=1+2,LFE=3")[2:4].tolist() == [
        pytest.approx([0.4, 0.4, 0]),
        pytest.approx([0, 0, 0.4]),
    ]
    with pytest.raises(UsageError, match="device has 2"):
        mix_matrix(SURROUND, 2, "MME", "L=3")


def test_a_devices_own_order_overrides_the_api():
    hdmi = ("FL", "FR", "LFE", "FC", "BL", "BR", "", "")
    assert np.array_equal(mix_matrix(SURROUND, 6, "Core Audio", None, hdmi), np.eye(6)[[0, 1, 3, 2, 4, 5]])
    assert np.array_equal(mix_matrix(SURROUND, 6, "Core Audio", None, ("",) * 6), np.eye(6))


def test_outputs_needed():
    assert [outputs_needed([usual_layout(n)], None) for n in (1, 2, 3, 4, 6, 8, 9)] == [2, 2, 6, 4, 6, 8, 8]
    assert outputs_needed([], None) == 2
    assert outputs_needed([SURROUND], "L=9,R=1+11") == 11


@pytest.mark.parametrize("route", ["", "L", "L=0", "L=99", "Q=1", "L=1,FL=2", "L=1+", "L=1 2"])
def test_bad_routes(route):
    with pytest.raises(UsageError, match="--audio-route"):
        outputs_needed([], route)
