"""Will this show play here? Opens each item as the player would, and says what is wrong."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from domeplayer.checkup.diagnostic import Diagnostic, Problem
from domeplayer.checkup.sound import sound_diagnostics
from domeplayer.checkup.speed import speed_diagnostics
from domeplayer.errors import DomeplayerError
from domeplayer.geometry.dome import Dome
from domeplayer.geometry.guess import choose_source
from domeplayer.geometry.projections.base import Projection
from domeplayer.geometry.projections.registry import parse_projection
from domeplayer.media.clip import Clip
from domeplayer.media.notes import Fault
from domeplayer.media.open import open_clip
from domeplayer.media.options import OpenOptions
from domeplayer.media.text.subtitles import read_subtitles
from domeplayer.render.gl.gpu import Gpu
from domeplayer.show.item import Item
from domeplayer.show.playlist import load_playlist
from domeplayer.show.timecode import format_time

_MOST_PROBLEMS = 12


@dataclass
class Report:
    title: str
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return not any(isinstance(diagnostic, Problem) for diagnostic in self.diagnostics)

    def __str__(self) -> str:
        lines = list(dict.fromkeys(map(str, self.diagnostics)))
        problems = [line for line in lines if line.startswith(Problem.prefix)]
        lines = [line for line in lines if not line.startswith(Problem.prefix)] + problems[:_MOST_PROBLEMS]
        if problems[_MOST_PROBLEMS:]:
            lines.append(f"... and {len(problems) - _MOST_PROBLEMS} more.")
        return "\n".join([self.title, *(f"  {line}" for line in lines)])


def check_show(
    names: Sequence[str], options: OpenOptions, source: str | None, audio_offset_s: float, thorough: bool
) -> Iterator[Report]:
    """A report on this machine's graphics, and then one for each item as soon as it is ready."""
    given = parse_projection(source, "--from") if source else None
    items = load_playlist(names, options)
    try:
        with closing(Gpu.headless()) as gpu:
            name, largest_px, is_software = gpu.name, gpu.max_side, gpu.is_software
    except DomeplayerError as error:
        largest_px = 1 << 30
        yield Report("Graphics", [Problem(str(error))])
    else:
        slow = Diagnostic(
            "This is a software renderer: drawing, which is not measured here, may be too slow."
        )
        yield Report(f"Graphics: {name}", [slow] * is_software)
    for number, item in enumerate(items, 1):
        report = Report(f"{number}. {item.title}")
        try:
            with closing(open_clip(item.media, item.options)) as clip:
                for diagnostic in _diagnostics(
                    item, clip, item.source or given, audio_offset_s, thorough, largest_px
                ):
                    report.diagnostics.append(diagnostic)
        except DomeplayerError as error:
            report.diagnostics.append(Problem(str(error)))
        yield report


def _diagnostics(
    item: Item, clip: Clip, given: Projection | None, audio_offset_s: float, thorough: bool, largest_px: int
) -> Iterator[Diagnostic]:
    source, reason = choose_source(given, clip.projection, clip.size, Dome())
    yield Diagnostic(_description(clip))
    yield Diagnostic(f"Shown as {source.spec}, {reason}.")
    for note in clip.notes:
        yield Problem(note) if isinstance(note, Fault) else Diagnostic(note)
    if max(clip.size) > largest_px:
        yield Problem(f"The graphics take at most {largest_px} pixels a side. Get a smaller version.")
    if item.in_s >= clip.duration_s:
        yield Problem(f"`in` lies past the end, at {clip.duration_s:.2f} s. Correct it in the show file.")
    elif item.out_s is not None and item.out_s > clip.duration_s + 1:
        yield Diagnostic(f"`out` lies past the end, so the item stops at {format_time(clip.duration_s)}.")
    yield from _subtitle_diagnostics(item)
    yield from sound_diagnostics(clip, item, item.audio_offset_s + audio_offset_s, thorough)
    if clip.kind == "sequence":
        yield from _empty_frames(clip)
    if clip.kind in ("film", "sequence") and item.in_s < clip.duration_s:
        yield from speed_diagnostics(clip, item, source, thorough)


def _description(clip: Clip) -> str:
    facts = [
        clip.kind.capitalize(),
        f"{clip.size[0]}x{clip.size[1]}",
        f"{clip.codec} {clip.depth}-bit".strip(),
    ]
    if clip.fps:
        facts.append(f"{float(clip.fps):.5g} fps")
    if math.isfinite(clip.duration_s):
        facts.append(format_time(clip.duration_s) if clip.duration_s >= 60 else f"{clip.duration_s:.2f} s")
    return ", ".join(facts) + "."


def _subtitle_diagnostics(item: Item) -> Iterator[Diagnostic]:
    if not item.subtitles:
        return
    try:
        subtitles = read_subtitles(item.subtitles)
    except DomeplayerError as error:
        yield Problem(str(error))
        return
    yield Diagnostic(f"Subtitles: {item.subtitles}, {len(subtitles.cues)} cues.")
    if cause := subtitles.why_unreadable():
        yield Problem(f"{item.subtitles}: {cause}")


def _empty_frames(clip: Clip) -> Iterator[Diagnostic]:
    """An interrupted copy or render leaves these, and finding them takes no decoding."""
    for path in clip.files:
        try:
            if path.is_dir() or path.stat().st_size:
                continue
            yield Problem(f"{path}: the file is empty. Copy it again.")
        except OSError as error:
            yield Problem(f"{path}: cannot read it: {error.strerror}. Check the path.")
