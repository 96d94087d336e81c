// The first link of the chain, and the last touch to each colour. Each file in outputs/ defines:
//
//     vec3 output_begin();  // Called first, in uniform control flow. Returns the gain on the signal.
//     float dome_from_output(vec2 offset, out vec3 point);
//
// `offset` is in pixels from this fragment's centre, and `point` lies on the unit sphere, in the room.
// The result is the weight of the picture there, 0 where there is no such point.

in vec2 frame_position;  // 0 to 1, from the top-left corner.
in vec2 mesh_uv;
in float mesh_intensity;

uniform vec2 frame_size;
uniform vec3 signal_gain;
uniform float signal_exponent;
uniform sampler2D mask;

#include $OUTPUT_FILE

vec3 grade(vec3 signal, vec3 gain) {
#if HAS_GAMMA
    signal = pow(max(signal, 0.0), vec3(signal_exponent));
#endif
#if HAS_MASK
    gain *= textureLod(mask, frame_position, 0.0).r;
#endif
    return signal * gain * signal_gain;
}
