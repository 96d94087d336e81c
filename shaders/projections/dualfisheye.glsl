// Two equidistant fisheyes back to back, blended where both see the same direction.

uniform vec2 self_front_centre;
uniform vec2 self_back_centre;
uniform vec2 self_half_size;  // Of the part of the frame that one lens has.
uniform float self_radius;
uniform float self_half_fov;
uniform float self_half_blend;

// `facing` is 1 for the front lens and -1 for the back one.
vec2 self_centre(float facing) {
    return facing > 0.0 ? self_front_centre : self_back_centre;
}

vec4 self_half(float facing) {
    return self_centre(facing).xyxy + vec4(-0.5, -0.5, 0.5, 0.5) * self_half_size.xyxy;
}

float self_nearer_lens(vec3 direction) {
    return direction.y >= 0.0 ? 1.0 : -1.0;
}

vec2 self_pixel_in_lens(vec3 direction, float facing) {
    float sine = length(direction.xz);
    float radius = self_radius * atan(sine, facing * direction.y) / self_half_fov;
    return self_centre(facing) + vec2(facing * direction.x, -direction.z) * radius / max(sine, 1e-20);
}

bool self_local_from_pixel(vec2 pixel, out vec3 direction) {
    float facing = distance(pixel, self_front_centre) < distance(pixel, self_back_centre) ? 1.0 : -1.0;
    vec2 across = (pixel - self_centre(facing)) * vec2(1.0, -1.0) / self_radius;
    direction = direction_off_axis(across, length(across) * self_half_fov) * vec3(facing, facing, 1.0);
    return length(across) <= 1.0;
}

bool self_pixel_from_local(vec3 direction, out vec2 pixel) {
    pixel = self_pixel_in_lens(direction, self_nearer_lens(direction));
    return true;
}

vec4 self_cell(vec3 direction) {
    return self_half(self_nearer_lens(direction));
}

float self_overlap(vec3 direction, out vec2 pixel, out vec4 cell) {
    float facing = -self_nearer_lens(direction);
    pixel = self_pixel_in_lens(direction, facing);
    cell = self_half(facing);
    return 0.5 * max(1.0 - exact_asin(abs(direction.y)) / self_half_blend, 0.0);
}
