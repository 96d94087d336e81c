"""A rig file with some of its measurements typed anew, which can be looked at before it is saved."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from domeplayer.errors import UsageError
from domeplayer.files import refuse_overwrite
from domeplayer.rig.measurements import LENGTHS, changes_for, is_traced, measure
from domeplayer.rig.placement import best_placement, lit_share
from domeplayer.rig.rig import Rig
from domeplayer.rig.rigfile import changed_rig, load_rig, rig_path, update_rig


@dataclass(frozen=True)
class RigDraft:
    source: Path
    typed: Mapping[str, object]
    changes: Mapping[str, object]  # The file's keys that follow from what was typed.
    rig: Rig

    @classmethod
    def of(cls, name_or_path: str | Path, typed: Mapping[str, object]) -> "RigDraft":
        source, saved = rig_path(name_or_path), load_rig(name_or_path)
        changes = changes_for(saved, typed)
        return cls(source, typed, changes, changed_rig(source, changes) if changes else saved)

    def placed(self) -> "RigDraft":
        return self.of(self.source, {**self.typed, **best_placement(self.rig)})

    def save(self, out: Path | None = None, overwrite: bool = False) -> Path:
        """To `out`, or else in place."""
        if out:
            refuse_overwrite(out, overwrite, (self.source,))
        update_rig(self.source, self.changes, out)
        return out or self.source

    def __str__(self) -> str:
        lines = [
            f"{key:<16}{f'{round(value, 3) + 0.0:g}' if isinstance(value, float) else value}"
            + " m" * (key in LENGTHS)
            for key, value in measure(self.rig).items()
            if value is not None
        ]
        if is_traced(self.rig):
            lines.append(f"This lights {lit_share(self.rig.projector, self.rig.dome):.0%} of the dome.")
        return "\n".join(lines)


def parse_measurements(pairs: Iterable[str]) -> dict[str, object]:
    typed: dict[str, object] = {}
    for pair in pairs:
        key, equals, value = map(str.strip, pair.partition("="))
        if not equals:
            raise UsageError(f"--set {pair}: expected KEY=VALUE, as in diameter=5. --show lists the keys.")
        typed[key.lower()] = value
    return typed
