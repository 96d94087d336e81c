from types import SimpleNamespace

import pytest

from domeplayer.control import throttle
from domeplayer.system.windows import Windows


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(wall_s=0.0, busy_s=0.0)

    def sleep(seconds):
        clock.wall_s += seconds

    def work(seconds):
        clock.wall_s, clock.busy_s = clock.wall_s + seconds, clock.busy_s + seconds

    clock.sleep, clock.work = sleep, work
    clock.perf_counter, clock.thread_time = lambda: clock.wall_s, lambda: clock.busy_s
    monkeypatch.setattr(throttle, "time", clock)
    return clock


@pytest.mark.parametrize("task_s", [0.0001, 0.002, 0.05])
def test_endless_work_gets_a_tenth_of_the_time_however_long_it_was_idle(clock, task_s):
    allowance = throttle.CpuThrottle()
    clock.sleep(3600)
    while clock.busy_s < 1:
        clock.work(task_s)
        allowance.rest()
    assert clock.busy_s / (clock.wall_s - 3600) == pytest.approx(0.1, abs=0.005)


def test_light_work_never_waits(clock):
    allowance = throttle.CpuThrottle()
    for _ in range(100):
        clock.sleep(0.048)
        clock.work(0.002)
        allowance.rest()
    assert clock.wall_s == pytest.approx(5)


def test_light_work_never_waits_where_processor_time_moves_in_steps(clock, monkeypatch):
    monkeypatch.setattr(throttle.system, "current", Windows())
    clock.thread_time = lambda: clock.busy_s * 64 // 1 / 64
    test_light_work_never_waits(clock)
