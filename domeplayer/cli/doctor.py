from typing import Any

import click

from domeplayer.cli.options.window import device_options


@device_options
@click.command()
@click.option("--speakers", is_flag=True, help="Play a test sound on each speaker in turn.")
@click.option("--benchmark", is_flag=True, help="Find which sizes, codecs and quality this computer holds.")
def doctor(speakers: bool, benchmark: bool, **device: Any) -> None:
    """Examine displays, OpenGL, sound devices and decoders."""
    if speakers:
        from domeplayer.checkup.speakers import try_speakers

        try_speakers(click.echo, **device)
    if benchmark:
        from domeplayer.checkup.capacity import report_capacity

        report_capacity(click.echo)
    if not (speakers or benchmark):
        from domeplayer.checkup.doctor import examine

        examine(click.echo)
