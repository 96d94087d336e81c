# PyInstaller's recipe. build.py runs it.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_dynamic_libs, collect_submodules, copy_metadata

sys.path.insert(0, SPECPATH)
from icon import save_icon
from libraries import ROOT, needed, unneeded_modules

ours = [path.relative_to(ROOT) for path in (ROOT / "domeplayer").rglob("*") if path.is_file()]
data = [(ROOT / path, path.parent) for path in ours if path.suffix not in (".py", ".pyc")]
data += [(ROOT / name, f"domeplayer/_data/{name}") for name in ("configs", "meshes", "shaders")]
data += [entry for name in ("domeplayer", *needed()) for entry in copy_metadata(name)]
# These are imported by name or from compiled code, where PyInstaller cannot see it.
modules = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in ours if path.suffix == ".py"]
modules += [module for name in ("av", "glcontext", "wakepy") for module in collect_submodules(name)]

analysis = Analysis(
    [str(Path(SPECPATH, "start.py"))],
    pathex=[str(ROOT)],
    datas=[(str(source), str(folder)) for source, folder in data],
    binaries=collect_dynamic_libs("glfw") + collect_dynamic_libs("OpenImageIO"),
    hiddenimports=modules,
    excludes=["tkinter", "readline", *unneeded_modules()],
    module_collection_mode={"domeplayer": "pyz+py"},  # The demo's cache is keyed on its source.
)
if sys.platform == "linux":
    # The graphics and sound drivers need the libstdc++, X11 and ALSA of the computer that they are on.
    for_python = ("bz2", "crypto", "ffi", "lzma", "mpdec", "sqlite3", "ssl")
    analysis.exclude_system_libraries([f"lib{name}.so*" for name in for_python])
copied = [source for _, source, kind in analysis.binaries if source.startswith(("/lib", "/usr/lib/"))]
Path(workpath, "system-libraries.txt").write_text("\n".join(path for path in copied if "python" not in path))

suffix = {"win32": ".ico", "darwin": ".icns"}.get(sys.platform)
icon = suffix and str(save_icon(Path(workpath, "icon" + suffix)))
archive = PYZ(analysis.pure)
executables = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in (("domeplayer-desk", False), ("domeplayer", True))
]
folder = COLLECT(*executables, analysis.binaries, analysis.datas, name="domeplayer")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="domeplayer.app",
        icon=icon,
        info_plist={
            "CFBundleExecutable": "domeplayer-desk",
            "LSBackgroundOnly": False,
            "NSCameraUsageDescription": "To show a camera's picture on the dome.",
        },
    )
