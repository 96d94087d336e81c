from pathlib import Path
from typing import Any

import click

from domeplayer.cli.options.media import media_options, open_options
from domeplayer.cli.options.remote import remote_options
from domeplayer.cli.options.sets import picture_options
from domeplayer.cli.options.window import device_options, window_options


@remote_options
@media_options
@device_options
@window_options
@picture_options
@click.command()
@click.argument("media", nargs=-1, required=True)
@click.option("--loop", is_flag=True, help="Start again after the last item.")
@click.option("--start", metavar="SECONDS", help="Where in the first item to start; also as mm:ss.")
@click.option("--resume", is_flag=True, help="Pick up where this show last stopped.")
@click.option("--exit", "exit_at_end", is_flag=True, help="Quit at the end, instead of holding black.")
@click.option("--unpaced", is_flag=True, help="Every frame, as fast as possible, without sound.")
@click.option(
    "--stats", type=click.Path(path_type=Path), metavar="FILE", help="Write figures as JSON at exit."
)
@click.option("--volume", type=float, metavar="0-100", help="[default: 100]")
@click.option("--audio-offset", "offset", type=float, metavar="SECONDS", help="Delay the sound.")
@click.option("--find-circle", is_flag=True, help="Find a fisheye photograph's centre and radius.")
@click.option("--track", metavar="SPEC", help="Follow a head: opentrack, osc, mouse, replay or rig.")
def play(media: tuple[str, ...], unpaced: bool, **values: Any) -> None:
    """Play in a window or on a projector.

    MEDIA is films, stills, folders of frames, playlists, shows, streams or pattern:grid. H shows the keys.
    """
    from domeplayer.app.play import play_show, sound_settings
    from domeplayer.options import make_setup

    opening = open_options(values)
    setup = make_setup(**picture_options.take(values))
    sound = sound_settings(setup, **{key: values.pop(key) for key in ("volume", "offset", "device", "route")})
    remotes = remote_options.take(values)
    play_show(media, setup, opening, remotes=remotes, paced=not unpaced, sound=sound, **values)
