// Stars, aurora and a meteor. All of it is back where it began when `phase` reaches 1.

const int SECTORS = 15;  // The stars repeat this often round the Milky Way, and turn by one sector a loop.

// At most one star in each cell of a grid with this many rows from pole to pole.
vec3 star_layer(vec2 lon_lat, int rows, float brightest, float halo, float pixel) {
    float cell_size = PI / float(rows), row = floor(lon_lat.y / cell_size), shrink = cos(lon_lat.y);
    float columns = max(1.0, floor(TAU * cos((row + 0.5) * cell_size) / cell_size / float(SECTORS)));
    float along = fract(lon_lat.x / TAU * float(SECTORS) - phase) * columns;
    vec3 dice = random3(ivec3(int(along), int(row), rows));
    vec2 offset = vec2(fract(along), lon_lat.y / cell_size - row) - 0.22 - 0.56 * dice.xy;
    offset *= vec2(TAU * shrink / (columns * float(SECTORS)), cell_size);
    float rank = dice.z * dice.z * dice.z, away = length(offset);
    float glow = max(0.0, 1.0 - away / (0.16 * cell_size)), core = max(0.0, 1.0 - away / (1.5 * pixel));
    vec3 colour = mix(vec3(1.0, 0.72, 0.48), vec3(0.58, 0.76, 1.0), min(1.0, 1.5 * fract(dice.x * 37.0)));
    return colour * brightest * rank * (core * core * core + halo * rank * glow * glow * glow * glow);
}

vec3 stars(vec3 ray, float pixel) {
    vec3 galactic = ray * mat3(cross(GALACTIC_CENTRE, GALACTIC_POLE), GALACTIC_CENTRE, GALACTIC_POLE);
    vec2 lon_lat = lon_lat_from_direction(galactic);
    // A pattern that stands still makes them twinkle as they pass, and hides the repeats.
    float twinkle = 0.6 + 0.4 * sin(23.0 * ray.x + 40.0 * ray.y * ray.z);
    vec3 light = star_layer(lon_lat, 210, 0.15 + 0.9 / (1.0 + 20.0 * lon_lat.y * lon_lat.y), 0.0, pixel);
    light += star_layer(lon_lat, 75, 1.6, 0.0, pixel) + star_layer(lon_lat, 23, 11.0, 0.035, pixel);
    return light * twinkle * smoothstep(0.05, 0.45, ray.z);
}

vec3 pole_star(vec3 ray) {
    vec2 offset = abs(ray.xy);
    float spikes = exp(-min(offset.x, offset.y) / 0.0012 - max(offset.x, offset.y) / 0.011);
    return vec3(0.75, 0.87, 1.0) * (7.0 * exp(-length(offset) / 0.0028) + 2.0 * spikes);
}

// A curtain hangs along a wavy hem, and its rays run up towards the pole.
vec3 curtain(vec2 lon_lat, float hem, float reach, float seed) {
    float beat = TAU * phase + seed, along = lon_lat.x;
    along += 0.07 * sin(6.0 * along + beat) + 0.10 * lon_lat.y * sin(2.0 * along + seed);
    hem += 0.11 * sin(2.3 * along + seed) + 0.045 * sin(6.0 * along - beat) + 0.012 * sin(15.0 * along + 2.0 * beat);
    float rays = 0.6 * noise(22.0 * along + 1.3 * sin(beat)) + 0.4 * noise(71.0 * along + 2.5 * cos(beat));
    float above = lon_lat.y - hem, height = max(above, 0.0) / (0.55 + 0.9 * rays);
    vec3 light = vec3(0.045, 0.85, 0.27) * exp(-height / 0.055) + vec3(0.06, 0.012, 0.12) * bell((height - 0.17) / 0.14);
    float extent = 1.0 - smoothstep(0.25 * reach, reach, abs(lon_lat.x + 0.3 * sin(seed)));
    float surge = 0.65 + 0.35 * sin(4.0 * along + beat);
    return light * smoothstep(-0.045, 0.015, above) * (0.25 + 1.7 * rays * rays) * extent * surge;
}

vec3 aurora(vec3 ray) {
    // Longitude counts from behind on the left, which puts its seam where there is no aurora.
    vec2 lon_lat = lon_lat_from_direction(vec3(mat2(-0.64, -0.77, 0.77, -0.64) * ray.xy, ray.z));
    return curtain(lon_lat, 0.52, 1.6, 0.6) + 0.65 * curtain(lon_lat, 0.68, 1.3, 3.4) +
           0.3 * curtain(lon_lat, 0.86, 0.9, 5.1);
}

vec3 meteor(vec3 ray, float pixel) {
    float age = (phase - 0.55) / 0.09;
    vec2 place = mat2(0.8, 0.6, -0.6, 0.8) * (ray.xy - vec2(0.25, -0.45));
    float behind = 0.32 * age - place.x;
    float trail = smoothstep(-0.004, 0.004, behind) * exp(-max(behind, 0.0) / 0.05);
    return vec3(2.0, 2.6, 2.8) * trail * bell(place.y / (0.7 * pixel)) * max(0.0, 4.0 * age * (1.0 - age));
}
