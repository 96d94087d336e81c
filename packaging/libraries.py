"""The Python libraries that go into the folder, and their licences."""

import re
import shutil
import sys
import sysconfig
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
_LICENCE = re.compile(r"licen[cs]e|copying|notice|third.party", re.IGNORECASE)
_GPL_3 = re.compile(rb"GNU GENERAL PUBLIC LICENSE\s+Version 3, 29 June 2007")


def needed() -> dict[str, metadata.Distribution]:
    """Our dependencies on this system, and theirs."""
    found: dict[str, metadata.Distribution] = {}
    waiting = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    while waiting:
        wanted = Requirement(waiting.pop())
        name = canonicalize_name(wanted.name)
        if name not in found and (not wanted.marker or wanted.marker.evaluate({"extra": ""})):
            found[name] = metadata.distribution(name)
            waiting += found[name].requires or []
    return found


def unneeded_modules() -> list[str]:
    """Whatever else is installed. An optional import would bring it in, without its licence."""
    kept = {"domeplayer", "pyinstaller", "pyinstaller-hooks-contrib", *needed()}
    return [
        module
        for module, names in metadata.packages_distributions().items()
        if module.isidentifier() and kept.isdisjoint(map(canonicalize_name, names))
    ]


def write_licences(folder: Path, system_libraries: list[Path]) -> None:
    """`system_libraries` are those that were copied from a Linux system's own folders."""
    import av

    libraries = needed() | {"pyinstaller": metadata.distribution("pyinstaller")}  # It made the executables.
    for name, library in libraries.items():
        _copy_licences(library, folder / name)
    shutil.copyfile(ROOT / "LICENSE", folder / "domeplayer.txt")
    shutil.copyfile(_pythons_licence(), folder / "python.txt")
    if system_libraries:
        _copy_system_licences(system_libraries, folder / "system")

    ffmpeg = [file.name for file in libraries["av"].files or [] if file.parent.name in ("av.libs", ".dylibs")]
    notice = (ROOT / "packaging" / "NOTICE.txt").read_text(encoding="utf-8")
    notice = notice.format(
        gpl=_where_the_gpl_is(folder),
        libraries="\n".join(f"  {name} {libraries[name].version}" for name in sorted(libraries)),
        python=sys.version.split()[0],
        ffmpeg_version=av.ffmpeg_version_info,
        ffmpeg_files="\n".join(f"  {name}" for name in sorted(ffmpeg)),
        ffmpeg_configuration=av._core.library_meta["libavcodec"]["configuration"],
    )
    (folder / "README.txt").write_text(notice, encoding="utf-8")


def _where_the_gpl_is(folder: Path) -> str:
    """PyAV's wheel lacks its text, but others carry it."""
    holding = [path for path in folder.rglob("*") if path.is_file() and _GPL_3.search(path.read_bytes())]
    if not holding:
        return "https://www.gnu.org/licenses/gpl-3.0.txt, and you must add a copy"
    return min(holding, key=lambda path: path.stat().st_size).relative_to(folder).as_posix()


def _copy_licences(library: metadata.Distribution, folder: Path) -> None:
    folder.mkdir(parents=True)
    # Some wheels name their licence only here.
    (folder / "METADATA.txt").write_text(library.read_text("METADATA") or "", encoding="utf-8")
    for file in library.files or []:
        if _LICENCE.search(file.name) and file.suffix not in (".py", ".pyc", ".pyi"):
            parts = [part for part in file.parts[1:] if part not in ("licenses", "..")] or [file.name]
            (copy := folder.joinpath(*parts)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file.locate(), copy)


def _pythons_licence() -> Path:
    places = (Path(sys.base_prefix), Path(sysconfig.get_path("stdlib")))
    for place in places:
        if (path := place / "LICENSE.txt").exists():
            return path
    sys.exit(f"Python's LICENSE.txt is not in {places[0]} or {places[1]}. Build with a Python that has it.")


def _copy_system_licences(libraries: list[Path], folder: Path) -> None:
    """Debian and its relatives list each package's files, and keep its licence under the package's name."""
    folder.mkdir()
    names = {library.name for library in libraries}
    (folder / "files.txt").write_text("".join(f"{name}\n" for name in sorted(names)))
    for listing in Path("/var/lib/dpkg/info").glob("lib*.list"):
        if any(line.rpartition("/")[2] in names for line in listing.read_text().splitlines()):
            package = listing.stem.partition(":")[0]
            shutil.copyfile(f"/usr/share/doc/{package}/copyright", folder / f"{package}.txt")
    for text in Path("/usr/share/common-licenses").glob("*-[0-9]*"):  # Those files refer to these.
        shutil.copyfile(text, folder / f"{text.name}.txt")
