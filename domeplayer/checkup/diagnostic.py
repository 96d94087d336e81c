"""One line of what `check` says."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Finding:
    prefix: ClassVar[str] = ""
    text: str

    def __str__(self) -> str:
        return self.prefix + self.text


class Problem(Finding):
    """The show will not play properly."""

    prefix = "PROBLEM: "
