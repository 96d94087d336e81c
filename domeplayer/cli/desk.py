"""domeplayer desk"""

from pathlib import Path

import click


@click.command()
@click.option(
    "--home",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where rigs, shows and settings are kept.  [default: domeplayer in Documents]",
)
@click.option("--http", type=click.IntRange(1, 65535), metavar="PORT", help="[default: 8360, or a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the link.")
def desk(home: Path | None, http: int | None, no_browser: bool) -> None:
    """Set up the dome, build shows and run them, in a web browser."""
    from domeplayer.app.desk.run import run_desk

    run_desk(home, http, browser=not no_browser)
