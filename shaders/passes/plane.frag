// One plane of a 4:2:0 picture, from the same plane of the source, by way of a map of its own size.

in vec2 frame_position;

uniform sampler2D map;
uniform sampler2D plane;
uniform vec4 uv_from_texel;  // Scale, then offset.
uniform float black;

out vec4 result;

void main() {
    vec4 spot = texture(map, frame_position);
    float value = texture(plane, spot.xy * uv_from_texel.xy + uv_from_texel.zw).r;
    result = vec4(mix(black, value, spot.z * spot.w));
}
