"""domeplayer check"""

import click

from domeplayer.cli.options.media import media_options
from domeplayer.errors import DomeplayerError
from domeplayer.media.options import OpenOptions


@media_options
@click.command()
@click.argument("media", nargs=-1, required=True)
@click.option("--from", "source", metavar="SPEC", help="The source's projection, as for play.")
@click.option(
    "--audio-offset", type=float, default=0.0, metavar="SECONDS", help="Delay the sound, as for play."
)
@click.option("--thorough", is_flag=True, help="Decode every frame and all the sound, to find any damage.")
def check(
    media: tuple[str, ...], source: str | None, audio_offset: float, thorough: bool, opening: OpenOptions
) -> None:
    """Say whether a show will play properly on this machine.

    MEDIA is whatever play takes, playlists and show files included. A problem gives exit status 1.
    """
    from domeplayer.checkup.check import check_show

    failed = []
    for report in check_show(media, opening, source, audio_offset, thorough):
        click.echo(report)
        failed += [] if report.passed else [report.title]
    if failed:
        raise DomeplayerError(f"The show will not play properly. See the problems under: {'; '.join(failed)}")
    click.echo("No problems found.")
