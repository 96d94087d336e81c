"""A stand-in for the sounddevice module, whose streams behave as PortAudio's do on each system."""

import time
from types import SimpleNamespace

WINDOWS_APIS = ("MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS")


class PortAudioError(Exception):
    pass


class Ring:
    """A buffer that the device drains in real time, until it is lost."""

    def __init__(self, rate, frames):
        self.rate, self.latency, self._frames = rate, frames / rate, frames
        self._empty_at_s, self.is_lost, self.is_closed = 0.0, False, False

    def start(self):
        pass

    @property
    def write_available(self):
        queued = max(0.0, self._empty_at_s - time.perf_counter()) * self.rate
        return 0 if self.is_lost else int(self._frames - queued) // 256 * 256

    def write(self, samples):
        assert len(samples) <= self.write_available, (
            "this write would wait, and for ever if the device is lost"
        )
        self._empty_at_s = max(self._empty_at_s, time.perf_counter()) + len(samples) / self.rate
        return False

    def close(self, ignore_errors):
        self.is_closed = True


class Sieve(Ring):
    """Takes anything at once, as ALSA's null device does."""

    write_available = 4096


class Stub(Sieve):
    """DirectSound's: a write does nothing, and there is never any room."""

    write_available = 0


class PortAudio:
    PortAudioError, WasapiSettings = PortAudioError, SimpleNamespace

    def __init__(self, apis, names, kind=Ring):
        self._apis, self._kind, self.streams = apis, kind, []
        self._devices = [
            {"name": name[:31] if api == "MME" else name, "hostapi": index, "max_output_channels": 6}
            for index, api in enumerate(apis)
            for name in names
        ]
        self.default = SimpleNamespace(device=(None, 0))
        self._terminate = self._initialize = lambda: None

    def query_hostapis(self):
        return [{"name": api} for api in self._apis]

    def query_devices(self):
        return [device | {"default_samplerate": 44100.0} for device in self._devices]

    def OutputStream(self, rate, device, channels, dtype, latency, extra_settings=None):
        api, frames = self._apis[self._devices[device]["hostapi"]], round(latency * rate)
        if "WDM-KS" in api:
            raise PortAudioError("Blocking API not supported yet")
        if "WASAPI" in api and not getattr(extra_settings, "auto_convert", False) and channels != 6:
            raise PortAudioError("Invalid number of channels")
        if api == "Core Audio":
            frames = 1 << (2 * frames - 1).bit_length()
        self.streams.append((Stub if "DirectSound" in api else self._kind)(rate, frames))
        return self.streams[-1]
