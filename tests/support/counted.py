"""The real program, which also keeps a count of its live GL objects in the file `gl-objects`."""

import threading
import time
from pathlib import Path

import moderngl

from domeplayer.cli.main import main

MAKERS = {
    "buffer": moderngl.Buffer,
    "texture": moderngl.Texture,
    "framebuffer": moderngl.Framebuffer,
    "vertex_array": moderngl.VertexArray,
    "program": moderngl.Program,
}
live = set()


def count(maker, kind):
    make, release = getattr(moderngl.Context, maker), kind.release

    def counted_make(*arguments, **keywords):
        made = make(*arguments, **keywords)
        live.add(made.mglo)
        return made

    def counted_release(made):
        live.discard(made.mglo)
        release(made)

    setattr(moderngl.Context, maker, counted_make)
    kind.release = counted_release


def publish():
    while True:
        Path("gl-objects.new").write_text(str(len(live)))
        Path("gl-objects.new").replace("gl-objects")
        time.sleep(0.2)


if __name__ == "__main__":
    for maker, kind in MAKERS.items():
        count(maker, kind)
    threading.Thread(target=publish, daemon=True).start()
    main()
