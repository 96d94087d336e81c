"""Runs a web application on a thread of its own, within bounds of time and connections."""

import asyncio
import logging
import random
import selectors
import socket
import threading
from collections import defaultdict

from aiohttp import web
from aiohttp.http import HttpProcessingError

from domeplayer.control.throttle import CpuThrottle
from domeplayer.playback.extension import Extension
from domeplayer.threads import Worker

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 48
_SOCKETS_PER_TURN = 4
_CLOSING_S = 0.5  # For the last answers, such as the one to `quit`.


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A client that sends nonsense or hangs up is not worth a traceback in the operator's terminal."""
    theirs = (HttpProcessingError, web.RequestPayloadError, ConnectionError)
    return not (record.exc_info and isinstance(record.exc_info[1], theirs))


log.addFilter(_is_our_fault)


class _FrugalSelector(selectors.DefaultSelector):
    """Every turn of the event loop passes here, so accepting, parsing and refusing are all paid for."""

    def __init__(self) -> None:
        super().__init__()
        self._throttle = CpuThrottle()

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        self._throttle.rest()
        ready = super().select(timeout)
        # A short turn keeps the render thread's wait short. Those left out are still ready at the next.
        return random.sample(ready, min(len(ready), _SOCKETS_PER_TURN))


class HttpServer(Extension):
    def __init__(self, application: web.Application, listener: socket.socket) -> None:
        self._application, self._listener = application, listener
        self._closing = asyncio.Event()
        self._started = threading.Event()
        self._worker = Worker("http", lambda _: self._work())
        self._started.wait()

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._worker.stop(4 * _CLOSING_S)

    def _work(self) -> None:
        with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(_FrugalSelector())) as runner:
            self._loop = runner.get_loop()
            self._started.set()
            runner.run(self._serve())

    async def _serve(self) -> None:
        runner = web.AppRunner(
            self._application, access_log=None, logger=log, auto_decompress=False, shutdown_timeout=_CLOSING_S
        )
        await runner.setup()
        handlers = runner.server
        assert handlers is not None

        def accept() -> web.RequestHandler:
            _make_room(handlers)
            return handlers()

        server = await self._loop.create_server(accept, sock=self._listener)
        await self._closing.wait()
        server.close()
        await runner.cleanup()


def _make_room(handlers: web.Server) -> None:
    """Drops the oldest connections of whoever has most. Refusing new ones would let idlers bar the door."""
    by_address: defaultdict[str, list[asyncio.Transport]] = defaultdict(list)
    for handler in handlers.connections:
        if (transport := handler.transport) and not transport.is_closing():
            by_address[(transport.get_extra_info("peername") or ("",))[0]].append(transport)
    for _ in range(sum(map(len, by_address.values())) + 1 - MOST_CONNECTIONS):
        max(by_address.values(), key=len).pop(0).abort()
