"""Sound files whose every sample is known."""

import struct
import wave

import numpy as np

RATE = 48000


def tone(hertz, seconds=0.25, rate=RATE):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


def source_at(left_deg, up_deg=0):
    """AmbiX's gains for W, Y, Z and X."""
    left, up = np.radians([left_deg, up_deg])
    return np.array([1, np.sin(left) * np.cos(up), np.sin(up), np.cos(left) * np.cos(up)])


def write_wav(path, *channels, rate=RATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    with wave.open(str(path), "wb") as file:
        file.setparams((len(channels), 2, rate, 0, "NONE", ""))
        file.writeframes(np.round(np.stack(channels, axis=1) * 32768).astype("<i2").tobytes())
    return path


def add_sa3d(path, places=(0, 1, 2, 3)):
    """Marks the last track of an MP4 as AmbiX. The track is AAC, and the movie box ends the file."""
    box = struct.pack(">I4sBBIBB5I", 36, b"SA3D", 0, 0, 1, 0, 0, 4, *places)
    data = bytearray(path.read_bytes())
    for kind in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"mp4a"):
        start = data.rindex(kind) - 4
        size = int.from_bytes(data[start : start + 4])
        data[start : start + 4] = (size + len(box)).to_bytes(4)
    path.write_bytes(data[: start + size] + box + data[start + size :])


def read_all(sound, start_s=0.0, rate=RATE, damage=None):
    heard = [] if damage is None else damage
    samples = np.concatenate(list(sound.blocks(start_s, rate, heard.append)))
    assert damage is not None or not heard
    return samples


def pitches(samples, rate=RATE):
    return [round(peak * rate / len(samples)) for peak in np.abs(np.fft.rfft(samples, axis=0)).argmax(axis=0)]
