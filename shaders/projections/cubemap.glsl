// Six square views, in the order +x, -x, +z, -z, +y, -y. Boxes are left, top, right, bottom.

uniform mat3 self_local_from_face[6];
uniform vec4 self_cells[6];  // The pixels that belong to each face.
uniform vec4 self_faces[6];  // Where its 90 degrees lie within them.

int self_face(vec3 direction) {
    vec3 reach = abs(direction);
    if (reach.x >= max(reach.y, reach.z)) return direction.x > 0.0 ? 0 : 1;
    if (reach.z >= reach.y) return direction.z > 0.0 ? 2 : 3;
    return direction.y > 0.0 ? 4 : 5;
}

vec2 self_pixel_on_face(vec3 direction, int face) {
    vec3 seen = direction * self_local_from_face[face];
    vec2 plane = vec2(seen.x, -seen.z) / max(seen.y, 1e-6);
#if self_EQUI_ANGULAR
    plane = atan(plane, vec2(1.0)) * (4.0 / PI);
#endif
    return mix(self_faces[face].xy, self_faces[face].zw, 0.5 * plane + 0.5);
}

bool self_local_from_pixel(vec2 pixel, out vec3 direction) {
    int found = -1;
    for (int face = 0; face < 6; face++) {
        if (all(greaterThanEqual(vec4(pixel, self_cells[face].zw), vec4(self_cells[face].xy, pixel)))) found = face;
    }
    vec4 box = self_faces[max(found, 0)];
    vec2 plane = 2.0 * (pixel - box.xy) / (box.zw - box.xy) - 1.0;
#if self_EQUI_ANGULAR
    vec2 across = sin_cos(plane.x * (PI / 4.0)), down = sin_cos(plane.y * (PI / 4.0));
    plane = vec2(across.x / across.y, down.x / down.y);
#endif
    direction = self_local_from_face[max(found, 0)] * normalize(vec3(plane.x, 1.0, -plane.y));
    return found >= 0;
}

bool self_pixel_from_local(vec3 direction, out vec2 pixel) {
    pixel = self_pixel_on_face(direction, self_face(direction));
    return true;
}

// The box that sampling must stay within, since the pixels next to it look elsewhere.
vec4 self_cell(vec3 direction) {
    return self_cells[self_face(direction)];
}

// A second place that shows this direction, and its share of the colour. Within half a pixel of an
// edge that is the next face, which makes the filter run on across the edge.
float self_overlap(vec3 direction, out vec2 pixel, out vec4 cell) {
    int face = self_face(direction);
    vec3 axis = self_local_from_face[face][1];
    int next = self_face(direction - axis * dot(direction, axis));
    pixel = self_pixel_on_face(direction, next);
    cell = self_cells[next];
    vec2 beyond = max(self_faces[next].xy - pixel, pixel - self_faces[next].zw);
    return clamp(0.5 - max(beyond.x, beyond.y), 0.0, 0.5);
}
