// An output that is a warp mesh, whose u,v address a dome master.

uniform mat3 room_from_master;

vec2 uv_per_column;
vec2 uv_per_row;

vec2 uv_from_output(vec2 offset) {
    return mesh_uv + offset.x * uv_per_column + offset.y * uv_per_row;
}

float dome_from_output(vec2 offset, out vec3 point) {
    vec2 across = 2.0 * uv_from_output(offset) - 1.0;
    point = room_from_master * direction_off_axis(across, length(across) * 0.5 * PI);
    return step(length(across), 1.0);
}

vec3 output_begin() {
    uv_per_column = dFdx(mesh_uv);
    uv_per_row = dFdy(mesh_uv);
    vec3 point;
    bool found = dome_from_output(vec2(0.0), point) > 0.0;
    return vec3(mesh_intensity * blend_at(point, found));
}
