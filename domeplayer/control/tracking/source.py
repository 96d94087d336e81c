"""What every source of poses has in common: a thread of its own."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import get_args

from domeplayer.control.tracking.packets import Fault
from domeplayer.control.tracking.pose import Pose

Deliver = Callable[[Pose, float], None]  # With the `perf_counter` time at which the pose arrived.


class Source(ABC):
    def __init__(self) -> None:
        self.dropped: dict[Fault, int] = dict.fromkeys(get_args(Fault), 0)
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, deliver: Deliver) -> None:
        """Does nothing the second time."""
        if self._thread is None:
            self._thread = threading.Thread(target=self._run, args=(deliver,), name="tracker", daemon=True)
            self._thread.start()

    @abstractmethod
    def _run(self, deliver: Deliver) -> None:
        """Until `_closing` is set."""

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(2)
