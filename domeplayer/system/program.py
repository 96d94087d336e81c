"""How the program starts itself again, whether it was installed or built as a stand-alone folder."""

import subprocess
import sys
from pathlib import Path

# For Popen's `creationflags`. Without it, Windows opens a console for the child of a program that has none.
NO_CONSOLE: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def own_command() -> list[str]:
    """What stands for `domeplayer` on a child's command line."""
    if getattr(
        sys, "frozen", False
    ):  # The running executable may be the desk's launcher, which is beside it.
        return [
            str(Path(sys.executable).with_name("domeplayer.exe" if sys.platform == "win32" else "domeplayer"))
        ]
    return [sys.executable, "-m", "domeplayer"]
