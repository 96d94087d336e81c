// An output that is a projection: each pixel's direction is its point on the dome.

#include "projection.glsl" as target

vec3 output_begin() {
    return vec3(1.0);
}

float dome_from_output(vec2 offset, out vec3 point) {
    vec3 direction;
    bool found = target_local_from_pixel(frame_position * frame_size + offset, direction);
    point = target_room_from_local * direction;
    return found ? target_fade(direction) : 0.0;
}
