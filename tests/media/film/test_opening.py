"""What a film says of itself, in files from other programs."""

import struct
import subprocess
import zlib

import av
import numpy as np
import pytest
from PIL import Image

from domeplayer.errors import DomeplayerError
from domeplayer.geometry.projections.equirect import Equirect
from domeplayer.media.film.mesh import projection_of_mesh
from domeplayer.media.notes import Fault
from domeplayer.media.open import open_clip
from tests.support.basics import ffmpeg, require
from tests.support.fuzzing import damaged, outcomes
from tests.support.pictures import add_to_mp4, as_equirect, box, numbered_film, straight

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)


def film_of(path, pixels, *options):
    Image.fromarray(pixels).save(still := path.with_suffix(".png"))
    ffmpeg("-loop", 1, "-i", still, "-frames", 3, *(options or ("-qp", 0)), path)
    return path


def mkvmerge(source, *options):
    require("mkvmerge")
    subprocess.run(["mkvmerge", "-q", "-o", source.with_suffix(".mkv"), *options, source], check=True)
    return source.with_suffix(".mkv")


def version_1(**properties):
    properties = {"Spherical": "true", "Stitched": "true", "ProjectionType": "equirectangular"} | properties
    inside = "".join(
        f"<GSpherical:{key}>\n {value}\n</GSpherical:{key}>" for key, value in properties.items()
    )
    namespace = 'xmlns:GSpherical="http://ns.google.com/videos/1.0/spherical/"'
    return f"<rdf:SphericalVideo {namespace}>{inside}</rdf:SphericalVideo>"


def with_version_1(path, pixels, **properties):
    if path.suffix == ".mkv":
        return film_of(path, pixels, "-qp", 0, "-metadata:s:v", f"spherical-video={version_1(**properties)}")
    uuid = bytes.fromhex("ffcc8263f8554a938814587a02521fdd")
    return add_to_mp4(
        film_of(path, pixels), box(b"uuid", uuid + version_1(**properties).encode()), to_track=True
    )


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_version_1_crop_and_stereo(tmp_path, name):
    crop = {"FullPanoWidthPixels": 128, "FullPanoHeightPixels": 64, "CroppedAreaLeftPixels": 32}
    crop |= {
        "CroppedAreaImageWidthPixels": 64,
        "CroppedAreaImageHeightPixels": 32,
        "StereoMode": "top-bottom",
    }
    path = with_version_1(tmp_path / name, np.zeros((64, 64, 3), np.uint8), **crop)
    assert open_clip(path).projection.spec == "equirect:stereo=tb,lon=-90/90,lat=0/90"


def test_version_1_view_comes_to_the_front(renderer, tmp_path):
    pixels = np.zeros((180, 360, 3), np.uint8)
    pixels[40:50, 264:276], pixels[20:30, 260:280] = RED, GREEN  # At heading 90 and pitch 45, and above it.
    view = {"InitialViewHeadingDegrees": 90, "InitialViewPitchDegrees": 45}
    found = as_equirect(renderer, open_clip(with_version_1(tmp_path / "a.mp4", pixels, **view)))
    np.testing.assert_allclose([found[90, 180], found[70, 180]], [RED, GREEN], atol=5)


def test_version_2_overrides_version_1(tmp_path):
    path = with_version_1(tmp_path / "a.mp4", np.zeros((32, 64, 3), np.uint8), InitialViewHeadingDegrees=90)
    projection = box(b"prhd", bytes(16)) + box(b"equi", bytes(20))
    add_to_mp4(path, box(b"sv3d", box(b"svhd", bytes(5)) + box(b"proj", projection)))
    assert open_clip(path).projection.spec == "equirect"


@pytest.mark.parametrize("how", ["mkv", "mkv that displays the uncropped size", "clean aperture"])
def test_a_containers_crop(renderer, tmp_path, how):
    pixels = np.full((48, 80, 3), RED, np.uint8)
    pixels[4:36, 6:38], pixels[4:36, 38:70] = GREEN, BLUE
    path = film_of(tmp_path / "a.mp4", pixels)
    if how == "clean aperture":
        add_to_mp4(path, box(b"clap", struct.pack(">8i", 64, 1, 32, 1, -4, 2, -4, 1)))
    else:
        path = mkvmerge(
            path, "--cropping", "0:6,4,10,12", *("--display-dimensions", "0:80x48") * (how != "mkv")
        )
    clip = open_clip(path)
    assert clip.size == (64, 32)
    np.testing.assert_allclose(straight(renderer, clip)[..., :3], pixels[4:36, 6:70], atol=3)
    assert as_equirect(renderer, clip, Equirect())[..., 0].max() <= 3  # No red leaks in at the seam or poles.


