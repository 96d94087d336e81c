"""One line of what `check` says."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Diagnostic:
    prefix: ClassVar[str] = ""
    text: str

    def __str__(self) -> str:
        return self.prefix + self.text


class Problem(Diagnostic):
    """The show will not play properly."""

    prefix = "PROBLEM: "


class Caution(Diagnostic):
    """The show will play, but perhaps not as meant."""

    prefix = "Warning: "
