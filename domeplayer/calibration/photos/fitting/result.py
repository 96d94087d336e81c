"""A fit from photographs, and how far it can be trusted, in plain words."""

from dataclasses import dataclass
from typing import Literal

from domeplayer.calibration.photos.fitting.heading import Heading
from domeplayer.calibration.photos.model import Model

GOOD_DEG = 0.12  # About a pixel of a one-projector dome.
GOOD_COVERAGE = 0.9
DOUBTS = 2.0  # The doubt is one standard deviation, and takes no account of errors that photographs share.


@dataclass(frozen=True, eq=False)
class PhotoFit:
    model: Model
    heading: Heading
    photo_count: int
    marker_count: int
    left_out: dict[str, str]  # Each photograph's problem, by its name.
    held_out_deg: float  # The rms miss of markers, each in a fit that did not use it.
    pixel_deg: float  # A typical projector pixel, for scale.
    doubt_deg: float  # Rms over the lit dome, including what no photograph shows.
    coverage: float  # The share of the lit dome that lies near a marker that fits.
    thinnest: str  # Where more photographs would help most.
    dents: float  # The dome's furthest departure from its sphere, in radii. 0 if it was held to one.
    residual_px: float  # The most that a lens departs from its model.
    moved_deg: float  # How far the picture moves from where the old rig put it, rms.
    cautions: tuple[str, ...]  # Any one of them keeps the fit from being called good.
    notes: tuple[str, ...]

    @property
    def error_deg(self) -> float:
        return max(self.held_out_deg, DOUBTS * self.doubt_deg)

    @property
    def grade(self) -> Literal["good", "rough"]:
        return "rough" if self.warnings else "good"

    @property
    def verdict(self) -> str:
        return (
            f"A {self.grade} fit. Markers that were held out of it miss their places by "
            f"{self.held_out_deg:.3f} degrees (rms), "
            f"which is about {self.held_out_deg / self.pixel_deg:.1f} projector pixels."
        )

    @property
    def warnings(self) -> list[str]:
        found = list(self.cautions)
        if self.held_out_deg > GOOD_DEG:
            found.append("The markers agree poorly. Hold the phone still, and keep the dome from swaying.")
        if self.coverage < GOOD_COVERAGE:
            found.append(
                f"Only {self.coverage:.0%} of the lit dome was measured, and the rest may be further off. "
                f"Add photographs that point {self.thinnest}."
            )
        if DOUBTS * self.doubt_deg > GOOD_DEG:
            found.append(
                f"The photographs leave room for an error of {DOUBTS * self.doubt_deg:.2f} degrees. "
                "Add some from another place."
            )
        return found

    @property
    def details(self) -> list[str]:
        dents_cm = 100 * self.dents * self.model.dome.radius
        lines = [
            f"It used {self.marker_count} markers in {self.photo_count} "
            f"photograph{'s' * (self.photo_count > 1)}, over {self.coverage:.0%} of the lit dome.",
            f"The picture moves by {self.moved_deg:.2f} degrees (rms).",
            f"The dome is up to {dents_cm:.1f} cm from a true sphere, which is allowed for."
            if self.dents
            else "Nothing shows that the dome is other than a true sphere.",
        ]
        if self.residual_px:
            lines.append(
                f"The lens is up to {self.residual_px:.1f} pixels from its model, which is allowed for."
            )
        if self.heading.spots_deg is None:
            lines.append(
                "Photographs cannot tell which way is up or front, so the rig keeps the heading that it had, "
                "which may be degrees off. Mark three spots, or turn it by hand."
            )
        else:
            lines.append(
                f"The spots set up and front, and agree within {self.heading.spots_deg:.2f} degrees."
            )
        return [*lines, *self.notes]

    def __str__(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([*left_out_lines(self.left_out), self.verdict, *self.details, *warnings])


def left_out_lines(left_out: dict[str, str]) -> list[str]:
    return [f"Left out: {name} {problem}." for name, problem in left_out.items()]
