"""What is particular to an operating system. No other package asks which one it is on."""

import sys

from domeplayer.system.base import System

current: System
if sys.platform == "win32":
    from domeplayer.system.windows import Windows

    current = Windows()
elif sys.platform == "darwin":
    from domeplayer.system.macos import MacOS

    current = MacOS()
else:
    from domeplayer.system.linux import Linux

    current = Linux()
