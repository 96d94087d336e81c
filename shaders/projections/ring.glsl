// A band of latitudes bent into a ring, with the front at the bottom.

uniform vec2 self_radii;  // Inner edge, then outer.
uniform vec2 self_lats;

bool self_local_from_pixel(vec2 pixel, out vec3 direction) {
    vec2 offset = pixel - 0.5 * self_size;
    float across = (length(offset) - self_radii.x) / (self_radii.y - self_radii.x);
    direction = direction_from_lon_lat(vec2(bearing(offset.x, offset.y), mix(self_lats.x, self_lats.y, across)));
    return across >= 0.0 && across <= 1.0;
}

bool self_pixel_from_local(vec3 direction, out vec2 pixel) {
    vec2 lon_lat = lon_lat_from_direction(direction);
    float across = (lon_lat.y - self_lats.x) / (self_lats.y - self_lats.x);
    pixel = 0.5 * self_size + mix(self_radii.x, self_radii.y, across) * sin_cos(lon_lat.x);
    return abs(across - 0.5) <= 0.5 + 1e-5;
}
