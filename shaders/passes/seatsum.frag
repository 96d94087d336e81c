// The light of all the projectors, as a signal.

in vec2 frame_position;

uniform sampler2D light;

out vec4 result;

void main() {
    result = vec4(pow(max(texture(light, frame_position).rgb, 1e-20), vec3(1.0 / 2.2)), 1.0);
}
