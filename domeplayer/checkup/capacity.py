"""Which sizes, codecs and quality this computer holds at 30 and 60 frames a second."""

import tempfile
import time
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path
from typing import get_args

from domeplayer.checkup.benchmark_films import WRITERS
from domeplayer.errors import DomeplayerError
from domeplayer.media.clip import Clip, Frame
from domeplayer.media.open import open_clip
from domeplayer.media.prefetch import Prefetch
from domeplayer.render.gl.target import Offscreen
from domeplayer.render.headless import headless_renderer
from domeplayer.render.renderer import Renderer
from domeplayer.render.scene import Quality, Scene

SIDES = (1024, 2048, 4096)
_OUTPUT = (1920, 1080)
_QUALITIES: tuple[Quality, ...] = get_args(Quality)
_MEASURING_S = 0.8
_WARM_UP_FRAMES = 8  # Shaders compile, and the queue that filled meanwhile drains.
_HEADROOM = 1.15  # A show has harder moments than its average.
_BUDGET_S = 50.0


def report_capacity(say: Callable[[str], None], sides: tuple[int, ...] = SIDES) -> None:
    """Once a film is too slow, the harder ones after it are passed over."""
    deadline_s = time.perf_counter() + _BUDGET_S
    with headless_renderer() as renderer, tempfile.TemporaryDirectory() as scratch:
        say(f"Dome masters to a {_OUTPUT[0]}x{_OUTPUT[1]} projector on {renderer.gpu.name}.")
        say("Frames a second, and the rate that they hold with 15% to spare:\n")
        say(_row("", *_QUALITIES))
        screen, codecs = Offscreen(renderer.gpu, _OUTPUT), list(WRITERS)
        for side in sides:
            for codec in WRITERS:
                cells = ["too slow" if codec not in codecs else "not tried"]
                if codec in codecs and time.perf_counter() < deadline_s:
                    WRITERS[codec](path := Path(scratch, "film.mov"), side)
                    rates = _rates(renderer, open_clip(path), screen)
                    cells = [_verdict(rate) for rate in rates]
                    if rates[0] < 30:
                        codecs.remove(codec)
                say(_row(f"{side} {codec}", *cells, *["-"] * (len(_QUALITIES) - len(cells))))


def _rates(renderer: Renderer, clip: Clip, screen: Offscreen) -> list[float]:
    rates: list[float] = []
    for quality in _QUALITIES:
        if not rates or rates[-1] >= 30:
            rates.append(_rate(renderer, clip, Scene(quality=quality), screen))
    return rates


def _rate(renderer: Renderer, clip: Clip, scene: Scene, screen: Offscreen) -> float:
    def looping() -> Generator[Frame, None, None]:
        while True:
            yield from clip.frames(on_damage=_refuse)

    began_s = time.perf_counter()
    with closing(Prefetch(looping, 3)) as frames:
        for count, frame in enumerate(frames, 1 - _WARM_UP_FRAMES):
            renderer.upload(frame.picture)
            renderer.draw(scene, screen.target)
            renderer.gpu.raw.finish()
            if count == 0:
                began_s = time.perf_counter()
            elif count > 0 and (took_s := time.perf_counter() - began_s) > _MEASURING_S:
                break
    return count / took_s


def _refuse(damage: str) -> None:
    raise DomeplayerError(f"A benchmark film did not decode ({damage}). Reinstall PyAV.")


def _verdict(rate: float) -> str:
    held = next((f"holds {fps}" for fps in (60, 30) if rate >= _HEADROOM * fps), "too slow")
    return f"{rate:.0f}, {held}"


def _row(name: str, *cells: str) -> str:
    return f"  {name:<18}" + "".join(f"{cell:<17}" for cell in cells).rstrip()
