// The source as linear light with alpha multiplied in, texel for texel, ready to be filtered.

#include "common.glsl"
#include "planes.glsl"

out vec4 result;

void main() {
    vec4 colour = colour_at(gl_FragCoord.xy, true);
    result = vec4(colour.rgb * colour.a, colour.a);
}
