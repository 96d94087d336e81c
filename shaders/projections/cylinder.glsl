// A panorama. It has cells when it is split, with its left half above its right half.

uniform vec2 self_corner;  // Longitude and height of the top-left corner.
uniform vec2 self_step;    // Their change in one pixel.

#if self_ROWS == 0  // linear
float self_height(vec3 direction) { return direction.z / max(length(direction.xy), 1e-9); }
float self_latitude(float height) { return atan(height, 1.0); }
#elif self_ROWS == 1  // radial
float self_height(vec3 direction) { return atan(direction.z, length(direction.xy)); }
float self_latitude(float height) { return height; }
#else  // sine
float self_height(vec3 direction) { return direction.z; }
float self_latitude(float height) { return abs(height) <= 1.0 ? exact_asin(height) : PI; }
#endif

vec2 self_place_on_strip(vec3 direction) {
    vec2 place = vec2(bearing(direction.x, direction.y), self_height(direction)) - self_corner;
    return vec2(mod(place.x, TAU), place.y) / self_step;
}

bool self_local_from_pixel(vec2 pixel, out vec3 direction) {
#if self_HAS_CELLS
    if (pixel.y >= 0.5 * self_size.y) pixel += vec2(1.0, -0.5) * self_size;
#endif
    vec2 place = self_corner + pixel * self_step;
    float latitude = self_latitude(place.y);
    direction = direction_from_lon_lat(vec2(place.x, latitude));
    return abs(latitude) <= 0.5 * PI + 1e-5;
}

bool self_pixel_from_local(vec3 direction, out vec2 pixel) {
    pixel = self_place_on_strip(direction);
#if self_HAS_CELLS
    if (pixel.y < 0.0 || pixel.y > 0.5 * self_size.y) return false;
    if (pixel.x >= self_size.x) pixel -= vec2(1.0, -0.5) * self_size;
#endif
    return true;
}

vec4 self_cell(vec3 direction) {
    float top = self_place_on_strip(direction).x >= self_size.x ? 0.5 : 0.0;
    return vec4(0.0, top, 1.0, top + 0.5) * self_size.xyxy;
}

// Within half a pixel of the end of one half lies the start of the other.
float self_overlap(vec3 direction, out vec2 pixel, out vec4 cell) {
    vec2 place = self_place_on_strip(direction);
    bool lower = place.x >= self_size.x;
    float x = lower ? place.x - self_size.x : place.x;
    bool at_end = x > 0.5 * self_size.x;
    float top = lower ? 0.0 : 0.5;
    pixel = vec2(at_end ? 0.0 : self_size.x, place.y + top * self_size.y);
    cell = vec4(0.0, top, 1.0, top + 0.5) * self_size.xyxy;
    bool joined = lower != at_end || 2.0 * self_size.x * self_step.x > TAU - 1e-4;
    return joined ? max(0.5 - min(x, self_size.x - x), 0.0) : 0.0;
}
