// A picture that has faded out, on a projector whose black is lifted.

#include "common.glsl"
#include "output.glsl"
#include "finish.glsl"

out vec4 result;

void main() {
    result = finish(vec4(0.0, 0.0, 0.0, 1.0), output_begin());
}
