// The first link of the chain. Each file in outputs/ defines:
//
//     vec3 output_begin();  // Called first, in uniform control flow. Returns the gain on the signal.
//     float dome_from_output(vec2 offset, out vec3 point);
//
// `offset` is in pixels from this fragment's centre, and `point` is in the room, in dome radii.
// The result is the weight of the picture there, 0 where there is no such point.

#include "grade.glsl"
#include "blend.glsl"

in vec2 mesh_uv;
in float mesh_intensity;

#include $OUTPUT_FILE