@pytest.mark.parametrize(
    ("size", "mode", "shown", "spec"),
    [
        ((128, 64), "left_right", (128, 64), "domemaster:stereo=sbs"),
        ((128, 64), "right_left", (128, 64), "domemaster:stereo=sbs,eye=right"),
        ((64, 64), "top_bottom", (64, 64), "equirect:stereo=tb"),
    ],
)
def test_stereo_matroska_is_the_same_from_either_muxer(tmp_path, size, mode, shown, spec):
    source = film_of(tmp_path / "a.mp4", np.zeros((size[1], size[0], 3), np.uint8), "-vf", "setsar=1")
    ffmpeg("-i", source, "-c", "copy", "-metadata:s:v", f"stereo_mode={mode}", tmp_path / "ffmpeg.mkv")
    number = {"left_right": 1, "top_bottom": 3, "right_left": 11}[mode]
    for path in (tmp_path / "ffmpeg.mkv", mkvmerge(source, "--stereo-mode", f"0:{number}")):
        assert (open_clip(path).size, open_clip(path).projection.spec) == (shown, spec)


def test_half_width_stereo_is_widened(tmp_path):
    source = film_of(tmp_path / "a.mp4", np.zeros((72, 128, 3), np.uint8))
    assert open_clip(mkvmerge(source, "--stereo-mode", "0:1")).size == (256, 72)


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9", "avif"])
def test_alpha_beside_the_picture(renderer, tmp_path, codec):
    pixels = np.full((32, 32, 4), (200, 100, 50, 255), np.uint8)
    pixels[:, 16:, 3] = 64
    if codec == "avif":
        images = [Image.fromarray(frame) for frame in (pixels, pixels, pixels[:, ::-1])]
        images[0].save(
            path := tmp_path / "a.avif", save_all=True, append_images=images[1:], duration=40, speed=10
        )
    else:
        path = film_of(tmp_path / "a.webm", pixels, "-c:v", codec, "-auto-alt-ref", 0, "-pix_fmt", "yuva420p")
    clip = open_clip(path)
    assert (clip.kind, clip.has_alpha) == ("film", True)
    np.testing.assert_allclose(straight(renderer, clip)[16, 4::24], pixels[16, 4::24], atol=4)
    (last,) = clip.frames(0.09)
    assert last.picture.planes[3][16, 4, 0] == pytest.approx(64 if codec == "avif" else 255, abs=4)


def two_tracks(path):
    inputs = [
        word for colour in ("red", "blue") for word in ("-f", "lavfi", "-i", f"color={colour}:64x64:d=0.4")
    ]
    ffmpeg(*inputs, "-map", 0, "-map", 1, "-f", "mp4", path)
    return open_clip(path)


def test_a_track_for_each_lens(renderer, tmp_path):
    clip = two_tracks(tmp_path / "a.insv")
    np.testing.assert_allclose(as_equirect(renderer, clip)[90, [180, 0]], [RED, BLUE], atol=4)
    assert "a track for each lens" in clip.notes[-1]


def test_lenses_stay_in_step(tmp_path):
    source = numbered_film(tmp_path / "a.mp4", "-vf pad=64:64 -g 12")
    ffmpeg("-i", source, "-map", 0, "-map", 0, "-c", "copy", "-f", "mp4", tmp_path / "a.insv")
    frames = list(open_clip(tmp_path / "a.insv").frames(0.5))
    assert len(frames) == 28
    for frame in frames:
        np.testing.assert_array_equal(*np.hsplit(frame.picture.planes[0], 2))


@pytest.mark.parametrize(("name", "is_fault"), [("a.mp4", False), ("a.360", True)])
def test_other_tracks_are_told_of(tmp_path, name, is_fault):
    note = two_tracks(tmp_path / name).notes[-1]
    assert ("2 picture tracks" in note, isinstance(note, Fault)) == (True, is_fault)


def mesh_box(vertices, compressed=True):
    """Google's `mshp`, without the triangles."""
    values, indices = np.unique(vertices.astype(">f4"), return_inverse=True)
    steps = np.diff(indices.reshape(-1, 5), axis=0, prepend=0).ravel().tolist()
    width = int(np.ceil(np.log2(2 * len(values))))
    bits = "".join(f"{2 * step if step >= 0 else -2 * step - 1:0{width}b}" for step in steps)
    packed = np.packbits([int(bit) for bit in bits]).tobytes()
    counts = [struct.pack(">I", count) for count in (len(values), len(vertices), 0)]
    mesh = box(b"mesh", counts[0] + values.astype(">f4").tobytes() + counts[1] + packed + counts[2])
    data = b"dfl8" + zlib.compress(mesh, wbits=-15) if compressed else b"raw " + mesh
    return box(b"mshp", bytes(4) + struct.pack(">I", zlib.crc32(data)) + data)


def lens_vertices():
    """An equisolid lens, off centre, in OpenGL's frame and texture coordinates."""
    angle, around = (
        grid.ravel() for grid in np.meshgrid(np.linspace(0, np.pi / 2, 8), np.arange(12) * np.pi / 6)
    )
    radius, x, y = 0.45 * np.sin(angle / 2) / np.sin(np.pi / 4), np.cos(around), np.sin(around)
    return np.column_stack(
        [np.sin(angle) * x, np.sin(angle) * y, -np.cos(angle), 0.52 + radius * x, 0.47 + radius * y]
    )


