// Colour from the planes of a picture, as the decoder left them.

uniform sampler2D plane0;
uniform sampler2D plane1;
uniform sampler2D plane2;
uniform sampler2D plane3;
uniform vec2 uv_per_texel;
uniform vec4 chroma_from_texel;  // Scale, then offset: subsampling and siting.
uniform mat4 rgba_from_samples;  // Channel order, bit depth, range and matrix, all in one.
uniform vec4 rgba_offset;

vec4 samples_at(vec2 texel) {
    vec2 uv = texel * uv_per_texel;
    vec2 chroma = texel * chroma_from_texel.xy + chroma_from_texel.zw;
    vec4 samples = textureLod(plane0, uv, 0.0);
#if PLANE_COUNT == 2
    samples.gb = textureLod(plane1, chroma, 0.0).rg;
#elif PLANE_COUNT > 2
    samples.gb = vec2(textureLod(plane1, chroma, 0.0).r, textureLod(plane2, chroma, 0.0).r);
#endif
#if PLANE_COUNT == 4
    samples.a = textureLod(plane3, uv, 0.0).r;
#endif
#if TRANSFER == 1 || TRANSFER == 4
    // Renderers leave the odd NaN or infinity, which filtering would spread over the picture.
    samples = clamp(mix(samples, vec4(0.0), isnan(samples)), -65504.0, 65504.0);
#endif
#if SCALED_YCOCG
    samples = vec4(samples.a, (samples.rg - 128.0 / 255.0) / (1.0 + samples.b * (255.0 / 8.0)), 1.0);
#endif
    return samples;
}

const float REFERENCE_WHITE_NITS = 203.0;  // ITU-R BT.2408.
const float PEAK_NITS = 1000.0;

// From BT.2020 light in nits. Shadows and mid-tones pass unchanged; the peak lands on white.
vec3 tone_map(vec3 nits) {
    const float KNEE = 0.5;
    const float TOP = (PEAK_NITS / REFERENCE_WHITE_NITS - KNEE) / (1.0 - KNEE);
    const mat3 BT709_FROM_BT2020 = mat3(1.6605, -0.1246, -0.0182, -0.5876, 1.1329, -0.1006, -0.0728, -0.0083, 1.1187);
    vec3 light = max(BT709_FROM_BT2020 * nits / REFERENCE_WHITE_NITS, 0.0);
    float brightest = max(max(light.r, light.g), max(light.b, KNEE));
    float over = (brightest - KNEE) / (1.0 - KNEE);
    float rolled_off = min(over * (1.0 + over / (TOP * TOP)) / (1.0 + over), 1.0);
    return light * mix(KNEE, 1.0, rolled_off) / brightest;
}

vec3 nits_from_pq(vec3 signal) {
    vec3 root = pow(signal, vec3(1.0 / 78.84375));
    return 10000.0 * pow(max(root - 0.8359375, 0.0) / (18.8515625 - 18.6875 * root), vec3(1.0 / 0.1593017578));
}

vec3 nits_from_hlg(vec3 signal) {
    vec3 upper = (exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12.0;
    vec3 scene = mix(upper, signal * signal / 3.0, lessThanEqual(signal, vec3(0.5)));
    return PEAK_NITS * scene * pow(dot(scene, vec3(0.2627, 0.6780, 0.0593)), 0.2);
}

// Red, green and blue as linear light, or as a display's signal; alpha is not multiplied in.
vec4 colour_at(vec2 texel, bool as_light) {
    vec4 coded = rgba_from_samples * samples_at(texel) + rgba_offset;
    vec4 signal = clamp(coded, 0.0, 1.0);
#if TRANSFER == 0  // standard range
    return as_light ? vec4(light_from_signal(signal.rgb), signal.a) : signal;
#else
#if TRANSFER == 1  // linear
    vec3 light = clamp(coded.rgb, 0.0, 1e30);
#elif TRANSFER == 2
    vec3 light = tone_map(nits_from_pq(signal.rgb));
#elif TRANSFER == 3
    vec3 light = tone_map(nits_from_hlg(signal.rgb));
#else  // linear, with alpha multiplied in
    signal.a = max(signal.a, 1e-6);  // A glow has light but no cover, and must survive the division.
    vec3 light = clamp(coded.rgb, 0.0, 1e30) / signal.a;
#endif
    return vec4(as_light ? light : signal_from_light(light), signal.a);
#endif
}
