"""Builds a folder that runs domeplayer with no Python, on the kind of system that builds it."""

import argparse
import importlib.util
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def build(target: Path) -> None:
    from icon import save_icon
    from libraries import write_licences

    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        work, made = Path(scratch, "work"), Path(scratch, "made")
        options = ["--log-level", "WARN", "--workpath", work, "--distpath", made]
        if subprocess.call([sys.executable, "-m", "PyInstaller", *options, HERE / "domeplayer.spec"]):
            sys.exit("PyInstaller failed, for the reason above.")
        folder = made / "domeplayer"
        if sys.platform == "darwin":  # The application holds all that the folder does.
            shutil.rmtree(folder)
            folder.mkdir()
            (made / "domeplayer.app").rename(folder / "domeplayer.app")
            (folder / "domeplayer").symlink_to("domeplayer.app/Contents/MacOS/domeplayer")
        elif sys.platform == "linux":  # Its executables cannot hold an icon.
            save_icon(folder / "domeplayer.png")
        copied = (work / "domeplayer" / "system-libraries.txt").read_text().splitlines()
        write_licences(folder / "licences", [Path(line) for line in copied])
        # A copy, since on Windows a moved folder would stay private to its maker (cpython#118486).
        shutil.copytree(folder, target, symlinks=True, copy_function=shutil.copy)  # Wine 8 cannot do copy2.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = HERE.parent / "dist" / "domeplayer"
    parser.add_argument("folder", nargs="?", type=Path, default=default, help="default: dist/domeplayer")
    target = parser.parse_args().folder.absolute()
    if target.exists():
        sys.exit(f"{target} exists. Delete it, or name another folder.")
    if not importlib.util.find_spec("PyInstaller"):
        sys.exit(f'PyInstaller is not installed. In {HERE.parent}, run: pip install ".[standalone]"')
    build(target)
    print(f"Built {target}. Before you pass it on, read licences/README.txt in it.")


if __name__ == "__main__":
    main()
