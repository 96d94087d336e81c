"""What both executables of the stand-alone folder run."""

import multiprocessing
import os
import sys
from pathlib import Path

if __name__ == "__main__":
    if sys.platform == "linux":
        # The browser must not load our copies of system libraries. Our own children then set the path anew.
        os.environ["LD_LIBRARY_PATH"] = os.environ.pop("LD_LIBRARY_PATH_ORIG", "")
        os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"
    multiprocessing.freeze_support()  # In a child of the desk, this does not return.
    if Path(sys.executable).stem == "domeplayer-desk":
        from domeplayer.cli.desk import launch

        launch()
    else:
        from domeplayer.cli.main import main

        main()
