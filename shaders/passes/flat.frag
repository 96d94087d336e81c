// A picture that is fixed to the frame.

in vec2 mesh_uv;

uniform sampler2D image;  // Alpha is multiplied in.

out vec4 result;

void main() {
    result = texture(image, mesh_uv, -0.5);
}
