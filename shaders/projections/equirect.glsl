// Longitude across and latitude down, in equal steps.

uniform vec2 self_corner;  // Longitude and latitude of the top-left corner.
uniform vec2 self_step;    // Their change in one pixel.

bool self_local_from_pixel(vec2 pixel, out vec3 direction) {
    direction = direction_from_lon_lat(self_corner + pixel * self_step);
    return true;
}

bool self_pixel_from_local(vec3 direction, out vec2 pixel) {
    vec2 angles = lon_lat_from_direction(direction) - self_corner;
    pixel = vec2(mod(angles.x, TAU), angles.y) / self_step;
    return true;
}
