"""Seeded damage to text files."""

import random
import tracemalloc

from domeplayer.errors import DomeplayerError

_NASTY = (
    b"\0",
    b"\xff",
    b"\\",
    b'"',
    b"[",
    b"{",
    b"<",
    b"&#",
    b"9",
    b"a.",
    b"\n",
    b" ",
    b"-",
    b"../",
    b":",
    b"=",
)


def mutations(seed_text, count):
    dice = random.Random(1)
    for _ in range(count):
        data = bytearray(seed_text.encode())
        for _ in range(dice.randint(1, 3)):
            start = dice.randrange(len(data) + 1)
            piece = dice.choice([dice.choice(_NASTY), dice.randbytes(2), b""]) * dice.choice([1, 1, 1, 5000])
            data[start : start + dice.choice([0, 1, 8])] = piece
        yield bytes(data)


def fuzz(read, path, seed_text, count=200):
    """Some files must be read and some refused, cleanly, in little memory."""
    refused = 0
    for index, data in enumerate(mutations(seed_text, count)):
        path.unlink(missing_ok=True)  # Rewriting a file in place waits for the disk.
        path.write_bytes(data)
        if index == count * 3 // 4:  # Tracing is slow, and by now lazy imports are done.
            tracemalloc.start()
        try:
            read(path)
        except DomeplayerError as error:
            assert path.name in str(error)
            refused += 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0 < refused < count
    assert peak < 50e6
