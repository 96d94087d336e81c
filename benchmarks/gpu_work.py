"""What a real GPU is asked to do for each frame, counted since it cannot be timed here.

python -m benchmarks.gpu_work
"""

import dataclasses
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import av

from benchmarks.measuring import main, report
from domeplayer.geometry.projections.registry import parse_projection
from domeplayer.media.picture import Picture
from domeplayer.options import make_setup
from domeplayer.render.gl.gpu import Gpu
from domeplayer.render.gl.target import Offscreen
from domeplayer.render.renderer import Renderer
from domeplayer.render.upload import planes
from domeplayer.render.upload.light import Light

FRAMES = 5  # The last is counted.
BYTES_PER_TEXEL = {"f1": 4, "f2": 8, "f4": 16}
CASES = [
    ("domemaster", (4096, 4096), {"rig": "mirror-16x9"}, (1920, 1080)),
    ("domemaster", (4096, 4096), {}, (1080, 1080)),
    ("domemaster", (4096, 4096), {}, (2160, 2160)),
    ("equirect", (3840, 1920), {"rig": "mirror-16x9"}, (1920, 1080)),
]


def counting(counts, owner, name, count):
    usual = getattr(owner, name)

    def counted(*arguments):
        counts.update(count(*arguments))
        return usual(*arguments)

    setattr(owner, name, counted)


def instrumented(counts):
    gpu, drawing_thread = Gpu.headless(), threading.current_thread()
    gpu.is_software = False

    def uploaded(texture, plane, at=None, base=0):
        return {"uploaded": plane.nbytes, "copied by the render thread": 0 if base else plane.nbytes}

    def copied(parts, _):
        is_drawing = threading.current_thread() is drawing_thread
        return {"copied by the render thread": is_drawing * sum(part.pixels.nbytes for part in parts)}

    def mipmapped(texture, last):
        level_bytes = texture.width * texture.height * BYTES_PER_TEXEL[texture.dtype]
        return {"linear": sum(level_bytes >> 2 * level for level in range(1, last + 1))}

    def update(light, *arguments):
        """The driver counts the texels that the pass writes."""
        with gpu.context.query(samples=True) as query:
            usual_update(light, *arguments)
        counts["linear"] += query.samples * BYTES_PER_TEXEL[light.texture.dtype]

    usual_update, Light.update = Light.update, update
    counting(counts, planes, "_copy", copied)
    counting(counts, gpu.raw, "upload", uploaded)
    counting(counts, gpu.raw, "rebuild_mipmaps", mipmapped)
    for name, kind in {"draw": "draws", "blit": "copies", "finish": "waits", "read": "waits"}.items():
        counting(counts, gpu.raw, name, lambda *_, kind=kind: [kind])
    return Renderer(gpu)


def frames():
    counts = Counter()
    renderer = instrumented(counts)
    with ThreadPoolExecutor(1) as renderer.source.ring.copier:
        for source, stored, output, size in CASES:
            scene = dataclasses.replace(
                make_setup(**output).scene, source=parse_projection(source), quality="good"
            )
            window = dataclasses.replace(Offscreen(renderer.gpu, size).target, is_window=True)
            pictures = [Picture.from_frame(av.VideoFrame(*stored, "yuv420p")) for _ in range(FRAMES + 2)]
            for index in range(FRAMES):
                counts.clear()
                renderer.upload(pictures[index])
                renderer.draw(scene, window)
                when_due = counts["uploaded"]
                renderer.gpu.context.finish()  # Stands for the swap...
                renderer.source.prepare(pictures[index + 1 : index + 3])
                time.sleep(0.1)  # ...and for the rest of the refresh.
            whole = sum(plane.nbytes for plane in pictures[0].planes)
            half_floats = stored[0] * stored[1] * 8 * 4 / 3  # All of it, with every mipmap.
            copied, share = counts["copied by the render thread"], counts["linear"] / half_floats
            report(f"{source} {stored} to {output.get('rig', 'a dome master')} {size}")
            report(f"  uploaded: {counts['uploaded'] / 1e6:.1f} of {whole / 1e6:.1f} MB")
            report(f"  bytes uploaded when due: {when_due}", not when_due)
            report(f"  bytes copied by the render thread: {copied}", not copied)
            report(f"  waits: {counts['waits']}", not counts["waits"])
            report(
                f"  linear light: {counts['linear'] / 1e6:.1f} MB, {share:.0%} of a whole copy",
                share <= 1 / 3,
            )
            counts.clear()
            renderer.draw(scene, window)
            report(f"  unchanged: {dict(+counts)}", +counts == {"copies": 1})


if __name__ == "__main__":
    main({"frames": frames})
