"""Hands a fragment shader its uniforms by way of the vertex shader, for software renderers.

llvmpipe fetches and bounds-checks each uniform afresh for every eight pixels, which is half the time of a
frame. A flat input costs it next to nothing. GPUs need none of this.
"""

import re
from collections.abc import Container

PREFIX = "relayed_"  # Of the vertex shader's uniform.

_UNIFORM = re.compile(r"^uniform (float|vec[234]|mat[34]) (\w+);", re.MULTILINE)
_FLOATS = {"float": 1, "vec2": 2, "vec3": 3, "vec4": 4, "mat3": 9, "mat4": 16}
_OWN_INPUTS = 16  # Floats that are left for the real inputs, and for gaps in the packing.


def relayed(vertex: str, fragment: str, used: Container[str], room: int) -> tuple[str, str]:
    """Both sources, rewritten. `room` is how many floats can pass between them; the rest stay uniforms."""
    declarations, copies = [], []
    room -= _OWN_INPUTS

    def as_input(uniform: re.Match[str]) -> str:
        nonlocal room
        kind, name = uniform.groups()
        if name not in used or _FLOATS[kind] > room or re.search(rf"\b{name}\b", vertex):
            return uniform[0]
        room -= _FLOATS[kind]
        declarations.append(f"uniform {kind} {PREFIX}{name};\nflat out {kind} {name};\n")
        copies.append(f"\n    {name} = {PREFIX}{name};")
        return f"flat in {kind} {name};"

    fragment = _UNIFORM.sub(as_input, fragment)
    return vertex.replace("void main() {", "".join([*declarations, "void main() {", *copies])), fragment
