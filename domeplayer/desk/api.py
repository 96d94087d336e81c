"""What the HTTP server answers: the page, the state, commands and the live picture."""

import asyncio
import contextlib
import json
import time
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from domeplayer.desk.guards import BROWSER_RULES, Refusal, admit
from domeplayer.errors import DomeplayerError
from domeplayer.playback import status
from domeplayer.playback.commands.table import CommandError
from domeplayer.playback.extension import Extension
from domeplayer.playback.player import Player
from domeplayer.playback.video.preview import Thumbnails
from domeplayer.render.scene import Scene

MOST_BODY_BYTES = 4096
COMMANDS_PER_S = 100

_PAGE = Path(__file__).parent / "page"
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_EXAMPLE = 'Send JSON such as {"name": "seek", "position": 30}.'
_CLIENT_PATIENCE_S = 5.0
_PLAYER_PATIENCE_S = 15.0
_POLL_S = 0.004
_STATE_PERIOD_S = 0.1
_HEARTBEAT_S = 1.0  # An unchanged state is sent again, so that the page can tell a pause from a lost link.
_PICTURE_PERIOD_S = 0.25
_LONGEST_PICTURE_PERIOD_S = 2.0
_IDLE_PER_BUSY = 20  # It shares the GPU with the projector, so its duty cycle is kept low.


class Api(Extension):
    def __init__(self, player: Player, thumbnails: Thumbnails) -> None:
        self._player, self._thumbnails = player, thumbnails
        # Read once and served by name, so no request ever leads to the disk.
        self._files = {
            path.name: path.read_bytes() for path in _PAGE.iterdir() if path.suffix in _CONTENT_TYPES
        }
        self._command_queue, self._next_command_s = asyncio.Lock(), 0.0
        self._picture_queue, self._next_picture_s, self._jpeg = asyncio.Lock(), 0.0, b""
        self._render_steps = self._awaiting_render = 0

    @property
    def is_moving(self) -> bool:
        return self._awaiting_render > 0

    def adjust(self, scene: Scene, wall_s: float) -> Scene:
        self._render_steps += 1
        return scene

    def presented(self, wall_s: float) -> None:
        self._render_steps += 1

    def application(self, token: str | None) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            try:
                admit(request, token)
                response = await handler(request)
            except Refusal as refusal:
                response = web.json_response({"error": str(refusal)}, status=refusal.status)
            except web.HTTPClientError as error:
                message = f"{error.reason}. Use GET /api/state or POST /api/command."
                response = web.json_response({"error": message}, status=error.status)
            response.headers.update(BROWSER_RULES)
            return response

        application = web.Application(middlewares=[guarded], client_max_size=MOST_BODY_BYTES)
        application.add_routes(
            [
                web.get("/api/state", self._state),
                web.post("/api/command", self._command),
                web.get("/api/picture", self._picture),
                web.get("/api/socket", self._socket),
                *(web.get(f"/{name}", self._file) for name in ("", *self._files)),
            ]
        )
        return application

    async def _file(self, request: web.Request) -> web.Response:
        name = request.path[1:] or "index.html"
        content_type = _CONTENT_TYPES[Path(name).suffix]
        return web.Response(body=self._files[name], content_type=content_type, charset="utf-8")

    async def _state(self, request: web.Request) -> web.Response:
        return web.json_response(status.state(self._player))

    async def _command(self, request: web.Request) -> web.Response:
        name, arguments = await _read_command(request)
        # Callers wait their turn and none is refused, so a flood cannot shut the operator out.
        async with self._command_queue:
            await asyncio.sleep(self._next_command_s - time.perf_counter())
            self._next_command_s = time.perf_counter() + 1 / COMMANDS_PER_S
        try:
            await self._carry_out(name, arguments)
        except CommandError as error:
            raise Refusal(400, str(error)) from None
        return await self._state(request)

    async def _carry_out(self, name: str, arguments: dict[str, object]) -> None:
        """Part of the state comes from the composed scene, which is complete one step after `adjust`."""
        player = self._player
        done = player.commands.submit(name, arguments, remote=True)
        self._awaiting_render += 1
        try:
            async with asyncio.timeout(_PLAYER_PATIENCE_S):
                await asyncio.wrap_future(done)
                composed = self._render_steps + 2
                while self._render_steps < composed and not (player.stopping.is_set() or player.is_stuck):
                    await asyncio.sleep(_POLL_S)
        except TimeoutError:
            if done.cancel():
                raise Refusal(
                    503, "The player is busy, and has dropped this command. Send it again."
                ) from None
            if not done.done():
                raise Refusal(
                    504, "The player has begun this, and is slow to finish. Check the state."
                ) from None
        finally:
            self._awaiting_render -= 1

    async def _picture(self, request: web.Request) -> web.Response:
        """However many ask, they share one picture."""
        async with self._picture_queue:
            began_s = time.perf_counter()
            if (
                began_s >= self._next_picture_s
                and self._player.renderer
                and not self._player.stopping.is_set()
            ):
                try:
                    self._jpeg = await asyncio.wrap_future(self._thumbnails.request())
                except DomeplayerError:
                    self._jpeg = b""
                rest_s = min(_IDLE_PER_BUSY * (time.perf_counter() - began_s), _LONGEST_PICTURE_PERIOD_S)
                self._next_picture_s = time.perf_counter() + max(rest_s, _PICTURE_PERIOD_S)
        if not self._jpeg:
            raise Refusal(503, "There is no picture yet. Ask again in a moment.")
        return web.Response(body=self._jpeg, content_type="image/jpeg")

    async def _socket(self, request: web.Request) -> web.WebSocketResponse:
        """Only ever the newest state is sent, so nothing piles up for a slow client."""
        socket = web.WebSocketResponse(
            timeout=0.2, autoping=False, compress=False, max_msg_size=MOST_BODY_BYTES
        )
        await socket.prepare(request)
        sender = asyncio.create_task(self._send_states(socket))
        try:
            await _answer_pings(socket)
        finally:
            sender.cancel()
            if request.transport:  # A polite close would first read whatever else it has sent.
                request.transport.abort()
        return socket

    async def _send_states(self, socket: web.WebSocketResponse) -> None:
        sent, heartbeat_s = None, 0.0
        with contextlib.suppress(ConnectionError, TimeoutError):
            while not self._player.stopping.is_set():
                state = status.state(self._player)
                if state != sent or time.perf_counter() >= heartbeat_s:
                    async with asyncio.timeout(_CLIENT_PATIENCE_S):
                        await socket.send_json(state)
                    sent, heartbeat_s = state, time.perf_counter() + _HEARTBEAT_S
                await asyncio.sleep(_STATE_PERIOD_S)
        await socket.close(drain=False)


