"""Twelve simulated hours of each film rate on each display: python -m benchmarks.cadence [HOURS]"""

import itertools
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from tests.support.simulation import DISPLAY_RATES, FILM_RATES, simulate


def one_day(fps, display_hz, drift_ppm, hours):
    outcome = simulate(fps, display_hz, drift_ppm, hours * 3600)
    holds = ", ".join(
        f"{count} for {hold}" for hold, count in sorted(Counter(outcome.holds.tolist()).items())
    )
    summary = f"{fps:.2f} fps on {display_hz:.2f} Hz, {drift_ppm:+} ppm: frames held {holds} refreshes"
    return f"{summary}; within {np.abs(outcome.errors_s).max() * 1000:.1f} ms of the sound", outcome.faults()


if __name__ == "__main__":
    cases = itertools.product(
        FILM_RATES, DISPLAY_RATES, (-200, 200), [float(sys.argv[1]) if sys.argv[1:] else 12]
    )
    failed = False
    with ProcessPoolExecutor() as pool:
        for line, faults in pool.map(one_day, *zip(*cases, strict=True)):
            print(line, *faults, sep="  FAULT: ", flush=True)
            failed |= bool(faults)
    sys.exit(failed)
