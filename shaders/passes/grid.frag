// The polar grid: a line every 10 degrees of altitude and 15 of azimuth, stronger every 30 and 90.

#include "common.glsl"
#include "output.glsl"

uniform mat3 room_from_dome;
uniform float rim_latitude_deg;
uniform sampler2D labels;  // A dome master that ends at the rim, with alpha multiplied in.

out vec4 result;

float line(float distance_deg, float pixel_deg, float width_px) {
    return clamp(0.5 * width_px + 0.5 - distance_deg / pixel_deg, 0.0, 1.0);
}

float to_nearest(float angle_deg, float step_deg) {
    return abs(angle_deg - step_deg * round(angle_deg / step_deg));
}

void main() {
    vec3 gain = output_begin();
    vec3 point;
    float weight = dome_from_output(vec2(0.0), point);
    point = normalize(point) * room_from_dome;
    vec2 lon_lat = degrees(lon_lat_from_direction(point));
    float azimuth = lon_lat.x, altitude = lon_lat.y - rim_latitude_deg, shrink = length(point.xy);

    // Degrees in a pixel, across each family of lines. Taken from the point, which has no seam.
    mat2x3 motion = mat2x3(dFdx(point), dFdy(point));
    vec3 east = vec3(point.y, -point.x, 0.0) / max(shrink, 1e-9);
    float across = clamp(degrees(length(east * motion)), 1e-6, 2.0);
    float up = clamp(degrees(length(cross(east, point) * motion)), 1e-6, 2.0);

    float meridians = lon_lat.y < 80.0 ? line(to_nearest(azimuth, 15.0) * shrink, across, 1.0) : 0.0;
    float minor = max(meridians, line(to_nearest(altitude, 10.0), up, 1.0));
    float major = max(line(to_nearest(azimuth, 90.0) * shrink, across, 2.0), line(to_nearest(altitude, 30.0), up, 2.0));
    vec4 colour = mix(0.75 * minor * vec4(0.55, 0.8, 1.0, 1.0), vec4(1.0, 0.85, 0.4, 1.0), major);
    float from_pole = (90.0 - lon_lat.y) / (90.0 - rim_latitude_deg);
    vec4 label = texture(labels, 0.5 + 0.5 * from_pole * point.xy / max(shrink, 1e-9), -0.5);
    colour = label + (1.0 - label.a) * colour;
    result = weight > 0.0 && altitude > -up ? vec4(lifted(grade(colour.rgb, gain), colour.a), colour.a) : vec4(0.0);
}
