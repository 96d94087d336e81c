"""Network namespaces, with jitter and loss between the first and the rest. Nothing leaves them."""

import os
import subprocess
from contextlib import ExitStack, contextmanager

from tests.support.desktop import background, wait_for

TOOLS = ("ip", "vde_switch", "wirefilter")


def can_make_namespaces():
    name = f"domeplayer-{os.getpid()}-trial"
    made = subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode == 0
    if made:
        subprocess.run(["ip", "netns", "delete", name], check=True)
    return made and os.access("/dev/net/tun", os.W_OK)


class Network:
    """Host 0 is on one bridge and the others are on another. A wirefilter joins the two."""

    def within(self, host):
        return ["ip", "netns", "exec", self.name(host)]

    def name(self, host):
        return f"domeplayer-{os.getpid()}-{host}"

    def address(self, host):
        return f"192.0.2.{host + 1}"

    def ip(self, host, *lines):
        subprocess.run(
            ["ip", "-n", self.name(host), "-batch", "-"], input="\n".join(lines).encode(), check=True
        )

    @contextmanager
    def partition(self, host):
        """Its packets vanish, and its own link stays up."""
        self.ip("hub", f"link set to{host} nomaster")
        yield
        self.ip("hub", f"link set to{host} master far")


@contextmanager
def rough_network(folder, hosts, jitter_ms, loss_percent):
    """Each way, a packet takes from nothing to twice `jitter_ms`."""
    network = Network()
    with ExitStack() as stack:
        for host in ("hub", *range(hosts)):
            subprocess.run(["ip", "netns", "add", network.name(host)], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", network.name(host)])
        for side in ("near", "far"):
            tap = (f"tuntap add {side}-tap mode tap", f"link set {side}-tap master {side} up")
            network.ip("hub", f"link add {side} up type bridge", *tap)
        for host in range(hosts):
            pair = f"link add to{host} type veth peer name wire netns {network.name(host)}"
            network.ip("hub", pair, f"link set to{host} master {'far' if host else 'near'} up")
            network.ip(
                host, f"address add {network.address(host)}/24 dev wire", "link set wire up", "link set lo up"
            )
        switch = ["vde_switch", "--hub", "--tap", "near-tap", "--sock", folder / "switch"]
        wire = ["wirefilter", "-v", f"{folder / 'switch'}:tap://far-tap", "-d", f"{jitter_ms}+{jitter_ms}"]
        stack.enter_context(background([*network.within("hub"), *switch], stdin=subprocess.PIPE))
        wait_for((folder / "switch" / "ctl").exists, "the switch")
        stack.enter_context(
            background([*network.within("hub"), *wire, "-l", loss_percent], stdin=subprocess.PIPE)
        )
        yield network
