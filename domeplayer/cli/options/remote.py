"""Options of the commands that a phone or a show-control system can drive."""

import click

from domeplayer.app.options import RemoteOptions
from domeplayer.cli.options.sets import OptionSet, option

PORT = click.IntRange(1, 65535)
_OSC = (
    option("--osc", type=PORT, metavar="PORT", help="Take /dome/NAME messages from this computer."),
    option("--osc-network", is_flag=True, help="Take OSC from anyone on the network. It has no password."),
)

remote_options = OptionSet(
    "remotes",
    RemoteOptions,
    option("--http", type=PORT, metavar="PORT", help="Serve the remote's page and API on this computer."),
    option("--http-network", is_flag=True, help="Let phones in, with the link and QR code that it prints."),
    option("--http-token", metavar="TOKEN", help="The secret in that link.  [default: random, and kept]"),
    *_OSC,
)

osc_options = OptionSet("remotes", RemoteOptions, *_OSC)
