from typing import Any

import click

from domeplayer.cli.options.sets import picture_options
from domeplayer.cli.options.window import window_options


@window_options
@picture_options
@click.command()
@click.option("--exit", "exit_at_end", is_flag=True, help="Play it once and quit, instead of looping.")
@click.option("--no-audio", is_flag=True, help="Leave the sound out.")
def demo(**values: Any) -> None:
    """Play the built-in show. Move the mouse to move the viewer.

    With no display, it writes a warped movie and a still to the current folder.
    """
    from domeplayer.app.demo.play import play_demo
    from domeplayer.options import make_setup

    play_demo(make_setup(**picture_options.take(values)), **values)
