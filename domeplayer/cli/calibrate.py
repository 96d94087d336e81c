from pathlib import Path

import click

from domeplayer.app.options import CalibrateOptions, RemoteOptions, WindowOptions
from domeplayer.cli.options.remote import remote_options
from domeplayer.cli.options.window import window_options

_PATH = click.Path(path_type=Path)


@remote_options
@window_options
@click.command()
@click.argument("rig")
@click.option(
    "--points", type=_PATH, metavar="FILE.csv", help="Solve from px,py,azimuth,altitude, with no window."
)
@click.option(
    "--out", type=_PATH, metavar="NEW.toml", help="Save here. With --points alone, nothing is saved."
)
@click.option(
    "--fix", multiple=True, metavar="KEY", help="Keep this as measured, such as mirror.radius. Repeatable."
)
@click.option(
    "--projector", "projectors", multiple=True, metavar="NAME", help="Which one, in a rig of several."
)
@click.option("--overwrite", is_flag=True, help="Replace --out, keeping a backup.")
@click.option("--size", metavar="WxH", help="The window's pixels.")
@click.option(
    "--truth", metavar="RIG", help="Practise on a model dome where this is the real rig. Saves only to --out."
)
def calibrate(
    rig: str,
    points: Path | None,
    out: Path | None,
    fix: tuple[str, ...],
    projectors: tuple[str, ...],
    overwrite: bool,
    size: str | None,
    truth: str | None,
    window: WindowOptions,
    remotes: RemoteOptions,
) -> None:
    """Align a rig on the dome, and save it.

    RIG is a rig file or a preset's name. Nudge its numbers by eye, or mark known spots and let the solver
    find them. H shows the keys.
    """
    if points is None:
        from domeplayer.app.calibrate import calibrate_in_window

        if len(projectors) > 1:
            raise click.UsageError("Projectors are aligned one at a time. Give --projector once.")
        options = CalibrateOptions(rig, out, fix, overwrite, truth, *projectors)
        calibrate_in_window(options, size, window, remotes)
        return
    for_a_window = {"size": size, "truth": truth, **vars(window), **vars(remotes)}
    if given := [name.replace("_", "-") for name, value in for_a_window.items() if value]:
        raise click.UsageError(
            f"--points solves with no window, so --{given[0]} does nothing. Leave one out."
        )
    from domeplayer.calibration.solver import solve_files
    from domeplayer.rig.placement import advise

    solution = solve_files(rig, points, out, fix, overwrite, projectors)
    click.echo(solution)
    for warning in solution.warnings:
        click.echo(f"Warning: {warning}")
    if len(solution.rig.projectors) == 1:
        click.echo(advise(solution.rig))
    click.echo(f"Wrote {out}." if out else "Nothing was saved. Add --out NEW.toml to keep this rig.")
