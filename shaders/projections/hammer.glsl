// Hammer's equal-area map: Lambert's azimuthal map of one hemisphere, with the longitudes doubled.

bool self_local_from_pixel(vec2 pixel, out vec3 direction) {
    vec2 disc = (2.0 * pixel / self_size - 1.0) * vec2(1.0, -1.0);
    float radius_squared = dot(disc, disc);
    vec2 side = disc * sqrt(max(2.0 - radius_squared, 0.0));
    vec2 halved = lon_lat_from_direction(vec3(side.x, 1.0 - radius_squared, side.y));
    direction = direction_from_lon_lat(halved * vec2(2.0, 1.0));
    return radius_squared <= 1.0;
}

bool self_pixel_from_local(vec3 direction, out vec2 pixel) {
    vec3 halved = direction_from_lon_lat(lon_lat_from_direction(direction) * vec2(0.5, 1.0));
    pixel = 0.5 * self_size * (vec2(halved.x, -halved.z) * inversesqrt(1.0 + halved.y) + 1.0);
    return true;
}
