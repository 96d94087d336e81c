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

vec3 direction_from_lon_lat(vec2 lon_lat) {
    return vec3(cos(lon_lat.y) * vec2(sin(lon_lat.x), cos(lon_lat.x)), sin(lon_lat.y));
}

vec2 lon_lat_from_direction(vec3 direction) {
    return vec2(bearing(direction.x, direction.y), atan(direction.z, length(direction.xy)));
}

// The unit vector at `angle` from +y, on the side that `across` (x, z) points to.
vec3 direction_off_axis(vec2 across, float angle) {
    vec2 side = across * (sin(angle) / max(length(across), 1e-20));
    return vec3(side.x, cos(angle), side.y);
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
