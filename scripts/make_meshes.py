"""Makes meshes/ again from the presets in configs/. Run it after changing a preset or the generator."""

from domeplayer.resources import MESHES
from domeplayer.rig.meshing.bake import bake_mesh
from domeplayer.rig.rigfile import PRESETS

for preset in PRESETS:
    print(preset, bake_mesh(preset, MESHES / f"{preset}.data", overwrite=True)[1], sep="\n", end="\n\n")
