// The last touch to each colour: the projector's gamma, gain and mask.

in vec2 frame_position;  // 0 to 1, from the top-left corner.

uniform vec2 frame_size;
uniform vec3 signal_gain;
uniform float signal_exponent;
uniform sampler2D mask;

vec3 grade(vec3 signal, vec3 gain) {
#if HAS_GAMMA
    signal = pow(max(signal, 0.0), vec3(signal_exponent));
#endif
#if HAS_MASK
    gain *= textureLod(mask, frame_position, 0.0).r;
#endif
    return signal * gain * signal_gain;
}
