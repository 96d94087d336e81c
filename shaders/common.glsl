// Shared by every fragment shader. The frame is x right, y front, z up; angles are in radians.

const float PI = 3.14159265358979;
const float TAU = 2.0 * PI;

// Built-in asin and acos can be half a pixel out at 8K, while two-argument atan is close to exact.
float exact_asin(float sine) {
    return atan(sine, sqrt(max(1.0 - sine * sine, 0.0)));
}

// atan(0, 0) is undefined, and a pixel centre can fall exactly on a pole.
float bearing(float right, float ahead) {
    return atan(right, ahead == 0.0 ? 1e-30 : ahead);
}

// Intel's built-in sin and cos are 3e-5 out, which ripples wherever a result is differentiated.
// These are Taylor's series for half the angle, good to the last bit or two of a float.
vec2 sin_cos(float angle) {
    float x = 0.5 * (angle - TAU * floor(angle / TAU + 0.5)), q = x * x;
    vec2 sum = vec2(-1.0 / 39916800.0, -1.0 / 3628800.0) + q * vec2(1.0 / 6227020800.0, 1.0 / 479001600.0);
    sum = vec2(1.0 / 362880.0, 1.0 / 40320.0) + q * sum;
    sum = vec2(-1.0 / 5040.0, -1.0 / 720.0) + q * sum;
    sum = vec2(1.0 / 120.0, 1.0 / 24.0) + q * sum;
    sum = vec2(-1.0 / 6.0, -0.5) + q * sum;
    sum = (1.0 + q * sum) * vec2(x, 1.0);
    return vec2(2.0 * sum.x * sum.y, (sum.y - sum.x) * (sum.y + sum.x));
}

vec3 direction_from_lon_lat(vec2 lon_lat) {
    vec2 latitude = sin_cos(lon_lat.y);
    return vec3(latitude.y * sin_cos(lon_lat.x), latitude.x);
}

vec2 lon_lat_from_direction(vec3 direction) {
    return vec2(bearing(direction.x, direction.y), atan(direction.z, length(direction.xy)));
}

// The unit vector at `angle` from +y, on the side that `across` (x, z) points to.
vec3 direction_off_axis(vec2 across, float angle) {
    vec2 turned = sin_cos(angle);
    vec2 side = across * (turned.x / max(length(across), 1e-20));
    return vec3(side.x, turned.y, side.y);
}

// How far along a unit ray it enters and leaves a sphere. A miss gives the closest approach twice,
// so that screen-space derivatives stay finite.
bool hit_sphere(vec3 origin, vec3 direction, vec3 centre, float radius, out vec2 distances) {
    float closest = dot(centre - origin, direction);
    vec3 miss = centre - origin - closest * direction;
    float half_chord_squared = radius * radius - dot(miss, miss);
    distances = closest + vec2(-1.0, 1.0) * sqrt(max(half_chord_squared, 0.0));
    return half_chord_squared >= 0.0;
}

// The sRGB curve, both ways. It stands for every standard-range source, so a round trip changes nothing.
vec3 light_from_signal(vec3 signal) {
    vec3 curved = pow((max(signal, 0.0) + 0.055) / 1.055, vec3(2.4));
    return mix(curved, signal / 12.92, lessThan(signal, vec3(0.04045)));
}

vec3 signal_from_light(vec3 light) {
    vec3 curved = 1.055 * pow(max(light, 1e-20), vec3(1.0 / 2.4)) - 0.055;
    return mix(curved, light * 12.92, lessThan(light, vec3(0.0031308)));
}
