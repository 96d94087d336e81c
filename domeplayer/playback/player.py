"""The render thread's loop: carry out commands, choose a frame, draw it, and wait for the next refresh."""

import dataclasses
import logging
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from domeplayer.display.window import Window
from domeplayer.errors import DomeplayerError
from domeplayer.options import in_view
from domeplayer.playback.commands.background import Background
from domeplayer.playback.commands.table import Commands
from domeplayer.playback.extension import Extension
from domeplayer.playback.queue.play_queue import Cue
from domeplayer.playback.queue.playlist import Playlist
from domeplayer.playback.queue.segment import Segment, TimedFrame
from domeplayer.playback.timing.scheduler import Pacer, refresh_period_s
from domeplayer.playback.timing.stats import SlownessWatch, Timings, busy_s
from domeplayer.playback.transport import Transport
from domeplayer.playback.video.extra_output import STUCK_S, ExtraOutput
from domeplayer.playback.video.motion import MotionWatch
from domeplayer.playback.video.osd import Osd, with_text
from domeplayer.playback.video.output import VideoOutput
from domeplayer.playback.video.picture_state import PictureState
from domeplayer.render.overlays.text import Role
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene

log = logging.getLogger(__name__)

_IDLE_S = 0.1  # How long to sleep when nothing moves. A command ends the sleep at once.
_HELP_REFRESH_S = 0.5


