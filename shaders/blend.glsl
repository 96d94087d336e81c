// The projector's share of the dome's light, from a chart of the dome. rig/light/maps.py is its twin.

#if defined(HAS_SHARE)
uniform sampler2D share;
uniform sampler2D missing_black;
uniform mat3 room_from_chart;
uniform float chart_half_side;
#endif

// Returns the gain on the signal, and sets the lift for `lifted`. `found` is false where there is no point.
float blend_at(vec3 point, bool found) {
#if defined(HAS_SHARE)
    vec3 local = normalize(point) * room_from_chart;
    vec2 place = 0.5 + local.xy * inversesqrt(2.0 * max(1.0 + local.z, 1e-9)) / chart_half_side;
    vec2 linear = found ? textureLod(share, place, 0.0).rg : vec2(0.0);
#if defined(HAS_LIFT)
    shared_lift = found ? linear.g * textureLod(missing_black, place, 0.0).r : 0.0;
#endif
    return pow(max(linear.r, 1e-20), 1.0 / response);
#else
    return 1.0;
#endif
}
