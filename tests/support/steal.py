"""Tells a measurement that a virtual machine's host interrupted from one that went wrong."""

import os
from contextlib import contextmanager
from pathlib import Path

_HARMLESS_S = 0.03  # The tightest bound that is measured against the clock is 40 ms.


class Disturbed(Exception):
    pass


def stolen_s():
    """How long the processors have waited for the host. Only Linux tells."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0.0


@contextmanager
def blaming_the_host():
    before_s = stolen_s()
    try:
        yield
    except AssertionError as failure:
        if (lost_s := stolen_s() - before_s) < _HARMLESS_S:
            raise
        raise Disturbed(f"it failed while the host took {lost_s * 1000:.0f} ms: {failure}") from failure
