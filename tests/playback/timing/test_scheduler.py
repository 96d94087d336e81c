"""The clock and the scheduler, against a simulated display and a sound card that drifts and lies."""

from collections import Counter

import numpy as np
import pytest

from domeplayer.playback.timing.clock import Clock
from domeplayer.playback.timing.scheduler import is_worth_showing, refresh_period_s
from tests.support.simulation import DISPLAY_RATES, FILM_RATES, simulate


@pytest.mark.parametrize("drift_ppm", [-200, 200])
@pytest.mark.parametrize("display_hz", DISPLAY_RATES)
@pytest.mark.parametrize("fps", FILM_RATES)
def test_no_drift_and_no_drop_or_repeat_beyond_what_the_rates_require(fps, display_hz, drift_ppm):
    outcome = simulate(fps, display_hz, drift_ppm, seconds=240)
    assert outcome.faults() == []


def test_24_on_60_is_an_even_three_two():
    holds = simulate(24, 60, 0, seconds=120).holds
    assert set(Counter(holds[:-1] + holds[1:])) == {5}


def test_a_swap_that_does_not_wait_keeps_the_same_cadence():
    outcome = simulate(30, 60, 0, seconds=60, vsync=False)
    assert set(outcome.holds) == {2}


def test_the_clock_waits_for_the_sound_ignores_a_wild_report_and_follows_a_real_break():
    clock = Clock()
    clock.hold(10)
    clock.follow(9.85, wall_s=100)
    assert [clock.at(100), clock.at(100.25)] == pytest.approx([10, 10.1])
    clock.follow(55, wall_s=101)
    assert clock.at(101) == pytest.approx(10.85)
    for wall_s in np.arange(102, 102.1, 0.02):
        clock.follow(wall_s - 90.65, wall_s)
    assert clock.at(103) == pytest.approx(12.35)


def test_late_frames_are_dropped_but_the_picture_still_moves():
    assert is_worth_showing(frame_end_s=5.03, refresh_s=5, period_s=1 / 60, frozen_for_s=0.03)
    assert not is_worth_showing(frame_end_s=4.9, refresh_s=5, period_s=1 / 60, frozen_for_s=0.03)
    assert is_worth_showing(frame_end_s=4.9, refresh_s=5, period_s=1 / 60, frozen_for_s=0.11)


@pytest.mark.parametrize(("reported", "hz"), [(60, 60), (59, 59.94), (0, 60), (144, 144)])
def test_reported_refresh_rates(reported, hz):
    assert 1 / refresh_period_s(reported) == pytest.approx(hz, abs=0.001)