async def _answer_pings(socket: web.WebSocketResponse) -> None:
    """Until the client leaves, says anything else, or pings in a flood."""
    earliest_s = 0.0
    while (message := await socket.receive()).type in (web.WSMsgType.PING, web.WSMsgType.PONG):
        if time.perf_counter() < earliest_s:
            return
        earliest_s = time.perf_counter() + _STATE_PERIOD_S
        if message.type is web.WSMsgType.PING:
            await socket.pong(message.data)


async def _read_command(request: web.Request) -> tuple[str, dict[str, object]]:
    """Whatever its Content-Type, since show controllers and `curl -d` name all sorts."""
    try:
        async with asyncio.timeout(_CLIENT_PATIENCE_S):
            message = json.loads(await request.read())
    except web.HTTPRequestEntityTooLarge:
        raise Refusal(413, f"A command may be at most {MOST_BODY_BYTES} bytes. {_EXAMPLE}") from None
    except TimeoutError:
        raise Refusal(408, "The body did not arrive. Check Content-Length.") from None
    except (ValueError, RecursionError):
        raise Refusal(400, f"The body is not JSON. {_EXAMPLE}") from None
    except RuntimeError as error:  # How aiohttp reports a client that left before the reading began.
        raise ConnectionResetError from error
    if not isinstance(message, dict) or not isinstance(name := message.pop("name", None), str):
        raise Refusal(400, f"The command has no name. {_EXAMPLE}")
    return name.strip().lower(), message
