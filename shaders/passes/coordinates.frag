// Where each output pixel looks in the source, for exports and tests.

#include "common.glsl"
#include "chain.glsl"

out vec4 result;

void main() {
    vec3 gain = grade(vec3(1.0), output_begin());
    Spot spot = find_spot(vec2(0.0));
    result = spot.weight > 0.0 ? vec4(spot.place.texel, spot.weight, gain.g) : vec4(0.0);
}
