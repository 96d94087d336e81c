// A map at half the size. A chroma sample lies in the middle of its four pixels, as the encoder is told.

uniform sampler2D map;

out vec4 result;

const float SEAM_TEXELS = 32.0;

void main() {
    ivec2 pixel = 2 * ivec2(gl_FragCoord.xy);
    vec4 upper = texelFetch(map, pixel, 0), lower = texelFetch(map, pixel + 1, 0);
    bool joined = upper.z * lower.z > 0.0 && distance(upper.xy, lower.xy) < SEAM_TEXELS;
    result = joined ? 0.5 * (upper + lower) : upper.z > 0.0 ? upper : lower;
}
