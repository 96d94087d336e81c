"""Keeps the screen from sleeping during a show."""

import logging
import threading

log = logging.getLogger(__name__)

_DELAY_S = 3.0  # No screen sleeps this soon, and finding a method would slow the first picture.


def keep_awake_until(done: threading.Event) -> None:
    """It blocks. On X11 the screen saver is also held off for as long as a window is fullscreen."""
    if done.wait(_DELAY_S):
        return
    from wakepy import keep

    with keep.presenting(on_fail="pass") as mode:
        if not mode.active:
            log.info("The desktop took no request to keep the screen awake. Check its power settings.")
        done.wait()
