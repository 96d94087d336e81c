"""A leader and three followers on a rough network, with an operator at work, a kill and a partition."""

import itertools
import time
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from tests.support.basics import ROOT
from tests.support.cluster.network import rough_network
from tests.support.cluster.players import (
    REFRESH_S,
    clock_errors_s,
    computer,
    frame_gaps_s,
    were_on_time,
    write_show,
)
from tests.support.desktop import xvfb

PORT = 7700  # Inside the namespaces.
CLOCKS = [(0, 0), (190, 100), (425, -100), (71, 100)]  # Seconds ahead, and parts per million fast.
PARTITION_S = 10
CLOCK_LIMIT_S = 0.002
COMMANDS = [
    ("seek", {"position": 12.3}),
    ("turn", {"pan": 10}),
    ("pause", {}),
    ("step", {"frames": 1}),
    ("play", {}),
    ("next", {}),
    ("seek", {"by": -3}),
]


class Finding(NamedTuple):
    text: str
    reached: bool | None


def trial(folder, seconds):
    with ExitStack() as stack:
        screen = stack.enter_context(xvfb(200, 200))
        network = stack.enter_context(rough_network(folder, len(CLOCKS), jitter_ms=5, loss_percent=1))
        numbers = itertools.count()

        def start(host, *role):
            own = folder / f"computer-{next(numbers)}"
            show = write_show(folder / f"media-{host}")
            options = (
                "--loop",
                "--rig",
                ROOT / "configs" / "six-projectors.toml",
                "--projector",
                host + 1,
                "--cluster-key",
                folder / "key",
            )
            ahead_s, ppm = CLOCKS[host]
            running = computer(
                screen, own, show, *options, *role, ahead_s=ahead_s, ppm=ppm, within=network.within(host)
            )
            return stack.enter_context(running)

        def follow(host):
            return start(host, "--follow", f"{network.address(0)}:{PORT}")

        def all_in_step():
            return [each["in_step"] for each in leader.state["followers"]] == [True] * 3

        def operate(for_s):
            for _ in range(int(for_s // 3)):
                name, arguments = next(commands)
                leader.command(name, **arguments)
                time.sleep(3)

        leader, commands = start(0, "--lead", PORT, "--lead-network"), itertools.cycle(COMMANDS)
        leader.wait_for(lambda: leader.shown, "its first picture")
        followers = [follow(host) for host in (1, 2, 3)]
        leader.wait_for(all_in_step, "three followers")
        began_s = time.perf_counter()
        operate(max(3 * len(COMMANDS), seconds / 2))
        leader.command("play")

        followers[0].process.kill()
        leader.alerted("(2) is lost")
        restarted_s = time.perf_counter()
        followers.append(follow(1))
        leader.wait_for(all_in_step, "the restarted follower")
        rejoined_s = time.perf_counter()

        with network.partition(2):
            time.sleep(PARTITION_S)
            healed_s = time.perf_counter()
            were_told = "(3) is lost" in str(leader.state["alerts"]) and "is lost" in str(
                followers[1].state["alerts"]
            )
        leader.wait_for(all_in_step, "the end of the partition")
        back_s = time.perf_counter()
        operate(max(6, began_s + seconds - back_s))
        state, ended_s = leader.state, time.perf_counter()

    clocks = np.hstack([clock_errors_s(leader, each) for each in followers])
    errors_s = np.abs(clocks[1, clocks[0] > began_s])

    def gaps_s(kind, only_on_time=False):
        found = []
        for follower, from_s in zip(followers, (began_s, began_s, began_s, rejoined_s), strict=True):
            at, gaps = frame_gaps_s(leader, follower, kind)
            found.append(gaps[(at > from_s) & (were_on_time([leader, follower], at) | (not only_on_time))])
        return np.abs(np.hstack(found))

    chosen, swapped = (gaps_s(kind) <= REFRESH_S + CLOCK_LIMIT_S for kind in ("chosen", "shown"))
    even_s = gaps_s("chosen", only_on_time=True)
    times, alone_s = clock_errors_s(leader, followers[1])
    alone_s = np.abs(alone_s[(healed_s - PARTITION_S < times) & (times < healed_s)])
    again_s = np.percentile(np.abs(clock_errors_s(leader, followers[3])[1]), 95)
    p95_s = np.percentile(errors_s, 95)
    trips = ", ".join(f"{each['round_trip_ms']}" for each in state["followers"])
    return [
        Finding(f"{(ended_s - began_s) / 60:.1f} minutes. The quicker round trips took {trips} ms", None),
        Finding(
            f"Clocks: {p95_s * 1000:.2f} ms apart at the 95th percentile of {len(errors_s)} readings, "
            f"and {errors_s.max() * 1000:.2f} ms at worst",
            p95_s <= CLOCK_LIMIT_S and len(errors_s) > 10 * seconds,
        ),
        Finding(
            f"Frame counters: {chosen.mean():.2%} of {len(chosen)} frames were given a refresh within one "
            f"(and the clocks' 2 ms) of the leader's. {swapped.mean():.2%} were swapped so, without vsync",
            chosen.mean() >= 0.99,
        ),
        Finding(
            f"With neither player held up, {np.sum(even_s > REFRESH_S + CLOCK_LIMIT_S)} of {len(even_s)} "
            "frames were further apart than that, or not shown by both",
            None,
        ),
        Finding(
            f"Kill: the follower was in step {rejoined_s - restarted_s:.1f} s after it was started again, "
            f"and then within {again_s * 1000:.2f} ms",
            again_s <= CLOCK_LIMIT_S,
        ),
        Finding(
            f"Partition of {PARTITION_S} s: the follower played on within {alone_s.max() * 1000:.2f} ms, "
            f"{'both' if were_told else 'NOT both'} alerted, and it was back in {back_s - healed_s:.1f} s",
            were_told and len(alone_s) > 10 * PARTITION_S and alone_s.max() < REFRESH_S,
        ),
    ]
