"""Head tracking: a source's thread delivers poses, a filter steadies them, and each draw reads the newest."""

from domeplayer.control.tracking.spec import parse_tracker
from domeplayer.control.tracking.tracker import attach_tracker

__all__ = ["attach_tracker", "parse_tracker"]
