"""The real command, with a fault put into its process first."""

import sys
import textwrap


def patched(code):
    """For `Screen.start`'s `program`, or in place of PROGRAM."""
    return [sys.executable, "-c", f"{textwrap.dedent(code)}\nfrom domeplayer.cli.main import main\nmain()"]
