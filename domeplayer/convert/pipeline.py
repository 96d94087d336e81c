"""Converts media to an image, numbered frames or a movie. Decoding, drawing and encoding overlap."""

import dataclasses
import functools
import itertools
import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import av

from domeplayer.convert.destination import Destination, name_in_folder, names_folder, writing_together
from domeplayer.convert.draw import FrameMaker, drawn_size, has_separate_faces
from domeplayer.convert.job import Job
from domeplayer.convert.scenes import scene_for, scene_of
from domeplayer.convert.show import Show, ShowFrame, is_show, open_show
from domeplayer.convert.sizes import default_size
from domeplayer.convert.sound import movie_sound
from domeplayer.convert.span import Span
from domeplayer.convert.workers import workers
from domeplayer.errors import DomeplayerError, UsageError
from domeplayer.geometry.projections.base import Size
from domeplayer.geometry.projections.equirect import Equirect
from domeplayer.media.clip import Clip, Frame
from domeplayer.media.notes import log_notes
from domeplayer.media.open import open_clip
from domeplayer.media.prefetch import Prefetch
from domeplayer.media.write.encoding import Codec, choose_codec, choose_encoding
from domeplayer.media.write.images import WriteFrame, colour_profile
from domeplayer.media.write.sound import SoundCut
from domeplayer.options import in_view, warn_of_stretch
from domeplayer.render.headless import headless_renderer
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import BLACK, TRANSPARENT, Scene
from domeplayer.rig.rig import PLACEHOLDER

log = logging.getLogger(__name__)

_FRAMES_AHEAD = 3
_LONGEST_FRAME_S = 30.0  # To decode. Past that the disk has hung.
_MOST_IMAGE_WORKERS = 8


def convert_media(media: Sequence[str | Path], out: str | Path, job: Job) -> list[Path]:
    """Returns what was written. Numbered frames are named by their pattern."""
    if names_folder(out, len(media)):
        with ExitStack() as opened:
            return _convert_to_folder(media, Path(out), job, opened)
    if job.extension:
        raise UsageError(f"--format is for outputs in a folder. Leave it out, or write {out}/ for a folder.")
    choose_codec(Path(out), job.compression)
    job.setup.for_each_file(Path(out))
    with closing(open_input(media[0], job)) as clip, headless_renderer() as renderer:
        return _convert(renderer, clip, Path(out), job, clip.files)


def open_input(name: str | Path, job: Job) -> Clip:
    """Media, or a whole show."""
    if job.opening.capture or not is_show(name):
        return open_clip(name, job.opening)
    if job.find_circle or job.setup.scene.background[3] < 1:
        raise UsageError("A show takes neither --find-circle nor a transparent --background. Leave it out.")
    setup = job.setup
    return open_show(
        Path(name),
        job.opening,
        setup.scene,
        lambda clip: setup.source_for(clip.title, clip.size, clip.projection),
    )


def _convert_to_folder(media: Sequence[str | Path], folder: Path, job: Job, opened: ExitStack) -> list[Path]:
    """One bad input does not stop the others."""
    clips: dict[Path, Clip] = {}
    failures: list[DomeplayerError] = []
    for name in media:
        try:
            clip = opened.enter_context(closing(open_input(name, job)))
        except DomeplayerError as error:
            failures.append(error)
            continue
        path = name_in_folder(folder, name, clip, job.extension, job.compression.codec)
        if job.setup.scene.projectors and job.setup.view == "frame":
            path = path.with_name(f"{PLACEHOLDER}_{path.name}")
        choose_codec(path, job.compression)
        if path in clips:
            raise UsageError(f"{clips[path].title} and {name} would both become {path}. Convert them apart.")
        clips[path] = clip

    written: list[Path] = []
    inputs = (*(Path(name) for name in media), *(file for clip in clips.values() for file in clip.files))
    with headless_renderer() as renderer:
        for path, clip in clips.items():
            try:
                _make_folder(folder)
                written += _convert(renderer, clip, path, job, inputs)
            except UsageError:
                raise
            except DomeplayerError as error:
                failures.append(error)
    if failures:
        summary = [f"{len(failures)} of {len(media)} inputs were not converted."] if len(media) > 1 else []
        raise DomeplayerError("\n".join([*summary, *map(str, failures)]))
    return written


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DomeplayerError(
            f"{folder}: cannot make this folder: {error.strerror}. Choose another."
        ) from None


