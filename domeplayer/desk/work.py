"""Heavy work, in processes of low priority. A file that crashes or hangs a decoder takes only one along."""

import asyncio
import contextlib
import logging
import multiprocessing
import os
import signal
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from typing import Any, ParamSpec, TypeVar, cast

from domeplayer import system
from domeplayer.errors import DomeplayerError

P = ParamSpec("P")
T = TypeVar("T")

# Forking would copy the server's threads and sockets. A frozen program must call freeze_support() first.
PROCESSES = multiprocessing.get_context("spawn")
_UNWIND_S = 2.0  # For a stopped process to remove its partial file.
_FILE_TROUBLE = "Reading it {}. The file or its disk may be damaged."

_to_desk: Any = None  # In a worker process, its end of the pipe.


class WorkerProcess:
    """Runs one function at a time, in the order asked. The process starts on demand, and is kept."""

    def __init__(self, patience_s: float = 120.0, trouble: str = _FILE_TROUBLE) -> None:
        """A function that neither returns nor reports progress for this long is stopped.

        `trouble` is what the operator is then told, with {} for "took too long" or "crashed".
        """
        self.progress = 0.0  # Of the function that is running, from 0 to 1.
        self._patience_s, self._trouble, self._turn = patience_s, trouble, asyncio.Lock()
        self._process: BaseProcess | None = None
        self._pipe: Any = None

    async def run(self, function: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
        """`function` is at the top of a module. Raises DomeplayerError. Cancelling stops the process."""
        async with self._turn:
            self.progress = 0.0
            try:
                kind, value = await asyncio.to_thread(
                    self._call, self._started(), (function, arguments, keywords)
                )
            except asyncio.CancelledError:
                await asyncio.to_thread(self.close)
                raise
            except (EOFError, OSError) as error:
                await asyncio.to_thread(self.close)
                what = "took too long" if isinstance(error, TimeoutError) else "crashed"
                raise DomeplayerError(self._trouble.format(what)) from None
        if kind == "error":
            raise DomeplayerError(value)
        return cast(T, value)

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.terminate()
            process.join(_UNWIND_S)
            process.kill()

    def _started(self) -> Any:
        if not (self._process and self._process.is_alive()):
            self._pipe, theirs = PROCESSES.Pipe()
            self._process = PROCESSES.Process(target=_serve, args=(theirs,), name="domeplayer worker")
            self._process.start()
            theirs.close()
        return self._pipe

    def _call(self, pipe: Any, call: object) -> tuple[str, Any]:
        pipe.send(call)
        while pipe.poll(self._patience_s):
            kind, value = pipe.recv()
            if kind != "progress":
                return kind, value
            self.progress = value
        raise TimeoutError


def report_progress(share: float) -> None:
    """For a function that a WorkerProcess runs."""
    if _to_desk:
        _to_desk.send(("progress", share))


def _serve(pipe: Any) -> None:
    global _to_desk
    _to_desk = pipe
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.getLogger("domeplayer").addHandler(logging.NullHandler())
    system.current.lower_process_priority()
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):  # The desk has gone, or wants no more.
        while True:
            function, arguments, keywords = pipe.recv()
            try:
                answer = "result", function(*arguments, **keywords)
            except Exception as error:
                answer = (
                    "error",
                    str(error) if isinstance(error, DomeplayerError) else f"It failed: {error!r}",
                )
            pipe.send(answer)
    os._exit(0)  # A decoder's thread may be stuck in a bad file.
