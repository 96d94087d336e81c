"""From a tool's command line to the modern commands that do its work."""

from collections.abc import Sequence
from pathlib import Path

from domeplayer import system
from domeplayer.convert.classic.flags import describe_flags, parse_flags
from domeplayer.convert.classic.plans import Plan
from domeplayer.convert.classic.tools import SHARED_FLAGS, TOOLS, Tool
from domeplayer.errors import UsageError, suggest
from domeplayer.fields import FieldError
from domeplayer.media.open import open_clip
from domeplayer.media.write.encoding import IMAGE_CODECS, MUXERS


def _tool(name: str) -> Tool:
    if name not in TOOLS:
        raise UsageError(f"There is no classic tool '{name}'. {suggest(name, TOOLS)}")
    return TOOLS[name]


def usage(name: str) -> str:
    tool = _tool(name)
    flags = describe_flags(tool.flags | SHARED_FLAGS)
    return f"Usage: domeplayer classic {name} [FLAGS] IMAGE\n\nMakes {tool.summary}.\n\n{flags}"


def translate(name: str, words: Sequence[str]) -> list[list[str]]:
    """The arguments of each `domeplayer` command to run, in order."""
    tool = _tool(name)
    given = parse_flags(words, tool.flags | SHARED_FLAGS)
    if len(given.files) != 1:
        raise UsageError(
            f"{name} takes one image, not {len(given.files)}. See domeplayer classic {name} --help."
        )
    media = given.files[0]
    clip = open_clip(media)
    clip.close()  # Only its description is needed.
    try:
        plan = tool.plan(given, clip.size)
    except FieldError as error:
        raise UsageError(f"{name}: its flags give an impossible {error}") from None

    path = Path(media)
    suffix = (
        path.suffix
        if path.suffix.lower() in IMAGE_CODECS | MUXERS
        else ".png"
        if clip.kind == "still"
        else ".mp4"
    )
    stem = path.stem.replace(":", "_")
    out = Path(given["output"] or path.parent / f"{stem}_{tool.suffix}{suffix}")
    shared = _picture_options(plan) + ["--overwrite"] * given["overwrite"]
    convert = ["convert", media, _as_argument(out), *shared, "--antialias", str(given["antialias"])]
    if plan.background:
        convert += ["--background", ",".join(map(str, plan.background))]
    return [convert, *([*_export(kind, out), "--media", media, *shared] for kind in plan.exports)]


def _picture_options(plan: Plan) -> list[str]:
    width, height = (max(1, round(side)) for side in plan.size)
    options = ["--from", plan.source.spec, "--to", plan.output.spec, "--size", f"{width}x{height}"]
    return options + (["--eye", ",".join(f"{axis + 0.0:g}" for axis in plan.eye)] if plan.eye else [])


def _export(kind: str, out: Path) -> list[str]:
    if kind in ("remap", "stmap"):
        ending = ".pgm" if kind == "remap" else "_stmap.tif"
        return ["export", kind, _as_argument(out.with_name(out.stem + ending))]
    return ["export", "obj", _as_argument(out.with_suffix(".obj")), "--shape", kind]


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def as_typed(arguments: Sequence[str]) -> str:
    """Quoted for this system's shell."""
    return system.current.command_line(["domeplayer", *arguments])
