"""Encoding, on other threads than the drawing."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

Submit = Callable[[Callable[[], None]], None]


@contextmanager
def workers(count: int) -> Iterator[Submit]:
    """Submitting waits while the workers are behind, and raises what they raised. One worker keeps order."""
    pending: deque[Future[None]] = deque()
    pool = ThreadPoolExecutor(count, thread_name_prefix="encode")

    def submit(task: Callable[[], None]) -> None:
        pending.append(pool.submit(task))
        if len(pending) > count + 1:
            pending.popleft().result()

    try:
        yield submit
        for future in pending:
            future.result()
    finally:
        pool.shutdown(cancel_futures=True)
