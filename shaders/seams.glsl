// Seams on the model dome, to practise calibration on: every 45 degrees round, and a ring half way up.

uniform mat3 room_from_dome;
uniform float seam_strength;  // 0 hides them.

float seam_at(vec3 point, float rim_height) {
    const float HALF_WIDTH = 0.003;  // In radii.
    vec3 local = normalize(point) * room_from_dome;
    vec2 across = abs(local.xy);
    float to_rib = min(min(across.x, across.y), abs(across.x - across.y) * sqrt(0.5));
    float to_ring = abs(acos(clamp(local.z, -1.0, 1.0)) - 0.5 * acos(rim_height));
    float pixel = max(length(fwidth(local)), 1e-6);
    return seam_strength * clamp((HALF_WIDTH - min(to_rib, to_ring)) / pixel + 0.5, 0.0, 1.0);
}
