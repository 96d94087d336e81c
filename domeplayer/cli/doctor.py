import click

from domeplayer.cli.options.window import device_options
from domeplayer.playback.speakers.options import SpeakerOptions


@device_options
@click.command()
@click.option("--speakers", "test_speakers", is_flag=True, help="Play a test sound on each speaker in turn.")
@click.option("--benchmark", is_flag=True, help="Find which sizes, codecs and quality this computer holds.")
def doctor(test_speakers: bool, benchmark: bool, speakers: SpeakerOptions) -> None:
    """Examine displays, OpenGL, sound devices and decoders."""
    if test_speakers:
        from domeplayer.checkup.speakers import try_speakers

        try_speakers(click.echo, speakers)
    if benchmark:
        from domeplayer.checkup.capacity import report_capacity

        report_capacity(click.echo)
    if not (test_speakers or benchmark):
        from domeplayer.checkup.doctor import examine

        examine(click.echo)
