"""Sound files whose every sample is known."""

import wave

import numpy as np

RATE = 48000


def tone(hertz, seconds=0.25, rate=RATE):
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)


def write_wav(path, *channels, rate=RATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    with wave.open(str(path), "wb") as file:
        file.setparams((len(channels), 2, rate, 0, "NONE", ""))
        file.writeframes(np.round(np.stack(channels, axis=1) * 32768).astype("<i2").tobytes())
    return path


def read_all(sound, start_s=0.0, rate=RATE, damage=None):
    heard = [] if damage is None else damage
    samples = np.concatenate(list(sound.blocks(start_s, rate, heard.append)))
    assert damage is not None or not heard
    return samples


def pitches(samples, rate=RATE):
    return [round(peak * rate / len(samples)) for peak in np.abs(np.fft.rfft(samples, axis=0)).argmax(axis=0)]
