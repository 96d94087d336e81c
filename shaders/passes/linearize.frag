// The source as linear light with alpha multiplied in, ready to be filtered.

#include "common.glsl"
#include "planes.glsl"

out vec4 result;

// Each texel is the mean of a square of the source's, which makes this its first mipmap that is needed.
void main() {
    vec2 corner = floor(gl_FragCoord.xy) * float(LIGHT_TEXEL) + 0.5;
    vec4 sum = vec4(0.0);
    for (int i = 0; i < LIGHT_TEXEL * LIGHT_TEXEL; i++) {
        vec4 colour = colour_at(corner + vec2(i % LIGHT_TEXEL, i / LIGHT_TEXEL), true);
        sum += vec4(colour.rgb * colour.a, colour.a);
    }
    result = sum / float(LIGHT_TEXEL * LIGHT_TEXEL);
#if STORES_SRGB
    result.rgb = signal_from_light(result.rgb);  // A driver's own encoding may be a code out.
#endif
}
