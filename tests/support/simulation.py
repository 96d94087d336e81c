"""The real clock, pacer and cadence, driven by a simulated display and sound card."""

import math
import random
from typing import NamedTuple

import numpy as np

from domeplayer.playback.timing.clock import Clock
from domeplayer.playback.timing.scheduler import Cadence, Pacer

FILM_RATES = (24, 25, 30000 / 1001, 30, 60)
DISPLAY_RATES = (60000 / 1001, 60)
_NOMINAL_PERIOD_S = 1 / 60  # Both displays report 60.
_SETTLING_S = 3


class Outcome(NamedTuple):
    holds: np.ndarray  # For how many refreshes each frame stayed up; 0 is a drop.
    errors_s: np.ndarray  # Each frame's first appearance, less the moment its sound was heard.
    refreshes_per_frame: float

    def faults(self):
        ratio, faults = self.refreshes_per_frame, []
        # Only the two holds either side of the ratio may occur, so no drop is ever made up by a repeat.
        if unneeded := set(self.holds.tolist()) - {math.floor(ratio), math.ceil(ratio)}:
            faults.append(f"frames held for {unneeded} refreshes")
        if abs(self.holds.sum() - ratio * len(self.holds)) > 2:
            faults.append("the picture drifted")
        if (worst_s := np.abs(self.errors_s).max()) > _NOMINAL_PERIOD_S:
            faults.append(f"{worst_s * 1000:.1f} ms from the sound")
        return faults


def simulate(fps, display_hz, drift_ppm, seconds, vsync=True):
    """The card's reports are up to 5 ms out, wake-ups up to 1 ms late, and times rounded as in Matroska."""
    jitter = random.Random(f"{fps}{display_hz}{drift_ppm}").uniform
    speed = 1 + drift_ppm / 1e6
    clock, pacer, cadence = Clock(), Pacer(), Cadence()
    wall_s, next_report_s, upcoming = 0.0, 0.0, 0
    first_refreshes = []
    while wall_s < seconds:
        while next_report_s <= wall_s:
            clock.follow(next_report_s * speed + jitter(-0.005, 0.005), next_report_s)
            next_report_s += 0.02
        show_s = clock.at(pacer.begin(wall_s, _NOMINAL_PERIOD_S))
        wall_s += jitter(0.001, 0.003)  # Drawing.
        refresh = math.ceil(wall_s * display_hz) if vsync else round(pacer.start_s * display_hz)
        while cadence.is_due(round(upcoming / fps, 3), show_s, _NOMINAL_PERIOD_S):
            first_refreshes.append(refresh)
            upcoming += 1
        if vsync:
            wall_s = refresh / display_hz + jitter(0, 0.001)
        pacer.end(wall_s, _NOMINAL_PERIOD_S, swapped=True)
        if pacer.start_s > wall_s:
            wall_s = pacer.start_s + jitter(0, 0.001)

    settled = round(_SETTLING_S * fps)
    refreshes = np.array(first_refreshes)
    errors_s = refreshes / display_hz - np.arange(len(refreshes)) / fps / speed
    return Outcome(np.diff(refreshes)[settled:], errors_s[settled:], display_hz / fps / speed)
