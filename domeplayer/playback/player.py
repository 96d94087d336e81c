"""The render thread's loop: carry out commands, choose a frame, draw it, and wait for the next refresh."""

import dataclasses
import logging
import math
import threading
import time

from domeplayer.display.window import Window
from domeplayer.errors import DomeplayerError
from domeplayer.options import in_view
from domeplayer.playback.commands.table import Commands
from domeplayer.playback.extension import Extension
from domeplayer.playback.queue.segment import Segment, TimedFrame
from domeplayer.playback.timing.scheduler import Pacer, refresh_period_s
from domeplayer.playback.timing.stats import SlownessWatch, Timings
from domeplayer.playback.transport import Transport
from domeplayer.playback.video.picture_state import PictureState, with_text
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Scene
from domeplayer.render.text import Role

log = logging.getLogger(__name__)

_IDLE_S = 0.1  # How long to sleep when nothing moves. A command ends the sleep at once.
_HELP_REFRESH_S = 0.5


class Player:
    def __init__(
        self, transport: Transport, picture: PictureState, window: Window, exit_at_end: bool = False
    ) -> None:
        self.transport, self.picture, self.window = transport, picture, window
        self.commands = Commands(on_error=self.complain)
        self.extensions: list[Extension] = []
        self.renderer: Renderer | None = None  # Once the loop has started.
        self.scene = picture.scene  # As last composed, before the view and the operator's text are applied.
        self.stopping = threading.Event()
        self._exit_at_end = exit_at_end
        self._segment: Segment | None = None  # Whose frame is on the GPU.
        self._drawn: Scene | None = None
        self._help_page, self._help_expires_s = "", 0.0
        self._first_swap_s = self._last_swap_s = 0.0
        self._overhead = Timings()
        self._slowness = SlownessWatch()

    def extend(self, extension: Extension) -> None:
        self.extensions.append(extension)
        self.commands.add(extension)

    def complain(self, message: str) -> None:
        """An audience is never shown an error: it goes to the terminal, and to any preview."""
        log.warning("%s", message)
        if self.picture.text_elsewhere or not self.window.is_fullscreen:
            self.picture.say(message.replace(". ", ".\n"), 5)

    def stop(self) -> None:
        self.stopping.set()
        self.commands.waiting.set()

    def run(self) -> None:
        self.renderer = renderer = self._start_renderer()
        pacer = Pacer()
        while not self.stopping.is_set():
            period_s = refresh_period_s(self.window.refresh_hz)
            changed, swapped = self._tick(renderer, pacer.begin(time.perf_counter(), period_s), period_s)
            pacer.end(time.perf_counter(), period_s, swapped)
            if not (
                changed or self.transport.expects_frames or any(part.is_moving for part in self.extensions)
            ):
                self.commands.waiting.wait(_IDLE_S)
            elif self.transport.paced or not changed:
                time.sleep(max(0.0, pacer.start_s - time.perf_counter()) if self.transport.paced else 0.001)

    def _start_renderer(self) -> Renderer:
        gpu = self.window.make_current(vsync=self.transport.paced)
        if gpu.is_software:
            log.warning(
                "%s is a software renderer, so large films will be slow. Check the graphics driver.", gpu.name
            )
        quality = self.picture.setup.quality or ("fast" if gpu.is_software else "good")
        self.picture.scene = dataclasses.replace(self.picture.scene, quality=quality)
        return Renderer(gpu)

    def _tick(self, renderer: Renderer, refresh_s: float, period_s: float) -> tuple[bool, bool]:
        """Returns whether the picture changed, and whether the window was swapped."""
        began_s, transport, window = time.thread_time(), self.transport, self.window
        self.commands.run_waiting()
        # A show whose projector has not appeared yet waits at its start.
        timed = transport.next_frame(refresh_s, period_s) if window.has_been_shown else None
        ended = transport.ended
        if ended:
            self._at_end()
        self._slowness.look(refresh_s, transport.frames_shown, transport.frames_dropped)
        overhead_s = time.thread_time() - began_s
        if timed:
            self._upload(renderer, timed)

        began_s = time.thread_time()
        scene = self._compose(None if ended else self._segment, transport.clock.at(refresh_s))
        changed = timed is not None or scene != self._drawn or window.redraws_owed > 0
        # Swapping at every refresh keeps the loop locked to the display, and costs a real GPU little.
        keeping_time = transport.paced and transport.expects_frames and not renderer.gpu.is_software
        if not (window.is_visible and (changed or keeping_time)):
            return timed is not None, False
        self._overhead.add(overhead_s + time.thread_time() - began_s)
        self._present(renderer, scene)
        if timed and transport.frames_shown == 1 and transport.paced:
            self._rehearse_text(renderer, scene)
        self._drawn = scene
        return changed, True

    def _rehearse_text(self, renderer: Renderer, scene: Scene) -> None:
        """Unseen, and before the clock starts, so that the first subtitle waits for no font or shader."""
        lettered = with_text(dataclasses.replace(scene, fade=0.0), {"status": "."}, self.window.size, False)
        renderer.draw(lettered, self.window.target(scene.fixed_aspect))

    def _upload(self, renderer: Renderer, timed: TimedFrame) -> None:
        try:
            renderer.upload(timed.frame.picture)
            self._segment = timed.segment
        except DomeplayerError as error:
            self.transport.abandon(
                timed.segment, DomeplayerError(f"{timed.segment.entry.item.title}: {error}")
            )

    def _compose(self, segment: Segment | None, show_s: float) -> Scene:
        picture, size, wall_s = self.picture, self.window.size, time.perf_counter()
        scene = picture.compose(segment, show_s, wall_s, size)
        for extension in self.extensions:
            scene = extension.adjust(scene, wall_s)
        self.scene = scene
        if wall_s >= self._help_expires_s or not self._help_page:
            self._help_expires_s = wall_s + _HELP_REFRESH_S
            live_lines = (line for part in self.extensions for line in part.help_lines())
            self._help_page = "\n".join([picture.help_text, *live_lines]) if picture.help_on else ""
        scene = in_view(scene, picture.view, picture.seat)
        if picture.text_elsewhere or (
            picture.blacked_out and self.window.is_fullscreen and not picture.help_on
        ):
            return scene
        return with_text(scene, self.texts(), size, flat=scene.seat is not None)

    def alerts(self) -> list[str]:
        """What is wrong with the show, for as long as it is. Any thread may ask."""
        window = self.window
        failed = ", ".join(str(index + 1) for index in sorted(self.transport.queue.playlist.failures))
        alerts = {
            f"Waiting for display {window.display_name}": window.is_waiting,
            "The show is off its display. Press F": window.display_name and not window.is_fullscreen,
            "No sound device": self.transport.sound.lacks_device,
            f"Cannot play item {failed}": failed,
        }
        return [alert for alert, holds in alerts.items() if holds]

    def texts(self) -> dict[Role, str]:
        """What the operator should be reading."""
        return {
            "page": self._help_page if self.picture.help_on else self.picture.page,
            "status": self.picture.status,
        }

    def _present(self, renderer: Renderer, scene: Scene) -> None:
        try:
            renderer.draw(scene, self.window.target(scene.fixed_aspect))
        except DomeplayerError as error:
            if scene.quality == "fast":
                raise
            log.warning("%s The show goes on with --quality fast.", error)
            self.picture.scene = dataclasses.replace(self.picture.scene, quality="fast", antialias=1)
            return
        self.window.swap()
        now_s = time.perf_counter()
        if self._segment and not self.transport.ended:
            self._first_swap_s, self._last_swap_s = self._first_swap_s or now_s, now_s
        for extension in self.extensions:
            extension.presented(now_s)

    def _at_end(self) -> None:
        playlist = self.transport.queue.playlist
        if len(playlist.failures) == len(playlist.items) and (self._segment is None or self._exit_at_end):
            raise playlist.nothing_playable()
        if self._exit_at_end:
            self.stop()

    def state(self) -> dict[str, object]:
        """For remotes and the preview. Any thread may ask."""
        transport, picture, entry = self.transport, self.picture, self.transport.entry
        state: dict[str, object] = {
            "paused": transport.paused,
            "position": round(transport.position_s, 4),
            "duration": round(entry.out_s, 4) if math.isfinite(entry.out_s) else None,
            "seeking": transport.is_cueing,
            "holding": transport.is_holding,
            "ended": transport.ended,
            "item": transport.index + 1,
            "title": transport.item.title,
            "next": following.title if (following := transport.following) else None,
            "playlist": [item.title for item in transport.queue.playlist.items],
            "loop": transport.queue.playlist.loop,
            "volume": transport.sound.volume,
            "muted": transport.sound.muted,
            "audio_offset": round(transport.sound.offset_s, 4),
            "blackout": picture.blacked_out,
            "grid": picture.scene.grid,
            "subtitles": picture.subtitles_on,
            "view": picture.view,
            "turn": picture.scene.turn._asdict(),
            "eye": list(self.scene.eye),
            "gamma": picture.scene.gamma,
            "gain": list(picture.scene.gain),
            "fullscreen": self.window.is_fullscreen,
            "alerts": self.alerts(),
            "frames_shown": transport.frames_shown,
            "frames_dropped": transport.frames_dropped,
        }
        for extension in self.extensions:
            state |= extension.state()
        return state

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
            "overhead_ms": self._overhead.summary_ms(),
            "renderer": self.renderer.gpu.name if self.renderer else None,
        }
        for extension in self.extensions:
            stats |= extension.stats()
        return stats