class Player:
    def __init__(
        self,
        transport: Transport,
        picture: PictureState,
        outputs: Sequence[VideoOutput],
        exit_at_end: bool = False,
    ) -> None:
        self.transport, self.picture, self.outputs, self.osd = transport, picture, tuple(outputs), Osd()
        self.commands = Commands(on_error=self.complain)
        self.background = Background(self.commands)
        self.extensions: tuple[Extension, ...] = ()  # Replaced, never changed, so any thread may read it.
        self.renderer: Renderer | None = None  # Once the loop has started.
        self.scene = picture.scene  # As last composed, before the view and the operator's text are applied.
        self.between_frames: Callable[[], None] = lambda: None  # Called by the loop, which holds no lock.
        self.stopping = threading.Event()
        # Computers that play in step draw it as it was a moment ago.
        self.picture_to_draw: Callable[[], PictureState] = lambda: picture
        self._exit_at_end, self._began_with_show = exit_at_end, transport.entry is not None
        self._segment: Segment | None = None  # Whose frame is on the GPU.
        self._changing = threading.Lock()  # The right to change the show. The loop lends it while it draws.
        self._drawing_since_s = math.inf
        self._help_page, self._help_expires_s = "", 0.0
        self._first_swap_s = self._last_swap_s = 0.0
        self._motion = MotionWatch()
        self._overhead = Timings()
        self._slowness = SlownessWatch()

    @property
    def window(self) -> Window:
        """The first output's, which holds the GL context."""
        return self.outputs[0].window

    @property
    def is_stuck(self) -> bool:
        """In a drawing or a swap that the driver does not finish."""
        return time.perf_counter() - self._drawing_since_s > STUCK_S

    def extend(self, extension: Extension) -> None:
        self.extensions += (extension,)
        self.commands.add(extension)

    def remove(self, extension: Extension) -> None:
        """Closing it is left to the caller."""
        self.extensions = tuple(other for other in self.extensions if other is not extension)
        self.commands.remove(extension)

    def load(self, playlist: Playlist, cue: Cue, standby: bool = False) -> None:
        """Replaces the show with one whose first item is open. In standby it waits, dark and paused."""
        self.transport.load(playlist, cue)
        self.transport.set_paused(standby)
        if standby:
            self.picture.stand_by()
        elif self.picture.standby:
            self.picture.fade(dark=False)
        if standby or self.transport.entry is None:
            self._segment = None  # The last show's frame must not be taken for this one's.

    def complain(self, message: str) -> None:
        """An audience is never shown an error: it goes to the terminal, and to any preview."""
        log.warning("%s", message)
        if self.picture.preview_view or not self.window.is_fullscreen:
            self.osd.say(message.replace(". ", ".\n"), 5)

    def stop(self) -> None:
        self.stopping.set()
        self.commands.waiting.set()

    def run(self) -> None:
        self.renderer = renderer = self._start_renderer()
        pacer = Pacer()
        while not self.stopping.is_set():
            self.between_frames()
            windows = (output.window for output in self.outputs if output.window.is_visible)
            period_s = refresh_period_s(next(windows, self.window).refresh_hz)
            with self._changing:
                changed, swapped = self._tick(renderer, pacer.begin(time.perf_counter(), period_s), period_s)
            pacer.end(time.perf_counter(), period_s, swapped)
            if not (
                changed or self.transport.expects_frames or any(part.is_moving for part in self.extensions)
            ):
                self.commands.waiting.wait(_IDLE_S)
            elif self.transport.paced or not changed:
                time.sleep(max(0.0, pacer.start_s - time.perf_counter()) if self.transport.paced else 0.001)

    def run_commands_if_stuck(self) -> None:
        """For another thread to call now and then, so that commands work while a display hangs."""
        if self.is_stuck and self._changing.acquire(blocking=False):
            try:
                self.commands.run_waiting()
            finally:
                self._changing.release()

    def _start_renderer(self) -> Renderer:
        gpu = self.window.make_current(vsync=self.transport.paced)
        if gpu.is_software:
            log.warning(
                "%s is a software renderer, so large films will be slow. Check the graphics driver.", gpu.name
            )
        quality = self.picture.setup.quality or ("fast" if gpu.is_software else "good")
        self.picture.scene = dataclasses.replace(self.picture.scene, quality=quality)
        with self.window.drawing():
            return Renderer(gpu)

    def _tick(self, renderer: Renderer, refresh_s: float, period_s: float) -> tuple[bool, bool]:
        """Returns whether the picture changed, and whether the first window was swapped."""
        began_s, transport = busy_s(), self.transport
        with self.window.drawing():  # A screenshot draws.
            self.commands.run_waiting()
        # A show waits at its start for its projector, or for the first of several.
        has_begun = any(output.window.has_been_shown for output in self.outputs)
        timed = transport.next_frame(refresh_s, period_s) if has_begun else None
        ended = transport.ended
        if ended:
            self._at_end()
        self._slowness.look(refresh_s, transport.frames_shown, transport.frames_dropped)
        overhead_s = busy_s() - began_s
        if timed:
            self._upload(renderer, timed)

        began_s = busy_s()
        self._compose(None if ended else self._segment, transport.picture_s(refresh_s))
        scenes = {output: self._scene_for(output) for output in self.outputs if output.window.is_visible}
        changed = timed is not None or any(output.is_stale(scene) for output, scene in scenes.items())
        # Swapping at every refresh keeps the loop locked to the display, and costs a real GPU little.
        keeping_time = transport.paced and transport.expects_frames and not renderer.gpu.is_software
        if not (scenes and (changed or keeping_time)):
            return timed is not None, False
        self._overhead.add(overhead_s + busy_s() - began_s)
        self._present(renderer, scenes)
        if timed and transport.frames_shown == 1 and transport.paced:  # The clock has not started yet.
            for output, scene in scenes.items():
                with self._drawing_in(self.window):
                    output.prepare_text(renderer, scene)
        return changed, self.outputs[0] in scenes

    def _upload(self, renderer: Renderer, timed: TimedFrame) -> None:
        try:
            with self._drawing_in(self.window):
                renderer.upload(timed.frame.picture)
            if self.transport.current:  # Or a command has replaced the show meanwhile.
                self._segment = timed.segment
        except DomeplayerError as error:
            title = timed.segment.entry.item.title
            self.transport.abandon(timed.segment, DomeplayerError(f"{title}: {error}"))

    def _compose(self, segment: Segment | None, show_s: float) -> None:
        wall_s = time.perf_counter()
        scene = self.picture_to_draw().compose(segment, show_s, wall_s, self.window.size)
        for extension in self.extensions:
            scene = extension.adjust(scene, wall_s)
        self.scene = self._motion.marked(scene, wall_s)
        self.transport.sound.scene = self.picture.scene
        if wall_s >= self._help_expires_s or not self._help_page:
            self._help_expires_s = wall_s + _HELP_REFRESH_S
            live_lines = (line for part in self.extensions for line in part.help_lines())
            self._help_page = "\n".join([self.osd.help_text, *live_lines]) if self.osd.help_on else ""

    def _scene_for(self, output: VideoOutput) -> Scene:
        picture, window = self.picture, output.window
        scene = in_view(self.scene, picture.view, picture.seat)
        if picture.preview_view or (picture.blacked_out and window.is_fullscreen and not self.osd.help_on):
            return output.own_part(scene)
        return output.own_part(with_text(scene, self.texts(), window.size, flat=scene.seat is not None))

    def operators_scene(self) -> Scene:
        """For second views. In standby the dome is dark, and they show the frame that is waiting."""
        is_cued = self.picture.standby and self._segment is not None
        return dataclasses.replace(self.scene, fade=1.0) if is_cued else self.scene

    def texts(self) -> dict[Role, str]:
        """What the operator should be reading."""
        return {"page": self._help_page if self.osd.help_on else self.osd.page, "status": self.osd.status}

    def _present(self, renderer: Renderer, scenes: Mapping[VideoOutput, Scene]) -> None:
        """All are drawn before any is shown, so that they change together."""
        first, extras = self.outputs[0], [output for output in scenes if isinstance(output, ExtraOutput)]
        try:
            with self._drawing_in(self.window) as is_visible:
                for extra in extras:
                    extra.draw(renderer, scenes[extra])
                if is_shown := is_visible and first in scenes:
                    first.draw(renderer, scenes[first])
                for extra in extras:
                    extra.hand_over(renderer.gpu)
                if is_shown:
                    first.window.swap()
        except DomeplayerError as error:
            if all(scene.quality == "fast" for scene in scenes.values()):
                raise
            log.warning("%s The show goes on with --quality fast.", error)
            self.picture.scene = dataclasses.replace(self.picture.scene, quality="fast", antialias=1)
            return
        now_s = time.perf_counter()
        if self._segment and not self.transport.ended:
            self._first_swap_s, self._last_swap_s = self._first_swap_s or now_s, now_s
        for extension in self.extensions:
            extension.presented(now_s)

    @contextmanager
    def _drawing_in(self, window: Window) -> Iterator[bool]:
        """A driver may wait for the display in any call, so commands are free to run meanwhile."""
        self._drawing_since_s = time.perf_counter()
        self._changing.release()
        try:
            with window.drawing() as is_visible:
                yield is_visible
        finally:
            self._changing.acquire()
            self._drawing_since_s = math.inf

    def _at_end(self) -> None:
        playlist = self.transport.playlist
        is_hopeless = playlist.items and len(playlist.failures) == len(playlist.items)
        # A session that began with no show stays up for the next one, whatever becomes of this.
        if is_hopeless and (self._exit_at_end or (self._began_with_show and not self._first_swap_s)):
            raise playlist.nothing_playable()
        if self._exit_at_end:
            self.stop()

    def stats(self) -> dict[str, object]:
        seconds = self._last_swap_s - self._first_swap_s
        stats: dict[str, object] = {
            "frames_shown": self.transport.frames_shown,
            "frames_dropped": self.transport.frames_dropped,
            "audio_underruns": self.transport.sound.underruns,
            "seconds": round(seconds, 4),
            "frames_per_second": round((self.transport.frames_shown - 1) / seconds, 2) if seconds else None,
            "first_picture_at": self._first_swap_s + time.time() - time.perf_counter()
            if self._first_swap_s
            else None,
            "pictures_missed": [
                each.pictures_missed for each in self.outputs if isinstance(each, ExtraOutput)
            ],
            "overhead_ms": self._overhead.summary_ms(),
            "renderer": self.renderer.gpu.name if self.renderer else None,
        }
        for extension in self.extensions:
            stats |= extension.stats()
        return stats
