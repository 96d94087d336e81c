// The demo film, as a dome master. It is drawn in layers, so that a software renderer can afford it.

#include "common.glsl"

uniform float phase;  // 0 to 1 over the loop.
uniform float side_px;
uniform sampler2D backdrop_layer;
uniform sampler2D colonnade_layer;
uniform sampler2D aurora_layer;
uniform sampler2D planet_layer;

#include "demo/noise.glsl"
#include "demo/backdrop.glsl"
#include "demo/colonnade.glsl"
#include "demo/heavens.glsl"
#include "demo/planet.glsl"

in vec2 frame_position;
out vec4 result;

vec3 ray_at(vec2 position) {
    vec2 from_centre = 2.0 * position - 1.0;
    return direction_off_axis(from_centre, length(from_centre) * PI / 2.0).xzy;
}

void main() {
    vec3 ray = ray_at(frame_position);
    float pixel = PI / side_px;
#if defined(BACKDROP)
    result = vec4(backdrop(ray, pixel) + pole_star(ray), 1.0);
#elif defined(COLONNADE)
    result = vec4(0.0);
    for (int tap = 0; tap < 9; tap++) {
        result += colonnade(ray_at(frame_position + vec2(tap % 3 - 1, tap / 3 - 1) / (3.0 * side_px))) / 9.0;
    }
#elif defined(AURORA)
    result = vec4(aurora(ray) + meteor(ray, pixel), 1.0);
#elif defined(PLANET)
    result = planet(ray, pixel);
#else
    ivec2 texel = ivec2(gl_FragCoord.xy);
    vec3 light = texelFetch(backdrop_layer, texel, 0).rgb + textureLod(aurora_layer, frame_position, 0.0).rgb;
    vec4 sky = over(texelFetch(planet_layer, texel, 0), vec4(light + stars(ray, pixel), 1.0));
    light = 1.0 - exp(-1.5 * over(texelFetch(colonnade_layer, texel, 0), sky).rgb);
    vec3 signal = sqrt(light);
    signal = mix(signal, signal * signal * (3.0 - 2.0 * signal), 0.25);
    result = vec4(signal * clamp(ray.z / pixel + 1.0, 0.0, 1.0), 1.0);
#endif
}
