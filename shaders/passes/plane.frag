// One plane of a 4:2:0 picture, from the same plane of the source, by way of a map.

uniform sampler2D map;
uniform sampler2D plane;
uniform vec4 uv_from_texel;  // Scale, then offset.
uniform float black;

out vec4 result;

void main() {
#if IS_CHROMA
    // A chroma sample lies in the middle of its four pixels, as the encoder is told.
    ivec2 pixel = 2 * ivec2(gl_FragCoord.xy);
    vec4 upper = texelFetch(map, pixel, 0), lower = texelFetch(map, pixel + 1, 0);
    const float SEAM_TEXELS = 32.0;
    bool joined = upper.z * lower.z > 0.0 && distance(upper.xy, lower.xy) < SEAM_TEXELS;
    vec4 spot = joined ? 0.5 * (upper + lower) : upper.z > 0.0 ? upper : lower;
#else
    vec4 spot = texelFetch(map, ivec2(gl_FragCoord.xy), 0);
#endif
    float value = textureLod(plane, spot.xy * uv_from_texel.xy + uv_from_texel.zw, 0.0).r;
    result = vec4(mix(black, value, spot.z * spot.w));
}
