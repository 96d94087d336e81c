// A flat picture. Field of view, shift and slant are all in the matrix.

uniform mat3 self_local_from_raster;
uniform mat3 self_raster_from_local;

bool self_local_from_pixel(vec2 pixel, out vec3 direction) {
    direction = normalize(self_local_from_raster * vec3(pixel, 1.0));
    return true;
}

bool self_pixel_from_local(vec3 direction, out vec2 pixel) {
    vec3 raster = self_raster_from_local * direction;
    pixel = raster.xy / max(raster.z, 1e-9);
    return raster.z > 0.0;
}
