// A picture that is fixed to the dome, such as text. It does not follow the eye or the content.

#include "common.glsl"
#include "output.glsl"
#include "projection.glsl" as panel

uniform sampler2D image;  // Alpha is multiplied in.

out vec4 result;

void main() {
    vec3 gain = output_begin();
    vec3 point;
    vec2 pixel;
    float weight = dome_from_output(vec2(0.0), point);
    bool found = panel_pixel_from_local(normalize(point) * panel_room_from_local, pixel);
    vec4 colour = texture(image, pixel / panel_size, -0.5);
    result = weight > 0.0 && found && panel_in_frame(pixel) ? vec4(lifted(grade(colour.rgb, gain), colour.a), colour.a) : vec4(0.0);
}
