"""Opens what is to be converted."""

from pathlib import Path

from domeplayer.convert.job import Job
from domeplayer.convert.show import is_show, open_show
from domeplayer.errors import UsageError
from domeplayer.media.clip import Clip
from domeplayer.media.open import open_clip


def open_input(name: str | Path, job: Job) -> Clip:
    """Media, or a whole show."""
    if job.opening.capture or not is_show(name):
        return open_clip(name, job.opening)
    if job.find_circle or job.setup.scene.background[3] < 1:
        raise UsageError("A show takes neither --find-circle nor a transparent --background. Leave it out.")
    setup = job.setup
    return open_show(
        Path(name),
        job.opening,
        setup.scene,
        lambda clip: setup.source_for(clip.title, clip.size, clip.projection),
    )
