"""`domeplayer demo`."""

import logging
from pathlib import Path
from typing import Any

from domeplayer.app.demo.film import demo_film, write_demo_samples
from domeplayer.app.play import play_show
from domeplayer.display.desktop import Desktop, NoDisplay
from domeplayer.media.options import OpenOptions
from domeplayer.options import Setup

log = logging.getLogger(__name__)


def play_demo(setup: Setup, no_audio: bool, exit_at_end: bool, **options: Any) -> None:
    film, opening = str(demo_film()), OpenOptions(no_audio=no_audio)
    try:
        with Desktop():
            log.info("In the window, the mouse moves the viewer. H shows the keys and Q quits.")
        play_show(
            [film], setup, opening, track="mouse", loop=not exit_at_end, exit_at_end=exit_at_end, **options
        )
    except NoDisplay:
        log.info("There is no display, so the demo goes to files.")
        logging.getLogger("domeplayer").setLevel(logging.WARNING)
        for path in write_demo_samples(Path.cwd()):
            print(f"Wrote {path}")
        print("The movie is a projector's frame: its mirror would turn the writing the right way round.")
