"""The routes of the screens that set up a dome."""

from domeplayer.desk.desk import Desk


def add_screens(desk: Desk) -> None:
    """Each adds its own with `desk.route`."""
