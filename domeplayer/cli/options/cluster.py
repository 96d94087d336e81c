"""Options for playing in step on several computers."""

from pathlib import Path

import click

from domeplayer.app.options import ClusterOptions
from domeplayer.cli.options.remote import PORT
from domeplayer.cli.options.sets import OptionSet, option

_LEADING = (
    option("--lead", type=PORT, metavar="PORT", help="Let other players follow this one."),
    option("--lead-network", is_flag=True, help="Let in followers on other computers, if they have the key."),
    option(
        "--lead-delay",
        type=click.FloatRange(0.02, 2),
        metavar="SECONDS",
        help="How long followers get to hear of a change.  [default: 0.2]",
    ),
    option(
        "--cluster-key", type=click.Path(path_type=Path), metavar="FILE", help="The key that they all share."
    ),
)

leader_options = OptionSet("cluster", ClusterOptions, *_LEADING)
cluster_options = OptionSet(
    "cluster",
    ClusterOptions,
    *_LEADING,
    option("--follow", metavar="HOST:PORT", help="Play in step with that leader, without sound."),
    option("--system-clock", is_flag=True, help="Follow by the system's time, which chrony or PTP keeps."),
)
