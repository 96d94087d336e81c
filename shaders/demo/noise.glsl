// Noise from integer arithmetic, so that every driver draws the same sky.

vec3 random3(ivec3 cell) {
    uvec3 bits = uvec3(cell + 4096) * 1664525u + 1013904223u;
    bits += bits.yzx * bits.zxy;
    bits ^= bits >> 16u;
    bits.x += bits.y * bits.z;
    bits.y += bits.z * bits.x;
    bits.z += bits.x * bits.y;
    return vec3(ivec3(bits >> 8u)) / 16777216.0;
}

float random(int cell) {
    uint bits = uint(cell + 65536) * 2654435761u;
    bits = (bits ^ (bits >> 15u)) * 2246822519u;
    return float(int(bits >> 8u)) / 16777216.0;
}

float noise(float x) {
    int cell = int(floor(x));
    return mix(random(cell), random(cell + 1), smoothstep(0.0, 1.0, fract(x)));
}

float noise(vec3 point) {
    int cell = int(dot(floor(point), vec3(1.0, 157.0, 24671.0)));
    vec3 along = smoothstep(0.0, 1.0, fract(point));
    vec4 near = vec4(random(cell), random(cell + 1), random(cell + 157), random(cell + 158));
    vec4 far = vec4(random(cell + 24671), random(cell + 24672), random(cell + 24828), random(cell + 24829));
    vec4 square = mix(near, far, along.z);
    vec2 edge = mix(square.xy, square.zw, along.y);
    return mix(edge.x, edge.y, along.x);
}

float clouds(vec3 point, int octaves) {
    const mat3 askew = mat3(0.0, 0.8, 0.6, -0.8, 0.36, -0.48, -0.6, -0.48, 0.64);
    float sum = 0.0, total = 0.0, weight = 1.0;
    for (int octave = 0; octave < octaves; octave++) {
        sum += weight * noise(point);
        total += weight;
        weight *= 0.6;
        point = askew * point * 2.05 + 3.7;
    }
    return sum / total;
}

float bell(float x) {
    return exp(-x * x);
}
