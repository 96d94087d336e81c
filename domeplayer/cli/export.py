"""domeplayer export"""

from pathlib import Path
from typing import Any

import click

from domeplayer.cli.options.sets import picture_options


@picture_options
@click.command()
@click.argument("kind")
@click.argument("out", type=click.Path(path_type=Path))
@click.option(
    "--media", metavar="FILE", help="The source, for its size and projection, and as a model's texture."
)
@click.option("--source-size", metavar="WxH", help="The source's size, in place of --media.")
@click.option("--find-circle", is_flag=True, help="Find the centre and radius of the fisheye in --media.")
@click.option("--shape", metavar="grid|polar|sphere|cylinder", help="Of a model.  [default: polar]")
@click.option("--grid", metavar="NXxNY", help="Columns and rows of nodes, in a model or a mesh.")
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
def export(kind: str, out: Path, **values: Any) -> None:
    """Write the warp itself, for other programs.

    \b
    KIND is one of:
      remap  OUT_x.pgm and OUT_y.pgm, for FFmpeg's remap filter
      stmap  a floating-point .exr or .tif, for compositors
      obj    a textured hemisphere, sphere or cylinder
      mesh   a Bourke warp mesh from any source to any output
    """
    from domeplayer.convert.export.export import export_warp
    from domeplayer.options import make_setup

    setup = make_setup(**picture_options.take(values))
    for path in export_warp(kind, out, setup, **values):
        click.echo(f"Wrote {path}", err=True)
