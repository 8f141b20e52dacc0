import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import ImageCms

from specam._runtime.errors import SpecamError
from specam.files.writers import jpeg, picture_writer, png, tiff

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
CHANNELS = {"grey": 1, "rgb": 3, "cmyk": 4}


def written(path, pixels, height=7, **options):
    options = {"depth": 8 * pixels.itemsize, "force": True} | options
    with picture_writer(path, pixels.shape[:2], **options) as write:
        for top in range(0, len(pixels), height):
            strip = pixels[top : top + height].copy()
            write(strip)
            strip[...] = 0  # callers use their buffers again
    return path


@given(
    size=st.tuples(st.integers(1, 30), st.integers(1, 30)),
    height=st.integers(1, 31),
    photometric=st.sampled_from(list(CHANNELS)),
    dtype=st.sampled_from(["u1", "u2"]),
    compress=st.booleans(),
    big=st.booleans(),
)
def test_pixels_come_back(tmp_path, monkeypatch, size, height, photometric, dtype, compress, big):
    monkeypatch.setattr(tiff, "CLASSIC_BYTES", 0 if big else 2**32)
    monkeypatch.setattr(tiff, "_STRIP_BYTES", 300)
    monkeypatch.setattr(png, "_BLOCK_BYTES", 300)
    shape = (*size, CHANNELS[photometric])
    pixels = np.random.default_rng(size).integers(0, 65536, shape).astype(dtype)
    path = written(tmp_path / "a.tif", pixels, height, photometric=photometric, compress=compress)
    with tifffile.TiffFile(path) as file:
        assert (file.is_bigtiff, file.pages[0].compression != 1) == (big, compress)
        np.testing.assert_array_equal(file.asarray().reshape(shape), pixels)
    if photometric != "cmyk":
        from_libtiff = imagecodecs.tiff_decode(path.read_bytes())
        np.testing.assert_array_equal(from_libtiff.reshape(shape), pixels)
        data = written(tmp_path / "a.png", pixels, height, photometric=photometric).read_bytes()
        np.testing.assert_array_equal(imagecodecs.png_decode(data).reshape(shape), pixels)


@pytest.mark.parametrize(
    ("name", "photometric", "mode"),
    [
        ("a.TIF", "rgb", "RGB"), ("a.tif", "cmyk", "CMYK"), ("a.png", "rgb", "RGB"),
        ("a.png", "grey", "L"), ("a.jpg", "rgb", "RGB"), ("a.jpeg", "cmyk", "CMYK"),
    ],
)  # fmt: skip
def test_pillow_finds_pixels_profile_and_description(tmp_path, name, photometric, mode):
    y, x, channel = np.indices((30, 40, CHANNELS[photometric]))
    pixels = (2 * y + x + 40 * channel).astype("u1")
    options = {"photometric": photometric, "profile": PROFILE, "description": "Under D65"}
    with PIL.Image.open(written(tmp_path / name, pixels, **options)) as picture:
        assert (picture.mode, picture.info["icc_profile"]) == (mode, PROFILE)
        np.testing.assert_allclose(np.atleast_3d(picture), pixels, atol=3 if "j" in name else 0)
    assert b"Under D65" in (tmp_path / name).read_bytes()


@given(
    size=st.tuples(st.integers(1, 100), st.integers(1, 30)),
    blocks=st.integers(4, 12),
    photometric=st.sampled_from(list(CHANNELS)),
)
def test_a_jpeg_in_strips_equals_one_encoded_whole(
    tmp_path, monkeypatch, size, blocks, photometric
):
    monkeypatch.setattr(jpeg, "_MOST_BLOCKS", blocks)
    pixels = np.random.default_rng(size).integers(0, 256, (*size, CHANNELS[photometric]), "u1")
    ours = written(tmp_path / "a.jpg", pixels, photometric=photometric)
    mode = {"grey": "L"}.get(photometric, photometric.upper())
    whole = PIL.Image.frombytes(mode, size[::-1], pixels.tobytes())
    whole.save(tmp_path / "b.jpg", quality=95, subsampling=0)
    np.testing.assert_array_equal(imagecodecs.imread(ours), imagecodecs.imread(tmp_path / "b.jpg"))


@pytest.mark.parametrize(("dtype", "top", "unit"), [("u1", 255, 1), ("u2", 65535, 256)])
def test_cielab_is_stored_signed(tmp_path, dtype, top, unit):
    lab = np.array([[[0, -128, 127], [100, 0, 0], [40, 55, -31]]])
    codes = np.rint((lab + np.array([0, 128, 128])) / [100, 255, 255] * top).astype(dtype)
    with tifffile.TiffFile(written(tmp_path / "a.tif", codes, photometric="lab")) as file:
        assert file.pages[0].photometric == tifffile.PHOTOMETRIC.CIELAB
        stored = file.asarray()
    np.testing.assert_array_equal(stored[..., 0], codes[..., 0])
    np.testing.assert_array_equal(
        stored.view(dtype.replace("u", "i"))[..., 1:], lab[..., 1:] * unit
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.jpg", {"depth": 16}, "JPEG has 8 bits"),
        ("a.png", {"photometric": "cmyk"}, "PNG does not hold CMYK"),
        ("a.jpg", {"photometric": "lab"}, "CIELAB"),
        ("a.gif", {}, "name a .tif"),
        ("a.tif", {"depth": 12}, "8 or 16"),
        ("a.jpg", {}, "65500 pixels"),
    ],
)
def test_what_a_type_cannot_hold_is_refused(tmp_path, name, options, message):
    with pytest.raises(SpecamError, match=message):
        written(tmp_path / name, np.zeros((1, 70000, 3), "u1"), **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.jpg"])
@pytest.mark.parametrize("strip", [np.zeros((3, 4, 3), "u1"), np.zeros((4, 4, 3), "u2")])
def test_an_unfinished_picture_leaves_the_old_one(tmp_path, name, strip):
    (tmp_path / name).write_bytes(b"old")
    writer = picture_writer(tmp_path / name, (4, 4), force=True)
    with pytest.raises(ValueError, match="row"), writer as write:
        write(strip)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
