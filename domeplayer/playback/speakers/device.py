"""A sound device, through PortAudio.

Writes block, and PortAudio's buffer feeds the device without Python, so a pause in the interpreter
that is shorter than that buffer cannot be heard.
"""

import sys
from contextlib import suppress
from typing import Any, NamedTuple

from domeplayer.errors import DomeplayerError, suggest
from domeplayer.media.clip import Samples

_BUFFER_S = 0.14  # Outlasts a shader's compilation, and still makes Pause feel prompt.
_PREFERRED_RATE = 48000


class NoSound(DomeplayerError):
    """There is no device to play on, or it has gone."""


class Device(NamedTuple):
    number: int
    name: str
    host_api: str
    channels: int
    rate: int
    is_default: bool


def _portaudio() -> Any:
    try:
        import sounddevice
    except Exception as error:  # OSError without the library, and its own class if it cannot start.
        cure = (
            "Install it (Debian: apt install libportaudio2)"
            if sys.platform == "linux"
            else "Reinstall sounddevice"
        )
        raise NoSound(f"PortAudio is not available ({error}). {cure}.") from None
    return sounddevice


def list_devices(rescan: bool = False) -> list[Device]:
    """PortAudio sees only the devices that were there when it started, unless told to look again."""
    portaudio = _portaudio()
    try:
        if rescan:
            with suppress(portaudio.PortAudioError):
                portaudio._terminate()
            portaudio._initialize()
        apis, default = portaudio.query_hostapis(), portaudio.default.device[1]
        return [
            Device(number, found["name"], apis[found["hostapi"]]["name"], found["max_output_channels"],
                   round(found["default_samplerate"]), number == default)
            for number, found in enumerate(portaudio.query_devices())
            if found["max_output_channels"]
        ]  # fmt: skip
    except portaudio.PortAudioError as error:
        raise NoSound(f"The sound system does not answer ({error}). Check that it is running.") from None


def find_device(wanted: str | None, rescan: bool = False) -> Device:
    """By number, by name, or by part of a name."""
    devices = list_devices(rescan)
    if not devices:
        raise NoSound("There is no sound device. Connect one.")
    if wanted is None:
        return next((device for device in devices if device.is_default), devices[0])
    exact = [device for device in devices if wanted.lower() in (str(device.number), device.name.lower())]
    if matches := exact or [device for device in devices if wanted.lower() in device.name.lower()]:
        return matches[0]
    raise NoSound(
        f"There is no sound device '{wanted}'. {suggest(wanted, [device.name for device in devices])}"
    )


class Speakers:
    def __init__(self, device: Device, channels: int) -> None:
        self._portaudio = _portaudio()
        self.device = device
        self.channels = min(channels, device.channels)
        self.underruns = 0
        self._written = 0
        for self.rate in dict.fromkeys((_PREFERRED_RATE, device.rate)):
            try:
                self._stream = self._portaudio.OutputStream(
                    self.rate,
                    device=device.number,
                    channels=self.channels,
                    dtype="float32",
                    latency=_BUFFER_S,
                )
                self._stream.start()
                # ALSA's buffer holds one period more than the latency that it reports.
                self._capacity_s = max(self._stream.latency, self._stream.write_available / self.rate)
                return
            except self._portaudio.PortAudioError as error:
                cause = error
        raise NoSound(
            f"The sound device '{device.name}' cannot be opened ({cause}). "
            "Choose another with --audio-device."
        )

    def write(self, samples: Samples) -> float:
        """Returns how many seconds of what has been written are still to be heard.

        That is counted in samples, as PortAudio's timestamps are wrong on several back ends.
        """
        try:
            ran_dry = self._stream.write(samples)
            room = self._stream.write_available
        except self._portaudio.PortAudioError as error:
            raise NoSound(f"The sound device '{self.device.name}' has gone ({error}).") from None
        self.underruns += ran_dry and self._written > 0
        self._written += len(samples)
        return max(0.0, float(self._capacity_s - room / self.rate))

    def close(self) -> None:
        self._stream.close(ignore_errors=True)
