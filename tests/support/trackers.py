"""Simulated head trackers, which send real packets to a port of the test's own."""

import socket
import struct
import threading
from contextlib import contextmanager

from pythonosc.osc_message_builder import OscMessageBuilder

from tests.support.desktop import free_port


def udp_port():
    return free_port(socket.SOCK_DGRAM)


def opentrack(x=0, y=0, z=0, yaw=0, pitch=0, roll=0):
    return struct.pack("<6d", x, y, z, yaw, pitch, roll)


def osc(address, *values, tag=None):
    builder = OscMessageBuilder(address)
    for value in values:
        builder.add_arg(value, tag)
    return builder.build()


class Sender:
    """Repeats `packet` a hundred times a second, unless it is None."""

    def __init__(self, port, channel):
        self.port, self.packet, self._channel = port, None, channel
        self.own_port = channel.getsockname()[1]

    def send(self, packet):
        self._channel.sendto(packet, ("127.0.0.1", self.port))

    def repeat_until(self, done):
        while not done.wait(0.01):
            if (packet := self.packet) is not None:
                self.send(packet)


@contextmanager
def sending():
    done = threading.Event()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as channel:
        channel.bind(("127.0.0.1", 0))  # First, or it might be given the port that is chosen next.
        sender = Sender(udp_port(), channel)
        thread = threading.Thread(target=sender.repeat_until, args=(done,))
        thread.start()
        try:
            yield sender
        finally:
            done.set()
            thread.join()
