"""Opening a network stream or a capture device, and reading its packets."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import av
from av.container import InputContainer

from domeplayer import system
from domeplayer.errors import DomeplayerError, UsageError
from domeplayer.media.container import DECODER_OPTIONS, LENIENT_TAGS
from domeplayer.media.live.screen import is_screen, screen_capture

CONNECT_TIMEOUT_S = 10.0
_READ_TIMEOUT_S, _SEGMENT_TIMEOUT_S = 3.0, 20.0  # HLS is silent between its segments.
_POLL_S = 0.004
_OPTIONS = DECODER_OPTIONS | {
    "protocol_blacklist": "file,pipe,fd,concat,concatf,subfile",  # A remote playlist may not read this disk.
    "analyzeduration": "500000",  # Microseconds. The default is five seconds.
    "fpsprobesize": "3",
    "overrun_nonfatal": "1",
}


def public_name(address: str) -> str:
    """Without the password or the query, for titles and messages."""
    return re.sub(r"(?<=://)[^/]*@|\?.*", "", address)


def connect(address: str, capture: str | None) -> InputContainer:
    own: Sequence[Mapping[str, str]] = system.current.capture_settings if capture else ({},)
    if is_screen(address):
        capture, address, settings = screen_capture(address)
        own = (settings,)
    try:
        if capture:
            av.ContainerFormat(capture, "r")
    except ValueError:
        raise UsageError(
            f"--capture {capture}: this FFmpeg has no such input. "
            "Use v4l2 on Linux, dshow on Windows or avfoundation on macOS."
        ) from None
    timeout = (CONNECT_TIMEOUT_S, _SEGMENT_TIMEOUT_S if ".m3u8" in address else _READ_TIMEOUT_S)
    failures = []
    for settings in own:
        try:
            container: InputContainer = av.open(
                address,
                "r",
                format=capture,
                options={**_OPTIONS, **settings},
                timeout=timeout,
                **LENIENT_TAGS,
            )
            return container
        except av.ProtocolNotFoundError:
            raise DomeplayerError(
                f"{public_name(address)}: this FFmpeg was built without {address.partition(':')[0]}. "
                "Relay it with `ffmpeg -i ADDRESS -c copy -f mpegts udp://127.0.0.1:5000`, "
                "and play udp://127.0.0.1:5000."
            ) from None
        except (OSError, ValueError) as error:
            failures.append(error)
    raise failures[0]


def packets(container: InputContainer, streams: Sequence[Any]) -> Iterator[Any]:
    """A capture device says "try again" between its frames, which ends PyAV's loop and nothing else."""
    last_s = time.perf_counter()
    while True:
        try:
            for packet in container.demux(*streams):
                yield packet
                last_s = time.perf_counter()
            return
        except BlockingIOError:
            if time.perf_counter() - last_s > _READ_TIMEOUT_S:
                raise
            time.sleep(_POLL_S)
