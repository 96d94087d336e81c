import math

import numpy as np
import pytest

from domeplayer.geometry.aim import Aim
from domeplayer.media.sound.ambisonics import FUMA, ambix_layout
from domeplayer.media.sound.routing import ChannelMap, mix_matrix, outputs_needed
from tests.support.sounds import source_at

AMBIX = ambix_layout(4)
AZIMUTHS = range(-180, 180, 15)


def gains(azimuth, outputs, elevation=0, route=None, api="Core Audio"):
    return source_at(azimuth, elevation) @ mix_matrix(AMBIX, outputs, api, route)


@pytest.mark.parametrize("elevation", [0, 40])
def test_a_square_has_the_max_re_decoder(elevation):
    for azimuth in AZIMUTHS:
        cosines = np.cos(np.radians(azimuth - np.array([45, -45, 135, -135]))) * math.cos(
            math.radians(elevation)
        )
        assert gains(azimuth, 4, elevation) == pytest.approx((1 + 2**0.5 * cosines) / (1 + 2**0.5), abs=1e-6)


def test_stereo_is_a_pair_of_cardioids_and_mono_hears_all_round():
    for azimuth in AZIMUTHS:
        left = math.sin(math.radians(azimuth))
        assert gains(azimuth, 2) == pytest.approx([(1 + left) / 2, (1 - left) / 2], abs=1e-6)
        assert gains(azimuth, 1) == pytest.approx([1])


@pytest.mark.parametrize(
    ("speakers", "worst_deg"), [((30, -30, 0, 0, 110, -110), 40), ((30, -30, 0, 0, 150, -150, 90, -90), 5)]
)
def test_surround_puts_the_energy_where_the_source_is(speakers, worst_deg):
    """Gerzon's energy vector. 5.1 has a gap of 140 degrees behind, so is close only in front."""
    for azimuth in AZIMUTHS:
        levels = gains(azimuth, len(speakers))
        heard = (levels**2 * np.exp(1j * np.radians(np.array(speakers) - azimuth))).sum()
        assert abs(np.angle(heard, deg=True)) < (min(7, worst_deg) if abs(azimuth) <= 90 else worst_deg)
        assert levels[3] == 0 and np.abs(levels).max() <= 1 + 1e-6


def test_the_decoder_follows_the_wiring():
    assert gains(70, 6, api="ALSA") == pytest.approx(gains(70, 6)[[0, 1, 4, 5, 2, 3]])
    assert gains(0, 5, elevation=90, route="L=1,R=2,Ls=3,Rs=4,T=5").argmax() == 4
    assert outputs_needed([AMBIX], None) == 8


@pytest.mark.parametrize(
    ("turn", "before", "after"),
    [
        (Aim(pan=90).matrix, (0, 0), (-90, 0)),
        (Aim(tilt=30).matrix, (0, 0), (0, 30)),
        (Aim(roll=30).matrix, (90, 0), (90, 30)),
        (Aim(pan=-40, tilt=25).matrix, (0, 0), (40, 25)),
        (np.diag([-1.0, 1, 1]), (50, 20), (-50, 20)),
    ],
)
def test_a_turned_source_sounds_like_one_that_stands_there(turn, before, after):
    channels = ChannelMap.for_device(AMBIX, 5, "ALSA", "L=1,R=2,Ls=3,Rs=4,T=5")
    assert source_at(*before) @ channels.matrix(turn) == pytest.approx(source_at(*after) @ channels.matrix())


def test_other_forms_of_one_field():
    w, y, z, x = source_at(35, 20)
    expected = pytest.approx(gains(35, 8, 20, api="MME"), abs=1e-6)
    assert np.array([w / 2**0.5, x, y, z]) @ mix_matrix(FUMA, 8, "MME") == expected
    assert np.array([w, y, z, x, *[1] * 12]) @ mix_matrix(ambix_layout(16), 8, "MME") == expected


def test_head_locked_stereo_does_not_turn():
    matrix = ChannelMap.for_device(ambix_layout(6), 2, "ALSA", None).matrix(Aim(pan=180).matrix)
    assert matrix[4:] == pytest.approx(np.eye(2) / 2)
