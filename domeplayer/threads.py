"""The one way that a thread is started. Whoever starts one stops it and waits for it."""

import threading
import time
from collections.abc import Callable


class Worker(threading.Thread):  # noqa: TID251
    """Starts at once. `work` is given an event, and returns soon after that is set.

    It is never a daemon: Python would tear itself down under one that is inside FFmpeg or a driver.
    """

    def __init__(self, name: str, work: Callable[[threading.Event], None]) -> None:
        self.stopping = threading.Event()
        super().__init__(name=name, target=work, args=(self.stopping,), daemon=False)
        self.start()

    def stop(self, wait_s: float = 1.0) -> None:
        """The wait is bounded, since a dead device or network share can hold a thread for ever."""
        self.stopping.set()
        self.join(wait_s)


def stuck_workers(wait_s: float) -> list[str]:
    """The names of those that are still running after this long."""
    deadline_s = time.perf_counter() + wait_s
    workers = [thread for thread in threading.enumerate() if isinstance(thread, Worker)]
    for worker in workers:
        worker.join(max(0.0, deadline_s - time.perf_counter()))
    return [worker.name for worker in workers if worker.is_alive()]
