"""A day of shows, compressed: python -m benchmarks.soak [MINUTES [SECONDS_A_STEP]]"""

import signal
import sys
import tempfile
from pathlib import Path

from tests.support.soak import LEAK_LIMITS, soak

if __name__ == "__main__":
    signal.signal(
        signal.SIGINT, signal.default_int_handler
    )  # In the background it is ignored, and so by the player.
    minutes = float(sys.argv[1]) if sys.argv[1:] else 30
    with tempfile.TemporaryDirectory() as folder:
        outcome = soak(Path(folder), 60 * minutes, *map(float, sys.argv[2:3]))
    print(f"{minutes:g} minutes, {outcome.actions} steps")
    for name in LEAK_LIMITS:
        print(f"{name} in each third:", ", ".join(f"{median:.1f}" for median in outcome.thirds(name)))
    print(f"Audio underruns: {outcome.underruns}")
    print(f"Sync at the end: within {outcome.sync_error_s * 1000:.0f} ms")
    sys.exit("\n".join(outcome.faults()) or None)
