// What all projections share. Each file in projections/ adds the two directions, in its own frame:
//
//     bool self_local_from_pixel(vec2 pixel, out vec3 direction);   // unit length
//     bool self_pixel_from_local(vec3 direction, out vec2 pixel);
//
// One that tiles its frame defines self_HAS_CELLS, and adds self_cell and self_overlap (see cubemap.glsl).
// One that shows the whole sphere in an ellipse that fills each cell defines self_IS_ROUND.
// Including a file "as name" turns every `self_` into `name_`, so a file can serve twice in one shader.

uniform vec2 self_size;
uniform mat3 self_room_from_local;

#include $self_FILE as self

bool self_in_frame(vec2 pixel) {
    const float SLACK = 0.01;  // Poles and seams lie exactly on the edge.
    return all(lessThanEqual(abs(pixel - 0.5 * self_size), 0.5 * self_size + SLACK));
}

#if self_HAS_FADE
uniform vec2 self_fade_start;  // Longitude and latitude, either side of the centre.
uniform vec2 self_fade_end;
uniform vec2 self_clip;

float self_fade(vec3 direction) {
    vec2 angle = abs(lon_lat_from_direction(direction));
    vec2 kept = clamp((self_fade_end - angle) / max(self_fade_end - self_fade_start, 1e-6), 0.0, 1.0);
    kept *= step(angle, self_clip);
    return kept.x * kept.y;
}
#else
float self_fade(vec3 direction) {
    return 1.0;
}
#endif
