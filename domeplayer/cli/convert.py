"""domeplayer convert"""

import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

import click

from domeplayer.cli.options.media import media_options, open_options
from domeplayer.cli.options.sets import picture_options


@media_options
@picture_options
@click.command()
@click.argument("media", nargs=-1, metavar="MEDIA...")
@click.argument("out")
@click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")
@click.option("--start", metavar="TIME", help="Seconds, or H:MM:SS. For an image: which frame.")
@click.option("--end", metavar="TIME", help="Stop here.")
@click.option("--duration", metavar="TIME", help="Stop after this long. It makes a movie of a still.")
@click.option("--codec", metavar="h264|hevc|prores|ffv1", help="Of a movie.  [default: h264]")
@click.option("--crf", type=float, metavar="N", help="For h264 and hevc; lower is better.  [default: 18]")
@click.option("--preset", metavar="NAME", help="For h264 and hevc: ultrafast to veryslow.  [default: medium]")
@click.option("--depth", type=int, metavar="BITS", help="Bits in a sample.  [default: the source's]")
@click.option(
    "--format", "extension", metavar="EXTENSION", help="Of outputs in a folder.  [default: each input's]"
)
@click.option(
    "--audio-offset", type=float, default=0.0, metavar="SECONDS", help="Delay the sound; may be negative."
)
@click.option("--find-circle", is_flag=True, help="Find a fisheye photograph's centre and radius.")
@click.option("--salvage", is_flag=True, help="Skip damaged stretches instead of stopping.")
def convert(media: tuple[str, ...], out: str, **values: Any) -> None:
    """Convert media to an image, numbered frames or a movie.

    \b
    OUT is an image (.png .jpg .tga .tif .exr), numbered frames (frames/%05d.png),
    a movie (.mp4 .mov .mkv), or a folder. --quality defaults to best.
    """
    if not media:
        raise click.UsageError(f"Name the output too, as in: domeplayer convert {out} dome.png")
    opening = open_options(values)

    from domeplayer.convert.job import make_job
    from domeplayer.convert.pipeline import convert_media

    convert_media(media, out, make_job(opening, progress=_progress_bar, **values))


def _progress_bar(frames: Iterable[Any], count: int, label: str) -> AbstractContextManager[Iterable[Any]]:
    hidden = count == 1 or not sys.stderr.isatty()
    return click.progressbar(frames, count, label, hidden=hidden, show_pos=True, file=sys.stderr)
