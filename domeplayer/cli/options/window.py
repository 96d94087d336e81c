"""Options of the commands that open a window or a sound device."""

import click

from domeplayer.app.options import WindowOptions
from domeplayer.cli.options.sets import OptionSet, option
from domeplayer.playback.speakers.options import SpeakerOptions

window_options = OptionSet(
    "window",
    WindowOptions,
    option(
        "--display", metavar="NAME-or-INDEX", help="Fill this display; `doctor` lists them. It is waited for."
    ),
    option("--fullscreen", is_flag=True, help="Fill the display that the window opens on."),
    option("--preview", is_flag=True, help="Open an operator's window on the other screen."),
)

device_options = OptionSet(
    "speakers",
    SpeakerOptions,
    option(
        "--audio-device", "device", metavar="NAME-or-INDEX", help="The sound device; `doctor` lists them."
    ),
    option(
        "--audio-route", "route", metavar="MAP", help="Which output each channel goes to, as L=1,R=2,C=3."
    ),
    option(
        "--audio-channels",
        "channels",
        type=click.IntRange(1, 64),
        metavar="N",
        help="How many speakers there are.",
    ),
)
