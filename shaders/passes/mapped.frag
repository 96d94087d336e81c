// The same picture as fast.frag's, with the chain looked up in a map.

#include "common.glsl"
#include "grade.glsl"
#include "planes.glsl"
#include "finish.glsl"

uniform sampler2D map;

out vec4 result;

void main() {
    vec4 spot = texture(map, frame_position);
    vec4 colour = colour_at(spot.xy, false);
    vec4 signal = vec4(colour.rgb, 1.0) * (colour.a * spot.z);
    result = finish(over_background(signal, background.rgb), vec3(spot.w));
}
