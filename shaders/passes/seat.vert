// The projector's frame as a sheet, laid where its rays meet the dome, and seen from a seat.

layout(location = 0) in vec2 position;  // In the frame, from the top-left corner.
layout(location = 1) in vec3 dome_point;
layout(location = 2) in float concentration;  // Light gathers where pixels are small.

uniform vec3 eye;
uniform mat3 room_from_view;
uniform vec2 clip_per_tangent;

out vec2 frame_position;
out vec3 point;
out float exposure;

void main() {
    const float NEAR = 1e-4;
    frame_position = position;
    point = dome_point;
    exposure = concentration;
    vec3 seen = (dome_point - eye) * room_from_view;
    gl_Position = vec4(seen.xz * clip_per_tangent, seen.y - 2.0 * NEAR, seen.y);
}
