// The mean light over each pixel's footprint in the source.
//
// The footprint is measured by running the chain at the pixel's corners, not with dFdx, which jumps
// at seams. Taps then cover it about a texel apart. Mipmaps take over only where taps run out.

#include "common.glsl"
#include "chain.glsl"
#include "finish.glsl"

uniform sampler2D light;
uniform vec2 uv_per_texel;
uniform vec2 tap_limits;  // The fewest and the most along one side of a pixel.
uniform float taps_per_texel;
uniform float last_mipmap;

out vec4 result;

struct Footprint {
    mat2 texels_per_pixel;
    int corners_found;
    bool straight;  // The chain is as good as linear across the pixel.
};

Footprint measure(Spot centre) {
    const float CORNER = 0.49;  // Just inside, so that a frame mapped onto itself has no edge.
    const float UNKNOWN = 1e9;
    Footprint footprint = Footprint(mat2(0.0), 0, centre.weight > 0.0 && centre.share == 0.0);
    vec2 diagonals[2];
    for (int i = 0; i < 2; i++) {
        vec2 offset = vec2(CORNER, i == 0 ? CORNER : -CORNER);
        Spot ahead = find_spot(offset), behind = find_spot(-offset);
        vec2 a = ahead.weight > 0.0 ? ahead.place.texel - centre.place.texel : vec2(UNKNOWN);
        vec2 b = behind.weight > 0.0 ? centre.place.texel - behind.place.texel : vec2(-UNKNOWN);
        vec2 shorter = dot(a, a) < dot(b, b) ? a : b;  // The other one may cross a seam.
        diagonals[i] = centre.weight > 0.0 && abs(shorter.x) < UNKNOWN ? shorter : vec2(0.0);
        footprint.corners_found += int(ahead.weight > 0.0) + int(behind.weight > 0.0);
        footprint.straight = footprint.straight && distance(a, b) < 0.1 && ahead.share + behind.share == 0.0;
    }
    footprint.texels_per_pixel = mat2(diagonals[0] + diagonals[1], diagonals[0] - diagonals[1]) / (2.0 * CORNER);
    return footprint;
}

vec4 light_at(Place place, float level) {
    return textureLod(light, held_inside(place, 0.5 * exp2(ceil(level - 0.01))) * uv_per_texel, level);
}

vec4 light_at(Spot spot, float level) {
    vec4 colour = light_at(spot.place, level);
#if source_HAS_CELLS
    colour = mix(colour, light_at(spot.other, level), spot.share);
#endif
    return spot.weight > 0.0 ? colour * spot.weight : vec4(0.0);
}

// Catmull-Rom, held within its four nearest texels so that a star gets no dark ring.
vec4 enlarged(Place place) {
    vec2 corner = floor(place.texel - 0.5) + 0.5;
    vec2 t = place.texel - corner;
    vec2 weights[4] = vec2[](
        t * (t * (1.0 - 0.5 * t) - 0.5), 1.0 + t * t * (1.5 * t - 2.5),
        t * (0.5 + t * (2.0 - 1.5 * t)), t * t * (0.5 * t - 0.5));
    vec4 sum = vec4(0.0), lowest = vec4(1e30), highest = vec4(0.0);
    for (int row = 0; row < 4; row++) {
        for (int column = 0; column < 4; column++) {
            vec4 colour = light_at(Place(corner + vec2(column - 1, row - 1), place.bounds), 0.0);
            sum += colour * weights[column].x * weights[row].y;
            if (row % 3 != 0 && column % 3 != 0) {
                lowest = min(lowest, colour);
                highest = max(highest, colour);
            }
        }
    }
    return clamp(sum, lowest, highest);
}

vec4 mean_light(Spot centre, Footprint footprint) {
    mat2 jacobian = footprint.texels_per_pixel;
    vec2 sides = vec2(length(jacobian[0]), length(jacobian[1]));
    float longest = max(sides.x, sides.y);
    bool on_edge = footprint.corners_found < 4 || centre.weight == 0.0;

    // A bilinear tap is a texel wide already, so taps draw together as the footprint shrinks to one.
    vec2 spread = on_edge || tap_limits.x > 1.0 ? vec2(1.0) : smoothstep(1.0, 2.0, sides);
    vec2 taps = on_edge ? tap_limits.yy : ceil(sides * spread * taps_per_texel - 0.01);
    taps = clamp(taps, tap_limits.x, tap_limits.y);

    // Never blur past the footprint's narrow side: near an equirect's pole the long side has no bound.
    float narrowest = abs(determinant(jacobian)) / max(longest, 1e-9);
    float gap = min(max(sides.x / taps.x, sides.y / taps.y), 0.5 * narrowest);
    float level = min(log2(max(gap, 1.0)), last_mipmap);

    // Two loops with one of them empty, since a software renderer runs both sides of a branch.
    int count = footprint.corners_found > 0 || centre.weight > 0.0 ? int(taps.x * taps.y) : 0;
    vec4 sum = vec4(0.0);
    for (int i = footprint.straight ? 0 : count; i < count; i++) {
        float row = floor((float(i) + 0.5) / taps.x);
        vec2 offset = spread * ((vec2(float(i) - row * taps.x, row) + 0.5) / taps - 0.5);
        sum += centre.weight * light_at(Place(centre.place.texel + jacobian * offset, centre.place.bounds), level);
    }
    for (int i = footprint.straight ? count : 0; i < count; i++) {
        float row = floor((float(i) + 0.5) / taps.x);
        sum += light_at(find_spot(spread * ((vec2(float(i) - row * taps.x, row) + 0.5) / taps - 0.5)), level);
    }
    vec4 mean = sum / (taps.x * taps.y);

#if SHARPEN
    float sharpness = on_edge ? 0.0 : (1.0 - smoothstep(1.0, 1.5, longest)) * (1.0 - 2.0 * centre.share);
    if (sharpness > 0.0) mean = mix(mean, centre.weight * enlarged(centre.place), sharpness);
#endif
    return mean;
}

void main() {
    vec3 gain = output_begin();
    Spot centre = find_spot(vec2(0.0));
    vec4 colour = over_background(mean_light(centre, measure(centre)), light_from_signal(background.rgb));
    result = finish(vec4(signal_from_light(colour.rgb), colour.a), gain);
}
