"""The nine tools and their flags, with the articles' defaults."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

from domeplayer.convert.classic import plans
from domeplayer.convert.classic.flags import Flag, Given
from domeplayer.fields import Between
from domeplayer.geometry.projections.base import Size
from domeplayer.options import LARGEST_SIDE

_Side = Annotated[int, Between(1, LARGEST_SIDE)]
_SideOrDerived = Annotated[int, Between(-1, LARGEST_SIDE)]
_Radius = Annotated[float, Between(0.5, 1e6)]
_Distance = Annotated[float, Between(0, 1e6)]
_Fov = Annotated[float, Between(0.1, 360)]
_FlatFov = Annotated[float, Between(0.1, 179)]
_Offset = Annotated[float, Between(-1, 1)]
_COLOUR = (Annotated[int, Between(0, 255)],) * 3


class Tool(NamedTuple):
    summary: str
    suffix: str  # Added to the input's name, for an output that has none.
    plan: Callable[[Given, Size], plans.Plan]
    flags: dict[str, Flag]


def _switch(key: str, meaning: str) -> Flag:
    return Flag(key, (), False, meaning)


def _width(default: int | None, meaning: str = "width") -> Flag:
    return Flag("width", (_Side,), default, meaning)


def _antialias(default: int) -> Flag:
    return Flag("antialias", (Annotated[int, Between(1, 16)],), default, "N x N samples a pixel, at least")


SHARED_FLAGS = {
    "--output": Flag("output", (str,), None, "what to write; else a name made from the input's"),
    "--overwrite": _switch("overwrite", "replace files that exist"),
    "--help": _switch("help", "show this list"),
}
_TURNS = {
    "-x": Flag("tilt", (float,), 0, "tilt; -x, -y and -z may be repeated, and their order matters"),
    "-y": Flag("roll", (float,), 0, "roll"),
    "-z": Flag("pan", (float,), 0, "pan"),
}
_VERBOSE = _switch("verbose", "accepted; the modern command is always printed")
_DERIVED_HEIGHT = Flag("height", (_SideOrDerived,), None, "height; else what keeps the proportions")
_LENS_FOV = Flag("lens_fov", (_Fov,), 180, "the fisheye's field")
_CENTRE = Flag("centre", (float, float), None, "the fisheye's centre, from the top-left corner")
_RADIUS = Flag("radius", (_Radius,), None, "the fisheye's radius; else half the image's width")
_RADIUS_Y = Flag("radius_y", (_Radius,), None, "the vertical radius of an oval fisheye")
_POLY = Flag("poly", (float,) * 4, None, "the lens's polynomial, from angle to radius")
_BACKGROUND = Flag("background", _COLOUR, None, "the background's red, green and blue")
_LENS = {"-s": _LENS_FOV, "-c": _CENTRE, "-r": _RADIUS, "-a": _antialias(2), **_TURNS}

TOOLS = {
    "offaxis": Tool("a fisheye, corrected for a viewer off the centre", "offaxis", plans.offaxis, {
        "-a": _antialias(1),
        "-w": _width(500),
        "-h": _DERIVED_HEIGHT,
        "-dx": Flag("dx", (_Offset,), 0, "the viewer, towards the picture's right, in radii"),
        "-dy": Flag("dy", (_Offset,), 0, "the viewer, towards the picture's top"),
        "-v": _VERBOSE,
    }),
    "sphere2fish": Tool("a fisheye from an equirect", "fish", plans.sphere2fish, {
        "-w": _width(1024, "width and height"),
        "-t": Flag("fov", (_Fov,), 180, "the fisheye's field"),
        **_TURNS,
        "-f": _switch("full", "fill the corners too"),
        "-180": _switch("half", "the input spans 180 degrees of longitude"),
        "-a": _antialias(2),
        "-m": Flag("mapping", (Annotated[int, Between(0, 3)],), 0,
                   "1 stereographic, 2 equisolid, 3 orthographic"),
        "-p": Flag("power", (float,), 1, "a power on the radius, for the equidistant mapping"),
        "-o": SHARED_FLAGS["--output"],
        "-bg": _BACKGROUND,
        "-d": _VERBOSE,
    }),
    "pan2sph": Tool("a dome master from a panorama that stands on the horizon", "dome", plans.pan2sph, {
        "-t": Flag("top", (Annotated[float, Between(0.1, 90)],), 45, "the altitude of the panorama's top"),
        "-a": _antialias(2),
        "-w": _width(512, "width and height"),
        "-s": _switch("sine", "rows follow the sine of the altitude"),
        "-r": Flag("shift", (float,), 0, "turn right by this many of the panorama's columns"),
        "-f": _switch("inside_out", "put the panorama's top on the rim"),
        "-bg": _BACKGROUND,
    }),
    "pano2fish": Tool("a ring from a band of a panorama", "fish", plans.pano2fish, {
        "-w": Flag("width", (_SideOrDerived,), 0, "width and height; else the panorama's width over pi"),
        "-r": Flag("radii", (_Distance,) * 2, None, "the radii at which the band's bottom and top land"),
        "-h": Flag("rows", (_Distance,) * 2, None, "the band's top and bottom, in rows from the bottom"),
        "-a": _antialias(1),
        "-d": _switch("reverse", "reverse the direction"),
        "-p": Flag("phase", (float,), 0, "turn by this many degrees"),
        "-c": _switch("clear", "show nothing outside the radii"),
    }),
    "fish2persp": Tool("a perspective view from a fisheye", "persp", plans.fish2persp, {
        "-w": _width(800),
        "-h": Flag("height", (_Side,), 600, "height"),
        "-t": Flag("fov", (_FlatFov,), 100, "the view's horizontal field"),
        **_LENS,
        "-ry": _RADIUS_Y,
        "-p": _POLY,
        "-d": _VERBOSE,
    }),
    "frontfish2pano": Tool("a panorama from a fisheye that faces forward", "pano", plans.frontfish2pano, {
        "-w": _width(800),
        "-h": _DERIVED_HEIGHT,
        "-ap": Flag("tall", (_FlatFov,), 100, "the panorama's vertical field"),
        "-af": _LENS_FOV,
        "-cf": _CENTRE,
        "-r": _RADIUS,
        "-fa": Flag("lens_tilt", (float,), 0, "how far down the camera pointed"),
        "-fb": Flag("lens_roll", (float,), 0, "how far the camera leant left"),
        "-a": _antialias(1),
    }),
    "fish2sphere": Tool("an equirect from a fisheye", "sph", plans.fish2sphere, {
        "-w": _width(None, "width; else four times the fisheye's"),
        **_LENS,
        "-blo": Flag("fade_lon", (float, float), None, "fade out between these longitudes, on both sides"),
        "-bla": Flag("fade_lat", (float, float), None, "fade out between these latitudes, up and down"),
        "-lom": Flag("clip_lon", (float,), None, "cut off at this longitude, on both sides"),
        "-lam": Flag("clip_lat", (float,), None, "cut off at this latitude, up and down"),
        "-bg": _BACKGROUND,
        "-p": _POLY,
        "-o": Flag("model", (Annotated[int, Between(0, 2)],), None, "also an OBJ: 0 grid, 1 polar, 2 sphere"),
        "-n": _switch("stmap", "also an STMap, as a TIFF"),
        "-f": _switch("remap", "also PGM files for FFmpeg's remap filter"),
        "-d": _VERBOSE,
    }),
    "fish2pano": Tool("a cylindrical panorama from a fisheye that faces up", "pano", plans.fish2pano, {
        "-w": _width(1024),
        "-h": _DERIVED_HEIGHT,
        **_LENS,
        "-c": _CENTRE._replace(may_be_bare=True),
        "-r2": _RADIUS_Y,
        "-v": Flag("tall", (_FlatFov,), 60, "the vertical field"),
        "-la": Flag("lat", (float, float), None, "the latitudes, in place of -v"),
        "-lo": Flag("lon", (float, float), (0, 360), "the longitudes, with the front at 180"),
        "-p": _POLY,
        "-o": _switch("model", "also an OBJ of the textured cylinder"),
        "-2": _switch("split", "put the left half above the right half"),
        "-d": _VERBOSE,
    }),
    "fish2cube": Tool("six cube faces from a fisheye", "cube", plans.fish2cube, {
        "-w": _width(None, "a face's side; else a quarter of the fisheye's width"),
        **_LENS,
        "-r": _RADIUS._replace(help="the fisheye's radius; else half the image's height"),
    }),
}  # fmt: skip
