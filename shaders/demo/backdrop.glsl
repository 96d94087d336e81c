// The part of the sky that stands still: twilight, the Milky Way and the dome's circles.

const vec3 GALACTIC_CENTRE = vec3(-0.5090, 0.5265, 0.6810);
const vec3 GALACTIC_POLE = vec3(0.7815, 0.6143, 0.1092);

vec3 twilight(vec3 ray) {
    float height = max(ray.z, 0.0), ahead = 0.5 + 0.5 * dot(normalize(ray.xy + 1e-6), vec2(0.34, 0.94));
    vec3 light = vec3(0.0015, 0.0028, 0.010) + vec3(0.008, 0.026, 0.085) * exp(-height * 3.6) * (0.6 + ahead);
    light += vec3(0.20, 0.035, 0.13) * exp(-height * 7.5) * (0.12 + ahead * ahead);
    return light + vec3(2.6, 0.85, 0.10) * exp(-height * 13.0) * pow(max(ahead, 1e-6), 4.0);
}

vec3 milky_way(vec3 ray) {
    vec3 swirl = vec3(clouds(ray * 3.0, 4), clouds(ray * 3.0 + 9.0, 4), clouds(ray * 3.0 + 17.0, 4)) - 0.5;
    float latitude = dot(ray, GALACTIC_POLE), core = exp(4.5 * (dot(ray, GALACTIC_CENTRE) - 1.0));
    float band = bell((latitude + 0.12 * swirl.x) / (0.11 + 0.11 * core));
    float billows = smoothstep(0.25, 0.85, clouds(ray * 7.0 + swirl, 7));
    vec3 tint = mix(vec3(0.085, 0.125, 0.26), vec3(0.90, 0.58, 0.30), core);
    vec3 light = tint * band * (0.22 + 1.25 * billows) * (0.75 + 0.5 * noise(ray * 210.0));
    light += vec3(0.022, 0.016, 0.055) * bell(latitude / 0.36) * (0.3 + billows + core);
    light += vec3(0.50, 0.05, 0.17) * bell(latitude / 0.2) * smoothstep(0.58, 0.85, clouds(ray * 6.0 + 31.0, 5));
    float lane = bell((latitude + 0.25 * swirl.y) / (0.07 + 0.05 * core));
    float dust = smoothstep(0.50, 0.80, clouds(ray * 9.0 + 2.5 * swirl + 5.0, 7) + 0.23 * lane);
    return light * exp(-dust * vec3(2.5, 2.9, 3.1));
}

// Circles of altitude, two meridians and a ring round the pole.
float graticule(vec3 ray, float pixel) {
    float altitude = degrees(exact_asin(ray.z)), width = degrees(pixel) * 0.7;
    float circles = bell((altitude - 30.0) / width) + bell((altitude - 60.0) / width);
    float meridians = bell(min(abs(ray.x), abs(ray.y)) / (0.7 * pixel)) * step(altitude, 86.5);
    return circles + meridians + 7.0 * bell((altitude - 86.5) / width);
}

vec3 backdrop(vec3 ray, float pixel) {
    vec3 light = twilight(ray) + milky_way(ray) * smoothstep(0.15, 0.75, ray.z);
    return light + vec3(0.040, 0.034, 0.024) * graticule(ray, pixel);
}
