// Covers the frame, or the part of it that a disc or a warp mesh takes up.

layout(location = 0) in vec2 position;  // 0 to 1, from the top-left corner.
layout(location = 1) in vec3 uv_and_intensity;

uniform float top_edge;  // In clip space: 1 for a window, -1 for a target that is read top row first.

out vec2 frame_position;
out vec2 mesh_uv;
out float mesh_intensity;

void main() {
    frame_position = position;
    mesh_uv = uv_and_intensity.xy;
    mesh_intensity = uv_and_intensity.z;
    gl_Position = vec4(2.0 * position.x - 1.0, top_edge * (1.0 - 2.0 * position.y), 0.0, 1.0);
}