def _convert(renderer: Renderer, clip: Clip, path: Path, job: Job, inputs: tuple[Path, ...]) -> list[Path]:
    setup, codec = job.setup, choose_codec(path, job.compression)
    faces = has_separate_faces(in_view(setup.scene, setup.view, setup.seat))
    destinations = [Destination(each, faces) for each in setup.for_each_file(path)]
    for destination in destinations:
        destination.refuse_loss(job.overwrite, (*inputs, *setup.files))
    destination = destinations[0]  # They are all of one kind.
    single = not (destination.is_movie or destination.is_sequence)
    endless_still = destination.is_sequence and clip.kind == "still" and math.isinf(job.end_s)
    span = Span.of(clip, job.start_s, job.end_s, job.opening.fps, single or endless_still)
    _tell_of(clip, destination, span)

    if isinstance(clip, Show):
        scene = scene_of(setup, clip.largest_source)
    else:
        scene = _with_background(
            scene_for(renderer, setup, clip, job.find_circle, job.start_s), clip, codec, job
        )
    profile = colour_profile(clip.files[0]) if clip.files and clip.kind in ("still", "sequence") else None
    equirect = scene.output if isinstance(scene.output, Equirect) and not scene.seat else None
    makers, formats = [], []
    for part in [scene] if scene.seat else scene.split():
        size = _file_size(renderer, part, clip, setup.size, destination)
        encoding = choose_encoding(codec, job.compression, clip, size, alpha=scene.background[3] < 1)
        encoding = dataclasses.replace(encoding, profile=profile, equirect=equirect)
        makers.append(FrameMaker(renderer, part, size, encoding))
        formats.append((encoding, size))
    damage = _Damage(job.salvage)

    with ExitStack() as running:
        decoded = Prefetch(lambda: span.frames(damage.report), _FRAMES_AHEAD)
        running.callback(_stop, decoded, clip)
        frames = iter(decoded)
        if (first := next(frames, None)) is None:
            raise DomeplayerError(f"{clip.title}: no picture could be read. Copy or export it again.")
        sound = None
        if clip.sound and destination.is_movie:
            whole = span.is_whole and not job.audio_offset_s
            sound = SoundCut(
                movie_sound(clip.sound, scene), first.pts_s - job.audio_offset_s, whole, damage.report
            )
        with writing_together(destinations, formats, span.fps, sound) as writers:
            checked = damage.checking(itertools.chain([first], frames))
            with job.progress(checked, span.frame_count, path.name) as counted:
                _write(counted, scene, makers, writers, destination.is_sequence)
            damage.check()
    paths = [each for destination in destinations for each in destination.paths]
    log.info("Wrote %s", ", ".join(map(str, paths)))
    return paths


def _stop(decoded: Prefetch[Frame], clip: Clip) -> None:
    """A thread that is still in a decoder when Python ends can crash it."""
    decoded.close(wait_s=0)
    clip.close()  # Or it might be waiting for a live source.
    decoded.close(_LONGEST_FRAME_S)


def _write(
    frames: Iterable[Frame],
    scene: Scene,
    makers: list[FrameMaker],
    writers: list[WriteFrame],
    in_any_order: bool,
) -> None:
    origin_s = 0.0
    with workers(min(os.cpu_count() or 1, _MOST_IMAGE_WORKERS) if in_any_order else 1) as submit:
        for index, (drawn, (_, pts_s, duration_s)) in enumerate(_drawn(frames, scene, makers)):
            origin_s = origin_s if index else pts_s
            for write, frame in zip(writers, drawn, strict=True):
                submit(functools.partial(write, frame, index, pts_s - origin_s, duration_s))


def _drawn(
    frames: Iterable[Frame], scene: Scene, makers: list[FrameMaker]
) -> Iterator[tuple[list[av.VideoFrame], Frame]]:
    """Each is read back only once the next has been begun, so that nothing waits for the GPU."""
    begun: list[Callable[[], list[av.VideoFrame]]] = []
    last, shown = None, None
    for frame in itertools.chain(frames, [None]):
        before = begun
        now = frame.composition.onto(scene, makers[0].size) if isinstance(frame, ShowFrame) else scene
        if frame and (frame.picture, now) != shown:  # A still is drawn once.
            parts, shown = zip(makers, [now] if now.seat else now.split(), strict=True), (frame.picture, now)
            begun = [maker.begin(frame.picture, part) for maker, part in parts]
        if last:
            yield [each for finish in before for each in finish()], last
        last = frame


def _tell_of(clip: Clip, destination: Destination, span: Span) -> None:
    log_notes(clip.notes)
    if destination.is_sequence and clip.sound:
        log.info("Numbered frames hold no sound, so that of %s is left out.", clip.title)
    elif not (destination.is_movie or destination.is_sequence) and clip.kind != "still":
        path = destination.path
        log.info(
            "Writing the frame at %g s. For all, write to %s_%%05d%s.", span.start_s, path.stem, path.suffix
        )


def _with_background(scene: Scene, clip: Clip, codec: Codec, job: Job) -> Scene:
    if clip.has_alpha and codec.holds_alpha and not job.setup.background_given:
        return dataclasses.replace(scene, background=TRANSPARENT)
    if scene.background[3] < 1 and not codec.holds_alpha:
        log.warning("%s holds no transparency, so the background is black.", codec.name)
        return dataclasses.replace(scene, background=BLACK)
    return scene


def _file_size(renderer: Renderer, scene: Scene, clip: Clip, given: Size | None, to: Destination) -> Size:
    renderer.gpu.check_size(clip.size, clip.title)
    size = given or default_size(scene, clip.size, renderer.gpu.max_side)
    if to.separate_faces:
        if size[0] not in (size[1], 6 * size[1]):
            raise UsageError("--size: separate cube faces are square. Give the side of one.")
        size = (size[1], size[1])
    if to.is_movie and not given:
        size = (size[0] + size[0] % 2, size[1] + size[1] % 2)
    renderer.gpu.check_size(drawn_size(scene, size), "The output")
    warn_of_stretch(scene, size, "the output")
    return size


class _Damage:
    """Hears of damage on any thread, and stops the conversion on the drawing one."""

    def __init__(self, salvage: bool) -> None:
        self._reports: list[str] = []
        self.report: Callable[[str], None] = log.warning if salvage else self._reports.append

    def check(self) -> None:
        if self._reports:
            raise DomeplayerError(f"{self._reports[0]} Nothing was written; --salvage converts what is left.")

    def checking(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for frame in frames:
            self.check()
            yield frame
        self.check()
