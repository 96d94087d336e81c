"""The routes of the screens that set up a dome."""

from domeplayer.desk.desk import Desk
from domeplayer.desk.dome.devices import DeviceRoutes
from domeplayer.desk.dome.photographs import PhotoRoutes
from domeplayer.desk.dome.rigs import RigRoutes


def add_screens(desk: Desk) -> None:
    """Each adds its own with `desk.route`."""
    RigRoutes(desk)
    DeviceRoutes(desk)
    PhotoRoutes(desk)