def vr180(path, mesh, stereo_mode):
    sphere = box(b"sv3d", box(b"svhd", bytes(5)) + box(b"proj", box(b"prhd", bytes(16)) + mesh))
    stereo = box(b"st3d", bytes([0, 0, 0, 0, stereo_mode]))
    return open_clip(add_to_mp4(film_of(path, np.zeros((200, 400, 3), np.uint8)), stereo + sphere))


@pytest.mark.parametrize("is_custom", [False, True])
def test_a_vr180_mesh_of_a_lens(tmp_path, is_custom):
    vertices = lens_vertices()
    mesh = mesh_box(vertices * (1, 1, 1, 0.5 if is_custom else 1, 1), compressed=not is_custom)
    projection = vr180(tmp_path / "a.mp4", mesh, 3 if is_custom else 2).projection
    x, up, back, u, v = vertices.T
    found = projection.pixel_from_direction(np.column_stack([x, -back + 1e-6, up]), (200, 200))
    assert projection.stereo == "sbs"
    np.testing.assert_allclose(found, 200 * np.column_stack([u, 1 - v]), atol=0.05)


def test_a_vr180_mesh_of_half_an_equirect(tmp_path):
    u, v = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, 9), np.linspace(0, 1, 9)))
    lon, lat = np.pi * (u - 0.5), np.pi * (v - 0.5)
    vertices = np.column_stack([np.cos(lat) * np.sin(lon), np.sin(lat), -np.cos(lat) * np.cos(lon), u, v])
    assert (
        vr180(tmp_path / "a.mp4", mesh_box(vertices), 2).projection.spec == "equirect:stereo=sbs,lon=-90/90"
    )


def test_a_mesh_of_another_shape_is_told_of(tmp_path):
    clip = vr180(tmp_path / "a.mp4", mesh_box(np.random.default_rng(0).random((50, 5))), 0)
    assert clip.projection is None and "Say what it is with --from" in clip.notes[-1]


def test_a_damaged_mesh_fits_or_is_left():
    meshes = damaged(mesh_box(lens_vertices(), compressed=False)[12:], most=3)
    assert 0 < sum(outcomes(lambda data: bool(projection_of_mesh(data, (400, 200), None)), meshes, 100)) < 100


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("top.mp4", "-vf tinterlace=4,setfield=tff -flags +ildct+ilme -qp 4"),
        ("bottom.ts", "-vf tinterlace=5,setfield=bff -flags +ildct+ilme -c:v mpeg2video -q:v 1 -top 0"),
        ("prores.mov", "-vf tinterlace=4,setfield=tff -flags +ildct -c:v prores_ks"),
        ("container.mkv", "-vf tinterlace=4,setfield=tff -field_order tt -c:v v210"),
    ],
)
def test_interlaced_frames_lose_their_combs(tmp_path, name, options):
    moving_bar = "color=s=128x32:r=50:d=0.32,geq=lum='if(between(X,8*N,8*N+7),220,30)':cb=128:cr=128"
    ffmpeg("-f", "lavfi", "-i", moving_bar, *options.split(), tmp_path / name)
    with av.open(tmp_path / name) as film:
        assert np.abs(np.diff(next(film.decode()).to_ndarray(format="gray").astype(int), axis=0)).max() > 150
    clip = open_clip(tmp_path / name)
    frames = list(clip.frames())
    assert [frame.pts_s for frame in frames] == pytest.approx(np.arange(8) / 25)
    assert next(clip.frames(0.2)).pts_s == pytest.approx(0.2)
    for number, (picture, _, _) in enumerate(frames):
        lit = picture.planes[0][4:-4, :, 0] >> (picture.coding.depth - 8) > 125
        assert (lit == (np.arange(128) // 8 == 2 * number)).all()  # The earlier field's bar, in every row.


def test_progressive_frames_are_left_alone(tmp_path):
    pixels = np.zeros((32, 32), np.uint8)
    pixels[::2] = 255
    (frame, *_) = open_clip(film_of(tmp_path / "a.mkv", pixels, "-c:v", "ffv1")).frames()
    np.testing.assert_array_equal(frame.picture.planes[0][..., 0], pixels)


@pytest.mark.parametrize(
    ("tag", "named"), [(b"HapH", "HAP HDR"), (b"zzzz", "no decoder for its codec, 'zzzz'")]
)
def test_a_codec_without_a_decoder_is_named(tmp_path, tag, named):
    path = numbered_film(tmp_path / "a.mov", "-c:v qtrle -pix_fmt rgb24", count=2)
    path.write_bytes(path.read_bytes().replace(b"rle ", tag))
    with pytest.raises(DomeplayerError, match=f"{named}.*Export it as H.264"):
        open_clip(path)
