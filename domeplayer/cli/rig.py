from pathlib import Path

import click


@click.command()
@click.argument("preset", required=False)
@click.argument("out", required=False, type=click.Path(path_type=Path))
@click.option("--overwrite", is_flag=True, help="Replace OUT, keeping it as OUT.bak.")
def rig(preset: str | None, out: Path | None, overwrite: bool) -> None:
    """List the rig presets, or start your own rig file from one."""
    from domeplayer.rig.rigfile import copy_rig, describe_presets

    if preset is None:
        for name, description in describe_presets().items():
            click.echo(f"{name:<19}{description}")
        click.echo("\nStart your own file with: domeplayer rig PRESET my-dome.toml")
    elif out is None:
        raise click.UsageError(f"Name the file to write, as in: domeplayer rig {preset} my-dome.toml")
    else:
        copy_rig(preset, out, overwrite)
        click.echo(f"Wrote {out}. Enter your measurements in it, then run: domeplayer calibrate {out}")
