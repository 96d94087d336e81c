"""Listening sockets, and the addresses at which a phone can reach them."""

import contextlib
import errno
import ipaddress
import socket
import sys

from domeplayer.errors import DomeplayerError

LOOPBACK = "127.0.0.1"
_EVERY_INTERFACE = "0.0.0.0"
_TCP_BUFFER_BYTES = 8192  # All that one read brings is parsed in one go, while the render thread waits.
_SIOCGIFADDR = 0x8915 if sys.platform == "linux" else 0xC0206921


def listen(option: str, kind: socket.SocketKind, port: int, on_network: bool) -> socket.socket:
    listener = socket.socket(socket.AF_INET, kind)
    try:
        if kind == socket.SOCK_STREAM:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _TCP_BUFFER_BYTES)
            # A restarted player gets its port back at once. Windows does so unasked, and would share it.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, sys.platform != "win32")
        listener.bind((_EVERY_INTERFACE if on_network else LOOPBACK, port))
        if kind == socket.SOCK_STREAM:
            listener.listen()
    except OSError as error:
        listener.close()
        if error.errno == errno.EADDRINUSE:
            problem = "the port is in use. Stop the other player or program, or choose another port."
        else:
            problem = f"cannot listen there: {error.strerror}. Choose another port, above 1023."
        raise DomeplayerError(f"{option} {port}: {problem}") from None
    return listener


def own_addresses() -> list[str]:
    """The likeliest first. Interfaces are asked, not routes: a dome's own Wi-Fi often leads nowhere."""
    found = [address for address in _interface_addresses() if not ipaddress.ip_address(address).is_loopback]
    return sorted(found, key=lambda each: (not each.startswith("192.168."), not each.startswith("10.")))


def _interface_addresses() -> list[str]:
    addresses: list[str] = []
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            addresses = socket.gethostbyname_ex(socket.gethostname())[2]
    else:
        import fcntl

        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            for _, name in socket.if_nameindex():
                with contextlib.suppress(OSError):  # It has no address.
                    request = fcntl.ioctl(probe, _SIOCGIFADDR, name.encode().ljust(64, b"\0"))
                    addresses.append(socket.inet_ntoa(request[20:24]))
    return addresses
