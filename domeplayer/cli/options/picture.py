"""The options that say what to draw."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

from domeplayer.cli.options.sets import OptionSet, option

if TYPE_CHECKING:
    from domeplayer.api import PictureOptions
    from domeplayer.options import Setup


def _setup(**options: Unpack[PictureOptions]) -> Setup:
    from domeplayer.options import make_setup

    return make_setup(**options)


picture_options = OptionSet(
    "setup",
    _setup,
    option(
        "--from", "source", metavar="SPEC", help="The source's projection.  [default: metadata, else shape]"
    ),
    option("--to", metavar="SPEC", help="The output's projection.  [default: domemaster]"),
    option("--mesh", metavar="FILE", help="Warp through a Bourke mesh."),
    option("--rig", metavar="FILE-or-PRESET", help="Warp for a projector's geometry."),
    option("--projector", metavar="NAME", multiple=True, help="Only this one of the rig's. Repeatable."),
    option("--flip", is_flag=True, help="Mirror the output left to right."),
    option(
        "--mesh-aspect", metavar="W:H", help="The frame that the mesh was made for, if its file misleads."
    ),
    option("--mesh-wrap", is_flag=True, help="Join the mesh's last column to its first, for a polar grid."),
    option("--size", metavar="WxH", help="Output pixels."),
    option("--eye", metavar="X,Y,Z", help="The viewer, in metres. Without a rig the dome's radius is 1."),
    option(
        "--distance", type=float, metavar="METRES", help="How far away the content is.  [default: infinity]"
    ),
    option("--quality", metavar="fast|good|best", help="fast is one bilinear sample."),
    option("--antialias", type=int, default=1, metavar="N", help="N x N samples a pixel."),
    option("--background", metavar="COLOUR", help="A name, #rrggbb, R,G,B or transparent.  [default: black]"),
    option(
        "--view",
        metavar="frame|master|seat",
        help="The output itself, its dome master, or the view from a seat.",
    ),
    option("--look", metavar="PAN,TILT", help="Where the seat view looks.  [default: 0,30]"),
    option("--seat", metavar="X,Y,Z", help="Where the seat view is.  [default: at the eye]"),
    option("--truth", metavar="RIG", help="For the seat view: how the projector really stands."),
)
