"""The `domeplayer` command. Command modules import the heavy parts only when they run, so --help is quick."""

import importlib
import io
import logging
import os
import signal
import sys

import click

from domeplayer.errors import DomeplayerError, UsageError, suggest
from domeplayer.threads import stuck_workers

_COMMANDS = (
    "desk",
    "demo",
    "play",
    "convert",
    "rig",
    "mesh",
    "calibrate",
    "track",
    "export",
    "check",
    "doctor",
    "classic",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise click.UsageError(f"There is no command '{cmd_name}'. {suggest(cmd_name, _COMMANDS)}", ctx)
        command: click.Command = getattr(importlib.import_module(f"domeplayer.cli.{cmd_name}"), cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"max_content_width": 100})
@click.version_option(package_name="domeplayer")
def domeplayer() -> None:
    """Play, warp and convert pictures for domes."""


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = ("Warning: " if record.levelno >= logging.WARNING else "") + self.format(record)
        try:
            click.echo(text, err=True)
        except OSError:  # A closed terminal must not stop a show.
            self.setLevel(logging.CRITICAL + 1)


def main(arguments: list[str] | None = None) -> None:
    if sys.stderr is sys.__stderr__ and sys.stderr and sys.platform != "win32":
        # PortAudio's start-up points descriptor 2 at nothing for a while, which would lose our messages.
        sys.stderr = os.fdopen(os.dup(2), "w", 1, sys.stderr.encoding, "backslashreplace")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A report sent to a file on Windows cannot hold every name.
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("domeplayer")
    logger.handlers = [_Terminal()]
    logger.setLevel(logging.INFO)
    # Unwind as for Ctrl-C, leaving no partial file.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run(arguments)
    except BaseException as ending:
        if arguments is None:  # The process is ours to end.
            _exit_if_stuck(ending)
        raise


def _run(arguments: list[str] | None) -> None:
    try:
        domeplayer.main(arguments, prog_name="domeplayer")
    except DomeplayerError as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)


def _exit_if_stuck(ending: BaseException) -> None:
    """Python would wait for ever for a thread that a dead device or network source holds."""
    if stuck := stuck_workers(wait_s=0.2):
        logging.getLogger(__name__).debug("Leaving without waiting for: %s", ", ".join(stuck))
        if not isinstance(ending, SystemExit):
            sys.excepthook(type(ending), ending, ending.__traceback__)
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(int(ending.code or 0) if isinstance(ending, SystemExit) else 1)
