"""What the user hears of when media opens. A plain string tells of a choice; these tell of a loss."""

import logging
from collections.abc import Iterable

log = logging.getLogger(__name__)


class Fault(str):
    """Something that the audience will miss. `play` warns of it, and `check` fails on it."""


class Damage(Fault):
    """Part of the pictures is missing from the disk."""


class SoundFault(Fault):
    """Sound is there, and some or all of it cannot be played."""


def log_notes(notes: Iterable[str]) -> None:
    for note in notes:
        log.log(logging.WARNING if isinstance(note, Fault) else logging.INFO, "%s", note)
